"""Follow a chain through time, as far as it is asked for.

Time is cut into cells at every jump of a rate. A cell with constant rates is one exact piece;
any other is crossed in collocation steps.
"""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from stategraph.arrays import UNDERFLOW, Floats, totals
from stategraph.engines.markov.collocation import NODES, STAGES, Collocation
from stategraph.engines.markov.immediate import Generator
from stategraph.engines.markov.pieces import MOST_PIECES, Pieces
from stategraph.errors import inexact
from stategraph.expressions.partition import (
    FIRST_INSTANT,
    MARGIN,
    are_constant,
    constant_from,
    interior,
    partition,
)
from stategraph.machine import Progress
from stategraph.numerics.estimate import Estimate
from stategraph.numerics.uniformisation import MOST_SECONDS, Propagator


class Trajectory:
    def __init__(self, generator: Generator) -> None:
        self.generator = generator
        self.functions = generator.chain.varying
        self.steady_from = constant_from(self.functions) if self.functions else 0.0
        self.impulses: list[tuple[float, Estimate]] = []
        """The instants at which immediate edges fire by themselves, with how often each does."""
        self._pieces = Pieces(generator.size)
        self._propagators: dict[bytes, Propagator] = {}
        self._width = np.inf
        self._last_instant = Fraction(0)
        self._last_rates: Floats | None = None
        self._now = self._settled(Estimate.exact(generator.chain.initial), 0.0)
        self.initial = self._now

    def at(self, times: Floats) -> Estimate:
        self.extend(float(times.max(initial=0)))
        if self.generator.chain.schedule:
            times = self._pieces.snapped(times)
        return self._pieces.at(times, self._now)

    @property
    def end(self) -> float:
        """How far it has been followed."""
        return self._pieces.end

    def breakpoints(self, start: float, end: float) -> Floats:
        self.extend(end)
        return self._pieces.breakpoints(start, end)

    def matrix(self, rates: Floats) -> sparse.csr_array:
        used, size = rates > 0, self.generator.size
        ends = self.generator.sources[used], self.generator.targets[used]
        return sparse.csr_array((rates[used], ends), shape=(size, size))

    def extend(self, until: float) -> None:
        """Never past `until`, where a rate may no longer make sense."""
        schedule = self.generator.chain.schedule
        if not schedule:
            self._flow(until, np.inf)
        elif self.end < until:
            schedule.refuse_more_ticks(MOST_PIECES, until)
            for instant, cue in schedule.between(self._last_instant, until):
                self._flow(time := max(float(instant), self.end), time)
                self._now = self._settled(self._now @ self.generator.leads(cue), time)
                self._last_instant = instant
            self._flow(until, until)

    def _flow(self, until: float, stop: float) -> None:
        """Up to `until`, with no tick between; or on to `stop`, once the rates are constant."""
        if self.end < min(until, self.steady_from):
            edges = partition(self.functions, self.end, min(until, self.steady_from))
            constant = are_constant(self.functions, interior(edges[:-1], edges[1:]))
            for end, is_constant in zip(edges[1:].tolist(), constant, strict=True):
                if self._has_stopped():
                    self._pieces.add(partial(_unchanged, self._now), stop)
                    return
                if self._has_outlived_variation():
                    self._hold(self._rates(np.array([end]))[0], stop)
                    return
                self._cross(end, is_constant)
        if self.steady_from <= self.end < until:
            self._hold(self._rates(np.array([self.steady_from]))[0], stop)

    def _rates(self, times: Floats) -> Floats:
        return self.generator.rates(times, self._now.value)

    def _has_outlived_variation(self) -> bool:
        """Whether all that depends on time lies in states that are empty for good."""
        generator = self.generator
        return not generator.chain.edges.profiles[generator.live_edges(self._now.value)].any()

    def _has_stopped(self) -> bool:
        return not self.generator.routes_vary and not self._now.value[self.generator.sources].any()

    def _cross(self, end: float, is_constant: bool) -> None:
        inside = interior(np.array([self.end]), np.array([end]))
        if is_constant:
            self._hold(self._rates((inside.low + inside.high) / 2)[0], end)
        else:
            unseen = self._error_at_poles(end)
            with Progress() as progress:
                while self.end < end:
                    self._take_step(end, float(inside.low[0]), float(inside.high[0]))
                    progress.show("Following the rates", self.end, end)
            self._now = Estimate(self._now.value, self._now.error + unseen)
        if self.generator.routes_vary:
            everywhere = Estimate.exact(np.zeros(self.generator.chain.size))
            everywhere[self.generator.lasting] = self._now
            self._now = self._settled(everywhere, end)

    def _error_at_poles(self, end: float) -> Floats | float:
        """What a cell too narrow to split hides, if a rate grows as distance^-a toward an end."""
        generator, width = self.generator, end - self.end
        if (
            not 2 * MARGIN * np.spacing(end)
            < width
            <= max(8 * MARGIN * np.spacing(end), FIRST_INSTANT)
        ):
            return 0.0
        early, middle, late = self._rates(self.end + width * np.array([0.25, 0.5, 0.75]))
        peak = np.maximum(early, late)
        power = np.log2(np.maximum(peak, UNDERFLOW)) - np.log2(np.maximum(middle, UNDERFLOW))
        if self.end > 0:
            power *= 1.2  # the pole's place is known only to a float
        hazard = (power > 0.01) * peak * width / np.maximum(1 - power, 1e-4)
        moved = self._now.value[generator.sources] * np.minimum(hazard, 1)
        ends = np.append(generator.sources, generator.targets)
        return totals(ends, np.tile(moved, 2), generator.size)

    def _settled(self, distribution: Estimate, time: float) -> Estimate:
        """After the immediate edges that are enabled just after `time` have fired."""
        if self.generator.has_immediate_edges:
            distribution, firings = self.generator.routing_after(time).settled(distribution)
            if firings.value.any():
                self.impulses.append((time, firings))
        return distribution[self.generator.lasting]

    def _hold(self, rates: Floats, end: float) -> None:
        """One exact piece."""
        if (key := rates.tobytes()) not in self._propagators:
            self._propagators[key] = Propagator(self.matrix(rates))
        propagator, start = self._propagators[key], self._now
        blurred = Estimate(start.value, start.error + self._timing_error(rates))

        def advance(durations: Floats) -> Estimate:
            moved = propagator.advance(blurred, durations)
            moved[durations == 0] = start
            return moved

        if end < np.inf:
            self._now = advance(np.array([end - self.end]))[0]
        self._pieces.add(advance, end, propagator.pace)
        self._last_rates = rates

    def _timing_error(self, rates: Floats) -> Floats:
        """What it would change if the jump to these rates came one float earlier or later."""
        generator = self.generator
        before = rates if self._last_rates is None else self._last_rates
        shifted = self._now.value[generator.sources] * np.abs(rates - before) * np.spacing(self.end)
        ends = np.append(generator.sources, generator.targets)
        # A state that an immediate edge keeps empty is exactly so.
        is_open = (self._now.value > 0) | (totals(generator.targets, rates, generator.size) > 0)
        return totals(ends, np.tile(shifted, 2), generator.size) * is_open

    def _take_step(self, end: float, earliest: float, latest: float) -> None:
        start, remaining = self.end, end - self.end
        narrowest = max(16 * MARGIN * float(np.spacing(start)), FIRST_INSTANT)
        while True:
            finish = end if self._width > 0.9 * remaining else start + self._width
            width = finish - start
            rates = self._rates(np.clip(start + width * NODES, earliest, latest))
            if self._collocation.is_wide and width > (longest := self._longest_step(rates, end)):
                self._width = 0.85 * longest
                continue
            step = self._collocation.step(self._now, rates, width, float(np.spacing(finish)))
            # A state that starts to fill is tiny early in the step, where a polynomial cannot
            # follow it relatively. So that step is kept too short to hold any time that matters.
            fills = (self._now.value == 0) & (step.end.value > 1e6 * UNDERFLOW)
            brief = max(narrowest, 2.0**-30 * min(remaining, 1 / max(rates.max(), 1e-100)))
            if fills.any() and width > 2 * brief:
                self._width = brief
                continue
            factor = 4.0 if step.excess < 0.02 else max(0.25, 0.85 * step.excess ** (-1 / STAGES))
            is_good = step.excess <= 1 or fills.any() or width <= 2 * narrowest
            if not is_good or finish < end or factor * width > self._width:
                self._width = max(narrowest, factor * width)
            if is_good:
                break
        self._now, self._last_rates = step.end, rates[-1]
        self._pieces.add(step.advance, finish)

    def _longest_step(self, rates: Floats, end: float) -> float:
        """One that is not stiff. Refuses if too many such steps lie ahead."""
        pace, size = totals(self.generator.sources, rates.max(axis=0)).max(), self.generator.size
        steps = len(self._pieces) + (end - self.end) * pace / 2
        if steps * len(self.generator.sources) * 2e-6 > MOST_SECONDS:
            raise inexact(
                f"its {size:,} states take too many steps to follow through rates in `t`.",
                "Ask for earlier times, or make the rates constant between jumps.",
            )
        return 2 / float(pace) if pace else np.inf

    @cached_property
    def _collocation(self) -> Collocation:
        return Collocation(self.generator.sources, self.generator.targets, self.generator.size)


def _unchanged(distribution: Estimate, durations: Floats) -> Estimate:
    return distribution[None][np.zeros(len(durations), dtype=np.intp)]
