"""Laws that are built on the error function."""

from dataclasses import dataclass

import numpy as np
import scipy

from stategraph.arrays import EPSILON, Floats
from stategraph.laws.inversion import InvertedLaw
from stategraph.laws.law import QuietLaw

_ROOT_2, _ROOT_PI = np.sqrt(2), np.sqrt(np.pi)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2
_SCORES = np.array([-38.0, -20, -10, -5, -2, 0, 2, 5, 10, 20, 40])


def _standard_wear(scores: Floats) -> tuple[Floats, Floats]:
    """The resource and the hazard of the standard normal law."""
    scaled = scipy.special.erfcx(np.abs(scores) / _ROOT_2) / 2
    bell = np.exp(-(scores**2) / 2)
    tail, is_early = bell * scaled, scores < 0
    resource = np.where(is_early, -np.log1p(-tail), scores**2 / 2 - np.log(scaled))
    return resource, np.where(is_early, bell / (1 - tail), 1 / scaled) / (_ROOT_2 * _ROOT_PI)


@dataclass(frozen=True)
class Lognormal(QuietLaw):
    median: float
    sigma: float

    def _wear(self, ages: Floats) -> tuple[Floats, Floats]:
        resource, hazard = _standard_wear(np.log(ages / self.median) / self.sigma)
        return resource, np.where(hazard > 0, hazard / self.sigma / ages, 0.0)

    def _age_at(self, resources: Floats) -> Floats:
        return np.asarray(self.median * np.exp(-self.sigma * scipy.special.ndtri_exp(-resources)))

    @property
    def error(self) -> float:
        return (64 + 4 / self.sigma) * EPSILON


@dataclass(frozen=True)
class Normal(InvertedLaw):
    """The part above 0 of a normal law with this mean and standard deviation."""

    mean: float
    sd: float

    def _wear(self, ages: Floats) -> tuple[Floats, Floats]:
        start, steps = -self.mean / self.sd, ages / self.sd
        resource, hazard = _standard_wear((ages - self.mean) / self.sd)
        resource -= _standard_wear(np.array(start))[0]
        # Near 0 that difference cancels, and the hazard is integrated instead.
        near = steps * (1 + max(-start, 0.0)) < 0.1 * max(start, 1.0)
        hazards = _standard_wear(start + steps[near, None] * _NODES)[1]
        resource[near] = steps[near] * (hazards @ _WEIGHTS)
        return resource, hazard / self.sd

    @property
    def _guides(self) -> Floats:
        return np.asarray(max(self.mean, 0.0) + self.sd * _SCORES)

    @property
    def error(self) -> float:
        return (64 + 4 * abs(self.mean) / self.sd) * EPSILON


@dataclass(frozen=True)
class InverseGaussian(InvertedLaw):
    """The first passage of a Wiener process; with an infinite mean, of one with no drift.

    F = Φ(u) + exp(2 shape / mean) Φ(−v), where u, v = √(shape / age) (age / mean ∓ 1).
    """

    mean: float
    shape: float

    def _wear(self, ages: Floats) -> tuple[Floats, Floats]:
        root = np.sqrt(self.shape / 2) / np.sqrt(ages)
        low = root * (ages / self.mean - 1)
        beyond = scipy.special.erfcx(root * (ages / self.mean + 1))
        scaled = scipy.special.erfcx(np.abs(low))
        bell = np.exp(-(low**2))
        gone = bell * (scaled + beyond) / 2
        is_early = (low < 0) & (gone < 0.9)
        gap = np.where(low < 0, 2 / bell - scaled, scaled) - beyond
        near = ~is_early & (root < 0.02 * np.maximum(low, 1.0))
        slopes = _fall_of_erfcx(low[near, None] + 2 * root[near, None] * _NODES)
        gap[near] = 2 * root[near] * (slopes @ _WEIGHTS)
        resource = np.where(is_early, -np.log1p(-gone), low**2 - np.log(gap / 2))
        hazard = root * np.where(is_early, bell / (1 - gone), 2 / gap) / _ROOT_PI / ages
        return np.where(ages == np.inf, np.inf, resource), np.where(hazard > 0, hazard, 0.0)

    @property
    def _guides(self) -> Floats:
        logs = _SCORES * min(np.sqrt(self.mean / self.shape), 0.5)
        return np.asarray(min(self.mean, self.shape) * np.exp(logs))

    @property
    def error(self) -> float:
        return float(1e-12 + 4 * np.sqrt(self.shape / self.mean) * EPSILON)


def _fall_of_erfcx(x: Floats) -> Floats:
    """Minus its derivative. Far out, the asymptotic series avoids the cancellation."""
    small, series = 1 / (2 * x**2), np.ones_like(x)
    for odd in range(25, 1, -2):
        series = 1 - odd * small * series
    near = 2 / _ROOT_PI - 2 * x * scipy.special.erfcx(x)
    return np.asarray(np.where(x > 12, 2 / _ROOT_PI * small * series, near))
