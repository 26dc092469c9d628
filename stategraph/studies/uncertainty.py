"""How far each number may be off, given the laws of the parameters, and which are to blame."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from stategraph.arrays import Floats, Mask
from stategraph.compiler.plan import Plan
from stategraph.display import Displayed
from stategraph.errors import (
    NOWHERE,
    AccuracyError,
    ModelError,
    Place,
    Problem,
    SolveError,
    StategraphError,
    mistake,
    suggestion,
)
from stategraph.measures.arguments import DEFAULT_SAMPLES
from stategraph.measures.prepare import is_curve, measures_of, unit_of
from stategraph.measures.result import Result, data_frame, plain
from stategraph.measures.solve import Request
from stategraph.studies.function import Function
from stategraph.studies.parallel import spread
from stategraph.studies.uncertainty_draws import REPLICATES, design, laws_of
from stategraph.studies.uncertainty_statistics import Spread, Statistic, spread_of

if TYPE_CHECKING:
    import pandas as pd

_FEWEST_SAMPLES, _MOST_SAMPLES = 8 * REPLICATES, 2**20


@dataclass(frozen=True, eq=False)
class Uncertainty(Displayed):
    measures: dict[str, Spread]
    parameters: tuple[str, ...]
    """Those that were drawn."""
    samples: int
    draws: int
    """The points at which the model was solved."""
    invalid: int
    """The draws at which it could not be. With any, the statistics are of the others alone."""
    warnings: tuple[Problem, ...]

    def __getitem__(self, measure: str) -> Spread:
        if measure not in self.measures:
            cure = suggestion(str(measure), self.measures)
            raise KeyError(f"`{measure}` is not a measure that is a number. {cure}")
        return self.measures[measure]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. What is undefined is null."""

        def entry(statistic: Statistic) -> dict[str, object]:
            return {k: None if np.isnan(x) else plain(x) for k, x in statistic._asdict().items()}

        return {
            "parameters": list(self.parameters),
            "samples": self.samples,
            "draws": self.draws,
            "invalid": self.invalid,
            "warnings": list(map(str, self.warnings)),
            "measures": {
                name: {
                    "mean": entry(found.mean),
                    "sd": entry(found.sd),
                    "quantiles": {f"{level:g}": entry(q) for level, q in found.quantiles.items()},
                    "first_order": {by: entry(index) for by, index in found.first_order.items()},
                    "total": {by: entry(index) for by, index in found.total.items()},
                    "method": found.method,
                    "unit": found.unit,
                    **({"remark": found.remark} if found.remark else {}),
                }
                for name, found in self.measures.items()
            },
        }

    def to_pandas(self) -> pd.DataFrame:
        """The columns of the CSV file: a row for each statistic of each measure."""
        headings, *records = self.records()
        return data_frame(records, headings)

    def records(self) -> list[list[Any]]:
        """The headings, and then the rows of a flat table."""
        rows: list[list[Any]] = [["measure", "statistic", "parameter", "value", "error", "method"]]
        for name, found in self.measures.items():
            entries = [(title, "", each) for title, each in found.summary().items()]
            entries += [("first_order", *each) for each in found.first_order.items()]
            entries += [("total", *each) for each in found.total.items()]
            rows += [[name, title, by, *each, found.method] for title, by, each in entries]
        return rows


def uncertainty(
    plan: Plan,
    given: Collection[str],
    samples: int,
    request: Request,
    workers: int | None,
    executor: Executor | None,
) -> Uncertainty:
    """`given` are the parameters that the caller has set."""
    if not (isinstance(samples, Integral) and _FEWEST_SAMPLES <= samples <= _MOST_SAMPLES):
        message = f"a whole number from {_FEWEST_SAMPLES} to {_MOST_SAMPLES:,} belongs here."
        raise mistake(Place(f"samples={samples}"), message, f"Write `{DEFAULT_SAMPLES}`.")
    samples = 1 << (int(samples) - 1).bit_length()  # Sobol points are balanced in powers of 2
    laws, doubts = laws_of(plan.instance, given)
    numbers = {name: f for name, f in measures_of(plan).items() if not is_curve(f.node)}
    if not numbers:
        cure = "Add one to `measures`, such as `long_run(…)` or `at(curve, time)`."
        raise mistake(NOWHERE, "no measure is a single number.", cure)
    function = Function(plan.instance.network, numbers, list(laws), request)
    points = design(list(laws.values()), samples, request.sampling.seed or 0)
    flat = points.reshape(-1, len(laws))
    chunks = spread(
        partial(_solve_chunk, function, len(numbers)),
        np.array_split(flat, min(len(flat) // 16, 256)),
        workers=workers,
        executor=executor,
        description=f"Solving {len(flat):,} draws",
    )
    values = np.concatenate([chunk.values for chunk in chunks])
    failures = [error for chunk in chunks for error in chunk.failures]
    is_valid = np.concatenate([chunk.is_valid for chunk in chunks])
    if is_valid.mean() < 0.5:
        raise type(failures[0])(_invalid(failures, len(flat), "That is too many to go on."))
    if failures:
        outcome = "The statistics are of the other draws alone, and there are no Sobol indices."
        doubts.append(_invalid(failures, len(flat), outcome))
    for doubt in doubts:
        warnings.warn(str(doubt), stacklevel=3)
    typical = _solved(function, _central(flat[is_valid]))
    misses = np.max([chunk.misses for chunk in chunks], axis=0)
    shape = points.shape[:-1]
    measures = {
        name: spread_of(
            column.reshape(shape),
            is_valid.reshape(shape),
            list(laws),
            replace(typical[name], unit=unit_of(plan, formula)),
            float(miss),
        )
        for (name, formula), column, miss in zip(numbers.items(), values.T, misses, strict=True)
    }
    return Uncertainty(measures, tuple(laws), samples, len(flat), len(failures), tuple(doubts))


class _Chunk(NamedTuple):
    values: Floats
    is_valid: Mask
    misses: Floats
    """For each measure, the largest error at a point that missed the accuracy asked."""
    failures: list[StategraphError]


def _solve_chunk(function: Function, width: int, points: Floats) -> _Chunk:
    is_valid, misses = np.ones(len(points), dtype=bool), np.zeros(width)
    with suppress(ModelError, SolveError):
        return _Chunk(function.batch(points), is_valid, misses, [])
    values, failures = np.full((len(points), width), np.nan), list[StategraphError]()
    for index, point in enumerate(points):
        try:
            values[index] = function(point)
        except AccuracyError as error:
            values[index] = [measure.value for measure in error.result.values()]
            misses = np.fmax(misses, [measure.errors for measure in error.result.values()])
        except (ModelError, SolveError) as error:
            is_valid[index] = False
            failures.append(type(error)(*error.problems))  # without the frames that it holds
    return _Chunk(values, is_valid, misses, failures)


def _central(points: Floats) -> Floats:
    """The one whose ranks are nearest the middle."""
    ranks = points.argsort(axis=0, kind="stable").argsort(axis=0)
    return np.asarray(points[np.abs(ranks - len(points) / 2).max(axis=1).argmin()])


def _solved(function: Function, point: Floats) -> Result:
    try:
        return function.solve(point)
    except AccuracyError as error:
        return cast(Result, error.result)


def _invalid(failures: Sequence[StategraphError], draws: int, outcome: str) -> Problem:
    first = failures[0].problems[0]
    count = f"{len(failures):,} of {draws:,} draws are invalid or cannot be solved"
    cure = first.cure
    if isinstance(failures[0], ModelError):
        cure = "In `uncertain`, give laws that keep to valid values, as `triangular` can."
    return Problem(first.place, f"{count}; the first {first.message} {outcome}", cure)
