"""Refuse a measure whose work multiplies at each level of its nesting."""

from collections.abc import Callable, Mapping

from stategraph.compiler.network import Formula
from stategraph.errors import unsolvable
from stategraph.expressions.measure_functions import AT_INSTANTS, OF_THE_STATE
from stategraph.expressions.tree import Call, Node, fold, walk
from stategraph.measures.prepare import is_curve

MOST_PASSES = 12


def refuse_deep_nesting(formulas: Mapping[str, Formula]) -> None:
    for name, formula in formulas.items():
        if fold(formula.node, _passes) > MOST_PASSES:
            raise unsolvable(
                f"`{name}` nests too many calls of `integral`, `average` or `at` whose times move.",
                f"Nest at most {MOST_PASSES // 2}. The integral of an integral of `x` up to `T`"
                " is `integral((T - t) * x, 0, T)`.",
                formula.place,
            )


def _passes(node: Node, of: Callable[[Node], int]) -> int:
    """For each time, an `at` of a computed time reads its curve thrice, and an integral oftener."""
    if not isinstance(node, Call):
        return 0
    inside = max(map(of, node.arguments), default=0)
    if node.function not in AT_INSTANTS or inside > MOST_PASSES:
        return inside
    if not is_curve(node):
        return 0  # a number is worked out once
    if node.function != "at":
        return inside + 2
    calls = (part for part in walk(node.arguments[1]) if isinstance(part, Call))
    return inside + any(call.function in OF_THE_STATE for call in calls)
