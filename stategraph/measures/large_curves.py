"""Curves of a large chain. A model's are made together, so that one pass serves them all."""

import math
from collections.abc import Callable
from contextlib import suppress
from weakref import WeakKeyDictionary

from stategraph.arrays import Floats
from stategraph.compiler.plan import Block, Plan
from stategraph.engines.large import LargeSolution, Moments, Series
from stategraph.errors import StategraphError
from stategraph.expressions.intervals import Interval
from stategraph.expressions.tree import Call, Node, Number, fold
from stategraph.measures.complements import with_complements
from stategraph.measures.curves import Curve, bound_on, root_of
from stategraph.measures.prepare import with_numbers
from stategraph.measures.system import System
from stategraph.numerics.estimate import Estimate

_MADE: WeakKeyDictionary[System, dict[tuple[Block, ...], dict[Call, Curve]]] = WeakKeyDictionary()


class LargeMoment(Curve):
    """It follows a few sums, where the distribution of the quantity would have too many values."""

    def __init__(self, call: Call, moments: Moments, counts: dict[str, int]) -> None:
        self.moments, self.is_spread, self.counts = moments, call.function == "std", counts
        self.solutions, self.expressions = [moments], call.arguments

    def _at(self, times: Floats) -> Estimate:
        sums = self.moments.series.at(times)
        return root_of(self.moments.variance(sums)) if self.is_spread else self.moments.mean(sums)

    def discounted(self, discount: float) -> Estimate | None:
        if self.is_spread:
            return None
        return self.moments.mean(self.moments.series.discounted(discount))

    def bound(self, cells: Interval) -> Floats:
        return bound_on(self.expressions[0], self.counts, cells)


def with_companions(call: Call, system: System, make: Callable[[Call], Curve]) -> Curve:
    """Its curve, once all that the model reads in time from the same chain have been made."""
    made, blocks = _MADE.setdefault(system, {}), system.plan.blocks_in(call)
    if blocks not in made:
        curves = made[blocks] = {}
        for other in _read_in_time(system.plan, blocks):
            with suppress(StategraphError):  # it is raised again when its measure is solved
                curves[other] = make(other)
        solutions = (each for curve in curves.values() for each in curve.solutions)
        Series.keep_together([each.series for each in solutions if isinstance(each, LargeSolution)])
    return made[blocks].get(call) or make(call)


def _read_in_time(plan: Plan, blocks: tuple[Block, ...]) -> set[Call]:
    formulas = plan.instance.network.measures.values()
    nodes = (with_complements(with_numbers(each.node, plan)) for each in formulas)
    calls = (call for node in nodes for call in fold(node, _stepped))
    return {call for call in calls if plan.blocks_in(call) == blocks}


def _stepped(node: Node, of: Callable[[Node], set[Call]]) -> set[Call]:
    """Long runs and discounted totals take no steps, and a passage has a chain of its own."""
    match node:
        case Call("long_run") | Call("integral", (_, _, Number(math.inf))):
            return set()
        case Call("P" | "mean" | "std" | "frequency"):
            return {node}
        case Call("count", arguments):
            return {Call("frequency", *arguments, place=node.place)}
        case Call(_, arguments):
            return set().union(*map(of, arguments))
    return set()
