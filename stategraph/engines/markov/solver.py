"""The Markov engine's answers about one chain."""

from functools import cached_property

import numpy as np
from scipy import sparse

from stategraph.arrays import Floats, Links, Mask, indicator
from stategraph.compiler.chain import Chain
from stategraph.compiler.schedule import SNAP
from stategraph.engines.markov import long_run
from stategraph.engines.markov.immediate import Generator
from stategraph.engines.markov.trajectory import Trajectory
from stategraph.engines.solution import Answers, Impulses
from stategraph.errors import unsolvable
from stategraph.expressions.intervals import Interval, enclose
from stategraph.expressions.partition import END_OF_TIME
from stategraph.expressions.tree import TIME
from stategraph.numerics.elimination import MOST_DENSE, occupation, relative_error
from stategraph.numerics.estimate import Estimate
from stategraph.numerics.quadrature import Integrand
from stategraph.numerics.reachability import reachable
from stategraph.numerics.uniformisation import Propagator

_GONE = 1e-200
"""A probability of 0 with no more doubt than this has underflowed."""


class MarkovSolution:
    """See `Solution` for what each method answers."""

    def __init__(self, chain: Chain) -> None:
        self.chain = chain
        self._generator = Generator(chain)
        self._trajectory = Trajectory(self._generator)
        self._remembered = b"", Estimate.exact(np.zeros((0, chain.size)))

    @property
    def is_periodic(self) -> bool:
        return False

    @property
    def has_impulses(self) -> bool:
        return bool(self.chain.schedule or self._generator.routes_vary or self._trajectory.impulses)

    @property
    def has_cascades(self) -> bool:
        return self.chain.has_cascades

    def probabilities(self, times: Floats) -> Estimate:
        if times.tobytes() != self._remembered[0]:  # measures often ask for the same times
            lasting = Estimate.exact(np.zeros((len(times), self._generator.size)))
            is_finite = np.isfinite(times)
            lasting[is_finite] = self._lasting_at(times[is_finite])
            if not is_finite.all():
                lasting[~is_finite] = self._limit
            everywhere = Estimate.exact(np.zeros((len(times), self.chain.size)))
            everywhere[:, self._generator.lasting] = lasting
            self._remembered = times.tobytes(), everywhere
        return self._remembered[1]

    def _lasting_at(self, times: Floats) -> Estimate:
        return self._trajectory.at(times)

    def flows(self, times: Floats) -> Estimate:
        return self._flows(self.probabilities(times), times)

    def discounted(self, discount: float) -> Answers | None:
        size = self._generator.size
        if self.chain.varying or size > MOST_DENSE:
            return None
        start = self._trajectory.initial.value[None]
        shares = discount * occupation(self._rates_at(0.0), np.full(size, discount), start)
        held = Estimate.exact(np.zeros((1, self.chain.size)))
        held[:, self._generator.lasting] = Estimate(shares, relative_error(size) * shares)
        return Answers(held, self._flows(held, np.zeros(1)))

    def flow_bound(self, cells: Interval) -> Floats:
        return self.chain.total_rate(cells)

    def _flows(self, probabilities: Estimate, times: Floats) -> Estimate:
        edges = self.chain.edges
        held = probabilities[:, edges.sources]
        may_fire = (held.value > 0) | (held.error > _GONE) | edges.immediate
        weights = self.chain.weights_at(times, may_fire)
        flows = held.scaled(np.where(edges.immediate, 0, weights))
        if self._generator.has_immediate_edges:
            arrivals = flows @ self._targets
            for rows, routing in self._generator.routings(weights):
                flows[np.ix_(rows, edges.immediate)] = routing.settled(arrivals[rows])[1]
        return flows

    def impulses(self, until: float) -> Impulses:
        if self.chain.schedule:
            self._trajectory.extend(until)
        elif self._generator.routes_vary:
            self._trajectory.extend(min(until, self._trajectory.steady_from))
        found = [each for each in self._trajectory.impulses if each[0] <= until * (1 + SNAP)]
        table = Estimate.exact(np.zeros((len(found), len(self.chain.edges))))
        for row, (_, firings) in enumerate(found):
            table[row, self.chain.edges.immediate] = firings
        return Impulses(np.array([time for time, _ in found]), table)

    def arrivals(self, firings: Estimate, times: Floats, passable: Mask) -> Estimate:
        arrivals = firings @ self._targets
        if self._generator.has_immediate_edges:
            weights = self.chain.weights_at(times, self.chain.edges.immediate)
            for rows, routing in self._generator.routings(weights, passable):
                arrivals[rows] = arrivals[rows] @ routing.visits
        return arrivals

    def breakpoints(self, start: float, end: float) -> Floats:
        return self._trajectory.breakpoints(start, end)

    def mean_time_to_sink(self, accuracy: float) -> Estimate:
        """The integral of the survival, up to a time from which the rest can be had directly."""
        generator, trajectory = self._generator, self._trajectory
        is_sink = generator.lasting == self.chain.size - 1
        if not is_sink.any():
            return Estimate.exact(np.inf)
        sink = int(is_sink.argmax())
        edges = self.chain.edges
        is_trap = ~reachable(
            edges.targets, edges.sources, np.arange(self.chain.size) == self.chain.size - 1
        )
        is_trap = is_trap[generator.lasting]

        def rest(time: float) -> Estimate | float:
            now = trajectory.at(np.array([time]))[0]
            survival = now.value[~is_sink].sum()
            if now.value[is_trap].any():
                return Estimate.exact(np.inf)
            if survival == 0:
                return 0.0
            if time >= trajectory.steady_from:
                left = long_run.mean_time_to(self._rates_at(time, now.value), now, sink)
                if np.isinf(left.value) and survival <= now.error[~is_sink].sum():
                    raise unsolvable(
                        f"the chance that it never happens, {survival:.1g}, cannot be told from 0.",
                        "If a rate grows without bound, write its law: `after: {uniform: …}`.",
                    )
                return left
            if time == 0 or survival > accuracy or is_trap.any() or trajectory.steady_from < np.inf:
                return np.inf
            # The rates never settle. Suppose that they go on, on average, as they did of late.
            lately = long_run.mean_time_to(self._mean_rates(time / 2, time, now.value), now, sink)
            wait = self._wait_as_rates_fade(time, float(lately.value / survival))
            return 100 * float(survival * (wait + time))

        def survival(times: Floats) -> Estimate:
            return trajectory.at(times)[:, ~is_sink].sum()

        return Integrand(survival, self.breakpoints, accuracy).to_infinity(
            0.0, self.time_scale(), 1.5, rest
        )

    def _wait_as_rates_fade(self, time: float, wait: float) -> float:
        """A mean `wait` from `time` on, stretched as if every rate fell as fast as any one does."""
        ends = time * 2.0 ** np.arange(-1, np.log2(END_OF_TIME / time) + 4)
        cells, share = Interval(ends[:-1], ends[1:]), np.ones(len(ends) - 1)
        with np.errstate(all="ignore"):
            for function in self.chain.varying:
                peaks = np.broadcast_to(enclose(function, {TIME: cells}).high, share.shape)
                share = np.fmin(share, peaks / peaks[0])
            widths = np.diff(ends)[1:-1]
            hazards = share[2:] * widths / wait
            stretched = widths @ np.exp(-np.append(0.0, np.cumsum(hazards)[:-1]))
        return max(wait, float(stretched))

    def time_scale(self) -> float:
        time = 2.0**-20
        while time < 2.0**40 and self._is_quiet_until(2 * time):
            time *= 2
        return time

    def _is_quiet_until(self, time: float) -> bool:
        return bool(self._generator.rates(np.array([time / 2, time])).max(initial=0) * time < 0.25)

    def settling_time(self) -> float:
        """When the rates have shown how they vary, and the chain has had time to near its limit."""
        if not len(self.chain.edges):
            return 0.0
        start, time = self._trajectory.initial, self.time_scale() / 2
        while time < 1e60:
            time *= 2**0.5
            if not self.chain.varying:
                now, final = self._trajectory.at(np.array([time])).value[0], self._limit.value
            elif time >= self._trajectory.steady_from:
                now = self._trajectory.at(np.array([time])).value[0]
                final = long_run.limit(self._rates_at(time, now), now).value
                if _is_near(now, final, start.value):
                    return self._last_stir(time, final)
            elif self._has_varied_by(time):
                rates = self._mean_rates(0.0, time)
                now = Propagator(rates).advance(start, np.array([time])).value[0]
                final = long_run.limit(rates, start.value).value
            else:
                continue
            if _is_near(now, final, start.value):
                break
        return time

    def _last_stir(self, end: float, final: Floats) -> float:
        """When the chain comes near `final` for good: long before a fading rate has underflowed."""
        times = np.union1d(self.breakpoints(0.0, end), np.linspace(0, end, 65))
        is_near = _is_near(self._trajectory.at(times).value, final, self._trajectory.initial.value)
        return float(times[min(np.flatnonzero(~is_near).max(initial=-2) + 1, len(times) - 1)])

    def _has_varied_by(self, time: float) -> bool:
        steady_from = self._trajectory.steady_from
        weights = self.chain.weights_at(time / 2 * _SPREAD)
        has_changed = (np.ptp(weights, axis=0) > 0.1 * weights.max(axis=0)).any()
        return bool(has_changed and steady_from > 2 * time) or time > 2.0**40

    @cached_property
    def _limit(self) -> Estimate:
        return long_run.limit(self._rates_at(0.0), self._trajectory.initial.value)

    @cached_property
    def _targets(self) -> Links:
        """Sums the edges by the state that they enter."""
        return indicator(self.chain.edges.targets, self.chain.size)

    def _rates_at(self, time: float, held: Floats | None = None) -> sparse.csr_array:
        return self._trajectory.matrix(self._generator.rates(np.array([time]), held)[0])

    def _mean_rates(self, start: float, end: float, held: Floats | None = None) -> sparse.csr_array:
        return self._trajectory.matrix(
            self._generator.rates(start + (end - start) * _SPREAD, held).mean(axis=0)
        )


def _is_near(now: Floats, final: Floats, start: Floats) -> Mask:
    """For each row of `now`, whether all but 2 % of the way from `start` is covered."""
    allowed = 0.02 * np.abs(start - final).max() + 1e-14 * final
    return np.asarray((np.abs(now - final) <= allowed).all(axis=-1))


# Multiples of the golden ratio fill (0, 1) evenly, and fall in step with no period.
_SPREAD = np.arange(1, 257) * (5**0.5 - 1) / 2 % 1
