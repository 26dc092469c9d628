"""The gamma law."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from stategraph.arrays import EPSILON, Floats
from stategraph.laws.inversion import InvertedLaw
from stategraph.laws.law import inner_ages
from stategraph.laws.tabulated import Tabulated

_FAR = 1e-280
_NARROW = 1e5
"""Beyond this shape, scipy's incomplete gamma function loses the early tail."""


@dataclass(frozen=True)
class Gamma(InvertedLaw):
    shape: float
    scale: float

    def _wear(self, ages: Floats) -> tuple[Floats, Floats]:
        if self.shape > _NARROW:
            return self._narrow.wear(ages)
        x = ages / self.scale
        resource = np.empty_like(x)
        is_early = x < scipy.special.gammaincinv(self.shape, 0.9)
        resource[is_early] = -np.log1p(-scipy.special.gammainc(self.shape, x[is_early]))
        resource[~is_early] = -np.log(scipy.special.gammaincc(self.shape, x[~is_early]))
        log_density = self._log_standard_density(x)
        hazard = np.exp(log_density + resource)
        if (is_far := resource > -math.log(_FAR)).any():
            hazard[is_far] = self._far_hazard(x[is_far])
            resource[is_far] = np.log(hazard[is_far]) - log_density[is_far]
        return np.where(x == np.inf, np.inf, resource), hazard / self.scale

    @cached_property
    def _narrow(self) -> Tabulated:
        return _NarrowGamma(self)

    def log_density(self, ages: Floats) -> Floats:
        with np.errstate(all="ignore"):
            logs = self._log_standard_density(ages / self.scale) - math.log(self.scale)
        return np.where(np.isnan(logs), -np.inf, logs)

    def _log_standard_density(self, x: Floats) -> Floats:
        if (power := self.shape - 1) < 30:
            return np.asarray((power * np.log(x) if power else 0.0) - x - math.lgamma(self.shape))
        # Stirling's series takes out the large terms that would cancel.
        series = (
            1 / 12 - (1 / 360 - (1 / 1260 - 1 / 1680 / power**2) / power**2) / power**2
        ) / power
        excess = (x - power) / power
        logs = np.where(excess > -0.5, np.log1p(excess), np.log(x / power))
        return np.asarray(power * (logs - excess) - series - math.log(2 * math.pi * power) / 2)

    def _far_hazard(self, x: Floats) -> Floats:
        """Legendre's continued fraction, for where the survival underflows."""
        tail = np.zeros_like(x)
        for term in range(12, 0, -1):
            tail = term * (term - self.shape) / (x + 2 * term + 1 - self.shape - tail)
        return (x + 1 - self.shape - tail) / x

    @property
    def _guides(self) -> Floats:
        tails = 10.0 ** -np.array([0.3, 1, 3, 10, 30, 100, 300])
        early, late = (
            scipy.special.gammaincinv(self.shape, tails),
            scipy.special.gammainccinv(self.shape, tails),
        )
        return np.asarray(self.scale * np.append(early, late))

    @property
    def error(self) -> float:
        return 1e-13 + 64 * math.sqrt(self.shape) * EPSILON


@dataclass(frozen=True)
class _NarrowGamma(Tabulated):
    law: Gamma

    def _exact_log_density(self, ages: Floats) -> Floats:
        return self.law.log_density(ages)

    @property
    def _noise(self) -> float:
        return self.law.error

    @cached_property
    def landmarks(self) -> Floats:
        scores = np.array([-45, -20, -8, -3, 0, 3, 8, 20, 45]) / math.sqrt(self.law.shape)
        return inner_ages(self.law.shape * self.law.scale * (1 + scores))
