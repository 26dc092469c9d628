"""A measure by the exact engines."""

from collections.abc import Iterable
from contextlib import suppress
from functools import partial

import numpy as np

from stategraph.arrays import Floats
from stategraph.compiler.network import Formula
from stategraph.compiler.plan import Plan
from stategraph.compiler.requirements import Requirement
from stategraph.engines.renewal import (
    LEVELS,
    Fineness,
    Layout,
    RenewalSolution,
    RoughError,
    SpanSolution,
)
from stategraph.engines.solution import Solution
from stategraph.errors import InexactError, ModelError, Problem
from stategraph.expressions import rules
from stategraph.expressions.tree import Node
from stategraph.measures.accuracy import miss, refined, shortfall_of, worst_of
from stategraph.measures.algebra import Algebra
from stategraph.measures.prepare import round_times
from stategraph.measures.question import Question, question_of
from stategraph.measures.result import Measure
from stategraph.measures.system import Chains, System
from stategraph.numerics.estimate import Estimate

DEFAULT_TOLERANCE = 1e-8
CLOCKS_TOLERANCE = 1e-6
_SPAN_TOLERANCE = 1e-8
"""Steps mostly do this well even when less is asked, so one span must too."""


class ExactSolver:
    def __init__(self, plan: Plan, tolerance: float | None, most_states: int) -> None:
        self.plan, self.tolerance = plan, tolerance
        self.chains = Chains(plan, most_states, (tolerance or DEFAULT_TOLERANCE) / 200)
        self.misses: list[Problem] = []
        self._algebras: dict[tuple[int | None, float], Algebra] = {}

    def tolerance_of(self, formula: Formula) -> float:
        is_clocked = question_of(self.plan, formula).is_clocked
        return self.tolerance or (CLOCKS_TOLERANCE if is_clocked else DEFAULT_TOLERANCE)

    def measure(self, name: str, formula: Formula, times: Floats) -> Measure:
        question, tolerance = question_of(self.plan, formula), self.tolerance_of(formula)
        node, is_clocked = question.node, question.is_clocked
        shortfall = partial(shortfall_of, node, is_clocked=is_clocked)

        def solved(level: int | None) -> Estimate:
            return _evaluated(self._algebra(level, tolerance), question, times, name, formula)

        # A value that is undefined in one span may be one that it cannot tell from 0.
        with suppress(RoughError, ModelError):
            allowed = min(tolerance, _SPAN_TOLERANCE)
            if is_clocked and worst_of(shortfall(estimate := solved(None))) <= allowed:
                return _measure(estimate, question)
        if is_clocked:
            estimates = map(solved, range(LEVELS))
            estimate = refined(estimates, lambda found: worst_of(shortfall(found)), tolerance)
        else:
            estimate = solved(0)
        if worst_of(shortfalls := shortfall(estimate)) > tolerance:
            self.misses.append(miss(name, formula, node, estimate, times, shortfalls, tolerance))
        return _measure(estimate, question)

    def default_times(self, formulas: Iterable[Formula]) -> Floats:
        """Up to a round time by which the slowest chain behind a curve has shown what it does."""
        solutions: list[set[Solution]] = []
        for formula in formulas:
            if question_of(self.plan, formula).is_curve:
                with suppress(InexactError):
                    solutions.append(self.solutions_of(formula))
        horizons = (solution.settling_time() for solution in set().union(*solutions))
        return round_times(max(horizons, default=0.0) or 1.0) if solutions else np.zeros(0)

    def solutions_of(self, formula: Formula) -> set[Solution]:
        """Of the chains behind a curve."""
        node = question_of(self.plan, formula).node
        curves = self._algebra(0, self.tolerance_of(formula)).curves_in(node)
        return {each for _, curve in curves for each in curve.solutions}

    def _algebra(self, level: int | None, tolerance: float) -> Algebra:
        """With no level of fineness, renewal equations are solved in one span."""

        def renew(layout: Layout) -> Solution:
            if level is None:
                return SpanSolution(layout, min(tolerance, _SPAN_TOLERANCE))
            return RenewalSolution(layout, Fineness.at(level, tolerance))

        if (level, tolerance) not in self._algebras:
            system = System(self.chains, renew)
            accuracy = min(max(tolerance * 1e-4, 1e-14), 1e-9)
            self._algebras[level, tolerance] = Algebra(system, accuracy)
        return self._algebras[level, tolerance]


def _evaluated(
    algebra: Algebra, question: Question, times: Floats, name: str, formula: Formula
) -> Estimate:
    node, is_curve = question.node, question.is_curve
    instants = times if is_curve else np.zeros(1)
    found = algebra.system.doubted(algebra.value(node, instants), instants)
    estimate = Estimate(found.value + 0.0, np.where(np.isnan(found.error), np.inf, found.error))
    if is_curve and (at_start := (instants == 0) & np.isnan(estimate.value)).any():
        estimate[at_start] = _just_after_start(algebra, node, float(times.max()) or 1.0)
    requirement = Requirement(node, rules.DEFINED, f"`{name}`", formula.place)
    requirement.verify(estimate.value, lambda k: f" at t = {instants[k]:.6g}" if is_curve else "")
    return estimate


def _just_after_start(algebra: Algebra, node: Node, horizon: float) -> Estimate:
    """The limit of a curve that is 0 / 0 at the start, as `count(failure) / t` is; else NaN."""
    found = algebra.value(node, horizon * np.array([1e-20, 1e-26, 1e-32]))
    early, earlier, earliest = np.abs(found.value)
    if earliest < earlier / 2 and earlier < early / 2:
        return Estimate.exact(0.0)
    if earliest > 2 * earlier and earlier > 2 * early:
        return Estimate.exact(np.copysign(np.inf, found.value[-1]))
    return Estimate(found.value[-1], found.error[-1] + np.ptp(found.value[1:]))


def _measure(estimate: Estimate, question: Question) -> Measure:
    estimate, method, unit = estimate.rounded(), question.method, question.unit
    largest = float(estimate.error.max(initial=0))
    if question.is_curve:
        return Measure(estimate.value, largest, method, unit, estimate.error)
    return Measure(float(estimate.value[0]), largest, method, unit, largest)
