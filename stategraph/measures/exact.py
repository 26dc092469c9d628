"""A measure by the exact engines."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial

import numpy as np

from stategraph.arrays import Floats
from stategraph.compiler.events import Timing
from stategraph.compiler.methods import MARKOV, MEAN_DYNAMICS, RENEWAL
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
from stategraph.expressions.tree import Call, Node, walk
from stategraph.measures.accuracy import miss, refined, shortfall_of, worst_of
from stategraph.measures.algebra import Algebra
from stategraph.measures.complements import with_complements
from stategraph.measures.prepare import is_curve, round_times, unit_of, with_numbers
from stategraph.measures.result import Measure
from stategraph.measures.system import Chains, System
from stategraph.numerics.estimate import Estimate

DEFAULT_TOLERANCE = 1e-8
CLOCKS_TOLERANCE = 1e-6


class ExactSolver:
    def __init__(self, plan: Plan, tolerance: float | None, most_states: int) -> None:
        self.plan, self.tolerance = plan, tolerance
        self.chains = Chains(plan, most_states, (tolerance or DEFAULT_TOLERANCE) / 200)
        self.misses: list[Problem] = []
        self._algebras: dict[tuple[int | None, float], Algebra] = {}

    def tolerance_of(self, formula: Formula) -> float:
        return self.tolerance or (
            CLOCKS_TOLERANCE if self._is_clocked(formula) else DEFAULT_TOLERANCE
        )

    def measure(self, name: str, formula: Formula, times: Floats) -> Measure:
        node, tolerance = self._node(formula), self.tolerance_of(formula)
        is_clocked = self._is_clocked(formula)
        shortfall = partial(shortfall_of, node, is_clocked=is_clocked)

        def solved(level: int | None) -> Estimate:
            return _evaluated(self._algebra(level, tolerance), node, times, name, formula)

        estimate = _clocked(solved, shortfall, tolerance) if is_clocked else solved(0)
        if worst_of(shortfalls := shortfall(estimate)) > tolerance:
            self.misses.append(miss(name, formula, node, estimate, times, shortfalls, tolerance))
        unit = unit_of(self.plan, formula)
        return _measure(estimate, is_curve(node), _method(self.plan, node), unit)

    def default_times(self, formulas: Iterable[Formula]) -> Floats:
        """Up to a round time by which the slowest chain behind a curve has shown what it does."""
        solutions: list[set[Solution]] = []
        for formula in formulas:
            if is_curve(self._node(formula)):
                with suppress(InexactError):
                    solutions.append(self.solutions_of(formula))
        horizons = (solution.settling_time() for solution in set().union(*solutions))
        return round_times(max(horizons, default=0.0) or 1.0) if solutions else np.zeros(0)

    def solutions_of(self, formula: Formula) -> set[Solution]:
        """Of the chains behind a curve."""
        curves = self._algebra(0, self.tolerance_of(formula)).curves_in(self._node(formula))
        return {each for _, curve in curves for each in curve.solutions}

    def _algebra(self, level: int | None, tolerance: float) -> Algebra:
        """With no level of fineness, renewal equations are solved in one span."""

        def renew(layout: Layout) -> Solution:
            if level is None:
                return SpanSolution(layout, tolerance)
            return RenewalSolution(layout, Fineness.at(level, tolerance))

        if (level, tolerance) not in self._algebras:
            system = System(self.chains, renew)
            accuracy = float(np.clip(tolerance * 1e-4, 1e-14, 1e-9))
            self._algebras[level, tolerance] = Algebra(system, accuracy)
        return self._algebras[level, tolerance]

    def _node(self, formula: Formula) -> Node:
        return with_complements(with_numbers(formula.node, self.plan))

    def _is_clocked(self, formula: Formula) -> bool:
        blocks = self.plan.blocks_in(self._node(formula))
        return any(block.waits_for(Timing.GENERAL_CLOCK) for block in blocks)


def _clocked(
    solved: Callable[[int | None], Estimate],
    shortfall: Callable[[Estimate], Floats],
    tolerance: float,
) -> Estimate:
    """In one span, if that meets the accuracy; or else in ever finer steps."""
    # A value that is undefined in a span may be one that it cannot tell from 0.
    with suppress(RoughError, ModelError):
        if worst_of(shortfall(estimate := solved(None))) <= tolerance:
            return estimate
    estimates = map(solved, range(LEVELS))
    return refined(estimates, lambda found: worst_of(shortfall(found)), tolerance)


def _evaluated(
    algebra: Algebra, node: Node, times: Floats, name: str, formula: Formula
) -> Estimate:
    instants = times if is_curve(node) else np.zeros(1)
    found = algebra.system.doubted(algebra.value(node, instants), instants)
    estimate = Estimate(found.value + 0.0, np.nan_to_num(found.error, nan=np.inf, posinf=np.inf))
    if is_curve(node) and (at_start := (instants == 0) & np.isnan(estimate.value)).any():
        estimate[at_start] = _just_after_start(algebra, node, float(times.max()) or 1.0)
    requirement = Requirement(node, rules.DEFINED, f"`{name}`", formula.place)
    requirement.verify(
        estimate.value, lambda k: f" at t = {instants[k]:.6g}" if is_curve(node) else ""
    )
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


def _measure(estimate: Estimate, is_a_curve: bool, method: str, unit: str) -> Measure:
    estimate = estimate.rounded()
    largest = float(estimate.error.max(initial=0))
    if is_a_curve:
        return Measure(estimate.value, largest, method, unit, estimate.error)
    return Measure(float(estimate.value[0]), largest, method, unit, largest)


def _method(plan: Plan, node: Node) -> str:
    """Mean dynamics if some members were combined, and not followed in one chain."""
    combined = [
        block
        for part in walk(node)
        if isinstance(part, Call) and part.function in ("P", "mean", "std", "frequency", "count")
        for block in plan.blocks_in(part)
    ]
    if not (blocks := plan.blocks_in(node)):
        blocks, combined = plan.blocks, list(plan.blocks)
    if any(block.copies != 1 for block in combined):
        return MEAN_DYNAMICS
    return RENEWAL if any(block.waits_for(Timing.GENERAL_CLOCK) for block in blocks) else MARKOV
