"""A Markov chain that ticks move too. Long runs come from the chain of whole periods."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stategraph.arrays import Floats
from stategraph.compiler.schedule import MOST_LEAD, Cue
from stategraph.engines.markov import long_run
from stategraph.engines.markov.leaps import Leaps
from stategraph.engines.markov.pieces import MOST_PIECES
from stategraph.engines.markov.solver import MarkovSolution
from stategraph.engines.passage import mean_time_by_integration
from stategraph.engines.solution import Answers
from stategraph.errors import InexactError, inexact
from stategraph.expressions.intervals import Interval
from stategraph.expressions.partition import constant_from
from stategraph.numerics.elimination import occupation, relative_error
from stategraph.numerics.estimate import Estimate
from stategraph.numerics.uniformisation import MOST_SQUARED, Propagator

_FEW_TICKS = 500


class Stretch(NamedTuple):
    """Some time with its ticks. Each matrix has a row for each start."""

    ends: Floats
    stays: Floats
    """The mean time in each state."""
    arrivals: Floats
    """At each of the chain's nodes, at ticks."""


class CalendarSolution(MarkovSolution):
    @property
    def is_periodic(self) -> bool:
        return any(series.every for series in self.chain.schedule.calendars)

    def flows(self, times: Floats) -> Estimate:
        flows = super().flows(times)
        if np.isinf(times).any() and self.is_periodic:
            ticked = self._firings(self._averaged(self._last_period.arrivals))
            flows[np.isinf(times)] = flows[np.isinf(times)] + ticked
        return flows

    def _lasting_at(self, times: Floats) -> Estimate:
        if not self._should_leap(times):
            return super()._lasting_at(times)
        is_late = times > float(self.chain.schedule.lead + (self.chain.schedule.period or 0))
        found = Estimate.exact(np.zeros((len(times), self._generator.size)))
        found[~is_late] = super()._lasting_at(times[~is_late])
        found[is_late] = self._leaps.at(times[is_late])
        return found

    def _should_leap(self, times: Floats) -> bool:
        """Whether powers of the period's matrix are quicker than going from tick to tick."""
        schedule, size = self.chain.schedule, self._generator.size
        if self.chain.varying or schedule.conditions or size > MOST_SQUARED:
            return False
        ticks = schedule.fewest_ticks(float(times.max(initial=0)))
        ahead = ticks - schedule.fewest_ticks(self._trajectory.end)
        if ahead < _FEW_TICKS:
            return False
        try:
            slots = schedule.fewest_ticks(float(schedule.lead + (schedule.period or 0)))
        except InexactError:
            return False
        if slots > MOST_PIECES:
            return False
        is_quicker = ahead > len(times) + (slots + 40) * (1 + (size / 150) ** 3)
        return ticks > MOST_PIECES or (is_quicker and self._rounding < 1e-10)

    @cached_property
    def _leaps(self) -> Leaps:
        propagator = Propagator(self._rates_at(0.0))
        start, period = self._lead.ends[0], self._period.ends
        return Leaps(self._generator, propagator, start, period, self._rounding)

    def discounted(self, discount: float) -> Answers | None:
        schedule, size = self.chain.schedule, self._generator.size
        if self.chain.varying or schedule.conditions or not self.is_periodic:
            return None
        try:
            lead, period = self._lead_at(discount), self._period_at(discount)
        except InexactError:
            return None
        lost = -math.expm1(-discount * float(schedule.period or 0))
        visits = occupation(long_run.off_diagonal(period.ends), np.full(size, lost), lead.ends)
        held = Estimate.exact(np.zeros((1, self.chain.size)))
        held[:, self._generator.lasting] = self._rounded(
            discount * (lead.stays + visits @ period.stays)
        )
        ticked = self._rounded(discount * (lead.arrivals + visits @ period.arrivals)[0])
        return Answers(held, self._flows(held, np.zeros(1)) + self._firings(ticked))

    def _firings(self, arrivals: Estimate) -> Estimate:
        """Of each edge, that arrivals at the nodes set off."""
        edges, routing = self.chain.edges, self._generator.routing_after(0.0)
        firings = Estimate.exact(np.zeros(len(edges)))
        firings[edges.immediate] = routing.settled(arrivals)[1]
        return firings

    def mean_time_to_sink(self, accuracy: float) -> Estimate:
        if self.chain.varying or self.chain.schedule.conditions:
            ways = [(np.arange(self.chain.size), leads) for leads in self.chain.cues.values()]
            sources, targets = np.hstack(ways) if ways else np.zeros((2, 0), dtype=np.intp)
            return mean_time_by_integration(self, (sources, targets), accuracy)
        is_sink = self._generator.lasting == self.chain.size - 1
        if not is_sink.any():
            return Estimate.exact(np.inf)
        start = self._lead.ends[0]
        if self.is_periodic:
            moves, stays = self._period.ends, self._period.stays[:, ~is_sink].sum(axis=1)
            # A chain with these rates leaves each state as often, in as much time.
            rates = long_run.off_diagonal(moves / np.where(stays > 0, stays, 1)[:, None])
        else:
            rates = self._rates_at(0.0)
        later = long_run.mean_time_to(rates, Estimate.exact(start), int(is_sink.argmax()))
        total = later.value + self._lead.stays[0, ~is_sink].sum()
        return Estimate(total, later.error + self._rounding * total).rounded()

    def time_scale(self) -> float:
        return min([super().time_scale(), *self._intervals])

    def settling_time(self) -> float:
        """A few of the longest intervals, and whatever the conditions on `t` take to end."""
        functions = [*self.chain.varying, *self.chain.schedule.conditions]
        steady = constant_from(functions) if functions else 0.0
        first = max((float(series.first) for series in self.chain.schedule.calendars), default=0)
        longest = max(first + 3 * max(self._intervals, default=0), steady if steady < np.inf else 0)
        return longest or 20 * self.time_scale()

    def flow_bound(self, cells: Interval) -> Floats:
        return super().flow_bound(cells) + 1e4 / self.time_scale()

    @property
    def _intervals(self) -> list[float]:
        spans = (series.every or series.first for series in self.chain.schedule.calendars)
        return [float(span) for span in spans if span]

    @cached_property
    def _limit(self) -> Estimate:
        if self.is_periodic:
            return self._averaged(self._last_period.stays)
        limit = long_run.limit(self._rates_at(0.0), self._lead.ends[0])
        return Estimate(limit.value, limit.error + self._rounding * limit.value)

    def _averaged(self, totals: Floats) -> Estimate:
        return self._rounded(totals[0] / float(self.chain.schedule.period or 1))

    def _rounded(self, value: Floats) -> Estimate:
        return Estimate(value, self._rounding * value)

    @property
    def _rounding(self) -> float:
        schedule = self.chain.schedule
        ticks = sum(
            float(schedule.lead + (schedule.period or 0)) / span for span in self._intervals
        )
        # A probability of exp(-x) is x times as sensitive to rounding, and x may be hundreds.
        return relative_error(self._generator.size) * (100 + 4 * ticks)

    @cached_property
    def _lead(self) -> Stretch:
        return self._lead_at(0.0)

    def _lead_at(self, discount: float) -> Stretch:
        """From t = 0 until the calendars begin to repeat."""
        self.chain.schedule.refuse_more_ticks(MOST_LEAD, float(self.chain.schedule.lead))
        start = self._trajectory.initial.value[None]
        return self._stretch(start, Fraction(0), self.chain.schedule.lead, discount)

    @cached_property
    def _period(self) -> Stretch:
        return self._period_at(0.0)

    def _period_at(self, discount: float) -> Stretch:
        schedule = self.chain.schedule
        start = np.eye(self._generator.size)
        return self._stretch(start, schedule.lead, schedule.lead + (schedule.period or 0), discount)

    @cached_property
    def _last_period(self) -> Stretch:
        """From the time-averaged limit of the chain of whole periods."""
        start = long_run.limit(long_run.off_diagonal(self._period.ends), self._lead.ends[0]).value
        return Stretch(*(start[None] @ matrix for matrix in self._period))

    def _stretch(self, now: Floats, start: Fraction, end: Fraction, discount: float) -> Stretch:
        generator = self._generator
        if generator.size > MOST_SQUARED:
            raise inexact(f"a long run with calendars takes at most {MOST_SQUARED:,} states.")
        propagator, routing = Propagator(self._rates_at(0.0)), generator.routing_after(0.0)
        waits: dict[Fraction, tuple[Floats, Floats]] = {}
        stays, arrivals = np.zeros(now.shape), np.zeros((len(now), self.chain.size))
        for wait, cue in self._waits(start, end):
            if wait not in waits:
                waits[wait] = propagator.matrices(float(wait), discount)
            stays += now @ waits[wait][1]
            cued = now @ waits[wait][0] @ generator.leads(cue)
            arrivals += cued
            now = (cued @ routing.visits * ~routing.is_fleeting)[:, generator.lasting]
        return Stretch(now, stays, arrivals)

    def _waits(self, start: Fraction, end: Fraction) -> Iterator[tuple[Fraction, Cue]]:
        for time, cue in self.chain.schedule.between(start, float(end)):
            yield time - start, cue
            start = time
