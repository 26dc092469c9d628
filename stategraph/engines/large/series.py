"""Some sums over a large chain's distribution, at any time, from one pass of uniformisation.

With P = I + Q / q and c_k = p(0) P^k W, the sums at time t are those of Poisson(k; q t) c_k over k.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any
from weakref import WeakSet

import numpy as np

from stategraph.arrays import EPSILON, UNDERFLOW, Floats, Stack
from stategraph.engines.large.rates import Rates
from stategraph.errors import InexactError, inexact
from stategraph.machine import Progress, free_memory
from stategraph.numerics.estimate import Estimate
from stategraph.numerics.uniformisation import MOST_SECONDS

_TRIAL_SECONDS = 4
"""Work that is spent on a hopeless time, in case the chain settles early."""
_MOST_AHEAD = 1e6
"""Numbers that a series keeps from the steps of others, though it may never need them."""


class Series:
    """`weights` has a row for each sum, and no negative entry."""

    def __init__(self, rates: Rates, weights: Any) -> None:
        self.rates, self.weights = rates, weights
        self.pace = rates.walk.pace
        self._largest = np.ravel(weights.max(axis=1).toarray())
        self._now, self._terms = rates.start, Stack(weights.shape[0])
        self._terms.push(weights @ self._now)
        self._next_check = 64
        self._fading: _Fading | None = None
        self._companions: WeakSet[Series] = WeakSet()

    @staticmethod
    def keep_together(several: Sequence[Series]) -> None:
        """Of one chain: a step that one of them takes serves the others too."""
        for series in several:
            series._companions.update(several)

    def at(self, times: Floats) -> Estimate:
        found = Estimate.exact(np.zeros((len(times), self.weights.shape[0])))
        with Progress() as progress:
            for row in np.argsort(-times):
                found[row] = (
                    self._limit() if times[row] == np.inf else self._at(times[row], progress)
                )
        return found

    def discounted(self, discount: float) -> Estimate:
        """One row: the average over t > 0, with the weight exp(-discount t)."""
        times = self.rates.times_in(self.rates.is_reached, discount).scaled(discount)
        return self._sums(times[None])

    def _limit(self) -> Estimate:
        return self._sums(self.rates.limit)

    def _sums(self, shares: Estimate) -> Estimate:
        sums: Estimate = shares @ self.weights.T
        return sums

    def _at(self, time: float, progress: Progress) -> Estimate:
        events = self.pace * time
        last = events + 5 * math.sqrt(events) + 5 * (events > 0)
        while True:
            self._extend(last, progress)
            if self._fading and events - 38 * math.sqrt(events) > len(self._terms):
                return self._fading.after(events - len(self._terms) + 1)
            first, chances, rest = _poisson(events, math.ceil(last))
            terms = self._between(first, first + len(chances))
            value = chances @ terms.value
            if (rest * self._largest <= self.rates.accuracy / 10 * value + UNDERFLOW).all():
                rounding = EPSILON * (16 + 4 * min(last, len(self._terms)) * (events > 0))
                error = chances @ terms.error + 2 * rest * self._largest + rounding * value
                return Estimate(value, error + 1e10 * UNDERFLOW * (events > 0))
            last += max(4, 0.2 * (last - events))

    def _between(self, first: int, last: int) -> Estimate:
        known = Estimate.exact(self._terms.rows[first:last])
        if last <= len(self._terms):
            return known
        assert self._fading
        steps = np.arange(max(first, len(self._terms)), last, dtype=float) - (len(self._terms) - 1)
        return Estimate.joined([known, self._fading.after(steps[:, None], is_exact=True)])

    def _extend(self, last: float, progress: Progress) -> None:
        seconds, size = self.rates.step_seconds, len(self._now)
        most = last + 1 if last * seconds < MOST_SECONDS else _TRIAL_SECONDS / seconds
        if min(most, last) * self.weights.shape[0] > 1e6:
            most = min(most, free_memory() / 40 / self.weights.shape[0])
        abreast = (each for each in self._companions if len(each._terms) == len(self._terms))
        companions = [each for each in abreast if each is not self and not each._fading]
        while len(self._terms) <= math.ceil(last) and not self._fading:
            if len(self._terms) > most + 1:
                raise inexact(
                    f"its chain of {size:,} states makes {last:.2g} jumps by the time asked,"
                    " which is too many to follow.",
                    "Ask for earlier times or the long run, or use fewer members or states.",
                )
            earlier, now, steps = self._now, self.rates.walk.after(self._now), len(self._terms) + 1
            if not steps % 8:
                now[now < UNDERFLOW] = 0  # arithmetic on subnormal numbers is slow
                progress.show(f"Following {size:,} states in time", steps, last)
            for series in (self, *companions):
                if series is self or steps * series.weights.shape[0] < _MOST_AHEAD:
                    series._now = now
                    series._terms.push(series.weights @ now)
            if steps >= self._next_check:
                self._next_check = math.ceil(1.1 * steps)
                self._fading = _Fading.of(self, earlier, now)


class _Fading:
    """The later terms, once the distribution keeps its shape and only leaks into absorbing states.

    If one step multiplies every other state by between a and b, then so does each later step.
    """

    def __init__(self, series: Series, now: Floats, loss: float, doubt: float) -> None:
        self.series, self.loss, self.doubt, rates = series, loss, doubt, series.rates
        is_moving, weights = rates.leaving > 0, series.weights
        self.moving, self.absorbed = weights @ (now * is_moving), weights @ (now * ~is_moving)
        self.leaking = weights @ (rates.incoming @ now * ~is_moving) / series.pace
        self._now, self._rounding = now, EPSILON * (16 + 4 * len(series._terms))

    @staticmethod
    def of(series: Series, earlier: Floats, now: Floats) -> _Fading | None:
        rates = series.rates
        is_moving = rates.leaving > 0
        is_held = is_moving & (now > 1e30 * UNDERFLOW)
        if not is_held.any():
            return _Fading(series, now, 0.0, 0.0)
        with np.errstate(divide="ignore"):
            doubt = float(np.ptp(now[is_held] / earlier[is_held])) + 2 * EPSILON
        if not doubt < 16 * EPSILON:
            return None
        leak = (rates.incoming @ now)[~is_moving].sum() / series.pace
        return _Fading(series, now, float(leak / now[is_moving].sum()), doubt)

    def after(self, steps: Floats | float, is_exact: bool = False) -> Estimate:
        """So many steps later: exactly so many, or else a Poisson number."""
        exponent = steps * math.log1p(-self.loss)
        if not is_exact:  # the mean of (1 - loss)^k, over all steps from the very start
            taken = len(self.series._terms) - 1
            exponent = -(steps + taken) * self.loss - taken * math.log1p(-self.loss)
        stays = -np.expm1(exponent) / self.loss if self.loss else steps
        value = self.moving * np.exp(exponent) + self.absorbed + self.leaking * stays
        doubt = np.expm1(np.minimum(self.doubt * np.minimum(steps, 750 / (self.loss or 1e-300)), 1))
        found = Estimate(value, (doubt + self._rounding) * value + 1e30 * UNDERFLOW)
        if not is_exact and not self.loss and doubt > self.series.rates.accuracy:
            return self._from_limit() or found
        return found

    def _from_limit(self) -> Estimate | None:
        """A distribution that is within some factor of the limit stays within it for ever."""
        try:
            limit = self.series.rates.limit
        except InexactError:
            return None
        apart = np.abs(self._now - limit.value) + limit.error
        factor = float((apart / (limit.value + 1e-200)).max())
        found = self.series._limit()
        return Estimate(found.value, found.error + factor * found.value) if factor < 1e-4 else None


def _poisson(mean: float, last: int) -> tuple[int, Floats, float]:
    """The first count whose chance a float can hold, the chances up to `last`, and all later."""
    mode, first = int(mean), max(0, int(mean - 38 * math.sqrt(mean)))
    if not mean:
        return 0, np.ones(1), 0.0
    below = np.cumprod(np.arange(mode, first, -1) / mean)[::-1]
    above = np.cumprod(mean / np.arange(mode + 1, last + 30 + 6 * math.sqrt(mean)))
    chances = np.concatenate([below, [1.0], above[: last - mode]])
    return first, chances / chances.sum(), float(above[last - mode :].sum() / chances.sum())
