"""Polynomials on [0, 1]: the nodes that fix them, and their Chebyshev series."""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.polynomial import chebyshev, legendre

from stategraph.arrays import Floats


class Basis:
    """`nodes` are 0 and the Radau points, which end in 1. `points` are Gauss's, all inside."""

    def __init__(self, degree: int) -> None:
        self.degree = degree
        radau = np.sort(legendre.legroots([0] * (degree - 1) + [-1, 1]).real)
        radau[-1] = 1.0
        self.nodes: Floats = np.append(0.0, (radau + 1) / 2)
        self.to_series = _inverse(2 * self.nodes - 1)
        """From values at the nodes."""
        self.integral = np.zeros((degree + 1, degree + 1))
        """From a function at the nodes to its integral up to each. It is the Radau IIA method."""
        integrals = legendre.legval(radau, legendre.legint(np.eye(degree), lbnd=-1)).T / 2
        self.integral[1:, 1:] = integrals @ np.linalg.inv(legendre.legvander(radau, degree - 1))
        points, weights = legendre.leggauss(degree)
        self.points: Floats = (points + 1) / 2
        self.weights: Floats = weights / 2
        self.points_to_series = _inverse(points)


def _inverse(places: Floats) -> Floats:
    return np.asarray(np.linalg.inv(chebyshev.chebvander(places, len(places) - 1)), dtype=float)


@cache
def basis_of(degree: int) -> Basis:
    return Basis(degree)


def terms(places: Floats, degree: int) -> Floats:
    """The Chebyshev polynomials at each place, along a new last axis."""
    if places.size < 200:
        return np.asarray(np.cos(np.arccos(2 * places - 1)[..., None] * np.arange(degree + 1)))
    return np.asarray(chebyshev.chebvander(2 * places - 1, degree), dtype=float)


def series_at(series: Floats, places: Floats) -> Floats:
    """By Clenshaw's rule. The terms lie along the first axis, and the rest broadcasts."""
    twice = 4 * places - 2
    later, latest = series[-2] + twice * series[-1], series[-1]
    for term in series[-3:0:-1]:
        step = twice * later
        step += term
        step -= latest
        later, latest = step, later
    return np.asarray(series[0] + twice / 2 * later - latest)


def tail(series: Floats) -> Floats:
    """The size of the last two terms, which estimates the error of the whole."""
    return np.asarray(np.abs(series[-1]) + np.abs(series[-2]))
