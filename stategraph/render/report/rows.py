"""The rows of a report's tables, as plain text. The template escapes it."""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from stategraph.compiler.methods import MEAN_FIELD, SIMULATION
from stategraph.compiler.network import Formula, full_name
from stategraph.compiler.plan import Plan
from stategraph.measures.prepare import measures_of, unit_of
from stategraph.measures.result import Result
from stategraph.render.digits import error_text, measure_digits, most_digits
from stategraph.render.tables import heading
from stategraph.spec import Parameter, Spec
from stategraph.studies.optimize.quantities import quantity

_MOST_TIMES = 13
_QUOTED_OR_COMMENT = re.compile(r"""'[^']*'|"[^"]*"|\s#+\s*(.*)""")


class MeasureRow(NamedTuple):
    name: str
    meaning: str
    definition: str
    is_curve: bool
    value: str
    """Of a curve, the last."""
    unit: str
    error: str
    method: str
    is_approximate: bool


class ParameterRow(NamedTuple):
    name: str
    written: str
    value: str
    """In the model's time unit; empty where it would only repeat what is written."""
    description: str
    is_overridden: bool


def measure_rows(plan: Plan, result: Result, source: str) -> Iterator[MeasureRow]:
    formulas, lines = measures_of(plan), source.splitlines()
    for name, measure in result.items():
        value, error = (float(np.ravel(each)[-1]) for each in (measure.value, measure.errors))
        yield MeasureRow(
            name,
            _meaning(name, formulas[name], lines),
            formulas[name].text.strip(),
            measure.is_curve,
            measure_digits(measure, value, error, most_digits(result)),
            measure.unit,
            error_text(measure.error),
            measure.method,
            measure.method in (MEAN_FIELD, SIMULATION),
        )


def _meaning(name: str, formula: Formula, lines: list[str]) -> str:
    """People say what an entry means at the end of its line, or else on the one line above."""
    last = min(formula.place.line, len(lines))
    own = re.compile(rf"""\s+['"]?{re.escape(name)}['"]?\s*:""")
    at = next((at for at in (last - 1, last - 2) if at >= 0 and own.match(lines[at])), None)
    if at is None:
        return ""
    after = [found[1] for found in _QUOTED_OR_COMMENT.finditer(lines[at]) if found[1]]
    above = [line.strip() for line in lines[max(at - 2, 0) : at]]
    # A comment that holds `key:` is an entry which has been switched off.
    is_caption = [line.startswith("#") for line in above] == [False, True]
    is_caption = is_caption and not re.match(r"#\s*\S+:", above[1])
    return (after[0] if after else above[1].lstrip("#") if is_caption else "").strip()


def curve_table(result: Result) -> list[list[str]]:
    """Headings, and then the values at a few evenly chosen times."""
    count = len(result.times)
    steps = [step for step in range(1, count + 1) if (count - 1) / step < _MOST_TIMES]
    even = (step for step in steps if (count - 1) % step == 0 and step <= 2 * steps[0])
    shown = sorted({*range(0, count, next(even, steps[0])), count - 1})
    columns = [[heading("t", result.time_unit), *(f"{result.times[at]:.12g}" for at in shown)]]
    for name, measure in result.items():
        if measure.is_curve:
            pairs = zip(np.take(measure.value, shown), np.take(measure.errors, shown), strict=True)
            cells = (measure_digits(measure, *pair, min(6, most_digits(result))) for pair in pairs)
            columns.append([heading(name, measure.unit), *cells])
    return columns


def parameter_rows(
    plan: Plan, spec: Spec, source: str, overridden: Collection[str]
) -> list[ParameterRow]:
    declared, lines, rows = _declared(spec), source.splitlines(), {}
    for variable, formula in plan.instance.network.parameters.items():
        number, written = plan.instance.values[variable], formula.text.strip()
        value = f"{number:.8g} {unit_of(plan, formula)}".strip()
        given = declared.get(variable.name)
        rows[variable.name] = ParameterRow(
            variable.name,
            written,
            "" if written in (value, quantity(number, "", 15)) else value,
            (isinstance(given, Parameter) and given.description)
            or _meaning(variable.name.rpartition(".")[2], formula, lines),
            variable.name in overridden,
        )
    return [rows[name] for name in {**declared, **rows} if name in rows]


def _declared(spec: Spec) -> dict[str, object]:
    """Each parameter by its full name, in the file's order."""
    declared: dict[str, object] = dict(spec.parameters)
    for component, body in spec.components.items():
        graph = spec.graphs.get(body.graph or "", body)
        for name, given in {**graph.parameters, **body.parameters}.items():
            declared[full_name(component, name)] = given
    return declared
