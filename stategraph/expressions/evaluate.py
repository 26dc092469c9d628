"""The value of an expression, on numbers or on whole arrays of them.

What is undefined comes out as NaN, also through a comparison, so that callers can refuse it.
"""

import math
from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import lru_cache, reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stategraph.arrays import EPSILON, Floats
from stategraph.expressions.tree import (
    COMPARISONS,
    ONE,
    TIME,
    ZERO,
    Call,
    Node,
    Number,
    Variable,
    fold,
    rewrite,
    uses_time,
)

FUNCTIONS: dict[str, tuple[int, float]] = {
    **dict.fromkeys(("exp", "log", "log10", "sqrt", "sin", "cos", "abs", "floor", "ceil"), (1, 1)),
    "min": (2, math.inf),
    "max": (2, math.inf),
    "mod": (2, 2),
    "if": (3, 3),
}
"""The functions that a user may call, with the least and most arguments of each."""
CONSTANTS = {"pi": math.pi, "π": math.pi, "inf": math.inf, "true": 1.0, "false": 0.0}
STEPS = (*COMPARISONS, "floor", "ceil")
TIE = 16 * EPSILON
"""Numbers this near, relatively, are equal: `0.1 + 0.2 <= 0.3` holds."""


def add(*terms: Floats) -> Floats:
    """A sum in which what cancels on paper cancels here: `1 - 0.9 - 0.1` is 0."""
    total, size = reduce(np.add, terms), reduce(np.add, map(np.abs, terms))
    if np.ndim(total) == 0 and abs(total) < size / 100:
        # The shortest decimal that names a float is the one that the user typed.
        return np.asarray(float(sum(Decimal(repr(float(term))) for term in terms)))
    return np.where(np.abs(total) < EPSILON * size, 0.0, total)


def _test(compare: Callable[[Floats, Floats], Any]) -> Callable[[Floats, Floats], Floats]:
    return lambda left, right: np.where(
        np.isnan(left) | np.isnan(right), np.nan, compare(left, right)
    )


def _all(*conditions: Floats) -> Floats:
    any_false = reduce(np.logical_or, (condition == 0 for condition in conditions))
    return np.where(any_false, 0.0, reduce(np.multiply, (np.abs(np.sign(c)) for c in conditions)))


def _not(condition: Floats) -> Floats:
    return 1 - np.abs(np.sign(condition))


def _choose(condition: Floats, then: Floats, otherwise: Floats) -> Floats:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, then, otherwise))


OPERATIONS: dict[str, Callable[..., Floats]] = {
    "+": add,
    "neg": lambda value: 0.0 - value,
    "*": lambda *factors: reduce(np.multiply, factors),
    "/": np.divide,
    "^": np.power,
    "<": _test(np.less),
    "<=": _test(np.less_equal),
    ">": _test(np.greater),
    ">=": _test(np.greater_equal),
    "==": _test(np.equal),
    "!=": _test(np.not_equal),
    "and": _all,
    "or": lambda *conditions: _not(_all(*map(_not, conditions))),
    "not": _not,
    "exp": np.exp,
    "expm1": np.expm1,
    "log": np.log,
    "log10": np.log10,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "abs": np.abs,
    "floor": np.floor,
    "ceil": np.ceil,
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "mod": np.mod,
    "if": _choose,
}


def evaluate(node: Node, values: Mapping[Any, ArrayLike]) -> Floats:
    """The value of `node`, given `values` for its leaves or for whole branches."""

    def value_of(part: Node, of: Callable[[Node], Floats]) -> Floats:
        if isinstance(part, Number):
            return np.asarray(part.value)
        if not isinstance(part, Call) or part in values:
            return np.asarray(values[part], dtype=float)
        return apply(part, *map(of, part.arguments))

    with np.errstate(all="ignore"):
        return fold(node, value_of)


def apply(call: Call, *arguments: Floats) -> Floats:
    """One operation. Ties are not blurred in time, where they would shift a jump."""
    if call.function in STEPS and not call.leaves & {TIME, _JUST_AFTER}:
        other = arguments[1] if call.function in COMPARISONS else np.round(arguments[0])
        tied = np.abs(arguments[0] - other) < TIE * np.abs(other)
        arguments = (np.where(tied, other, arguments[0]), *arguments[1:])
    return OPERATIONS[call.function](*arguments)


_JUST_AFTER = Variable("t+")


def evaluate_in_time(node: Node, times: Floats, values: Mapping[Any, ArrayLike] = {}) -> Floats:
    """The value at each time. Where it jumps, that is the value just after the jump."""
    if not uses_time(node):
        return evaluate(node, values)
    later = times + np.maximum(4 * np.spacing(times), 1e-200)
    return evaluate(_stepping_later(node), {**values, TIME: times, _JUST_AFTER: later})


@lru_cache(maxsize=1024)
def _stepping_later(node: Node) -> Node:
    def step_later(part: Node) -> Node | None:
        if isinstance(part, Call) and part.function in STEPS:
            return rewrite(part, lambda leaf: _JUST_AFTER if leaf == TIME else None)
        return None

    return rewrite(node, step_later)


def substitute(node: Node, values: Mapping[Any, float]) -> Node:
    """Put numbers in for some leaves, and work out all that then can be."""
    return fold(node, lambda part, of: _substituted(values, part, of))


def _substituted(values: Mapping[Any, float], node: Node, of: Callable[[Node], Node]) -> Node:
    if not isinstance(node, Call):
        return Number(float(values[node])) if node in values else node
    match node:
        case Call("+", (Number(1.0), Call("neg", (Call("exp", (power,)),)))):
            node = Call("neg", Call("expm1", power))  # `1 - exp(-x)`, accurate for a tiny x
    call = node.over(*map(of, node.arguments))
    if call.function not in OPERATIONS or not all(isinstance(a, Number) for a in call.arguments):
        return _shortened(call)
    return Number(float(evaluate(call, {})))


def _shortened(call: Call) -> Node:
    """Drop what a known argument makes irrelevant, so that a switched-off term is no dependency."""
    known = [argument.value for argument in call.arguments if isinstance(argument, Number)]
    match call:
        case Call("*" | "and") if 0 in known:
            return ZERO
        case Call("/", (Number(0.0), _)):
            return ZERO
        case Call("or") if any(abs(value) > 0 for value in known):
            return ONE
        case Call("^", (_, Number(0.0))):
            return ONE
        case Call("if", (Number(condition), then, otherwise)) if not math.isnan(condition):
            return then if condition else otherwise
        case Call("min" | "max", (first, *others)) if all(other == first for other in others):
            return first
    return call
