"""The sum of two independent durations that have densities."""

from bisect import bisect, insort
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stategraph.arrays import EPSILON, Floats, Indices
from stategraph.laws.density_fit import NOTHING
from stategraph.laws.discrete import SAME_AGE
from stategraph.laws.law import Law, inner_ages
from stategraph.laws.legendre import ORDER, WEIGHTS, remainder
from stategraph.laws.panels import Panels, jitter, log_sums, unrounded
from stategraph.laws.tabulated import Tabulated, density_mass, density_range

_GRADES = np.exp([-1.5, -4.5, -10, -20, -40, -100, -250])
_NEGLIGIBLE = 40.0
_MOST_ENTRIES = 1_000_000


@dataclass(frozen=True)
class Convolution(Tabulated):
    """f(z) = ∫ f_first(x) f_second(z − x) dx, given that neither is infinite or at an atom."""

    first: Law
    second: Law

    @cached_property
    def _kinks(self) -> tuple[Floats, Floats]:
        return _kinks(self.first), _kinks(self.second)

    @cached_property
    def support(self) -> tuple[float, float]:
        least, greatest = map(sum, zip(*map(density_range, (self.first, self.second)), strict=True))
        return least, greatest

    @cached_property
    def breaks(self) -> Floats:
        ages = inner_ages(np.add.outer(*self._kinks))
        return ages[np.diff(ages, append=np.inf) > 4 * SAME_AGE * ages]

    @cached_property
    def landmarks(self) -> Floats:
        """Sums of the parts' landmarks, but no closer than the wider of the two parts needs."""
        marks = [
            np.union1d(law.landmarks, kinks)
            for law, kinks in zip((self.first, self.second), self._kinks, strict=True)
        ]
        gaps = [np.minimum(np.diff(x, prepend=-np.inf), np.diff(x, append=np.inf)) for x in marks]
        with np.errstate(over="ignore"):
            sums, widths = np.add.outer(*marks).ravel(), np.maximum.outer(*gaps).ravel()
        kept = [-np.inf, np.inf]
        for width, age in sorted(zip(widths.tolist(), sums.tolist(), strict=True)):
            place = bisect(kept, age, hi=len(kept) - 1)
            if min(age - kept[place - 1], kept[place] - age) > 0.7 * width:
                insort(kept, age)
        return inner_ages(kept, [sums.max()])

    @property
    def _noise(self) -> float:
        return self.first.error + self.second.error

    def _exact_log_density(self, ages: Floats) -> Floats:
        kinks = sum(map(len, self._kinks))
        entries = 2 * kinks * (len(self.first.landmarks) + len(self.second.landmarks) + ORDER)
        batches = np.array_split(ages, 1 + len(ages) * entries // _MOST_ENTRIES)
        logs = np.concatenate([self._integrals(batch) for batch in batches])
        return np.asarray(logs - np.log(density_mass(self.first) * density_mass(self.second)))

    def _anchors(self, ages: Floats) -> tuple[Indices, Floats, Floats, Floats, Floats, Floats]:
        """The kinks of the integrand, each seen from both sides up to half way to the next.

        For each: which age it is for; x and y = z − x, of which one is a kink exactly; that one;
        the side, in x; and the reach.
        """
        of_x, of_y = (np.tile(kinks, (len(ages), 1)) for kinks in self._kinks)
        x, y = np.hstack([of_x, ages[:, None] - of_y]), np.hstack([ages[:, None] - of_x, of_y])
        order = np.lexsort((-y, x), axis=1)
        x, y, exact = (np.take_along_axis(v, order, 1) for v in (x, y, np.hstack([of_x, of_y])))
        # Of two ways to the width, that by the smaller numbers has less rounding.
        widths = np.where(x[:, 1:] < y[:, :-1], np.diff(x, axis=1), -np.diff(y, axis=1))
        row, column = np.nonzero(
            (x[:, :-1] >= of_x[0, 0]) & (y[:, 1:] >= of_y[0, 0]) & (widths > 0)
        )
        reach, sides = np.tile(widths[row, column] / 2, 2), np.repeat([1.0, -1.0], len(row))
        at = np.tile(row, 2), np.append(column, column + 1)
        return at[0], x[at], y[at], exact[at], sides, reach

    def _integrals(self, ages: Floats) -> Floats:
        """Their logarithms, by adaptive Gauss quadrature of all at once."""
        owners, x, y, exact, sides, reach = self._anchors(ages)
        floor = np.maximum(1024 * EPSILON * exact, 1e-300)
        ways = np.where(exact == x, sides, -sides)

        def factors(panels: Panels, distances: Floats) -> tuple[Floats, Floats]:
            at = panels.anchor[:, None]
            steps = sides[at] * distances
            return self.first.log_density(x[at] + steps), self.second.log_density(y[at] - steps)

        cuts = np.hstack(
            [
                sides[:, None] * (self.first.landmarks - x[:, None]),
                sides[:, None] * (y[:, None] - self.second.landmarks),
                np.outer(np.where(exact == 0, reach, 0.0), _GRADES),
            ]
        )
        pending = Panels.cut(reach, np.where(cuts > floor[:, None], cuts, 0.0))
        least = NOTHING - _NEGLIGIBLE - np.log(ages)
        pending = _that_matter(pending, factors, owners, least, floor)
        total = np.full(len(ages), -np.inf)
        while len(pending.near):
            owner = owners[pending.anchor]
            distances, stretch = pending.distances()
            logs = np.add(*factors(pending, distances))
            logs[~(logs < np.inf)] = -np.inf  # an age that was rounded onto a pole
            kinks = exact[pending.anchor]
            close = pending.far < 1e-3 * kinks
            logs[close] = unrounded(
                logs[close], distances[close], (ways * exact)[pending.anchor[close]]
            )
            terms = logs + np.log(stretch)
            top = np.maximum(terms.max(axis=1), 10 * NOTHING)
            heights = np.exp(terms - top[:, None])
            masses = top + np.log(heights @ WEIGHTS)
            whole = np.maximum(np.logaddexp(total, log_sums(masses, owner, len(ages))), least)
            # Gauss's rule does far better than the polynomial, but not next to a kink.
            allowed = np.where(pending.touches, 1e-13, 1e-10) * np.exp(whole[owner] - top)
            allowed += self._noise + jitter(heights, distances, kinks + pending.far)
            is_rough = remainder(heights) > allowed
            # So many panels for one age mean noise, which the check of the table will show.
            splits = is_rough & pending.are_divisible(floor) & (np.bincount(owner)[owner] < 200)
            at_pole = is_rough & ~splits & pending.touches
            masses[at_pole] = _mass_of_power(
                logs[at_pole], distances[at_pole], pending.far[at_pole]
            )
            total = np.logaddexp(total, log_sums(masses[~splits], owner[~splits], len(ages)))
            pending = pending.only(splits).halves(reach, floor)
        return total


def _kinks(law: Law) -> Floats:
    least, greatest = density_range(law)
    return np.union1d([least], law.breaks[(law.breaks > least) & (law.breaks <= greatest)])


def _that_matter(
    panels: Panels,
    factors: Callable[[Panels, Floats], tuple[Floats, Floats]],
    owners: Indices,
    least: Floats,
    floor: Floats,
) -> Panels:
    """Between landmarks each factor is about monotone, so its ends bound it."""
    inner = np.where(panels.touches, np.minimum(floor[panels.anchor], panels.far / 2), panels.near)
    ends = np.stack([inner, panels.far], axis=1)
    first, second = factors(panels, ends)
    logs, owner = np.log(ends), owners[panels.anchor]
    bound = np.minimum(
        (first + logs).max(axis=1) + second.max(axis=1),
        first.max(axis=1) + (second + logs).max(axis=1),
    )
    width = np.log(np.minimum(inner, panels.far - panels.near))
    seen = np.nan_to_num((first + second).max(axis=1) + width, nan=-np.inf, posinf=-np.inf)
    best = least + _NEGLIGIBLE
    np.maximum.at(best, owner, seen)
    return panels.only(~(bound < best[owner] - _NEGLIGIBLE - 10))


def _mass_of_power(logs: Floats, distances: Floats, far: Floats) -> Floats:
    """The logarithm of the integral from 0 of the power that fits the outer nodes."""
    middle = ORDER // 2
    power = (logs[:, -1] - logs[:, middle]) / np.log(distances[:, -1] / distances[:, middle])
    power = np.where(np.isfinite(power), np.maximum(power, -0.999), 0.0)
    return np.asarray(
        logs[:, -1] + power * np.log(far / distances[:, -1]) + np.log(far / (1 + power))
    )
