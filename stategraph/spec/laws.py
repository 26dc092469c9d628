"""Laws of a random duration. Their parameters are always named."""

from __future__ import annotations

from typing import Annotated, Any, ClassVar

from pydantic import model_validator

from stategraph.errors import listed
from stategraph.spec.distribution import Frozen
from stategraph.spec.fields import (
    ANY_LAW,
    DISTRIBUTION,
    MAPPING,
    VALUE,
    Expression,
    Section,
    key,
    refusal,
)


class Family(Section):
    """The parameters of one family of laws."""

    forms: ClassVar[tuple[str, ...]]
    """Each set of parameters that fixes a law."""

    @classmethod
    def advice(cls) -> str:
        return f"Give {', or '.join(listed(form.split()) for form in cls.forms)}."

    @model_validator(mode="before")
    @classmethod
    def _require_names(cls, data: Any) -> Any:
        if not isinstance(data, dict | cls):
            raise refusal("needs its parameters by name, as in `{name: value}`.", cls.advice())
        return data


class Exponential(Family):
    forms = ("rate", "mean")
    rate: Expression | None = key("The constant hazard.")
    mean: Expression | None = key("The mean duration, 1 / rate.")


class Weibull(Family):
    forms = ("shape scale", "shape mean")
    shape: Expression | None = key("β in R(x) = exp(−(x / η)^β). Above 1 the item wears out.")
    scale: Expression | None = key("η, the age by which 63.2 % have run out.")
    mean: Expression | None = key("The mean duration.")


class Gamma(Family):
    forms = ("shape scale", "shape rate", "shape mean")
    shape: Expression | None = key("The shape k; if whole, the number of exponential phases.")
    scale: Expression | None = key("The mean divided by the shape.")
    rate: Expression | None = key("1 / scale.")
    mean: Expression | None = key("The mean duration.")


class Lognormal(Family):
    forms = ("median sigma", "mean sd", "mu sigma")
    median: Expression | None = key("The median duration, exp(mu).")
    mean: Expression | None = key("The mean of the duration itself.")
    mu: Expression | None = key("The mean of the logarithm of the duration in `time_unit`.")
    sigma: Expression | None = key("The standard deviation of the logarithm.")
    sd: Expression | None = key("The standard deviation of the duration itself.")


class Normal(Family):
    forms = ("mean sd",)
    mean: Expression | None = key("The mean of the parent law, before it is cut off at 0.")
    sd: Expression | None = key("The standard deviation of the parent law.")


class Uniform(Family):
    forms = ("min max",)
    min: Expression | None = key("The least duration.")
    max: Expression | None = key("The greatest duration.")


class Triangular(Family):
    forms = ("min mode max",)
    min: Expression | None = key("The least duration.")
    mode: Expression | None = key("The likeliest duration.")
    max: Expression | None = key("The greatest duration.")


class InverseGaussian(Family):
    forms = ("mean shape",)
    mean: Expression | None = key("The mean duration.")
    shape: Expression | None = key("λ, itself a duration: the variance is mean³ / λ.")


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


class Law(Section):
    """A random duration. Exactly one key is given."""

    exponential: Exponential | None = key("A constant hazard: no ageing.")
    weibull: Weibull | None = key("A hazard that is a power of the age: wear, or early failures.")
    gamma: Gamma | None = key("The gamma law; with a whole shape, Erlang's.")
    lognormal: Lognormal | None = key(
        "A duration whose logarithm is normal, as is common for repairs."
    )
    normal: Normal | None = key("A normal law, cut off at 0.")
    uniform: Uniform | None = key("Equally likely anywhere between two durations.")
    triangular: Triangular | None = key("A least, a likeliest and a greatest duration.")
    inverse_gaussian: InverseGaussian | None = key(
        "The first passage of a drifting error through its limit."
    )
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
