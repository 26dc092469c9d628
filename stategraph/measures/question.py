"""What a measure asks of the exact engines. It is worked out once for a plan."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

from stategraph.compiler.events import Timing
from stategraph.compiler.methods import MARKOV, MEAN_DYNAMICS, RENEWAL
from stategraph.compiler.network import Formula
from stategraph.compiler.plan import Plan
from stategraph.expressions.tree import Call, Node, walk
from stategraph.measures.complements import with_complements
from stategraph.measures.prepare import is_curve, unit_of, with_numbers


class Question(NamedTuple):
    node: Node
    """With numbers for the parameters, and no probability subtracted from 1."""
    is_curve: bool
    is_clocked: bool
    """Whether it reads a block with general clocks."""
    method: str
    unit: str


_QUESTIONS: WeakKeyDictionary[Plan, dict[Formula, Question]] = WeakKeyDictionary()


def question_of(plan: Plan, formula: Formula) -> Question:
    if formula not in (known := _QUESTIONS.setdefault(plan, {})):
        node = with_complements(with_numbers(formula.node, plan))
        is_clocked = any(block.waits_for(Timing.GENERAL_CLOCK) for block in plan.blocks_in(node))
        method, unit = _method(plan, node), unit_of(plan, formula)
        known[formula] = Question(node, is_curve(node), is_clocked, method, unit)
    return known[formula]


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
