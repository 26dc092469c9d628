"""A law of one family from its parameters, in each of the forms that the format allows.

A limit of a family, such as a spread of 0 or an infinite mean, gives the law that it tends to.
"""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from stategraph import laws
from stategraph.expressions import rules
from stategraph.expressions.rules import Rule

_SHAPE = Rule(lambda x: (x > 0) & (x < np.inf), "It must be finite and above 0.")
_LENGTH = Rule(lambda x: (x >= 0) & (x < np.inf), "It must be finite and at least 0.")
_SCALE = Rule(lambda x: x > 0, "It must be above 0. For no delay at all, write 0 for the law.")

Values = Mapping[str, float]


class ImpossibleError(Exception):
    """Parameters that are each possible, but not together. It holds a key, a message and a cure."""


class Family(NamedTuple):
    make: Callable[[Values], laws.Law]
    rules: Mapping[str, Rule]


def _mean(given: Values) -> float:
    """Of an exponential law, or of one phase of a gamma law."""
    if "rate" in given:
        return 1 / given["rate"] if given["rate"] else math.inf
    return given["scale"] if "scale" in given else given["mean"] / given.get("shape", 1.0)


def _scaled(scale: float, make: Callable[[], laws.Law]) -> laws.Law:
    return make() if 0 < scale < math.inf else laws.Fixed(scale)


def _exponential(given: Values) -> laws.Law:
    return _scaled(_mean(given), lambda: laws.Exponential(given.get("rate") or 1 / given["mean"]))


def _weibull(given: Values) -> laws.Law:
    shape = given["shape"]
    if shape < 0.02:
        message = f"`shape` is {shape:.6g}, which spreads the durations beyond what floats hold."
        raise ImpossibleError("shape", message, "It must be at least 0.02.")
    scale = given["scale"] if "scale" in given else given["mean"] / math.gamma(1 + 1 / shape)
    return _scaled(
        scale, lambda: laws.Exponential(1 / scale) if shape == 1 else laws.Weibull(shape, scale)
    )


def _gamma(given: Values) -> laws.Law:
    shape, scale = given["shape"], _mean(given)
    return _scaled(
        scale, lambda: laws.Exponential(1 / scale) if shape == 1 else laws.Gamma(shape, scale)
    )


def _lognormal(given: Values) -> laws.Law:
    if "mean" in given:
        spread = given["sd"] / given["mean"]
        median, sigma = (
            given["mean"] / math.hypot(1, spread),
            math.sqrt(math.log1p(spread * spread)),
        )
    elif "mu" in given:
        if math.isfinite(given["mu"]) and abs(given["mu"]) > 230:
            message = f"`mu` is {given['mu']:.6g}, but it is the logarithm of the median."
            raise ImpossibleError(
                "mu", message, "For a duration, write `median`, or `mean` and `sd`."
            )
        median, sigma = math.exp(given["mu"]), given["sigma"]
    else:
        median, sigma = given["median"], given["sigma"]
    return _scaled(median, lambda: laws.Lognormal(median, sigma)) if sigma else laws.Fixed(median)


def _normal(given: Values) -> laws.Law:
    mean, sd = given["mean"], given["sd"]
    if mean < -30 * sd:
        message = f"`mean` is {mean:.6g}, which leaves nothing of the law above 0."
        raise ImpossibleError(
            "mean", message, "Give the mean of the law before it is cut off at 0."
        )
    return laws.Normal(mean, sd) if sd and mean < math.inf else laws.Fixed(mean)


def _bounded(given: Values) -> laws.Law:
    least, greatest = given["min"], given["max"]
    if least > greatest and not math.isclose(least, greatest, rel_tol=1e-15):
        message = f"`min` ({least:.12g}) is above `max` ({greatest:.12g})."
        raise ImpossibleError("min", message, "Swap them.")
    mode = given.get("mode", least)
    if not least * (1 - 1e-15) <= mode <= greatest * (1 + 1e-15):
        message = f"`mode` ({mode:.12g}) is outside `min` and `max`."
        raise ImpossibleError("mode", message, f"Keep it from {least:.12g} to {greatest:.12g}.")
    if math.isclose(least, greatest, rel_tol=1e-15):
        return laws.Fixed(least)
    if "mode" in given:
        return laws.Triangular(least, min(max(mode, least), greatest), greatest)
    return laws.Uniform(least, greatest)


def _inverse_gaussian(given: Values) -> laws.Law:
    mean, shape = given["mean"], given["shape"]
    return laws.InverseGaussian(mean, shape) if shape < math.inf else laws.Fixed(mean)


_ANY_LENGTH = rules.NOT_NEGATIVE
FAMILIES = {
    "fixed": Family(lambda given: laws.Fixed(given["delay"]), {"delay": _ANY_LENGTH}),
    "exponential": Family(_exponential, {"rate": _ANY_LENGTH, "mean": _ANY_LENGTH}),
    "weibull": Family(_weibull, {"shape": _SHAPE, "scale": _SCALE, "mean": _ANY_LENGTH}),
    "gamma": Family(
        _gamma, {"shape": _SHAPE, "scale": _SCALE, "rate": _ANY_LENGTH, "mean": _ANY_LENGTH}
    ),
    "lognormal": Family(
        _lognormal,
        {"median": _SCALE, "mean": _SCALE, "mu": rules.DEFINED, "sigma": _LENGTH, "sd": _LENGTH},
    ),
    "normal": Family(_normal, {"mean": rules.DEFINED, "sd": _LENGTH}),
    "uniform": Family(_bounded, {"min": _LENGTH, "max": _LENGTH}),
    "triangular": Family(_bounded, {"min": _LENGTH, "mode": _LENGTH, "max": _LENGTH}),
    "inverse_gaussian": Family(_inverse_gaussian, {"mean": _SCALE, "shape": rules.POSITIVE}),
}
