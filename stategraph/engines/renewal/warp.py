"""An axis of time on which renewal functions are smooth, and the rule that convolves on it."""

from __future__ import annotations

import itertools
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from stategraph.arrays import Floats
from stategraph.engines.renewal.stays import RoughError
from stategraph.numerics.polynomials import terms

_LEAST_POWER, _MOST_STRETCH = 0.16, 14
_SMOOTH_POWER = 4.9
"""x to this power or more is as good as a polynomial."""


class Warp(NamedTuple):
    """The place x in [0, 1] stands for the share sinh(stretch x^grading) / sinh(stretch) of a span.

    Its fields are whole numbers, so that few rules serve all models.
    """

    grading: int
    stretch: int
    shortening: int
    """No stay outlasts 2^(-shortening / 2) of the span."""

    @staticmethod
    def suiting(powers: list[float], cycles: float, reach: float) -> Warp:
        """For laws that begin as these powers of t, and a span of so many of the shortest stays.

        The longest lasts a share `reach` of it.
        """
        if not (min(powers) >= _LEAST_POWER and cycles < math.exp(_MOST_STRETCH)):
            raise RoughError

        def is_smooth(power: float) -> bool:
            return power >= _SMOOTH_POWER or abs(power - max(round(power), 1)) < 1e-4

        grading = next(p for p in itertools.count(1) if all(is_smooth(p * b) for b in powers))
        stretch = max(round(math.asinh(cycles / 10)), 1)
        return Warp(grading, stretch, math.floor(-2 * math.log2(min(reach, 1))))

    def shares(self, places: Floats) -> Floats:
        return np.sinh(self.stretch * places**self.grading) / math.sinh(self.stretch)

    def places(self, shares: Floats) -> Floats:
        powers = np.arcsinh(shares * math.sinh(self.stretch)) / self.stretch
        return np.asarray(np.minimum(powers, 1) ** (1 / self.grading))

    def slope(self, places: Floats) -> Floats:
        inner = self.stretch * self.grading * places ** (self.grading - 1)
        return inner * np.cosh(self.stretch * places**self.grading) / math.sinh(self.stretch)


class Rule(NamedTuple):
    """For the integral of k(a) N(t - a) over (0, t), at each node t after 0."""

    ages: Floats
    weights: Floats
    """By node and point, as shares of the span. A node is its own last point, of no weight."""
    earlier: Floats
    """From N at the nodes to N(t - a), by node and point."""
    to_series: Floats


@lru_cache(maxsize=8)
def rule_of(warp: Warp, degree: int) -> Rule:
    places = np.sin(np.pi / 2 * np.arange(degree + 1) / degree) ** 2
    # N - N(0) is 0 at the first node.
    to_series = np.linalg.inv(terms(places, degree))[:, 1:].astype(float)
    # Gauss's points crowd towards both ends as the power `grading`, which smooths what is there.
    points, weights = legendre.leggauss(degree + 4)
    points, power = (points + 1) / 2, warp.grading
    shares = _crowded(points, power)
    weights = weights * (points * points[::-1]) ** (power - 1)
    times = warp.shares(places[1:, None])
    oldest = np.minimum(times, 2 ** (-warp.shortening / 2))
    births = np.hstack([times - oldest + oldest * shares[::-1], 0 * times])
    return Rule(
        np.hstack([oldest * shares, times]),
        oldest * np.append(weights / weights.sum(), 0),
        terms(warp.places(births), degree) @ to_series,
        to_series,
    )


def _crowded(points: Floats, power: int) -> Floats:
    """The incomplete beta function I(power, power). SciPy's costs a small solve a long import."""
    order = 2 * power - 1
    parts = [
        float(math.comb(order, k)) * points**k * (1 - points) ** (order - k)
        for k in range(power, order + 1)
    ]
    return np.asarray(np.minimum(np.sum(parts, axis=0), 1))
