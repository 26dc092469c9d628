"""The measures at each of many values of some parameters."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from stategraph.arrays import Floats
from stategraph.compiler.instance import instantiate
from stategraph.compiler.lower import lower
from stategraph.compiler.network import Formula, Network
from stategraph.compiler.numbers import Numbers
from stategraph.compiler.plan import Plan, make_plan
from stategraph.display import Displayed
from stategraph.errors import AccuracyError, ModelError, Problem, Report, SolveError, suggestion
from stategraph.expressions.rules import DEFINED
from stategraph.expressions.tree import Variable
from stategraph.measures.arguments import Value
from stategraph.measures.prepare import check_long_runs, is_curve, measures_of, unit_of
from stategraph.measures.result import Result, data_frame, plain
from stategraph.measures.solve import Request, solve
from stategraph.spec import Spec
from stategraph.spec.location import Location
from stategraph.studies.function import COMMON_RUNS
from stategraph.studies.parallel import spread
from stategraph.studies.points import require_parameters
from stategraph.studies.sweep_points import LABEL, Grid, Point, Scenarios, points_of

if TYPE_CHECKING:
    import pandas as pd


class Source(NamedTuple):
    """Each point is compiled from the spec, so that the units of its values are checked."""

    spec: Spec
    location: Location
    parameters: Mapping[str, Value]
    times: Sequence[Value] | None
    measures: Sequence[str] | None

    def network(self, report: Report, values: Mapping[str, Value]) -> Network:
        given = {**self.parameters, **values}
        return lower(self.spec, self.location, report, given, self.times, self.measures)


@dataclass(frozen=True, eq=False)
class Row:
    """One point of a sweep."""

    parameters: dict[str, Value]
    """In the model's time unit; as it was given, where it cannot be read."""
    result: Result | None
    problem: str = ""
    """Why there is no result, or why it falls short of the accuracy asked."""
    scenario: str = ""


@dataclass(frozen=True, eq=False)
class Sweep(Displayed):
    rows: list[Row]
    """The last parameter changes fastest."""
    parameters: dict[str, str]
    measures: dict[str, str]
    """These two give the unit of each name."""
    grid: tuple[str, ...]
    """The parameters that the scenarios do not set."""
    time_unit: str

    @property
    def has_curves(self) -> bool:
        return any(row.result and row.result.has_curves for row in self.rows)

    def __getitem__(self, name: str) -> Floats:
        """A measure's or a parameter's value in each row; NaN where there is none."""
        if name in self.parameters and name not in self.measures:
            given = (row.parameters[name] for row in self.rows)
            return np.array([math.nan if isinstance(value, str) else value for value in given])
        if name not in self.measures:
            cure = suggestion(str(name), [*self.measures, *self.parameters])
            raise KeyError(f"`{name}` is not in the sweep. {cure}")
        values = (row.result[name].value if row.result else math.nan for row in self.rows)
        return np.array(list(np.broadcast_arrays(*values)))

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. A row holds what `solve` gives, if it has a result."""
        rows = [
            {
                **({LABEL: row.scenario} if row.scenario else {}),
                "parameters": {
                    name: value if isinstance(value, str) else plain(value)
                    for name, value in row.parameters.items()
                },
                **(row.result.to_dict() if row.result else {"measures": {}}),
                **({"problem": row.problem} if row.problem else {}),
            }
            for row in self.rows
        ]
        return {"rows": rows}

    def to_pandas(self) -> pd.DataFrame:
        """The columns of the CSV file: a row for each point, and for each time of its curves."""
        headings, *records = self.records()
        return data_frame(records, headings)

    def records(self) -> Iterator[list[Any]]:
        """The headings, and then the rows of a flat table."""
        is_named, is_timed = bool(self.rows[0].scenario), self.has_curves
        keys = [form.format(n) for form in ("{}", "error({})", "method({})") for n in self.measures]
        yield [*[LABEL] * is_named, *self.parameters, *["t"] * is_timed, *keys, "problem"]
        blank = [math.nan] * (is_timed + 2 * len(self.measures)) + [""] * len(self.measures)
        for row in self.rows:
            lines: list[Sequence[Any]] = [blank]
            if row.result:
                times = [row.result.times.tolist()] * is_timed
                lines = list(zip(*times, *row.result.columns().values(), strict=True))
            for line in lines:
                yield [*[row.scenario] * is_named, *row.parameters.values(), *line, row.problem]

    def __repr__(self) -> str:
        return f"<Sweep of {', '.join(self.parameters)}: {len(self.rows)} rows>"


def sweep(
    source: Source,
    grid: Grid,
    scenarios: Scenarios | None,
    request: Request,
    workers: int | None,
    executor: Executor | None,
) -> Sweep:
    plan = _plan(source.network(report := Report(), {}), report)
    network = plan.instance.network
    names, axes, points = points_of(grid, scenarios, partial(_number, source))
    require_parameters(network, names)
    formulas = measures_of(plan)
    numbers = {name: formula for name, formula in formulas.items() if not is_curve(formula.node)}
    formulas = numbers if numbers and not (source.times or source.measures) else formulas
    units = {name: unit_of(plan, formula) for name, formula in formulas.items()}
    if request.sampling.runs is None and request.sampling.tol is None:
        request = replace(request, sampling=replace(request.sampling, runs=COMMON_RUNS))
    task = partial(_row, source, names, formulas, units, request)
    found = spread(task, points, workers=workers, executor=executor, description="Sweeping")
    doubts = {doubt for _, each in found for doubt in each} - set(network.warnings)
    for doubt in sorted(doubts):
        warnings.warn(str(doubt), stacklevel=3)
    return Sweep(
        [row for row, _ in found],
        {name: unit_of(plan, network.parameters[Variable(name)]) for name in names},
        units,
        tuple(axes),
        network.time_unit,
    )


def _row(
    source: Source,
    names: Sequence[str],
    formulas: dict[str, Formula],
    units: Mapping[str, str],
    request: Request,
    point: Point,
) -> tuple[Row, tuple[Problem, ...]]:
    network = source.network(report := Report(), point.values)
    values = _values(network, report)
    shown = {name: values.get(Variable(name), str(point.values.get(name, ""))) for name in names}
    result, problem = None, ""
    try:
        result = solve(_plan(replace(network, measures=formulas), report), request)
    except AccuracyError as error:
        result, problem = error.result, str(error)
    except (ModelError, SolveError) as error:
        problem = str(error)
    if result:  # a bare number in place of `50 h` hides the unit that the model gives
        measures = {name: replace(m, unit=m.unit or units[name]) for name, m in result.items()}
        result = replace(result, measures=measures)
    return Row(shown, result, " ".join(problem.split()), point.label), network.warnings


def _plan(network: Network, report: Report) -> Plan:
    plan = make_plan(instantiate(network, report), report)
    check_long_runs(plan, report)
    report.raise_problems()
    return plan


def _values(network: Network, report: Report) -> dict[Any, float]:
    """Of the parameters that have one, whether or not the model can take it."""
    numbers = Numbers(report)
    for variable, formula in network.parameters.items():
        if (value := numbers.of(formula, DEFINED, f"`{variable.name}`")) is not None:
            numbers.values[variable] = float(value)
    return numbers.values


def _number(source: Source, name: str, text: Value) -> float:
    network = source.network(report := Report(), {name: text})
    report.raise_problems()
    values = _values(network, report)
    if Variable(name) not in values:
        report.raise_problems()
    return values[Variable(name)]
