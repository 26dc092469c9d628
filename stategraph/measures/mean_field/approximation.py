"""Evaluate a measure with its populous blocks in the mean field, and say how far to trust it."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from stategraph.arrays import Floats
from stategraph.compiler.events import Timing
from stategraph.compiler.methods import MEAN_FIELD
from stategraph.compiler.network import Formula
from stategraph.compiler.plan import Block, Plan
from stategraph.compiler.requirements import Requirement
from stategraph.engines.mean_field.solver import FieldSolution
from stategraph.engines.renewal import Fineness, RenewalSolution
from stategraph.errors import InexactError, inexact
from stategraph.expressions import rules
from stategraph.expressions.tree import ONE, Call, Named, Node, walk
from stategraph.measures.algebra import Algebra
from stategraph.measures.complements import with_complements
from stategraph.measures.curves import Curve
from stategraph.measures.mean_field.curves import FieldCurve, FieldFirings, FieldMoment
from stategraph.measures.mean_field.doubts import Doubt, few_members
from stategraph.measures.mean_field.mixing import unmixed
from stategraph.measures.prepare import is_curve, round_times, unit_of, with_numbers
from stategraph.measures.result import Measure
from stategraph.measures.system import Chains, System

POPULOUS = 100
"""The members that every component of a block needs, for the mean field to be chosen unasked."""


class MeanField:
    """Solves the equations of each block once, for all measures."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.system = System(Chains(plan), partial(RenewalSolution, fineness=Fineness.at(0, 1e-6)))
        self._solutions: dict[tuple[Block, ...], FieldSolution] = {}
        self._results: dict[tuple[Node, bytes], tuple[Floats, list[Doubt]]] = {}

    def measure(self, name: str, formula: Formula, times: Floats) -> Measure:
        """Raises `InexactError` for what the mean field cannot give."""
        node = self._node(formula)
        values, doubts = self._evaluated(node, times)
        requirement = Requirement(node, rules.DEFINED, f"`{name}`", formula.place)
        requirement.verify(values, lambda k: f" at t = {times[k]:.6g}" if is_curve(node) else "")
        remark = " ".join(dict.fromkeys(doubt.remark for doubt in doubts))
        unit = unit_of(self.plan, formula)
        if is_curve(node):
            unknown = np.full(len(times), math.nan)
            return Measure(values.copy(), None, MEAN_FIELD, unit, unknown, remark=remark)
        return Measure(float(values[0]), None, MEAN_FIELD, unit, math.nan, remark=remark)

    def applies(self, formula: Formula) -> bool:
        """Whether the measure reads any block that the mean field would stand in for."""
        return bool(self._field(self._node(formula)))

    def suits(self, formula: Formula) -> bool:
        """Whether the approximation is sound in kind. Finding out takes solving it."""
        node = self._node(formula)
        if not any(b.interacting and self._is_populous(b) for b in self.plan.blocks_in(node)):
            return False
        try:
            times = self.plan.instance.times
            _, doubts = self._evaluated(
                node, self.default_times([formula]) if times is None else times
            )
        except InexactError:
            return False
        return not any(doubt.is_grave for doubt in doubts)

    def default_times(self, formulas: Iterable[Formula]) -> Floats:
        """Up to a round time by which the curves have shown what they do; none without curves."""
        horizons = []
        for node in filter(is_curve, map(self._node, formulas)):
            with suppress(InexactError), np.errstate(all="ignore"):
                algebra, node = self._algebra(node)
                curves = [curve for _, curve in algebra.curves_in(node)]
                horizons += [0.0, *(s.settling_time() for c in curves for s in c.solutions)]
        return round_times(max(horizons) or 1.0) if horizons else np.zeros(0)

    def solution(self, blocks: tuple[Block, ...]) -> FieldSolution:
        if blocks not in self._solutions:
            self._solutions[blocks] = FieldSolution(self.plan, blocks)
        return self._solutions[blocks]

    def _node(self, formula: Formula) -> Node:
        return with_complements(with_numbers(formula.node, self.plan))

    def _evaluated(self, node: Node, times: Floats) -> tuple[Floats, list[Doubt]]:
        times = times if is_curve(node) else np.zeros(1)
        if (key := (node, times.tobytes())) not in self._results:
            with np.errstate(all="ignore"):
                algebra, node = self._algebra(node)
                values = algebra.value(node, times).value + 0.0
                if is_curve(node) and (at_start := (times == 0) & np.isnan(values)).any():
                    # 0 / 0, as in `count(failure) / t`, stands for the limit.
                    soon = np.array([1e-12 * (times.max() or 1.0)])
                    values[at_start] = algebra.value(node, soon).value
                self._results[key] = values, list(algebra.doubts())
        return self._results[key]

    def _algebra(self, node: Node) -> tuple["_FieldAlgebra", Node]:
        field = self._field(node)
        for part in walk(node):
            is_passage = isinstance(part, Call) and part.function in _PASSAGES
            if is_passage and not field.isdisjoint(self.plan.blocks_in(part)):
                raise inexact(
                    "the mean field gives no `reliability` or `mean_time_to`:"
                    " they turn on the rare swings that it leaves out.",
                    "Ask for `P(…)` at a time.",
                )
        return _FieldAlgebra(self, field), unmixed(node, self.plan, field)

    def _field(self, node: Node) -> set[Block]:
        """The blocks to approximate: the first kind of these that the measure reads."""
        blocks, counts = self.plan.blocks_in(node), self.plan.instance.counts
        large = {b for b in blocks if max(counts[name] for name in b.components) >= POPULOUS}
        interacting = {block for block in blocks if block.interacting}
        ageless = {block for block in large if not block.waits_for(Timing.GENERAL_CLOCK)}
        return (interacting & large) or interacting or ageless

    def _is_populous(self, block: Block) -> bool:
        return not any(0 < self.plan.instance.counts[name] < POPULOUS for name in block.components)


_PASSAGES = ("reliability", "unreliability", "mean_time_to")


class _FieldAlgebra(Algebra):
    """For one measure, so that the doubts of its curves are about that measure alone."""

    def __init__(self, owner: MeanField, field: set[Block]) -> None:
        super().__init__(owner.system, 1e-9)
        self._owner, self._field = owner, field
        self._approximated: dict[Call, FieldCurve] = {}

    def curve(self, call: Call) -> Curve:
        blocks = self.system.plan.blocks_in(call)
        if self._field.isdisjoint(blocks):
            return super().curve(call)
        if call not in self._approximated:
            self._approximated[call] = _curve_of(call, self._owner.solution(blocks))
        return self._approximated[call]

    def doubts(self) -> Iterator[Doubt]:
        plan = self.system.plan
        for call, curve in self._approximated.items():
            is_exact_for_any = call.function == "frequency"
            for block in plan.blocks_in(call):
                for name in block.components if block.interacting or not is_exact_for_any else ():
                    if 0 < (members := plan.instance.counts[name]) < POPULOUS:
                        yield few_members(name, members)
            yield from curve.doubts()


def _curve_of(call: Call, solution: FieldSolution) -> FieldCurve:
    (argument,) = call.arguments
    if isinstance(argument, Named):
        return FieldFirings(solution, argument)
    if call.function == "frequency":
        raise inexact(
            "the mean field does not count jumps from one condition into another.",
            "Name the transition, and write `frequency(name)`.",
        )
    node = Call("and", argument, ONE) if call.function == "P" else argument
    return FieldMoment(solution, node, call.function == "std")
