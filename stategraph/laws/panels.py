"""Ranges of the distance from an anchor, at which a function may behave as any power.

A panel is even in the logarithm of the distance, so that a power is as smooth as a straight line.
One that touches its anchor is almost even in the distance itself.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stategraph.arrays import EPSILON, Floats, Indices, Mask
from stategraph.laws.legendre import NODES


class Panels(NamedTuple):
    anchor: Indices
    near: Floats
    far: Floats

    @classmethod
    def cut(cls, reach: Floats, cuts: Floats) -> Panels:
        """From each anchor to its reach, cut at the distances in its row."""
        ends = np.stack([np.zeros_like(reach), reach], axis=1)
        edges = np.sort(np.hstack([ends, np.clip(cuts, 0.0, reach[:, None])]), axis=1)
        anchor, column = np.nonzero(edges[:, 1:] > edges[:, :-1])
        return cls(anchor, edges[anchor, column], edges[anchor, column + 1])

    @classmethod
    def joined(cls, groups: Sequence[Panels]) -> Panels:
        return cls(*map(np.concatenate, zip(*groups, strict=True)))

    def only(self, chosen: Mask | Indices) -> Panels:
        return Panels(self.anchor[chosen], self.near[chosen], self.far[chosen])

    @property
    def touches(self) -> Mask:
        return np.asarray(self.near == 0)

    @property
    def mapping(self) -> tuple[Floats, Floats]:
        """`unit` and `length` in: distance = near + unit (exp(length (x + 1) / 2) − 1)."""
        unit = np.where(self.touches, self.far, self.near)
        return unit, np.log1p((self.far - self.near) / unit)

    def distances(self, x: Floats = NODES) -> tuple[Floats, Floats]:
        """At each x in [−1, 1], and their derivatives by x."""
        unit, length = (column[:, None] for column in self.mapping)
        beyond = unit * np.expm1(length * (x + 1) / 2)
        return self.near[:, None] + beyond, (unit + beyond) * length / 2

    def halves(self, reach: Floats, floor: Floats) -> Panels:
        """Toward an anchor, each cut goes as far again as all before it, down to its `floor`."""
        closer = self.far * np.clip(self.far / reach[self.anchor], 1e-30, 0.1)
        middle = np.where(
            self.touches,
            np.maximum(closer, floor[self.anchor]),
            np.sqrt(self.near) * np.sqrt(self.far),
        )
        return Panels.joined([self._replace(far=middle), self._replace(near=middle)])

    def are_divisible(self, floor: Floats) -> Mask:
        least = np.maximum(floor[self.anchor], 256 * EPSILON * self.far)
        return np.asarray(self.far - self.near > least)


def jitter(values: Floats, distances: Floats, size: Floats) -> Floats:
    """How much values may be off because their ages, of about this `size`, are rounded."""
    slopes = np.abs(np.diff(values, axis=1)) / np.diff(distances, axis=1)
    return np.asarray(8 * EPSILON * size * np.median(slopes, axis=1))


def unrounded(logs: Floats, distances: Floats, origins: Floats) -> Floats:
    """Logarithms of what is about a power of the distance, as if no age had been rounded.

    An origin is negative where the distances go down from it.
    """
    actual = np.log((origins[:, None] + distances) - origins[:, None])
    power = np.gradient(logs, axis=1) / np.gradient(actual, axis=1)
    change = power * (np.log(distances) - actual)
    return np.asarray(logs + np.where(np.isfinite(change), change, 0.0))


def log_sums(logs: Floats, labels: Indices, size: int) -> Floats:
    """The logarithm of the sum of exp(logs) under each label."""
    sums = np.full(size, -np.inf)
    np.logaddexp.at(sums, labels, logs)
    return sums
