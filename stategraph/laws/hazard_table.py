"""Solve dr / d age = h(age, r) from r(0) = 0, by collocation on adaptive panels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from stategraph.arrays import EPSILON, Floats, Mask
from stategraph.errors import Place, SolveError, mistake
from stategraph.laws.hazard_formula import HazardFormula
from stategraph.laws.law import LAST_RESOURCE
from stategraph.laws.legendre import INTEGRALS, NODES, ORDER, SLOPES, WEIGHTS, remainder
from stategraph.laws.panels import Panels, jitter

FIRST_AGE, LAST_AGE = 1e-60, 1e30
"""Outside these, the hazard is taken to go on as a power of the age."""
_MOST_RESOURCE = 1e15
_ENOUGH_RESOURCE = 40.0
"""So few survive this that a table which cannot go on may end there."""
_GROWTH = 30.0
_SEED = 1e-280
_SLIVER = 4096 * EPSILON
_SHARES = (NODES + 1) / 2


class _Steps(NamedTuple):
    """What the resource does in each of some adjoining panels."""

    gains: Floats
    """Since the panel's start, at its nodes."""
    totals: Floats
    errors: Floats
    is_good: Mask


class HazardTable:
    def __init__(self, formula: HazardFormula, place: Place) -> None:
        self._formula, self._place = formula, place
        self.edges, self.breaks = [FIRST_AGE], set[float]()
        self.gains: list[Floats] = [np.zeros((0, ORDER))]
        self.error = 1e-12
        self.end = np.inf
        """The age that none outlives."""
        self.ends_at_once = self._is_over = False
        self.is_complete = True
        """Whether it reaches `LAST_AGE`, or else an age that next to none survives."""
        self._floor, self._effort = 1e-45, 0.0
        with np.errstate(all="ignore"):
            spent, self.first_power = self._start()
            self.spent = [spent]
            """The resource at each edge."""
            self._march()
            self.last_rate, self.last_power = self._finish()

    def _hazard(self, age: float, resource: float) -> float:
        return float(self._formula.at(np.array([age]), np.array([resource]))[0])

    def _start(self) -> tuple[float, float]:
        """The resource at the first age, and the power of the age by which it came to that."""
        resources = np.logspace(-280, 0, 281)
        ages = np.full_like(resources, FIRST_AGE)
        gains = FIRST_AGE * self._formula.at(ages, resources)
        spent = float(resources[np.argmax(~(gains > resources))])
        now, earlier = self._hazard(FIRST_AGE, spent), self._hazard(FIRST_AGE / 1024, spent)
        if now == np.inf:
            self._stop(0.0, at_once=True)
            return 0.0, 1.0
        if not now >= 0:
            self._refuse(0.0, now, 0.0)
        power = 1 + float(np.log2(now / earlier)) / 10 if earlier > 0 and now > 0 else 1.0
        if power < 1e-3 or (gains > resources).all():
            cure = "Its integral from 0 must be finite, as that of `1 / sqrt(age)` is."
            raise mistake(self._place, "`hazard` is so steep at age 0 that nothing survives.", cure)
        if spent == _SEED and self._hazard(FIRST_AGE, 0.0) == 0:
            # With `sqrt(resource)`, r = 0 is a solution too, but the one that leaves 0 is meant.
            probes = np.logspace(-20, 20, 41)
            grows = self._formula.at(probes, np.array(_SEED)) > 1e-25 * self._formula.at(
                probes, np.array(_SEED * 1e26)
            )
            is_stuck = self._formula.at(probes, np.array(0.0)) == 0
            return (_SEED if (grows & is_stuck).any() else 0.0), power
        for _ in range(8):
            better = FIRST_AGE * self._hazard(FIRST_AGE, spent) / power
            spent = better if 1e-3 * spent < better < 1e3 * spent else spent
        return spent, power

    def _march(self) -> None:
        end = 1.0
        while not self._is_over and (start := self.edges[-1]) < LAST_AGE:
            try:
                # A break may lie on the very edge of the window.
                breaks = self._formula.breaks_between(start, end * (1 + 1e-9))
                cells = self._formula.cells_between(start, end)
            except SolveError:
                self._give_up()
                return
            self.breaks.update(breaks.tolist())
            grades = np.geomspace(start, end, 2 + int(np.log(end / start) / 2.5))
            others = np.union1d(cells, grades)[1:]
            nearest = np.append(breaks, np.inf)[np.searchsorted(breaks, others * (1 - 1e-9))]
            edges = np.union1d(others[nearest > others * (1 + 1e-9)], np.append(breaks, start))
            self._cover(edges)
            is_busy = max(len(cells), len(breaks)) > 200
            if is_busy and self.spent[-1] > (80 if len(self.edges) > 10_000 else LAST_RESOURCE):
                self._give_up()
            end *= 3.7 if is_busy else 13.7 if end < 1e7 else 1370.0
            end = min(end, LAST_AGE)

    def _cover(self, edges: Floats) -> None:
        """Where the hazard reads the resource, a panel has to wait for those before it."""
        batch = 1 if self._formula.reads_resource else len(edges) * 64 + 10_000
        while len(edges) > 1 and not self._is_over:
            low, high = edges[:-1][:batch], edges[1:][:batch]
            self._effort += 1 + len(low) / 100
            steps = self._steps(low, high)
            spent = self.spent[-1] + np.cumsum(steps.totals)
            count = int(np.argmin(np.append(steps.is_good & (spent < 1e300), False)))
            self._keep(
                high[:count], steps.gains[:count], steps.totals[:count], steps.errors[:count]
            )
            edges = edges[count:]
            most = 1000 if self.spent[-1] > 1000 else 4000 if self.spent[-1] > 40 else 40_000
            if self.spent[-1] > _MOST_RESOURCE:
                self._cut_short()
            elif self._effort > most:
                self._give_up()
            elif count < len(low):
                low, high, is_good = low[count:], high[count:], steps.is_good[count:]
                if self._is_sliver(low[0], high[0], float(steps.totals[count])):
                    self._cross(float(low[0]), float(high[0]))
                    edges = edges[1:]
                    continue
                is_alive = np.append(True, spent[count:-1] < _MOST_RESOURCE)
                splits = ~is_good & is_alive & (high - low > 2 * _SLIVER * high)
                splits[0] = True
                if splits.sum() > 2000:  # the formula itself is noisy where it is tiny
                    self._floor = min(self._floor * 1e6, 1e-16)
                middles = np.where(high > 2 * low, np.sqrt(low * high), (low + high) / 2)
                edges = np.union1d(edges, middles[splits])

    def _steps(self, low: Floats, high: Floats) -> _Steps:
        ages, stretch = Panels(np.zeros(len(low), dtype=np.intp), low, high).distances()
        start, gains = self.spent[-1], np.zeros_like(ages)
        settled = True
        if self._formula.reads_resource:
            gains, settled = self._newton(ages[0], stretch[0], start)
        hazards = self._formula.at(ages, start + gains)
        # Next to a pole, it matters that the ages were rounded.
        offsets = low[:, None] * np.expm1(np.log1p((high - low) / low)[:, None] * _SHARES)
        rounding = np.where(
            (high - low < 1e-3 * low)[:, None], offsets - (ages - low[:, None]), 0.0
        )
        slopes = hazards * stretch + (hazards @ SLOPES) * rounding
        gains, totals, errors = slopes @ INTEGRALS, slopes @ WEIGHTS, remainder(slopes)
        totals[~(hazards >= 0).all(axis=1)] = np.nan  # which also keeps later panels waiting
        before = start + np.append(0.0, np.cumsum(np.abs(totals))[:-1])
        noise = jitter(slopes, ages, high) + 64 * EPSILON * np.abs(totals)
        is_good = errors <= 1e-13 * totals + EPSILON * before + noise + self._floor
        is_good &= settled & (totals < np.inf)
        is_good &= totals <= _GROWTH * before + self._floor
        path = start + np.hstack([np.zeros((len(low), 1)), gains, totals[:, None]])
        inside = np.hstack([low[:, None], ages, high[:, None] * (1 - 16 * EPSILON)])
        return _Steps(gains, totals, errors, is_good & ~self._formula.switches_along(inside, path))

    def _newton(self, ages: Floats, stretch: Floats, start: float) -> tuple[Floats, bool]:
        gains = np.zeros(ORDER)
        for _ in range(8):
            resources = start + gains
            nudge = np.clip(1e-4 * gains, 1e-14 * resources, 1e-8 * resources) + 1e-300
            slopes, nudged = stretch * self._formula.at(
                ages, np.array([resources, resources + nudge])
            )
            feedback = np.nan_to_num((nudged - slopes) / nudge, posinf=0.0, neginf=0.0)
            miss = slopes @ INTEGRALS - gains
            if not miss.any():
                return gains[None], True
            if not np.abs(miss).max() <= _GROWTH * start + self._floor or feedback @ WEIGHTS > 8:
                break
            change = np.linalg.solve(np.eye(ORDER) - INTEGRALS.T * feedback, miss)
            gains = np.maximum(gains + change, 0.0)
            if np.abs(change).max() <= 1e-9 * gains[-1] + EPSILON * start:
                return gains[None], True
        return gains[None], False

    def _keep(self, highs: Floats, gains: Floats, totals: Floats, errors: Floats) -> None:
        # Summed in extended precision, since there may be very many.
        spent = (self.spent[-1] + np.cumsum(totals, dtype=np.longdouble)).astype(float)
        self.error += float(errors @ np.exp(totals - spent))
        self.edges += highs.tolist()
        self.spent += spent.tolist()
        self.gains.append(gains)

    def _is_sliver(self, low: float, high: float, gain: float) -> bool:
        """Whether floats can follow the hazard no further into a panel."""
        if high - low <= _SLIVER * high and (low in self.breaks or high in self.breaks):
            return True
        return high - low <= 16 * EPSILON * high or 0 < gain < 16 * EPSILON * self.spent[-1]

    def _cross(self, low: float, high: float) -> None:
        """A sliver. Next to a break, the hazard is a power of the distance from it."""
        spent, width = self.spent[-1], high - low
        pole, step = (high, -width) if high in self.breaks else (low, width)
        hazard, power = self._hazard(low, spent), 1.0
        if at_break := pole in self.breaks:
            hazard, outer = self._hazard(pole + step, spent), self._hazard(pole + 16 * step, spent)
            if 0 < outer < np.inf and hazard > 0:
                power += float(np.log2(outer / hazard)) / 4
        if not (hazard >= 0 and self._hazard(low + width / 2, spent) >= 0):
            self._refuse(low, min(hazard, self._hazard(low + width / 2, spent)), spent)
            return
        gain = hazard * width / max(power, 1e-3)
        if hazard == np.inf or (power < 1e-3 and pole == low):
            self._stop(low, at_once=True)
        elif power < 1e-3 or (gain > 1e-4 and not at_break):
            self._stop(high, at_once=False)
        else:
            errors = np.array([gain * (1e-7 if at_break else 1.0)])
            self._keep(np.array([high]), gain * _SHARES[None], np.array([gain]), errors)
            ends = np.array([[low, high]]), np.array([[spent, self.spent[-1]]])
            if self._formula.switches_along(*ends)[0]:
                self.breaks.add(high)

    def _stop(self, age: float, at_once: bool) -> None:
        self.end, self.ends_at_once, self._is_over = age, at_once, True

    def _cut_short(self) -> None:
        age, spent = self.edges[-1], self.spent[-1]
        if spent < 1e-9 * age * self._hazard(age, spent):
            self._stop(age, at_once=False)
        self.is_complete, self._is_over = False, True

    def _give_up(self) -> None:
        if self.spent[-1] < _ENOUGH_RESOURCE:
            message = (
                f"`hazard` jumps or swings too often to be followed past age {self.edges[-1]:.6g}."
            )
            raise mistake(self._place, message, "Put in the average of what changes so fast.")
        self.is_complete, self._is_over = False, True

    def _refuse(self, age: float, hazard: float, spent: float) -> None:
        if spent < _ENOUGH_RESOURCE:
            what = "negative" if hazard < 0 else "undefined"
            cure = "It must be at least 0 at every age that an item can reach: use `max(0, …)`."
            if what == "undefined":
                cure = "Look for 0 / 0, or the root or logarithm of a negative number."
            raise mistake(self._place, f"`hazard` is {what} from age {age:.6g} on.", cure)
        self.is_complete, self._is_over = False, True

    def _finish(self) -> tuple[float, float]:
        """The growth of the resource with ln age at the last edge, and the power in that."""
        if self._is_over:
            return 0.0, -1.0
        age, spent = self.edges[-1], self.spent[-1]
        hazard, earlier = self._hazard(age, spent), self._hazard(age / 2, self._spent_by(age / 2))
        is_stuck = self._formula.reads_resource and spent == self.spent[-2]
        if is_stuck or not (hazard > 0 and earlier > 0):
            return 0.0, -1.0
        return age * hazard, round(1 + float(np.log2(hazard / earlier)), 9)

    def _spent_by(self, age: float) -> float:
        return float(np.interp(np.log(age), np.log(self.edges), self.spent))
