"""An epoch's kernel as a function of age: a mesh that resolves it, and its integrals."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from stategraph.arrays import EPSILON, Floats
from stategraph.engines.renewal.epoch import UNDERFLOWING, Epoch
from stategraph.engines.renewal.fineness import Fineness
from stategraph.engines.renewal.lone_shares import changing_shares
from stategraph.engines.renewal.shares import Shares
from stategraph.engines.renewal.tiles import SteadyShares
from stategraph.errors import inexact, unsolvable
from stategraph.expressions.partition import END_OF_TIME

_MOST_CELLS = 20_000


class Kernel:
    """Of the cohort born at t = 0. If the epoch is not homogeneous, every share is taken as 1."""

    def __init__(self, epoch: Epoch) -> None:
        self.epoch = epoch
        self.shares = SteadyShares(epoch) if epoch.is_homogeneous else None
        self._changing: Shares | None = None
        self._earliest = 0.0
        self.start_ages = epoch.start_ages(np.zeros(1))
        self.atom_ages = np.array([float(atom) for atom in epoch.atoms])
        self._corners = np.concatenate([[0.0], self.atom_ages, epoch.breaks(self.start_ages)])
        edges, areas = self._resolved(0.0)
        self.areas = areas.sum(axis=1)
        small = epoch.fineness.negligible * self.areas[:, None]
        matters = (np.cumsum(areas, axis=1) > small) & (
            np.cumsum(areas[:, ::-1], axis=1)[:, ::-1] > small
        )
        if not matters.any():
            raise inexact("a law is too narrow to integrate.", "Write a fixed delay in its place.")
        first, last = np.flatnonzero(matters.any(axis=0))[[0, -1]]
        self.mesh = np.union1d(
            self._corners[self._corners < edges[last + 1]], edges[first : last + 2]
        )
        """Gauss's rule integrates the kernel on each cell. Beyond them, it is negligible."""
        self._is_bounded = edges[last + 1] < END_OF_TIME / 100

    def at(self, ages: Floats) -> Floats:
        return self.epoch.kernel(self.start_ages, ages, self.shares_at(ages))

    @cached_property
    def before_atoms(self) -> Floats:
        """By atom, the chance to be in each phase just before it."""
        return self.at(self.atom_ages * (1 - 4 * EPSILON))[: len(self.epoch.phases)].T

    @property
    def duration(self) -> float:
        """A time that is typical of the epoch."""
        return min(
            float(self.areas[: len(self.epoch.phases)].sum()),
            self.epoch.reach(self.start_ages, 1.0),
        )

    def totals(self, discount: float = 0.0) -> Floats:
        """Over one epoch: the time in each phase, and the firings through each outlet."""
        if not discount and not self._is_bounded:
            raise unsolvable(
                f"the clock {self.epoch.starts[0].place.where} has no finite mean, or so heavy a"
                " tail that it cannot be summed.",
                "Ask for a finite time, or bound the duration with `min`.",
            )
        weights = np.exp(-discount * self.atom_ages)
        totals = np.einsum("a,ap,apc->c", weights, self.before_atoms, self.epoch.atom_outlets)
        totals[self.epoch.columns] += (
            self._resolved(discount)[1].sum(axis=1) if discount else self.areas
        )
        return np.asarray(totals)

    def paced(self, pace: float, reach: float) -> Floats:
        """Ages up to `reach` that resolve a decay at any rate up to `pace`, after each corner."""
        if not pace * reach > 1:
            return np.zeros(0)
        offsets = 3.0 ** np.arange(np.log(pace * reach) / np.log(3)) * 2 / pace
        corners = np.append(0.0, self.atom_ages if len(self.epoch.phases) > 1 else [])
        ages = corners[:, None] + offsets
        return np.asarray(ages[ages < np.append(corners[1:], reach)[:, None]])

    def changing_shares(self, start: float, horizon: float) -> Shares:
        """Of the cohorts born from `start` on, if the epoch is not homogeneous."""
        if self._changing is None or self._changing.horizon < horizon or start < self._earliest:
            self._changing = changing_shares(self.epoch, start, horizon)
            self._earliest = start if self._changing.horizon < np.inf else 0.0
        return self._changing

    def shares_at(self, ages: Floats) -> Floats:
        return np.ones((1, 1)) if self.shares is None else self.shares.at(ages)

    def _resolved(self, discount: float) -> tuple[Floats, Floats]:
        epoch = self.epoch
        reach = epoch.reach(self.start_ages, UNDERFLOWING)
        pace = discount
        if self.shares is not None:
            pace += float(epoch.layout.onward(np.zeros(1), epoch.phases)[1][0, epoch.phases].max())
        seeds = [self._corners, epoch.landmarks(self.start_ages), self.paced(pace / 4, reach)]
        edges = np.unique(np.minimum(np.concatenate([*seeds, [reach]]), reach))

        def integrand(ages: Floats) -> Floats:
            return self.at(ages) * np.exp(-discount * ages)

        return _refined(edges, integrand, epoch.fineness, epoch.error)


def _refined(
    edges: Floats, integrand: Callable[[Floats], Floats], fineness: Fineness, noise: float
) -> tuple[Floats, Floats]:
    """Cells whose integrals do not change when they are cut in two, and those integrals."""
    basis = fineness.basis

    def areas(low: Floats, high: Floats) -> tuple[Floats, Floats]:
        ages = low[:, None] + (high - low)[:, None] * basis.points
        values = integrand(ages.ravel()).reshape(-1, *ages.shape)
        return values @ basis.weights * (high - low), np.ptp(values, axis=2) * 4 * EPSILON * high

    # Over a wider ratio, all of Gauss's points could lie beyond a tail.
    parts = np.ceil(np.log(edges[2:] / edges[1:-1]) / np.log(16)).astype(int)
    wide = (
        np.geomspace(edges[k + 1], edges[k + 2], parts[k] + 1)[1:-1]
        for k in np.flatnonzero(parts > 1)
    )
    edges = np.unique(np.concatenate([edges, *wide]))
    low, high = edges[:-1], edges[1:]
    lows, found = [edges[-1:]], []
    total = np.zeros(1)
    while len(low):
        # Off centre, so that no symmetry hides an error.
        cut = np.where(
            low == 0,
            high / 8,
            np.where(high > 4 * low, np.sqrt(low) * np.sqrt(high), 0.55 * low + 0.45 * high),
        )
        each, jitter = areas(np.concatenate([low, low, cut]), np.concatenate([high, cut, high]))
        whole, left, right = np.split(each, 3, axis=1)
        allowed = fineness.mass * (total + (left + right).sum(axis=1))[:, None] + 1e-300
        allowed = allowed + jitter[:, : len(low)] + noise * whole
        is_rough = (np.abs(whole - left - right) > allowed).any(axis=0) & (
            high - low > 1e-14 * high
        )
        lows.append(low[~is_rough])
        found.append((left + right)[:, ~is_rough])
        total = total + found[-1].sum(axis=1)
        low, high = (
            np.append(low[is_rough], cut[is_rough]),
            np.append(cut[is_rough], high[is_rough]),
        )
        if len(low) > _MOST_CELLS:
            raise inexact("a law is too rough to integrate.")
    order = np.argsort(np.concatenate(lows[1:]))
    return np.sort(np.concatenate(lows)), np.hstack(found)[:, order]
