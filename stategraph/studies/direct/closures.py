"""An expression as a Python function of its parameters, which may be arrays, and complex."""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any, TypeAlias

import numpy as np

from stategraph.arrays import EPSILON
from stategraph.expressions.evaluate import OPERATIONS, STEPS, apply
from stategraph.expressions.tree import LOGIC, TIME, Call, Node, Number, Variable, walk

Values: TypeAlias = dict[Any, Any]
"""By a parameter's name: its value at one point, or an array of those at many."""
Closure: TypeAlias = Callable[[Values], Any]
POINTS = None
"""The key, among the values, of an array of zeros with one for each point."""


class NotDirectError(Exception):
    """Only the engines can give this measure."""


def closure_of(node: Node, other: Callable[[Node], Closure | None] = lambda node: None) -> Closure:
    """`other` may take over any branch, and must take those that are no arithmetic."""
    if taken := other(node):
        return taken
    if isinstance(node, Number):
        number = np.float64(node.value)
        return lambda values: number
    if isinstance(node, Variable) and node != TIME:
        return operator.itemgetter(node.name)
    if not isinstance(node, Call) or node.function not in OPERATIONS:
        raise NotDirectError
    operation, parts = _operation(node), [closure_of(part, other) for part in node.arguments]
    if len(parts) == 2:  # as most are; the list costs more than the arithmetic
        left, right = parts
        return lambda values: operation(left(values), right(values))
    return lambda values: operation(*[part(values) for part in parts])


def _operation(call: Call) -> Callable[..., Any]:
    """The imaginary part carries a derivative, so every choice goes by the real part."""
    if call.function in (*STEPS, *LOGIC):
        return lambda *numbers: apply(call, *(np.real(number) for number in numbers))
    if call.function == "+" and not any(map(_may_be_negative, call.arguments)):
        return lambda *terms: reduce(operator.add, terms)
    return _OPERATIONS.get(call.function) or OPERATIONS[call.function]


def _may_be_negative(term: Node) -> bool:
    """As written. A sum of other terms has nothing in it that is meant to cancel."""
    parts = walk(term)
    return any(
        p.value < 0 if isinstance(p, Number) else isinstance(p, Call) and p.function == "neg"
        for p in parts
    )


def _sum(*terms: Any) -> Any:
    """What cancels on paper is 0, as in the engines."""
    total = reduce(operator.add, terms)
    return total - total.real * (abs(total.real) < EPSILON * sum(map(abs, terms)))


def _least(left: Any, right: Any) -> Any:
    return np.where((left.real <= right.real) | np.isnan(left), left, right)


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": _sum,
    "*": lambda *factors: reduce(operator.mul, factors),
    "/": operator.truediv,
    "abs": lambda number: number * np.sign(number.real),
    "min": lambda *numbers: reduce(_least, numbers),
    "max": lambda *numbers: -reduce(_least, map(operator.neg, numbers)),
    "mod": lambda number, divisor: number - divisor * np.floor(number.real / divisor.real),
    "if": lambda test, then, otherwise: OPERATIONS["if"](test.real, then, otherwise),
}
