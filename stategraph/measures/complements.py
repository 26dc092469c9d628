"""Rewrite a measure so that no tiny probability is found by subtraction."""

from collections.abc import Callable

from stategraph.expressions.evaluate import substitute
from stategraph.expressions.measure_functions import OF_A_CURVE, OF_THE_STATE
from stategraph.expressions.tree import (
    ONE,
    Call,
    Node,
    Number,
    fold,
    uses_time,
    walk,
)

_AVERAGING = ("at", "long_run", "average")


def with_complements(node: Node) -> Node:
    """Take differences inside the mean, where they are exact: `1 - P(up)` is `mean(1 - up)`."""
    return fold(node, _complemented)


def _complemented(node: Node, of: Callable[[Node], Node]) -> Node:
    if not isinstance(node, Call) or node.function in OF_THE_STATE:
        return node
    if node.function == "+" and any(_is_call(part, "neg") for part in node.arguments):
        match node.arguments:
            case (Number(1.0), Call("neg", (Call("reliability", (condition,)) as curve,))):
                return Call("unreliability", condition, place=curve.place)
            case (Number(1.0), Call("neg", (Call("P", (condition,)) as curve,))):
                return curve.over(substitute(Call("not", condition), {}))
            case (Number() as whole, Call("neg", (Call(function, (curve, *rest)) as outer,))) if (
                function in _AVERAGING
            ):
                return outer.over(
                    *map(with_complements, (Call("+", whole, Call("neg", curve)), *rest))
                )
            case (Number(1.0), Call("neg", (Call("exp", (power,)),))):
                return Call("neg", Call("expm1", with_complements(power)))
        if not _is_constant(node) and (inside := fold(node, _under_expectation)):
            return Call("mean", substitute(inside, {}), place=node.place)
    return node.over(*map(of, node.arguments))


def _under_expectation(node: Node, of: Callable[[Node], Node | None]) -> Node | None:
    """The x of which `node` is the mean, if it is linear in `P` and `mean`."""
    if _is_constant(node):
        return node
    match node:
        case Call("P", (condition,)):
            return Call("and", condition, ONE)
        case Call("mean", (quantity,)):
            return quantity
        case Call("+" | "neg"):
            pass
        case Call("*", factors) if sum(not _is_constant(factor) for factor in factors) == 1:
            pass
        case Call("/", (_, divisor)) if _is_constant(divisor):
            pass
        case _:
            return None
    inside = [found for argument in node.arguments if (found := of(argument))]
    return node.over(*inside) if len(inside) == len(node.arguments) else None


def _is_call(node: Node, *functions: str) -> bool:
    return isinstance(node, Call) and node.function in functions


def _is_constant(node: Node) -> bool:
    return not uses_time(node) and not any(
        _is_call(part, *OF_THE_STATE, *OF_A_CURVE) for part in walk(node)
    )
