"""Frozen scipy.stats distributions as laws. Whoever made one has imported that package already."""

import math
import warnings
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from stategraph.arrays import Floats
from stategraph.laws.density_fit import fit_density, hidden_breaks
from stategraph.laws.discrete import Discrete
from stategraph.laws.elementary import Exponential, Triangular, Uniform, Weibull
from stategraph.laws.gamma import Gamma
from stategraph.laws.gaussian import InverseGaussian, Lognormal
from stategraph.laws.law import Law, failed, inner_ages
from stategraph.laws.shifted import Shifted
from stategraph.laws.tabulated import Tabulated

MOST_VALUES = 100_000
# None is round, since a kink that falls on the edge of a panel would not be noticed.
_CHANCES = failed(np.array([1e-10, 1e-5, 0.01, 0.1, 0.3, 0.7, 1.3, 2.5, 5, 11, 23]))

# Each takes the scale and then the shapes, in scipy's order.
_NATIVE: dict[str, Callable[..., Law]] = {
    "expon": lambda scale: Exponential(1 / scale),
    "weibull_min": lambda scale, shape: Weibull(shape, scale),
    "gamma": lambda scale, shape: Gamma(shape, scale),
    "erlang": lambda scale, shape: Gamma(shape, scale),
    "lognorm": Lognormal,
    "invgauss": lambda scale, mean: InverseGaussian(mean * scale, scale),
    "uniform": lambda scale: Uniform(0.0, scale),
    "triang": lambda scale, mode: Triangular(0.0, mode * scale, scale),
}


def law_of(frozen: Any, given: Mapping[str, Any]) -> Law | None:
    """Of a distribution whose support starts at 0 or later. None if it has too many values.

    `given` are its parameters by name, in scipy's order.
    """
    family = frozen.dist
    values = [value for name, value in given.items() if name not in ("loc", "scale")]
    delay, scale = float(given.get("loc", 0.0)), float(given.get("scale", 1.0))
    if hasattr(frozen, "pmf"):
        return _discrete(family(*values), delay)
    law: Law
    if type(family).__module__.startswith("scipy.") and family.name in _NATIVE:
        law = _NATIVE[family.name](scale, *map(float, values))
    elif delay > 0 and family.support(*values)[0] >= 0:
        law = Continuous(family(*values, scale=scale))  # it is best followed from 0
    else:
        return Continuous(frozen)
    return Shifted(law, delay) if delay else law


def _discrete(frozen: Any, delay: float) -> Law | None:
    if hasattr(frozen.dist, "xk"):
        return Discrete(delay + frozen.dist.xk.astype(float), frozen.dist.pk.astype(float))
    least, greatest = frozen.support()
    first = max(least, float(frozen.ppf(1e-15)) - MOST_VALUES // 4)
    steps = np.arange(min(greatest - first + 1, MOST_VALUES), dtype=float)
    weights = _quietly(frozen.pmf, first + steps)
    if first + steps[-1] < greatest and weights[-1] * MOST_VALUES > 1e-16:
        return None
    return Discrete(delay + first + steps, weights)


def _quietly(function: Callable[[Floats], Any], arguments: Floats) -> Floats:
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        return np.asarray(function(arguments), dtype=float)


class Continuous(Tabulated):
    """Only its density is used: many of scipy's laws lose their tails in 1 − F, or are slow."""

    def __init__(self, frozen: Any) -> None:
        self._frozen = frozen

    def _exact_log_density(self, ages: Floats) -> Floats:
        logs = _quietly(self._frozen.logpdf, ages)
        return np.where(logs < math.inf, logs, -np.inf)

    @property
    def _noise(self) -> float:
        return 1e-13

    @cached_property
    def support(self) -> tuple[float, float]:
        least, greatest = self._frozen.support()
        return float(least), float(greatest)

    @cached_property
    def _quantiles(self) -> Floats:
        return _quietly(self._frozen.ppf, _CHANCES)

    @cached_property
    def landmarks(self) -> Floats:
        return inner_ages(self._quantiles)

    @cached_property
    def breaks(self) -> Floats:
        ends = np.array(self.support)
        with np.errstate(all="ignore"):
            fit = fit_density(self._exact_log_density, ends, self.landmarks, self._noise)
        # The fit changes sides in the middle of the support, and so cannot see a kink there.
        return inner_ages(ends, [ends.mean()], hidden_breaks(fit, self.landmarks))

    @property
    def error(self) -> float:
        """It is checked against scipy's own F too."""
        ages = self._quantiles[2:-2]
        miss = np.abs(failed(self.resource(ages)) - _quietly(self._frozen.cdf, ages))
        return super().error + float(miss.max())
