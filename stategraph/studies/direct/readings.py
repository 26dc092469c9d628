"""A measure as a closure: each `at`, `average` or `long_run` solves the chains that it reads."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import reduce
from operator import itemgetter
from typing import Any

import numpy as np

from stategraph.compiler.plan import Block, Plan
from stategraph.compiler.requirements import Requirement
from stategraph.expressions import rules
from stategraph.expressions.evaluate import OPERATIONS, substitute
from stategraph.expressions.tree import (
    ONE,
    ZERO,
    Call,
    Named,
    Node,
    Number,
    Occupancy,
    leaves,
    occupancies,
)
from stategraph.measures.discounting import discounted_terms
from stategraph.measures.prepare import is_curve
from stategraph.studies.direct.closures import POINTS, Closure, NotDirectError, Values, closure_of
from stategraph.studies.direct.skeleton import Skeleton
from stategraph.studies.direct.transients import Transients


class Readings:
    """`copies` gives the members of each block whose members are independent."""

    def __init__(self, plan: Plan, copies: dict[Block, Node]) -> None:
        self.plan, self.copies = plan, copies
        self.skeletons: dict[tuple[Block, Node | None], Skeleton] = {}

    def number(self, node: Node) -> Closure:
        return closure_of(node, self._reading)

    def _reading(self, node: Node) -> Closure | None:
        match node:
            case Call("mean_time_to", (condition,)):
                return self._passage(condition).mean_time_to_sink
            case Call("long_run", (curve,)):
                inner, read = self._curve(curve, is_linear=False)
                return lambda values: inner(values | {each: each.long_run(values) for each in read})
            case Call("at", (Call("count", (Named() as name,)), end)):
                return self._count(name, end)
            case Call("at", (curve, time)):
                return self._in_time(curve, time, is_average=False)
            case Call("integral", (curve, Number(0.0), Number(math.inf))):
                return self._discounted(curve)
            case Call("average", (curve, Number(0.0), end)):
                return self._in_time(curve, end, is_average=True)
            case Call("integral", (curve, Number(0.0), end)):
                return self.number(Call("*", end, Call("average", curve, ZERO, end)))
        return None

    def _count(self, name: Named, end: Node) -> Closure:
        frequency = Call("frequency", name)
        if any(skeleton.fires_at_start for skeleton in self._curve(frequency, True)[1]):
            raise NotDirectError
        return self.number(Call("integral", frequency, ZERO, end))

    def _in_time(self, curve: Node, time: Node, is_average: bool) -> Closure:
        (inner, read), when = self._curve(curve, is_linear=is_average), self.number(time)
        if not read:
            raise NotDirectError
        transients = Transients(read, any(isinstance(leaf, Named) for leaf in leaves(curve)))

        def solved(values: Values) -> Any:
            amounts = transients.at(values, when(values), is_average)
            return inner(values | dict(zip(read, amounts, strict=True)))

        return solved

    def _discounted(self, integrand: Node) -> Closure:
        if not (terms := discounted_terms(integrand)):
            raise NotDirectError
        alike: dict[Node, list[Node]] = {}
        for factor, growth, curve in terms:
            alike.setdefault(growth, []).append(Call("*", factor, curve))
        return _total([self._total_under(g, Call("+", *parts)) for g, parts in alike.items()])

    def _total_under(self, growth: Node, curve: Node) -> Closure:
        """The integral of exp(growth t) curve, over all time."""
        (inner, read), rate = self._curve(curve, is_linear=True), self.number(growth)

        def solved(values: Values) -> Any:
            discount = -rate(values)
            discount = np.where(discount.real > 0, discount, np.nan)
            amounts = {each: each.discounted(values, discount) for each in read}
            return inner(values | amounts) / discount

        return solved

    def _curve(self, node: Node, is_linear: bool) -> tuple[Closure, list[Skeleton]]:
        """A closure of the amounts of some skeletons, which it finds among the values."""
        read: dict[Skeleton, None] = {}

        def linear(
            skeleton: Skeleton, block: Block, weights: Any, of_flows: bool = False
        ) -> Closure:
            read[skeleton], copies = None, self.copies.get(block)
            if isinstance(copies, Number):
                weights = weights * copies.value
            elif copies:
                members = closure_of(copies)
                return lambda values: values[skeleton][of_flows].dot(weights) * members(values)
            return lambda values: values[skeleton][of_flows].dot(weights)

        def part_of(part: Node) -> Closure | None:
            match part:
                case _ if not is_curve(part):
                    return self.number(part)
                case Call("P", (condition,)):
                    return self._mean(Call("and", condition, ONE), linear)
                case Call("mean", (quantity,)):
                    return self._mean(quantity, linear)
                case Call("frequency", (Named() as name,)):
                    return _total(
                        [
                            linear(*self._named(block, name), True)
                            for block in self.plan.blocks_in(name)
                        ]
                    )
                case Call("reliability" | "unreliability" as function, (condition,)):
                    passage = self._passage(Call("not", condition))
                    is_sink = np.arange(passage.chain.size) == passage.chain.size - 1
                    return linear(
                        passage,
                        self.plan.blocks_in(condition)[0],
                        1.0 * (is_sink == (function == "unreliability")),
                    )
            if is_linear and not _is_linear(part, is_curve):
                raise NotDirectError
            return None

        return closure_of(node, part_of), list(read)

    def _mean(self, quantity: Node, linear: Callable[..., Closure]) -> Closure:
        def part_of(part: Node) -> Closure | None:
            blocks = self.plan.blocks_in(part)
            is_one_chain = len(blocks) == 1 and blocks[0] not in self.copies
            if not (is_one_chain or isinstance(part, Occupancy)):
                if blocks and not _is_linear(part, lambda each: bool(occupancies(each))):
                    raise NotDirectError
                return None
            skeleton = self._skeleton(blocks[0])
            kinds = _by_value(skeleton, part)
            terms = [
                (closure_of(node), linear(skeleton, blocks[0], has))
                for node, has in kinds
                if not isinstance(node, Number)
            ]
            plain = sum(
                (node.value * has for node, has in kinds if isinstance(node, Number)),
                np.zeros(skeleton.chain.size),
            )
            return _total(
                [linear(skeleton, blocks[0], plain), *(_product(*term) for term in terms)]
            )

        blocks = self.plan.blocks_in(quantity)
        if _subtracts(quantity) and (len(blocks) > 1 or blocks[0] in self.copies):
            raise NotDirectError  # as in `N - up`, whose digits only the engines keep
        return closure_of(quantity, part_of)

    def _named(self, block: Block, name: Named) -> tuple[Skeleton, Block, Any]:
        skeleton = self._skeleton(block)
        return skeleton, block, 1.0 * skeleton.chain.edges_named(name)

    def _passage(self, condition: Node) -> Skeleton:
        blocks, until = self.plan.blocks_in(condition), Call("and", condition, ONE)
        if (
            len(blocks) != 1
            or blocks[0] in self.copies
            or len(until.leaves) > len(occupancies(until))
        ):
            raise NotDirectError
        return self._skeleton(
            blocks[0], Requirement(until, rules.DEFINED, "the condition", until.place)
        )

    def _skeleton(self, block: Block, until: Requirement | None = None) -> Skeleton:
        if (key := (block, until.node if until else None)) not in self.skeletons:
            self.skeletons[key] = Skeleton(self.plan, block, until)
        return self.skeletons[key]


def _by_value(skeleton: Skeleton, quantity: Node) -> list[tuple[Node, Any]]:
    """Each expression that the quantity becomes, with 1 for the nodes in which it does."""
    states, read = skeleton.chain.states, occupancies(quantity)
    counts = np.array([states.count(leaf) for leaf in read]).T
    nodes = [substitute(quantity, dict(zip(read, row, strict=True))) for row in counts]
    return [
        (node, np.array([each == node for each in nodes]) * 1.0) for node in dict.fromkeys(nodes)
    ]


def _total(terms: Sequence[Closure]) -> Closure:
    return reduce(_sum, terms) if terms else itemgetter(POINTS)


def _sum(left: Closure, right: Closure) -> Closure:
    return lambda values: left(values) + right(values)


def _product(left: Closure, right: Closure) -> Closure:
    return lambda values: left(values) * right(values)


def _subtracts(node: Node) -> bool:
    return isinstance(node, Call) and (
        (node.function == "neg" and bool(occupancies(node))) or any(map(_subtracts, node.arguments))
    )


def _is_linear(node: Node, varies: Callable[[Node], bool]) -> bool:
    """Whether its outermost operation is linear in the arguments that vary."""
    if not isinstance(node, Call) or node.function not in OPERATIONS:
        return False
    flags = [varies(argument) for argument in node.arguments]
    once = sum(flags) <= 1 and (node.function == "*" or (node.function == "/" and not flags[1]))
    return once or node.function in ("+", "neg")
