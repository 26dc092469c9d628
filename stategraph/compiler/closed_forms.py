"""The families that have a class of their own in `laws/`, which is quicker than a table.

A limit of a family, such as a spread of 0 or an infinite mean, gives the law that it tends to.
"""

import math
from collections.abc import Callable

import numpy as np

from stategraph import laws
from stategraph.spec.family import Values, kinds_of
from stategraph.spec.laws import FAMILIES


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
        median, sigma = math.exp(given["mu"]), given["sigma"]
    else:
        median, sigma = given["median"], given["sigma"]
    return _scaled(median, lambda: laws.Lognormal(median, sigma)) if sigma else laws.Fixed(median)


def _normal(given: Values) -> laws.Law:
    mean, sd = given["mean"], given["sd"]
    return laws.Normal(mean, sd) if sd and mean < math.inf else laws.Fixed(mean)


def _bounded(given: Values) -> laws.Law:
    least, greatest = given["min"], given["max"]
    if math.isclose(least, greatest, rel_tol=1e-15):
        return laws.Fixed(least)
    if "mode" in given:
        return laws.Triangular(least, min(max(given["mode"], least), greatest), greatest)
    return laws.Uniform(least, greatest)


def _inverse_gaussian(given: Values) -> laws.Law:
    mean, shape = given["mean"], given["shape"]
    return laws.InverseGaussian(mean, shape) if shape < math.inf else laws.Fixed(mean)


CLOSED_FORMS: dict[str, Callable[[Values], laws.Law]] = {
    "fixed": lambda given: laws.Fixed(given["delay"]),
    "exponential": _exponential,
    "weibull": _weibull,
    "gamma": _gamma,
    "lognormal": _lognormal,
    "normal": _normal,
    "uniform": _bounded,
    "triangular": _bounded,
    "inverse_gaussian": _inverse_gaussian,
}
"""Each takes parameters that keep their rules, and have no conflict."""


def closed_form(name: str, given: Values) -> laws.Law | None:
    """None if the parameters fix no law. `make_law` would say why."""
    family = FAMILIES[name]
    kinds = kinds_of(family)
    if not all(kinds[key].rule.holds(np.asarray(value)) for key, value in given.items()):
        return None
    return None if family.conflict(given) else CLOSED_FORMS[name](given)
