"""Laws that are known only by their density, which is tabulated when it is first needed."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stategraph.arrays import Floats, Indices
from stategraph.laws.density_fit import NOTHING, Fit, fit_density
from stategraph.laws.inversion import InvertedLaw
from stategraph.laws.law import Law, failed, inner_ages
from stategraph.laws.legendre import INTEGRALS, NODES, ORDER, WEIGHTS, powers_of, value_at
from stategraph.laws.panels import Panels

_GROWTH = 1.5
"""The density changes by no more than this logarithm within a panel of the table."""


class _Table:
    """In each panel, the density and the smaller of F and R, scaled to about 1."""

    def __init__(self, fit: Fit) -> None:
        panels, logs, errors = _subdivided(fit)
        sides = fit.sides[panels.anchor]
        order = np.lexsort((sides * panels.far, panels.anchor))
        panels, logs, errors, sides = panels.only(order), logs[order], errors[order], sides[order]
        self.origins, self.near = fit.origins[panels.anchor], panels.near
        self.unit, self.length = panels.mapping
        self.starts = self.origins + np.where(sides > 0, panels.near, -panels.far)
        # A panel that is narrower than a float still owns the age at which it starts.
        is_later = (self.starts == self.origins) & (sides > 0) & ~panels.touches
        self.starts[is_later] = np.nextafter(self.starts[is_later], np.inf)
        self.starts = np.maximum.accumulate(self.starts)

        terms = logs + np.log(panels.distances()[1])
        top = np.maximum(terms.max(axis=1), 10 * NOTHING)
        heights = np.exp(terms - top[:, None])
        masses = top + np.log(heights @ WEIGHTS)
        gone, left = np.logaddexp.accumulate(masses), np.logaddexp.accumulate(masses[::-1])[::-1]
        self.log_mass = float(left[0])
        self.is_early = gone < left
        settled = np.where(
            self.is_early, np.append(-np.inf, gone[:-1]), np.append(left[1:], -np.inf)
        )
        outward, inward = heights @ INTEGRALS, (heights[:, ::-1] @ INTEGRALS)[:, ::-1]
        within = np.where((self.is_early == (sides > 0))[:, None], outward, inward)
        scale = np.maximum(settled, top)
        chances = np.exp(settled - scale)[:, None] + np.exp(top - scale)[:, None] * within
        self.log_scale = scale - self.log_mass
        self.chances, self.logs = powers_of(chances), powers_of(logs - self.log_mass)
        self.error = float(np.exp(masses - self.log_mass) @ errors)

    def locate(self, ages: Floats) -> tuple[Indices, Floats]:
        which = np.maximum(np.searchsorted(self.starts, ages, "right") - 1, 0)
        beyond = np.maximum(np.abs(ages - self.origins[which]) - self.near[which], 0.0)
        return which, np.minimum(
            np.log1p(beyond / self.unit[which]) / self.length[which], 1
        ) * 2 - 1


def _subdivided(fit: Fit) -> tuple[Panels, Floats, Floats]:
    """Panels so short that the density itself is a polynomial, and not only its logarithm."""
    stretch = fit.panels.distances()[1]
    terms = np.maximum(fit.logs + np.log(stretch), NOTHING - 50)
    steepest = (np.abs(np.diff(terms, axis=1)) / np.diff(NODES)).max(axis=1)
    counts = np.ceil(2 * steepest / _GROWTH + 2 * np.isfinite(fit.logs[:, 0])).astype(int)
    counts = np.maximum(counts, 1)
    parent = np.repeat(np.arange(len(counts)), counts)
    rank = np.arange(len(parent)) - np.repeat(np.cumsum(counts) - counts, counts)
    whole = fit.panels.only(parent)
    ends = whole.distances(2 * (rank[:, None] + np.arange(2)) / counts[parent, None] - 1)[0]
    far = np.where(rank + 1 == counts[parent], whole.far, ends[:, 1])
    panels = Panels(whole.anchor, ends[:, 0], far)
    unit, length = (column[:, None] for column in whole.mapping)
    x = 2 * np.log1p((panels.distances()[0] - whole.near[:, None]) / unit) / length - 1
    logs = value_at(powers_of(fit.logs), np.repeat(parent, ORDER).reshape(x.shape), x)
    return panels, logs, fit.errors[parent]


class Tabulated(InvertedLaw):
    """F and R are both sums of the density, each from its own end, so neither is subtracted."""

    @abstractmethod
    def _exact_log_density(self, ages: Floats) -> Floats:
        """Of a density whose integral is 1."""

    @property
    @abstractmethod
    def _noise(self) -> float:
        """The relative error of that density."""

    @cached_property
    def _table(self) -> _Table:
        breaks = np.unique(np.append(self.breaks, self.support))
        with np.errstate(all="ignore"):
            return _Table(fit_density(self._exact_log_density, breaks, self.landmarks, self._noise))

    def _wear(self, ages: Floats) -> tuple[Floats, Floats]:
        table, (least, greatest) = self._table, self.support
        which, x = table.locate(ages)
        logs = np.log(np.maximum(value_at(table.chances, which, x), 0.0)) + table.log_scale[which]
        resource = np.where(table.is_early[which], -np.log1p(-np.exp(logs)), -logs)
        resource[ages <= least] = 0.0
        resource[(ages >= greatest) | (resource > -NOTHING - 30)] = np.inf
        hazard = np.exp(value_at(table.logs, which, x) + resource)
        return resource, np.where(ages < least, 0.0, hazard)

    def log_density(self, ages: Floats) -> Floats:
        with np.errstate(all="ignore"):
            logs = value_at(self._table.logs, *self._table.locate(ages))
        return np.where((ages >= self.support[0]) & (ages < self.support[1]), logs, -np.inf)

    @property
    def error(self) -> float:
        """The integral should come to 1, and that is a check on all that went into the table."""
        return 2e-12 + self._noise + self._table.error + 2 * abs(self._table.log_mass)


def density_mass(law: Law) -> float:
    """The chance that the duration is finite and at none of the atoms."""
    if not law.has_density:
        return 0.0
    starts = np.append(0.0, law.atoms.ages)
    worn = law.wear(np.append(starts, np.inf)).resource
    with np.errstate(invalid="ignore"):
        return float(np.exp(-law.resource(starts)) @ failed(np.fmax(np.diff(worn), 0.0)))


def density_range(law: Law) -> tuple[float, float]:
    """The ages outside which the density is 0."""
    ages = np.concatenate([[0.0], law.breaks, [np.inf]])
    worn, (least, greatest) = law.wear(ages).resource, law.support
    if not len(law.atoms.ages) and not law.never:
        return least, greatest
    return float(ages[worn == 0][-1]), min(float(ages[worn == worn[-1]][0]), greatest)


@dataclass(frozen=True)
class DensityPart(Tabulated):
    """A law, given that its duration is finite and at none of its atoms."""

    law: Law

    def _exact_log_density(self, ages: Floats) -> Floats:
        return np.asarray(self.law.log_density(ages) - np.log(density_mass(self.law)))

    @property
    def _noise(self) -> float:
        return self.law.error

    @cached_property
    def support(self) -> tuple[float, float]:
        return density_range(self.law)

    @cached_property
    def breaks(self) -> Floats:
        ages = self.law.breaks
        return inner_ages(ages[(ages >= self.support[0]) & (ages <= self.support[1])])

    @cached_property
    def landmarks(self) -> Floats:
        return inner_ages(self.law.landmarks, self.breaks)
