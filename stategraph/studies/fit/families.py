"""The laws that can be fitted, each laid over the same two coordinates.

The `form` is a logarithm that grows as the law narrows. The `size` is the logarithm of a typical
duration: adding to it stretches the law, and changes nothing else.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stategraph import laws


class Quantity(NamedTuple):
    """A positive number that a law has. Its logarithm is `dimension * size + offset(form)`."""

    dimension: int
    """1 for a duration, -1 for a rate. At 0, the offset is the form or minus the form."""
    offset: Callable[[float], float] = lambda _: 0.0

    def logarithm(self, form: float, size: float) -> float:
        return self.dimension * size + self.offset(form)


@dataclass(frozen=True)
class Family:
    make: Callable[..., laws.Law]
    parameters: Mapping[str, Quantity]
    """As a model file names them."""
    forms: tuple[float, float] = (0.0, 0.0)
    """The least and the greatest that are searched."""
    limits: tuple[str, str] = ("", "")
    """What happens towards each of them."""

    def law(self, form: float, size: float) -> laws.Law:
        return self.make(*(math.exp(p.logarithm(form, size)) for p in self.parameters.values()))

    def age_at(self, reliability: float) -> Quantity:
        resource = np.array([-math.log(reliability)])

        def offset(form: float) -> float:
            age = self.law(form, 0.0).age_at(resource)[0]
            return math.log(age) if age else -math.inf

        return Quantity(1, offset)


_SHAPE = Quantity(0, lambda form: form)
_SHAPE_LIMITS = ("the shape falls towards 0", "the shape grows without end")

FAMILIES = {
    "exponential": Family(laws.Exponential, {"rate": Quantity(-1)}),
    "weibull": Family(
        laws.Weibull,
        {"shape": _SHAPE, "scale": Quantity(1)},
        (math.log(1e-2), math.log(1e6)),
        _SHAPE_LIMITS,
    ),
    "gamma": Family(
        laws.Gamma,
        {"shape": _SHAPE, "scale": Quantity(1, lambda form: -form)},
        (math.log(1e-4), math.log(99_999)),  # a narrower one needs a table for each trial
        (_SHAPE_LIMITS[0], "the shape grows past 100,000"),
    ),
    "lognormal": Family(
        laws.Lognormal,
        {"median": Quantity(1), "sigma": Quantity(0, lambda form: -form)},
        (math.log(1e-2), math.log(1e6)),
        ("sigma grows without end", "sigma falls towards 0"),
    ),
    # The form is ln(shape / mean). The size follows the lesser of the two, and so stays finite.
    "inverse_gaussian": Family(
        laws.InverseGaussian,
        {
            "mean": Quantity(1, lambda form: math.log1p(math.exp(-form))),
            "shape": Quantity(1, lambda form: math.log1p(math.exp(form))),
        },
        (math.log(1e-10), math.log(1e12)),
        ("the mean grows without end against the shape, as if nothing drifted", _SHAPE_LIMITS[1]),
    ),
}
