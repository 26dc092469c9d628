"""The renewal engine's quick answers, for smooth laws.

Any question that one span cannot answer raises `RoughError`.
"""

from typing import NoReturn

import numpy as np

from stategraph.arrays import Floats
from stategraph.engines.renewal.columns import Columns
from stategraph.engines.renewal.layout import Layout
from stategraph.engines.renewal.span import Span
from stategraph.engines.renewal.stays import RoughError, stays_of
from stategraph.numerics.estimate import Estimate


class SpanSolution(Columns):
    """See `Solution` for what each method answers."""

    def __init__(self, layout: Layout, tolerance: float) -> None:
        if layout.chain.schedule or layout.varies:
            raise RoughError
        super().__init__(layout)
        self._tolerance = tolerance
        self._spans: dict[float, Span | None] = {}

    def probabilities(self, times: Floats) -> Estimate:
        return self._held(self._span(times).columns(times, with_flows=False))

    def flows(self, times: Floats) -> Estimate:
        columns = self._span(times).columns(times, with_flows=True)
        room = ((0, 0), (0, self.chain.size))  # nothing arrives at fixed instants
        padded = Estimate(np.pad(columns.value, room), np.pad(columns.error, room))
        return self._flows(padded, times)

    def firings(self, times: Floats) -> Estimate:
        """Of each edge in [0, t]."""
        integrals = self._span(times).integrals(times)
        each, at_start = stays_of(self._layout).firings
        return Estimate(integrals.value @ each + at_start, integrals.error @ each).rounded(32)

    def breakpoints(self, start: float, end: float) -> Floats:
        self._span(np.array([end]))
        return np.array([end * share for share in (1e-4, 1e-2, 0.1, 0.3, 0.6)])

    def _span(self, times: Floats) -> Span:
        """The shortest so far that holds the times, or else a new one."""
        horizon = float(times.max(initial=0))
        if not 0 < horizon < np.inf:
            raise RoughError
        known = (end for end, span in self._spans.items() if span and end >= horizon)
        horizon = min(known, default=horizon)
        if horizon not in self._spans:
            self._spans[horizon] = None  # so that a failure is not repeated
            self._spans[horizon] = Span(self._layout, horizon, self._tolerance)
        if (span := self._spans[horizon]) is None:
            raise RoughError
        return span

    def _refuse(self, *arguments: object) -> NoReturn:
        raise RoughError

    discounted = flow_bound = impulses = mean_time_to_sink = time_scale = settling_time = _refuse
    is_periodic = has_impulses = property(_refuse)
