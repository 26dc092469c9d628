"""The survival function of each family of laws, in every form of its parameters."""

from collections.abc import Mapping

from stategraph.render.equations.notation import Notation
from stategraph.render.equations.terms import (
    Term,
    add,
    apply,
    at,
    decay,
    divide,
    holds,
    multiply,
    negative,
    subtract,
)

Given = Mapping[str, Term]


def survival(family: str, given: Given, x: Term, notation: Notation) -> Term:
    """At the age `x`, which is at least 0."""
    gamma, normal = notation.letter("Gamma"), notation.letter("Phi")
    match family:
        case "fixed":
            return holds(apply("<", x, given["delay"]))
        case "exponential":
            return decay(_scaled(given, x, 1.0))
        case "weibull":
            unit_mean = at(gamma, add(1.0, divide(1.0, given["shape"])))
            return decay(apply("^", _scaled(given, x, unit_mean), given["shape"]))
        case "gamma":
            shape = given["shape"]
            return divide(at(gamma, shape, _scaled(given, x, shape)), at(gamma, shape))
        case "lognormal":
            return at(normal, _lognormal_score(given, x))
        case "normal":
            mean, sd = given["mean"], given["sd"]
            return divide(at(normal, divide(subtract(mean, x), sd)), at(normal, divide(mean, sd)))
        case "inverse_gaussian":
            root, ratio = apply("sqrt", divide(given["shape"], x)), divide(x, given["mean"])
            weight = apply("exp", divide(multiply(2.0, given["shape"]), given["mean"]))
            mirrored = multiply(weight, at(normal, negative(multiply(root, add(1.0, ratio)))))
            return subtract(at(normal, multiply(root, subtract(1.0, ratio))), mirrored)
        case "uniform":
            share = divide(subtract(given["max"], x), subtract(given["max"], given["min"]))
            return apply("max", 0.0, apply("min", 1.0, share))
    return _triangular(given["min"], given["mode"], given["max"], x)


def _scaled(given: Given, x: Term, mean: Term) -> Term:
    """The age in units of the scale. `mean` is that of the law whose scale is 1."""
    if "rate" in given:
        return multiply(given["rate"], x)
    return (
        divide(x, given["scale"]) if "scale" in given else divide(multiply(mean, x), given["mean"])
    )


def _lognormal_score(given: Given, x: Term) -> Term:
    if "mu" in given:
        return divide(subtract(given["mu"], apply("log", x)), given["sigma"])
    if "median" in given:
        return divide(apply("log", divide(given["median"], x)), given["sigma"])
    variance = apply("log", add(1.0, apply("^", divide(given["sd"], given["mean"]), 2.0)))
    centred = subtract(apply("log", divide(given["mean"], x)), divide(variance, 2.0))
    return divide(centred, apply("sqrt", variance))


def _triangular(least: Term, mode: Term, most: Term, x: Term) -> Term:
    def corner(distance: Term, side: Term) -> Term:
        return divide(apply("^", distance, 2.0), multiply(subtract(most, least), side))

    def between(start: Term, end: Term) -> Term:
        return holds(apply("<=", start, x), apply("<", x, end))

    rising = subtract(1.0, corner(subtract(x, least), subtract(mode, least)))
    falling = corner(subtract(most, x), subtract(most, mode))
    return add(
        holds(apply("<", x, least)),
        multiply(between(least, mode), rising),
        multiply(between(mode, most), falling),
    )
