"""Follow the equations through time, as far as they are asked for."""

import bisect
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from stategraph.arrays import Floats
from stategraph.compiler.schedule import SNAP
from stategraph.engines.mean_field.equations import Equations, Point
from stategraph.engines.mean_field.step import STAGES, Step, Stepper
from stategraph.errors import StategraphError, inexact
from stategraph.expressions.partition import interior, partition

MOST_STEPS = 50_000
MOST_TICKS = 200_000
MOST_STEPS_IN_A_CELL = 4_000
_MOST_ATTEMPTS = 200


class Trajectory:
    """From the model's start; or roughly, and without the covariance, from some other `counts`."""

    def __init__(self, equations: Equations, counts: Floats | None = None) -> None:
        self.equations, self.is_rough = equations, counts is not None
        start, firings = equations.start()
        self.latest = start if counts is None else start._replace(counts=counts)
        self.impulses = [(0.0, firings)]
        """The firings of each event at each fixed instant so far."""
        self.times: list[float] = []
        """When each step starts."""
        self.corners = [0.0]
        """Where the equations jump or kink in time."""
        self._steps: list[Step] = []
        self._failure: StategraphError | None = None
        self._sound_until = 0.0
        self._last_tick, self._stride = Fraction(0), 1e-3 * equations.time_scale

    def at(self, time: float) -> Point:
        """Just after `time`."""
        self.extend(time)
        if time * (1 + SNAP) >= self.latest.time:
            return self.equations.tidied(self.latest._replace(time=time))
        step = self._steps[bisect.bisect_right(self.times, time * (1 + SNAP)) - 1]
        way = min(max((time - step.start.time) / step.length, 0.0), 1.0)
        return self.equations.tidied(Point(time, *step.at(way)))

    def extend(self, end: float) -> None:
        if self._failure and end > self._sound_until:
            raise self._failure
        try:
            if end > self.latest.time:
                self._advance(end)
        except StategraphError as error:
            self._failure = error
            raise

    def _advance(self, end: float) -> None:
        self.equations.schedule.refuse_more_ticks(MOST_TICKS, end)
        for tick, cue in self.equations.schedule.between(self._last_tick, end):
            self._flow_until(float(tick))
            time, counts, covariance = self.latest
            instant = self.equations.instant(cue, time)
            self.impulses.append((time, counts @ instant.firings))
            self.latest, self._last_tick = Point(time, *instant.moved(counts, covariance)), tick
            self.corners.append(time)
        self._flow_until(end)

    def _flow_until(self, end: float) -> None:
        if end <= self.latest.time:
            return
        edges = partition(self.equations.functions_of_time, self.latest.time, end)
        self.corners += edges[1:-1].tolist()
        for high, first, last in zip(edges[1:], *interior(edges[:-1], edges[1:]), strict=True):
            passed = [self.latest]
            try:
                passed += self._cross(float(high), float(first), float(last))
            finally:  # a wrong rate is the better explanation of a failure
                times = np.clip([point.time for point in passed], first, last)
                self.equations.verify(times, np.array([point.counts for point in passed]))
                self._sound_until = self.latest.time

    def _cross(self, end: float, first: float, last: float) -> Iterator[Point]:
        """One cell, in which rates are read between the times `first` and `last`."""

        def clock(elapsed: float) -> float:
            return min(max(self.latest.time + elapsed, first), last)

        budget = min(len(self._steps) + MOST_STEPS_IN_A_CELL, MOST_STEPS)
        # A pool may empty in less than the last digit of `t`, and such steps leave `t` as it is.
        while (left := end - self.latest.time) > 0:
            step = self._step(
                Stepper(self.equations, self.latest, clock, self.is_rough), left, budget
            )
            self.times.append(self.latest.time)
            self._steps.append(step)
            time = end if step.length == left else min(self.latest.time + step.length, end)
            self.latest = self.equations.tidied(Point(time, *step.at(1.0)))
            yield self.latest

    def _step(self, stepper: Stepper, left: float, budget: int) -> Step:
        has_failed = False
        for _ in range(_MOST_ATTEMPTS if len(self._steps) < budget else 0):
            length = min(self._stride, left)
            with np.errstate(all="ignore"):
                step = stepper.attempt(length)
            factor = 0.8 * max(step.error, 1e-9) ** (-1 / STAGES) if step else 0.0
            if step and step.error <= 1:
                if length == self._stride:
                    self._stride *= min(factor, 1.0 if has_failed else 8.0)
                return step
            self._stride, has_failed = length * min(max(factor, 0.2), 0.5), True
        raise inexact(
            f"the mean-field equations cannot be followed past t = {self.latest.time:.6g},"
            f" after {len(self._steps):,} steps.",
            "Look for a rate that is undefined there, or ask for earlier times.",
        )
