"""An optimum or a Pareto front."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain

from stategraph.measures.result import Measure
from stategraph.render.digits import error_text, measure_digits
from stategraph.render.tables import (
    WIDTH,
    Block,
    Table,
    as_text,
    heading,
    spaced,
    table_of,
    wrapped,
)
from stategraph.studies.optimize import Front, Optimum
from stategraph.studies.optimize.quantities import quantity
from stategraph.studies.optimize.results import Search

_DIGITS = 6


def text(found: Optimum | Front, width: int = WIDTH) -> str:
    paragraphs = ("\n".join(filter(None, map(as_text, each))) for each in _paragraphs(found))
    return spaced([*paragraphs, wrapped(remarks(found), width)])


def blocks(found: Optimum | Front) -> list[Block]:
    return [*chain.from_iterable(_paragraphs(found)), *remarks(found)]


def rows(found: Optimum | Front) -> list[Sequence[object]]:
    """One for each point: its parameters, and the measures that are numbers."""
    points = found.points if isinstance(found, Front) else [found]
    records = [point.numbers() | {"at_bound": " ".join(point.at_bound)} for point in points]
    names = list(dict.fromkeys(name for record in records for name in record))
    units = {name: m.unit for name, m in {**points[0].goals, **points[0].measures}.items()}
    units |= found.search.units
    headings = [heading(name, units.get(name, "")) for name in names]
    return [headings, *([record.get(name, "") for name in names] for record in records)]


def remarks(found: Optimum | Front) -> list[str]:
    return found.search.notes


def _paragraphs(found: Optimum | Front) -> Iterator[list[Block]]:
    return _front(found) if isinstance(found, Front) else _optimum(found)


def _optimum(found: Optimum) -> Iterator[list[Block]]:
    ((name, goal),) = found.goals.items()
    search, current, near = found.search, found.current, found.near_optimal
    extreme = "greatest" if name in search.maximized else "least"
    value = f"{_digits(goal)} {goal.unit}".rstrip()
    yield ["\n".join([f"The {extreme} {name} is {value}.", *_gain(found, goal)])]

    choices = []
    for parameter, best in found.parameters.items():
        unit, (low, high) = search.units[parameter], near.ranges[parameter]
        now = quantity(current.parameters[parameter], unit) if current else ""
        is_wide = _rough(low) != _rough(high)
        span = f"{_rough(low)} to {_rough(high)} {unit}" if is_wide else "only the best"
        choices.append((parameter, quantity(best, unit, _places(search)), now, span))
    held = ", with the constraints met" * bool(found.constraints)
    held += ", as one parameter moves" * (len(choices) > 1)
    table = table_of(("parameter", "best", "current", "near-optimal"), choices)
    yield [table, f"Near-optimal: {near.rule}{held}."]

    limits = [
        (condition, *("" if x is None else f"{x:.{_DIGITS}g}" for x in sides), _state(is_active))
        for condition, *sides, is_active in found.constraints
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
        [heading(name, goal.unit), *(_digits(point.goals[name]) for point in found)]
        for name, goal in first.goals.items()
    ]
    for name, unit in search.units.items():
        cells = (_rough(point.parameters[name]) + "*" * (name in point.at_bound) for point in found)
        columns.append([heading(name, unit), *cells])
    yield [Table(columns), "* at a bound" * any(point.at_bound for point in found)]


def _rough(value: float) -> str:
    return quantity(round(value) if 1e3 < abs(value) < 1e15 else value, "", 4)


def _places(search: Search) -> int:
    return 3 if search.is_simulated else _DIGITS


def _digits_of(measure: Measure) -> int:
    """More for a value just under 1, whose leading nines say little."""
    shortfall = 1 - float(measure.value)
    return _DIGITS + (min(int(-math.log10(shortfall)) - 1, 9) if 0 < shortfall < 0.01 else 0)


def _digits(measure: Measure) -> str:
    return measure_digits(measure, float(measure.value), measure.error, _digits_of(measure))
