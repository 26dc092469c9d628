"""Laws of a random duration. Their parameters are always named.

A new family is a class here, and a key of `Law`: see `docs/architecture.md`.
"""

from __future__ import annotations

import math
from typing import Annotated, Any, get_args

from stategraph.expressions import rules
from stategraph.expressions.dimensions import DURATION, PURE, RATE
from stategraph.spec.distribution import Frozen
from stategraph.spec.family import (
    Conflict,
    Family,
    FiniteLength,
    Given,
    Kind,
    Length,
    Rate,
    Scale,
    Shape,
    Spread,
    Values,
    kinds_of,
)
from stategraph.spec.fields import ANY_LAW, DISTRIBUTION, MAPPING, VALUE, Expression, Section, key


class Fixed(Family):
    """A plain duration, which a model writes bare."""

    delay: Length = key("The duration.")

    survival = {"delay": "age < delay"}


class Exponential(Family):
    """A constant hazard: no ageing."""

    rate: Rate = key("The constant hazard.")
    mean: Length = key("The mean duration, 1 / rate.")

    survival = {"rate": "exp(-(rate * age))", "mean": "exp(-(age / mean))"}


class Weibull(Family):
    """A hazard that is a power of the age: wear, or early failures."""

    shape: Shape = key("β in R(x) = exp(−(x / η)^β). Above 1 the item wears out.")
    scale: Scale = key("η, the age by which 63.2 % have run out.")
    mean: Length = key("The mean duration.")

    title = "Weibull"
    survival = {
        "shape scale": "exp(-(age / scale)^shape)",
        "shape mean": "exp(-(Gamma(1 + 1 / shape) * age / mean)^shape)",
    }

    @staticmethod
    def conflict(given: Values) -> Conflict | None:
        if (shape := given["shape"]) < 0.02:
            why = "which spreads the durations beyond what floats hold"
            return Conflict("shape", f"`shape` is {shape:.6g}, {why}.", "It must be at least 0.02.")
        return None


class Gamma(Family):
    """The gamma law; with a whole shape, Erlang's."""

    shape: Shape = key("The shape k; if whole, the number of exponential phases.")
    scale: Scale = key("The mean divided by the shape.")
    rate: Rate = key("1 / scale.")
    mean: Length = key("The mean duration.")

    survival = {
        "shape scale": "Gamma(shape, age / scale) / Gamma(shape)",
        "shape rate": "Gamma(shape, rate * age) / Gamma(shape)",
        "shape mean": "Gamma(shape, shape * age / mean) / Gamma(shape)",
    }


class Lognormal(Family):
    """A duration whose logarithm is normal, as is common for repairs."""

    median: Scale = key("The median duration, exp(mu).")
    mean: Scale = key("The mean of the duration itself.")
    mu: Annotated[Given, Kind(None, rules.DEFINED)] = key(
        "The mean of the logarithm of the duration in `time_unit`."
    )
    sigma: Spread = key("The standard deviation of the logarithm.")
    sd: FiniteLength = key("The standard deviation of the duration itself.")

    survival = {
        "median sigma": "Phi(log(median / age) / sigma)",
        "mean sd": "Phi((log(mean / age) - log(1 + (sd / mean)^2) / 2)"
        " / sqrt(log(1 + (sd / mean)^2)))",
        "mu sigma": "Phi((mu - log(age)) / sigma)",
    }

    @staticmethod
    def conflict(given: Values) -> Conflict | None:
        if 230 < abs(mu := given.get("mu", 0.0)) < math.inf:
            message = f"`mu` is {mu:.6g}, but it is the logarithm of the median."
            return Conflict("mu", message, "For a duration, write `median`, or `mean` and `sd`.")
        return None


class Normal(Family):
    """A normal law, cut off at 0."""

    mean: Annotated[Given, Kind(DURATION, rules.DEFINED)] = key(
        "The mean of the parent law, before it is cut off at 0."
    )
    sd: FiniteLength = key("The standard deviation of the parent law.")

    survival = {"mean sd": "Phi((mean - age) / sd) / Phi(mean / sd)"}

    @staticmethod
    def conflict(given: Values) -> Conflict | None:
        if (mean := given["mean"]) < -30 * given["sd"]:
            message = f"`mean` is {mean:.6g}, which leaves nothing of the law above 0."
            return Conflict("mean", message, "Give the mean of the law before it is cut off at 0.")
        return None


class Uniform(Family):
    """Equally likely anywhere between two durations."""

    min: FiniteLength = key("The least duration.")
    max: FiniteLength = key("The greatest duration.")

    survival = {"min max": "max(0, min(1, (max - age) / (max - min)))"}

    @staticmethod
    def conflict(given: Values) -> Conflict | None:
        least, greatest = given["min"], given["max"]
        if least > greatest and not math.isclose(least, greatest, rel_tol=1e-15):
            message = f"`min` ({least:.12g}) is above `max` ({greatest:.12g})."
            return Conflict("min", message, "Swap them.")
        return None


class Triangular(Family):
    """A least, a likeliest and a greatest duration."""

    min: FiniteLength = key("The least duration.")
    mode: FiniteLength = key("The likeliest duration.")
    max: FiniteLength = key("The greatest duration.")

    survival = {
        "min mode max": "(age < min)"
        " + (min <= age < mode) * (1 - (age - min)^2 / ((max - min) * (mode - min)))"
        " + (mode <= age < max) * ((max - age)^2 / ((max - min) * (max - mode)))"
    }

    @staticmethod
    def conflict(given: Values) -> Conflict | None:
        least, mode, greatest = given["min"], given["mode"], given["max"]
        if swapped := Uniform.conflict(given):
            return swapped
        if not least * (1 - 1e-15) <= mode <= greatest * (1 + 1e-15):
            message = f"`mode` ({mode:.12g}) is outside `min` and `max`."
            return Conflict("mode", message, f"Keep it from {least:.12g} to {greatest:.12g}.")
        return None


class InverseGaussian(Family):
    """The first passage of a drifting error through its limit."""

    mean: Scale = key("The mean duration.")
    shape: Annotated[Given, Kind(DURATION, rules.POSITIVE)] = key(
        "λ, itself a duration: the variance is mean³ / λ."
    )

    title = "inverse Gaussian"
    survival = {
        "mean shape": "Phi(sqrt(shape / age) * (1 - age / mean))"
        " - exp(2 * shape / mean) * Phi(-(sqrt(shape / age) * (1 + age / mean)))"
    }


class Share(Section):
    """One law of a mixture."""

    weight: Expression = key("The probability of this law.", ...)
    law: Duration = key("A law or a duration.", ...)


class Stage(Section):
    """One stretch of a changing load."""

    law: Duration = key("The law under this stage's load.", ...)
    until: Expression | None = key(
        "The age of the clock at which the stage ends. The last stage has none."
    )


def _key_of(family: type[Family]) -> Any:
    return key((family.__doc__ or "").partition("\n")[0])


class Law(Section):
    """A random duration. Exactly one key is given."""

    exponential: Exponential | None = _key_of(Exponential)
    weibull: Weibull | None = _key_of(Weibull)
    gamma: Gamma | None = _key_of(Gamma)
    lognormal: Lognormal | None = _key_of(Lognormal)
    normal: Normal | None = _key_of(Normal)
    uniform: Uniform | None = _key_of(Uniform)
    triangular: Triangular | None = _key_of(Triangular)
    inverse_gaussian: InverseGaussian | None = _key_of(InverseGaussian)
    empirical: list[Expression] | None = key("Observed durations, each as likely as the others.")
    sum: list[Duration] | None = key("Laws or durations in sequence.")
    min: list[Duration] | None = key("Laws or durations that compete: the first to end counts.")
    max: list[Duration] | None = key("Laws or durations in parallel: the last to end counts.")
    mixture: list[Share] | None = key(
        "One of several laws, drawn by weight: a list of `{weight, law}`."
    )
    stages: list[Stage] | None = key(
        "A changing load: a list of `{law, until}`. Spent resource, −ln R, carries over from"
        " stage to stage."
    )
    hazard: Expression | None = key(
        "The hazard, as an expression of `age` and `resource`, its own integral so far."
    )


Duration = Annotated[
    Annotated[Expression, VALUE] | Annotated[Law, MAPPING] | Annotated[Frozen, DISTRIBUTION],
    ANY_LAW,
]
"""A fixed delay, a law, or a frozen scipy.stats distribution."""

NAMED_FAMILIES: dict[str, type[Family]] = {
    name: option
    for name, field in Law.model_fields.items()
    for option in get_args(field.annotation)
    if isinstance(option, type) and issubclass(option, Family)
}
"""By their keys in `Law`."""
FAMILIES: dict[str, type[Family]] = {"fixed": Fixed, **NAMED_FAMILIES}

_OTHER_DIMENSIONS = {"hazard": RATE, "weight": PURE, "until": DURATION}


def dimension_of(law: str, key: str) -> int | None:
    """Of a parameter of a law, or of the `weight` or `until` that it has as a part of another."""
    if key in _OTHER_DIMENSIONS:
        return _OTHER_DIMENSIONS[key]
    return kinds_of(FAMILIES[law])[key].dimension


def title_of(law: str) -> str:
    return (law in FAMILIES and FAMILIES[law].title) or law
