"""An optimum or a Pareto front, as a table for people or for a spreadsheet."""

import math
import textwrap
from collections.abc import Callable, Iterator

from stategraph.compiler.methods import SIMULATION
from stategraph.measures.result import Measure
from stategraph.render.tables import (
    Block,
    Table,
    as_json,
    as_text,
    csv_text,
    error_text,
    right_digits,
    sampled_digits,
    table_of,
)
from stategraph.studies.optimize import Front, Optimum
from stategraph.studies.optimize.quantities import quantity
from stategraph.studies.optimize.results import Search

_DIGITS = 6


def as_table(found: Optimum | Front, title: str | None = None) -> str:
    paragraphs = ("\n".join(filter(None, map(as_text, each))) for each in _paragraphs(found))
    notes = (textwrap.fill(note, 100, subsequent_indent="  ") for note in found.search.notes)
    return "\n\n".join(filter(None, [title, *paragraphs, "\n".join(notes)]))


def blocks(found: Optimum | Front) -> list[Block]:
    return [block for paragraph in _paragraphs(found) for block in paragraph]


def _paragraphs(found: Optimum | Front) -> Iterator[list[Block]]:
    return _front(found) if isinstance(found, Front) else _optimum(found)


def _optimum(found: Optimum) -> Iterator[list[Block]]:
    ((name, goal),) = found.goals.items()
    search, current, near = found.search, found.current, found.near_optimal
    extreme = "greatest" if name in search.maximized else "least"
    value = f"{_digits(goal)} {goal.unit}".rstrip()
    yield ["\n".join([f"The {extreme} {name} is {value}.", *_gain(found, goal)])]

    rows = []
    for parameter, best in found.parameters.items():
        unit, (low, high) = search.units[parameter], near.ranges[parameter]
        now = quantity(current.parameters[parameter], unit) if current else ""
        is_wide = _rough(low) != _rough(high)
        span = f"{_rough(low)} to {_rough(high)} {unit}" if is_wide else "only the best"
        rows.append((parameter, quantity(best, unit, _places(search)), now, span))
    held = ", with the constraints met" * bool(found.constraints)
    held += ", as one parameter moves" * (len(rows) > 1)
    table = table_of(("parameter", "best", "current", "near-optimal"), rows)
    yield [table, f"Near-optimal: {near.rule}{held}."]

    limits = [
        (text, *("" if x is None else f"{x:.{_DIGITS}g}" for x in sides), _state(is_active))
        for text, *sides, is_active in found.constraints
    ]
    yield [table_of(("constraint", "left", "right", "state"), limits)]
    numbers = [
        (name, _digits(m), m.unit, error_text(m.error), m.method)
        for name, m in {**found.goals, **found.measures}.items()
        if not m.is_curve
    ]
    yield [table_of(("measure", "value", "unit", "error", "method"), numbers)]


def _state(is_active: object) -> str:
    return "at its limit" if is_active else "met"


def _gain(found: Optimum, goal: Measure) -> Iterator[str]:
    if (current := found.current) is None:
        yield "The model cannot be solved at its current parameters."
        return
    change = f"{float(f'{abs(current.gain):.3g}'):g} {goal.unit}".rstrip()
    if current.goal and math.isfinite(current.goal):
        change += f" ({100 * abs(current.gain / current.goal):.3g} %)"
    verdict = f"a gain of {change}" if current.gain > 0 else f"the optimum gives up {change}"
    verdict = verdict if abs(current.gain) > 1e-12 * abs(float(goal.value)) else "there is no gain"
    bounds = found.search.bounds
    if not current.is_feasible:
        flaw = ", but break a constraint"
    elif any(not bounds[name][0] <= x <= bounds[name][1] for name, x in current.parameters.items()):
        flaw = ", but lie outside the bounds"
    else:
        flaw = ""
    yield f"The current parameters give {current.goal:.{_digits_of(goal)}g}{flaw}: {verdict}."


def _front(found: Front) -> Iterator[list[Block]]:
    search, first = found.search, found[0]
    aims = (f"{'greatest' if n in search.maximized else 'least'} {n}" for n in first.goals)
    extent = "The whole Pareto front" if search.is_exhaustive else "Points on the Pareto front"
    yield [f"{extent} of the {' and the '.join(aims)}."]
    columns = [
        [_heading(name, goal.unit), *(_digits(point.goals[name]) for point in found)]
        for name, goal in first.goals.items()
    ]
    for name, unit in search.units.items():
        cells = (_rough(point.parameters[name]) + "*" * (name in point.at_bound) for point in found)
        columns.append([_heading(name, unit), *cells])
    yield [Table(columns), "* at a bound" * any(point.at_bound for point in found)]


def _heading(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name


def _rough(value: float) -> str:
    return quantity(round(value) if 1e3 < abs(value) < 1e15 else value, "", 4)


def _places(search: Search) -> int:
    return 3 if search.is_simulated else _DIGITS


def _digits_of(measure: Measure) -> int:
    """More for a value just under 1, whose leading nines say little."""
    shortfall = 1 - float(measure.value)
    return _DIGITS + (min(int(-math.log10(shortfall)) - 1, 9) if 0 < shortfall < 0.01 else 0)


def _digits(measure: Measure) -> str:
    value = float(measure.value)
    if measure.error is None:
        return f"~{value:.{_DIGITS}g}"
    if measure.method == SIMULATION:
        return sampled_digits(value, measure.error)
    return right_digits(value, measure.error, _digits_of(measure))


def as_csv(found: Optimum | Front) -> str:
    """A row for each point: its parameters, and the measures that are numbers."""
    points = found.points if isinstance(found, Front) else [found]
    rows = [point.numbers() | {"at_bound": " ".join(point.at_bound)} for point in points]
    names = list(dict.fromkeys(name for row in rows for name in row))
    units = {name: m.unit for name, m in {**points[0].goals, **points[0].measures}.items()}
    units |= found.search.units
    headings = [_heading(name, units.get(name, "")) for name in names]
    return csv_text([headings, *([row.get(name, "") for name in names] for row in rows)])


FORMATS: dict[str, Callable[[Optimum | Front], str]] = {
    "csv": as_csv,
    "json": lambda found: as_json(found.to_dict()),
    "txt": lambda found: as_table(found) + "\n",
}
