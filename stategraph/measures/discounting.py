"""Discounted totals over all time, straight from the engines' linear equations.

The integral of exp(-r t) p(t) needs no curve: it solves the same equations as a long run does, with
one more way out at the rate r.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple

from stategraph.expressions.evaluate import evaluate, substitute
from stategraph.expressions.measure_functions import OF_THE_STATE
from stategraph.expressions.tree import ONE, TIME, ZERO, Call, Node, Number
from stategraph.measures.curves import Curve
from stategraph.measures.prepare import is_curve
from stategraph.numerics.estimate import Estimate


class Term(NamedTuple):
    """factor * exp(growth * t) * curve. The first two do not change with time."""

    factor: Node
    growth: Node = ZERO
    curve: Node = ONE
    """One that the engines give, or 1; or on the way to an exponent, `t` itself."""


class _NotLinearError(Exception):
    pass


def discounted_terms(integrand: Node) -> list[Term] | None:
    """None unless it is a sum of curves, each under an exponential of time."""
    try:
        terms = [term for term in _terms(integrand) if term.factor != ZERO]
    except _NotLinearError:
        return None
    return None if any(term.growth == ZERO or term.curve == TIME for term in terms) else terms


def discounted_total(integrand: Node, curves: Mapping[Call, Curve]) -> Estimate | None:
    """Over (0, inf), if the engines give each term. The integrand has its numbers put in."""
    if (terms := discounted_terms(integrand)) is None:
        return None
    total = Estimate.exact(0.0)
    for term in terms:
        factor, discount = float(evaluate(term.factor, {})), -float(evaluate(term.growth, {}))
        if not (math.isfinite(factor) and 0 < discount < math.inf):
            return None
        mean: Estimate | None = Estimate.exact([1])
        if isinstance(term.curve, Call):
            mean = curves[term.curve].discounted(discount)
        if mean is None:
            return None
        total += mean[0].scaled(factor / discount).rounded(16)
    return total


def _terms(node: Node) -> list[Term]:
    if not is_curve(node):
        return [Term(node)]
    if not isinstance(node, Call) or (node.function in OF_THE_STATE and node.function != "count"):
        return [Term(ONE, ZERO, node)]
    match node.function, [_terms(argument) for argument in node.arguments]:
        case "+", parts:
            return [term for part in parts for term in part]
        case "neg", [part]:
            return _product(part, [Term(Number(-1.0))])
        case "*", parts:
            return reduce(_product, parts)
        case "/", [part, [Term(factor, growth, Number())]]:
            return _product(part, [Term(_call("/", ONE, factor), _call("neg", growth))])
        case "exp", [power]:
            return _exponential(power)
        case "^", [[Term(base, Number(0.0), Number())], power]:
            return _exponential(_product(power, [Term(_call("log", base))]))
    raise _NotLinearError


def _product(left: list[Term], right: list[Term]) -> list[Term]:
    if all(any(term.curve != ONE for term in terms) for terms in (left, right)):
        raise _NotLinearError
    return [
        Term(
            _call("*", a.factor, b.factor),
            _call("+", a.growth, b.growth),
            b.curve if a.curve == ONE else a.curve,
        )
        for a in left
        for b in right
    ]


def _exponential(power: list[Term]) -> list[Term]:
    if any(term.growth != ZERO or term.curve not in (ONE, TIME) for term in power):
        raise _NotLinearError
    constant, slope = (
        _call("+", ZERO, *(term.factor for term in power if term.curve == curve))
        for curve in (ONE, TIME)
    )
    return [Term(_call("exp", constant), slope)]


def _call(function: str, *arguments: Node) -> Node:
    """As a number, if its arguments are."""
    return substitute(Call(function, *arguments), {})
