"""Interval arithmetic: bounds on an expression, given bounds on what it reads.

It carries errors through a measure, and it proves that a rate hides no pulse between samples.
"""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from stategraph.arrays import Floats, Mask
from stategraph.expressions.tree import Call, Node, Number, fold


class Interval(NamedTuple):
    low: Floats
    high: Floats

    @property
    def holds_zero(self) -> Mask:
        return (self.low <= 0) & (self.high >= 0)

    @property
    def is_zero(self) -> Mask:
        return np.asarray((self.low == 0) & (self.high == 0))


def enclose(node: Node, bounds: Mapping[Any, Interval]) -> Interval:
    """Bounds on `node`, given `bounds` for its leaves or for whole branches."""

    def bounds_of(part: Node, of: Callable[[Node], Interval]) -> Interval:
        if isinstance(part, Number):
            return Interval(np.asarray(part.value), np.asarray(part.value))
        if not isinstance(part, Call) or part in bounds:
            return bounds[part]
        return apply(part.function, *map(of, part.arguments))

    return fold(node, bounds_of)


def apply(function: str, *arguments: Interval) -> Interval:
    with np.errstate(all="ignore"):
        return _OPERATIONS[function](*arguments)


def _hull(*values: Floats) -> Interval:
    return Interval(reduce(np.fmin, values), reduce(np.fmax, values))


def _where(mask: Mask, then: Interval, otherwise: Interval) -> Interval:
    return Interval(
        np.where(mask, then.low, otherwise.low), np.where(mask, then.high, otherwise.high)
    )


def _truth(certain: Mask, possible: Mask) -> Interval:
    return Interval(np.asarray(certain, dtype=float), np.asarray(possible, dtype=float))


def _rising(
    function: Callable[[Floats], Floats], start: float = -np.inf
) -> Callable[..., Interval]:
    """For a function that never falls, and is defined from `start` on."""
    return lambda x: Interval(
        function(np.maximum(x.low, start)), function(np.maximum(x.high, start))
    )


def _each(function: Callable[[Floats, Floats], Floats]) -> Callable[..., Interval]:
    """For a function that never falls in any of its arguments."""
    return lambda *xs: Interval(*(reduce(function, ends) for ends in zip(*xs, strict=True)))


def _negate(x: Interval) -> Interval:
    return Interval(-x.high, -x.low)


def _multiply(x: Interval, y: Interval) -> Interval:
    return _hull(*(np.where((a == 0) | (b == 0), 0.0, a * b) for a in x for b in y))


def _divide(x: Interval, y: Interval) -> Interval:
    straddles = (y.low < 0) & (y.high >= 0)
    return _where(straddles & ~x.is_zero, EVERYTHING, _hull(*(a / b for a in x for b in y)))


def _absolute(x: Interval) -> Interval:
    ends = _hull(np.abs(x.low), np.abs(x.high))
    return Interval(np.where(x.holds_zero, 0.0, ends.low), ends.high)


def _power(base: Interval, exponent: Interval) -> Interval:
    whole = (exponent.low == exponent.high) & (exponent.low % 1 == 0)
    even = whole & (exponent.low % 2 == 0)
    positive = Interval(np.maximum(base.low, 0.0), np.maximum(base.high, 0.0))
    base = _where(even, _absolute(base), _where(whole, base, positive))
    has_pole = (base.low < 0) & (base.high >= 0) & (exponent.low < 0)
    return _where(has_pole, EVERYTHING, _hull(*(a**b for a in base for b in exponent)))


def _wave(function: Callable[[Floats], Floats], crest: float) -> Callable[..., Interval]:
    def bounds(x: Interval) -> Interval:
        def reaches(phase: float) -> Mask:
            return np.floor((x.high - phase) / (2 * np.pi)) >= (x.low - phase) / (2 * np.pi)

        ends = _hull(function(x.low), function(x.high))
        return Interval(
            np.where(reaches(crest + np.pi), -1.0, ends.low),
            np.where(reaches(crest), 1.0, ends.high),
        )

    return bounds


def wraps(x: Interval, period: Interval) -> Mask:
    """Whether `mod(x, period)` may jump."""
    turns = _hull(*(np.floor_divide(a, b) for a in x for b in period))
    return turns.low < turns.high


def _modulo(x: Interval, period: Interval) -> Interval:
    whole_range = _hull(np.zeros(()), *period)
    return _where(wraps(x, period), whole_range, _hull(*(a % b for a in x for b in period)))


def _less(x: Interval, y: Interval) -> Interval:
    return _truth(x.high < y.low, x.low < y.high)


def _equal(x: Interval, y: Interval) -> Interval:
    return _truth((x.low == y.high) & (x.high == y.low), (x.low <= y.high) & (y.low <= x.high))


def _not(x: Interval) -> Interval:
    return _truth(x.is_zero, x.holds_zero)


def _opposite(test: Callable[[Interval, Interval], Interval]) -> Callable[..., Interval]:
    return lambda x, y: _not(test(x, y))


def _greater(x: Interval, y: Interval) -> Interval:
    return _less(y, x)


def _choose(condition: Interval, then: Interval, otherwise: Interval) -> Interval:
    either = _where(condition.holds_zero, _hull(*then, *otherwise), then)
    return _where(condition.is_zero, otherwise, either)


EVERYTHING = Interval(np.asarray(-np.inf), np.asarray(np.inf))

_OPERATIONS: dict[str, Callable[..., Interval]] = {
    "+": _each(np.add),
    "neg": _negate,
    "*": lambda *factors: reduce(_multiply, factors),
    "/": _divide,
    "^": _power,
    "<": _less,
    "<=": _opposite(_greater),
    ">": _greater,
    ">=": _opposite(_less),
    "==": _equal,
    "!=": _opposite(_equal),
    "and": lambda *xs: _not(_each(np.maximum)(*map(_not, xs))),
    "or": lambda *xs: _not(_each(np.minimum)(*map(_not, xs))),
    "not": _not,
    "exp": _rising(np.exp),
    "expm1": _rising(np.expm1),
    "log": _rising(np.log, 0),
    "log10": _rising(np.log10, 0),
    "sqrt": _rising(np.sqrt, 0),
    "sin": _wave(np.sin, np.pi / 2),
    "cos": _wave(np.cos, 0),
    "abs": _absolute,
    "floor": _rising(np.floor),
    "ceil": _rising(np.ceil),
    "min": _each(np.minimum),
    "max": _each(np.maximum),
    "mod": _modulo,
    "if": _choose,
}
