"""The distribution after very many ticks, at the cost of their logarithm.

With M the matrix of one period, p(lead + k period + r) is p(lead) M^k, followed through r.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from stategraph.arrays import EPSILON, UNDERFLOW, Floats, Indices
from stategraph.engines.markov.immediate import Generator
from stategraph.engines.markov.pieces import MOST_PIECES
from stategraph.errors import unsolvable
from stategraph.numerics.estimate import Estimate
from stategraph.numerics.uniformisation import Propagator

MOST_TICKS = 10**12
"""Beyond this, a float hardly tells between which ticks a time lies."""


@dataclass(frozen=True)
class Leaps:
    generator: Generator
    propagator: Propagator
    start: Floats
    """The distribution when the calendars begin to repeat."""
    period: Floats
    rounding: float
    """The relative error of both."""

    def at(self, times: Floats) -> Estimate:
        schedule = self.generator.chain.schedule
        assert schedule.period
        if (ticks := schedule.fewest_ticks(float(times.max(initial=0)))) > MOST_TICKS:
            raise unsolvable(
                f"a calendar ticks {ticks:.3g} times by t = {times.max():.6g}; the limit is 1e12.",
                "Ask for earlier times or the long run, or write so frequent a tick as a rate.",
            )
        # A time that only rounding sets before a tick is on it.
        blurs = 3 * np.spacing(times)
        splits = [
            divmod(Fraction(time) + Fraction(blur) - schedule.lead, schedule.period)
            for time, blur in zip(times.tolist(), blurs.tolist(), strict=True)
        ]
        periods = np.array([whole for whole, _ in splits], dtype=np.intp)
        now, rests = self._through_ticks(self._after(periods), [rest for _, rest in splits])
        waits = np.where(rests > 2 * blurs, rests - blurs, 0.0)

        sensitivity = 1 + math.sqrt(len(self.start)) - np.log(np.clip(now, UNDERFLOW, 1))
        relative = self.rounding + EPSILON * (4 + np.log2(1 + periods))[:, None] * sensitivity
        found = Estimate(now, relative * now + UNDERFLOW * periods[:, None] * (now > 0))
        for row in np.flatnonzero(waits):
            # After so many ticks, the rounding of their interval shifts the last one noticeably.
            shift = blurs[row] / 3 * (ticks > MOST_PIECES)
            moved = self.propagator.advance(found[row], waits[row] + np.array([0.0, shift]))
            found[row] = Estimate(moved.value[0], moved.error[0] + np.ptp(moved.value, axis=0))
        return found

    def _after(self, periods: Indices) -> Floats:
        """Write each number of periods in binary, and apply a square for each of its bits."""
        now, square = np.tile(self.start, (len(periods), 1)), self.period
        while periods.any():
            # Left alone, the rounding of the row sums would double at every squaring.
            square = square / square.sum(axis=1, keepdims=True)
            is_odd = periods % 2 == 1
            now[is_odd] = now[is_odd] @ square
            square, periods = square @ square, periods // 2
        return now

    def _through_ticks(self, now: Floats, rests: list[Fraction]) -> tuple[Floats, Floats]:
        """Each row after the last tick within its rest of a period, and the time still left."""
        generator, schedule = self.generator, self.generator.chain.schedule
        routing, last = generator.routing_after(0.0), schedule.lead
        spans = np.array([float(rest) for rest in rests])
        left, moves = spans.copy(), {}
        for instant, cue in schedule.between(last, float(last + max(rests, default=0))):
            if (wait := instant - last) not in moves:
                moves[wait] = self.propagator.matrices(float(wait), 0.0)[0]
            rows = spans >= (passed := float(instant - schedule.lead))
            cued = now[rows] @ moves[wait] @ generator.leads(cue)
            now[rows] = (cued @ routing.visits * ~routing.is_fleeting)[:, generator.lasting]
            left[rows], last = spans[rows] - passed, instant
        return now, left
