"""The renewal engine's answers about one chain, at one fineness.

Their errors are those that one solve can see. The measure compares two solves for the rest.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from stategraph.arrays import Floats, Mask
from stategraph.engines.passage import mean_time_by_integration
from stategraph.engines.renewal.columns import Columns
from stategraph.engines.renewal.course import Course
from stategraph.engines.renewal.fineness import Fineness
from stategraph.engines.renewal.layout import Layout
from stategraph.engines.solution import Answers, Impulses
from stategraph.errors import InexactError
from stategraph.expressions.intervals import Interval
from stategraph.expressions.partition import constant_from
from stategraph.numerics.estimate import Estimate


class RenewalSolution(Columns):
    """See `Solution` for what each method answers."""

    def __init__(self, layout: Layout, fineness: Fineness) -> None:
        super().__init__(layout)
        self._course = Course(layout, fineness)
        self._remembered = b"", Estimate.exact(np.zeros(0))

    @property
    def is_periodic(self) -> bool:
        return self._course.is_periodic

    @property
    def has_impulses(self) -> bool:
        entered = self._layout.settled(self.chain.initial, 0.0)[len(self._layout.nodes) :]
        pairs = zip(self._course.kernels, entered, strict=True)
        starts_at_once = self.chain.initial[self._layout.router.edges.sources].any()
        return bool(
            self.chain.schedule
            or starts_at_once
            or any(mass and kernel.epoch.atoms for kernel, mass in pairs)
        )

    def probabilities(self, times: Floats) -> Estimate:
        return self._held(self._columns(times))

    def flows(self, times: Floats) -> Estimate:
        columns = self._columns(times)
        if not self._course.blur:
            return self._flows(columns, times)
        return self._flows_past_poles(self._flows(columns, times), times)

    def discounted(self, discount: float) -> Answers | None:
        if self._course.varies or self.chain.schedule.conditions:
            return None
        try:
            columns = self._course.discounted(discount)
        except InexactError:
            return None
        return Answers(self._held(columns), self._flows(columns, np.zeros(1)))

    def is_blurred(self, times: Floats) -> Mask:
        """Whether each time is so soon after a pole that this fineness gets it wrong."""
        if not self._course.blur:
            return np.zeros(len(times), dtype=bool)
        since = self._course.since_rough(times)
        return (since > 0) & (since < self._course.blur)

    def impulses(self, until: float) -> Impulses:
        times, arrivals = map(np.array, zip(*self._course.impulses(until), strict=True))
        doubt = self._course.error * arrivals * (times > 0)[:, None]
        nothing = Estimate.exact(np.zeros((len(times), len(self.chain.edges))))
        return Impulses(times, self._routed(nothing, Estimate(arrivals, doubt), times))

    def breakpoints(self, start: float, end: float) -> Floats:
        return self._course.breakpoints(start, end)

    def mean_time_to_sink(self, accuracy: float) -> Estimate:
        if self._course.varies or self.chain.schedule.conditions:
            return mean_time_by_integration(
                self, self._layout.hidden_links, self._course.fineness.step
            )
        return self._course.mean_time_to_sink()

    def time_scale(self) -> float:
        return min(self._durations)

    def settling_time(self) -> float:
        """A few of its longest stays, and whatever the functions of `t` take to die down."""
        functions = [*self.chain.varying, *self.chain.schedule.conditions]
        steady = constant_from(functions) if functions else 0.0
        return max(3 * max(self._durations), steady if steady < np.inf else 0.0)

    def flow_bound(self, cells: Interval) -> Floats:
        return self.chain.total_rate(cells) + 1e4 / self.time_scale()

    @cached_property
    def _durations(self) -> list[float]:
        durations = [kernel.duration for kernel in self._course.kernels]
        rates = self._layout.onward(np.array([min(durations)]))[1][0, self._layout.clockless]
        durations += [
            float(s.every or s.first) for s in self.chain.schedule.calendars if s.every or s.first
        ]
        return [*durations, *(1 / rates[rates > 1e-6 / max(durations)]).tolist()]

    def _columns(self, times: Floats) -> Estimate:
        if times.tobytes() != self._remembered[0]:  # measures often ask for the same times
            self._remembered = times.tobytes(), self._course.at(times)
        return self._remembered[1]

    def _flows_past_poles(self, flows: Estimate, times: Floats) -> Estimate:
        """An infinite density is blurred over a tiny time. A flow that falls steeply just past that
        blur is infinite at the instant itself."""
        course = self._course
        rows = np.flatnonzero((course.since_rough(times) == 0) & (times > 0))
        if len(rows):
            near, far = (
                self._flows(course.at(times[rows] + k * course.blur), times[rows]).value
                for k in (1, 8)
            )
            value = flows.value[rows]
            is_pole = (near > 1.01 * far) & (near > 1.01 * value)
            flows[rows] = Estimate(np.where(is_pole, np.inf, near), flows.error[rows]).rounded()
        return flows
