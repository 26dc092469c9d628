"""Solve every measure of a plan by the best method that can: exact, mean-field, or simulation."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from stategraph.arrays import Floats
from stategraph.compiler.counting import MOST_STATES
from stategraph.compiler.network import Formula
from stategraph.compiler.plan import Plan
from stategraph.errors import AccuracyError, InexactError, Problem, Report, SolveError, unsolvable
from stategraph.measures.exact import DEFAULT_TOLERANCE, ExactSolver
from stategraph.measures.nesting import refuse_deep_nesting
from stategraph.measures.prepare import is_curve, measures_of
from stategraph.measures.result import Measure, Origin, Result, with_origin
from stategraph.measures.simulated import Sampling, simulate

if TYPE_CHECKING:
    from stategraph.measures.mean_field import MeanField

METHODS = ("auto", "exact", "mean-field", "simulate")


@dataclass(frozen=True)
class Request:
    method: str = "auto"
    tolerance: float | None = None
    most_states: int = MOST_STATES
    sampling: Sampling = field(default_factory=Sampling)


def solve(plan: Plan, request: Request) -> Result:
    formulas = measures_of(plan)
    refuse_deep_nesting(formulas)
    if request.method == "simulate":
        return simulate(plan, formulas, plan.instance.times, request.sampling)
    router, report = _Router(plan, request, formulas), Report()
    with np.errstate(all="ignore"):
        for name, formula in formulas.items():
            with report.collecting(), _blaming(name, formula):
                router.solve(name, formula)
    # Each measure meets a bad rate at a time of its own, but the mistake is one.
    report.problems = list({(p.place, p.cure): p for p in reversed(report.problems)}.values())
    report.raise_problems()
    router.simulate_the_rest()
    asked = min(map(router.exact.tolerance_of, formulas.values()), default=DEFAULT_TOLERANCE)
    in_order = {name: router.measures[name] for name in formulas}
    network = plan.instance.network
    result = Result(in_order, router.times.copy(), network.time_unit, asked)
    result = with_origin(result, Origin(network, formulas, request.sampling, request.most_states))
    if router.exact.misses:
        missed = AccuracyError(*router.exact.misses)
        missed.result = result
        raise missed
    return result


class _Router:
    def __init__(self, plan: Plan, request: Request, formulas: Mapping[str, Formula]) -> None:
        self.plan, self.request, self.formulas = plan, request, formulas
        self.exact = ExactSolver(plan, request.tolerance, request.most_states)
        self.measures: dict[str, Measure] = {}
        self._reasons: dict[str, str] = {}

    @cached_property
    def mean_field(self) -> "MeanField":
        from stategraph.measures.mean_field import MeanField  # most models never need it

        return MeanField(self.plan)

    @cached_property
    def times(self) -> Floats:
        """The model's; or else those of the first method that gives a curve. Empty if none does."""
        if self.plan.instance.times is not None:
            return self.plan.instance.times
        curves, method = (
            [f for f in self.formulas.values() if is_curve(f.node)],
            self.request.method,
        )
        times = np.zeros(0) if method == "mean-field" else self.exact.default_times(curves)
        if not len(times) and method != "exact":
            suited = [f for f in curves if method == "mean-field" or self.mean_field.suits(f)]
            with suppress(InexactError):
                times = self.mean_field.default_times(suited) if suited else times
        return times

    def solve(self, name: str, formula: Formula) -> None:
        """Or set it aside for the simulator."""
        method = self.request.method
        try:
            is_asked = method == "mean-field" and self.mean_field.applies(formula)
            solver = self.mean_field if is_asked else self.exact
            self.measures[name] = solver.measure(name, formula, self.times)
        except InexactError as error:
            (problem,) = error.problems
            if method != "auto":
                raise _refusal(problem, method, self.mean_field.suits(formula)) from None
            reason = problem.message.rstrip(".")
            if self.mean_field.suits(formula):
                with suppress(InexactError):
                    found = self.mean_field.measure(name, formula, self.times)
                    self.measures[name] = replace(found, reason=reason)
                    return
            self._reasons[name] = reason

    def simulate_the_rest(self) -> None:
        if not self._reasons:
            return
        formulas = {name: self.formulas[name] for name in self._reasons}
        times = self.times if len(self.times) else self.plan.instance.times
        try:
            simulated = simulate(self.plan, formulas, times, self.request.sampling)
        except AccuracyError as error:
            simulated = error.result
            self.exact.misses += error.problems
        self.times = self.times if len(self.times) else simulated.times
        for name, reason in self._reasons.items():
            self.measures[name] = replace(simulated[name], reason=reason)


def _refusal(problem: Problem, method: str, suits_mean_field: bool) -> SolveError:
    others = "`--method simulate`"
    if method == "exact" and suits_mean_field:
        others = f"`--method mean-field` or {others}"
    cure = f"{problem.cure} Or take" if problem.cure else "Take"
    return unsolvable(problem.message, f"{cure} an approximation, by {others}.", problem.place)


@contextmanager
def _blaming(name: str, formula: Formula) -> Iterator[None]:
    """An engine does not know which measure it is working for."""
    try:
        yield
    except SolveError as error:
        raise SolveError(
            *(
                Problem(
                    p.place if p.place.file else formula.place,
                    f"`{name}` cannot be solved: {p.message}",
                    p.cure,
                )
                for p in error.problems
            )
        ) from None
