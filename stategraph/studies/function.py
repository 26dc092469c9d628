"""Measures as a plain function of some parameters, for optimisers."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stategraph.arrays import Floats, Mask
from stategraph.compiler.methods import SIMULATION
from stategraph.compiler.network import Formula, Network
from stategraph.compiler.plan import Plan
from stategraph.errors import (
    NOWHERE,
    AccuracyError,
    ModelError,
    Place,
    Problem,
    SolveError,
    mistake,
)
from stategraph.expressions.evaluate import evaluate
from stategraph.expressions.tree import Number, Variable
from stategraph.measures.prepare import is_curve
from stategraph.measures.result import Result
from stategraph.measures.solve import Request, solve
from stategraph.numerics.estimate import Estimate
from stategraph.studies import differences
from stategraph.studies.direct import Program
from stategraph.studies.parallel import spread
from stategraph.studies.points import plan_at, require_parameters, with_measures

_DIRECT_ERROR = 1e-12
_ROUGH = 1e-4
COMMON_RUNS = 4_096
"""Of a simulated measure at every point, unless asked otherwise. A stopping rule would jump."""


class _SimulatedError(Exception):
    """Fine differences would show only the noise."""


class Function:
    """Call it with a value for each of `over`, in the model's time unit.

    One measure that is a number gives a float. A curve, or a list of measures, gives an array: the
    numbers and the curves' values one after another. It pickles, and threads may share it.
    """

    def __init__(
        self,
        network: Network,
        formulas: Mapping[str, Formula],
        over: Sequence[str],
        request: Request,
        is_list: bool = True,
    ) -> None:
        require_parameters(network, over)
        if not over or len(set(over)) < len(over):
            cure = 'Name each parameter once: `over=["T"]`.'
            raise mistake(Place(f"over={list(over)}"), "this is no list of parameters.", cure)
        self.over = tuple(over)
        self._network = replace(network, measures=dict(formulas))
        runs = request.sampling.runs or COMMON_RUNS
        sampling = replace(request.sampling, runs=runs, tol=None, progress=False)
        self._request = replace(request, sampling=sampling)
        has_curves = any(is_curve(formula.node) for formula in formulas.values())
        self._is_number = not (is_list or has_curves)
        if has_curves and network.times is None:  # else each point would choose its own
            self._network = with_times(self._network, self.solve(self.start).times)

    @property
    def start(self) -> Floats:
        """The model's own values of the parameters."""
        return np.array([self._values[Variable(name)] for name in self.over])

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """From the model's `optimize.over`; (-inf, inf) for a parameter that is not in it."""
        given = self._network.study.over if self._network.study else {}
        return [
            (
                float(evaluate(ends[0].node, self._values)),
                float(evaluate(ends[1].node, self._values)),
            )
            if (ends := given.get(name))
            else (-np.inf, np.inf)
            for name in self.over
        ]

    def __call__(self, point: ArrayLike) -> Any:
        point = self._point(point)
        values = self._directly(point) or self._by_engines(point)
        return float(values[0]) if self._is_number else np.array(values)

    def solve(self, point: ArrayLike) -> Result:
        """The measures at a point, each with its error and method."""
        return self._solved(self._point(point), self._request)

    def gradient(self, point: ArrayLike) -> Floats:
        """A derivative for each parameter; for an array of values, a row of them for each."""
        slopes = self.slopes(point)
        rough = (slopes.error > _ROUGH * np.abs(slopes.value)) & (slopes.value != 0)
        if rough.any() and not self._program:
            self._warn_if_it_matters(self._point(point), slopes, rough)
        return slopes.value[0] if self._is_number else slopes.value

    def slopes(self, point: ArrayLike) -> Estimate:
        """The gradient with its errors, always with a row for each value."""
        point, program = self._point(point), self._program
        if program and program.is_analytic and np.isfinite(exact := program.slopes(point)).all():
            scales = np.abs(program.values(point[None]).T / np.where(point == 0, np.inf, point))
            return Estimate(exact, 10 * _DIRECT_ERROR * (np.abs(exact) + scales) * (exact != 0))
        try:
            columns = [self._slope(point, index, False) for index in range(len(point))]
        except _SimulatedError:
            columns = [self._slope(point, index, True) for index in range(len(point))]
        return Estimate(
            *np.array([[each.value, each.error] for each in columns]).transpose(1, 2, 0)
        )

    def batch(self, points: ArrayLike, *, workers: int | None = None) -> Floats:
        """The values at many points, with a row for each. Slow ones are spread over the cores."""
        points = np.asarray(points, dtype=float)
        points = points.reshape(-1, 1) if points.ndim == 1 and len(self.over) == 1 else points
        if points.ndim != 2 or points.shape[1] != len(self.over):
            cure = f"Give a row for each point, with a value for each of {self.over}."
            raise mistake(Place("points"), f"their shape is {points.shape}.", cure)
        rows = compiled_values(self, points)
        if len(left := np.flatnonzero(~np.isfinite(rows).all(axis=1))):
            solved = spread(
                self._by_engines, list(points[left]), workers=workers, description="Solving points"
            )
            rows = np.repeat(rows, len(solved[0]) // rows.shape[1], axis=1)
            rows[left] = solved
        return np.asarray(rows[:, 0] if self._is_number else rows)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if not hasattr(Function, key)}

    def __repr__(self) -> str:
        return f"<Function of {', '.join(self.over)}: {', '.join(self._network.measures)}>"

    @cached_property
    def _values(self) -> dict[Any, float]:
        return _parameters(self._network, {})

    def _point(self, point: ArrayLike) -> Floats:
        found = np.array(point, dtype=float, ndmin=1)
        if found.shape != (len(self.over),):
            cure = f"Give one value for each of {self.over}. For many points, use `batch`."
            raise mistake(Place("point"), f"its shape is {found.shape}.", cure)
        return found

    @cached_property
    def _program(self) -> Program | None:
        return self._compiled(plan_at(self._network, {}))

    def _compiled(self, plan: Plan) -> Program | None:
        return Program.of(plan, self.over) if self._request.method in ("auto", "exact") else None

    def _warn_if_it_matters(self, point: Floats, slopes: Estimate, rough: Mask) -> None:
        """A slope near 0, as at an optimum, has no relative accuracy and needs none."""
        result = self.solve(point)
        is_felt = slopes.error * np.abs(point) > _ROUGH * np.abs(_flat(result).value)[:, None]
        if (rough & is_felt).any() and not _is_simulated(result):
            name = self.over[int((rough & is_felt).any(axis=0).argmax())]
            message = f"the measure has a kink or a jump in `{name}` at {point}, so no sure slope."
            warnings.warn(f"{message} `slopes` gives the errors.", stacklevel=3)

    def _directly(self, point: Floats) -> list[float] | None:
        values = self._program.at(point) if self._program else None
        return values if values and all(map(math.isfinite, values)) else None

    def _by_engines(self, point: Floats) -> Floats:
        return _flat(self._solved(point, self._request)).value

    def _solved(self, point: Floats, request: Request) -> Result:
        values = dict(zip(self.over, point.tolist(), strict=True))
        try:
            return solve(plan_at(self._network, values), request)
        except (ModelError, SolveError) as error:
            where = ", ".join(f"{name} = {value:.12g}" for name, value in values.items())
            problems = (
                Problem(p.place, f"at {where}: {p.message}", p.cure) for p in error.problems
            )
            located = type(error)(*problems)
            vars(located).update(vars(error) | {"problems": located.problems})
            raise located from None

    def _slope(self, point: Floats, index: int, is_simulated: bool) -> Estimate:
        values_at, here = partial(self._along, point, index), float(point[index])
        scale = abs(here) or abs(float(self.start[index])) or 1e-3
        if not np.isfinite(here):
            return values_at(np.array([here]))[0].scaled(0)
        if self._is_whole(index):
            return differences.central(values_at, here, 1.0)
        if is_simulated:
            return differences.central(values_at, here, scale / 20)
        return differences.derivative(partial(values_at, is_fine=True), here, scale / 500)

    def _along(self, point: Floats, index: int, places: Floats, is_fine: bool = False) -> Estimate:
        """A row for each place of one parameter. Fine differences need tight solves."""
        points = np.where(np.arange(len(point)) == index, places[:, None], point)
        if np.isfinite(rows := compiled_values(self, points)).all():
            return Estimate(rows, _DIRECT_ERROR * np.abs(rows))
        request, found = self._request, []
        if is_fine:
            request = replace(request, tolerance=min(request.tolerance or 1, 1e-9))
        for moved, row in zip(points, rows, strict=True):
            if np.isfinite(row).all():
                found.append(Estimate(row, _DIRECT_ERROR * np.abs(row))[None])
                continue
            try:
                result = self._solved(moved, request)
            except AccuracyError as error:  # its errors enter those of the slope
                result = error.result
            if is_fine and _is_simulated(result):
                raise _SimulatedError
            found.append(_flat(result)[None])
        return Estimate.joined(found)

    def _is_whole(self, index: int) -> bool:
        """Whether the parameter sets a count, and so has no values between whole numbers."""
        values = _parameters(self._network, {self.over[index]: float(self.start[index]) + 1e-3})
        counts = [part.count.node for part in self._network.components.values() if part.count]
        return any(evaluate(count, values) % 1 for count in counts)


def function_of(
    plan: Plan, formulas: Mapping[str, Formula], over: Sequence[str], request: Request
) -> Function:
    """Compiled from a plan that is at hand, where a function would make its own."""
    function = Function(plan.instance.network, formulas, over, request)
    function._program = function._compiled(with_measures(plan, formulas))
    return function


def compiled_values(function: Function, points: Floats) -> Floats:
    """A row for each point, all at once. It is not finite where the engines must be asked."""
    if not (program := function._program):
        return np.full((len(points), 1), np.nan)
    return np.array([program.at(points[0])]) if len(points) == 1 else program.values(points)


def _parameters(network: Network, moved: Mapping[str, float]) -> dict[Any, float]:
    values: dict[Any, float] = {}
    for variable, formula in network.parameters.items():
        values[variable] = moved.get(variable.name) or float(evaluate(formula.node, values))
    return values


def with_times(network: Network, times: Floats) -> Network:
    numbers = (Number(time) for time in times.tolist())
    return replace(network, times=tuple(Formula(each, each, "", NOWHERE) for each in numbers))


def _is_simulated(result: Result) -> bool:
    return any(measure.method == SIMULATION for measure in result.values())


def _flat(result: Result) -> Estimate:
    """The error of an approximation is smooth in the parameters, so it is no noise."""
    values = np.hstack([measure.value for measure in result.values()])
    errors = np.hstack([measure.errors for measure in result.values()])
    return Estimate(values, np.where(np.isnan(errors), 1e-9 * np.abs(values), errors))
