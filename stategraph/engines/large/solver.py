"""The answers about a large chain, for the groups of its states that a measure tells apart."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from stategraph.arrays import Floats, Indices, Mask, indicator, totals
from stategraph.compiler.chain import EVERY, Chain, Edges, States
from stategraph.engines.large.rates import Rates
from stategraph.engines.large.series import Series
from stategraph.engines.markov.immediate import Routing
from stategraph.engines.solution import Answers, Impulses
from stategraph.errors import InexactError
from stategraph.expressions.intervals import Interval
from stategraph.expressions.tree import Occupancy
from stategraph.numerics.estimate import Estimate


@dataclass(frozen=True)
class Examples:
    """One state stands for each group."""

    states: States
    chosen: Indices

    def __len__(self) -> int:
        return len(self.chosen)

    def count(self, occupancy: Occupancy, rows: Indices | slice = EVERY) -> Floats:
        return self.states.count(occupancy, self.chosen[rows])

    def describe(self, index: int) -> str:
        return self.states.describe(int(self.chosen[index]))


class LargeSolution:
    """`groups` labels the states 0, 1, … so that a measure is the same throughout each.

    Its `chain` has a state for each group. With `flowing`, which marks the edges whose flows
    are wanted, it has an edge for each transition between two groups. See `Solution` for the rest.
    """

    is_periodic = False

    def __init__(self, whole: Chain, rates: Rates, groups: Indices, flowing: Mask | None) -> None:
        self._whole, self._rates, self._groups, self._flowing = whole, rates, groups, flowing
        count, size = int(groups.max()) + 1, len(whole.states)
        examples = np.zeros(count, dtype=np.intp)
        examples[groups[:size]] = np.arange(size)
        self.chain = replace(
            whole,
            states=Examples(whole.states, examples[: count - (whole.size > size)]),
            initial=totals(groups, whole.initial, count),
            edges=Edges.joined([]) if flowing is None else self._lumped[0],
        )

    @property
    def has_impulses(self) -> bool:
        routing = self._rates.routing
        return routing is not None and bool(self._whole.initial[routing.is_fleeting].any())

    @property
    def has_cascades(self) -> bool:
        return self._rates.routing is not None

    @property
    def series(self) -> Series:
        """The one that its curve reads."""
        return self._fired if len(self.chain.edges) else self._held

    def probabilities(self, times: Floats) -> Estimate:
        return self._held.at(times)

    def flows(self, times: Floats) -> Estimate:
        return (
            self._fired.at(times)
            if len(self.chain.edges)
            else Estimate.exact(np.zeros((len(times), 0)))
        )

    def discounted(self, discount: float) -> Answers:
        times = self._rates.times_in(self._rates.is_reached, discount).scaled(discount)[None]
        flows = times @ self._fired.weights.T if len(self.chain.edges) else times[:, :0]
        return Answers(times @ indicator(self._groups, self.chain.size), flows)

    def flow_bound(self, cells: Interval) -> Floats:
        return self._whole.total_rate(cells)

    def impulses(self, until: float) -> Impulses:
        firings = np.zeros((1, len(self.chain.edges)))
        if (routing := self._rates.routing) and self._flowing is not None:
            each = np.zeros(len(self._whole.edges))
            each[self._whole.edges.immediate] = routing.settled(
                Estimate.exact(self._whole.initial)
            )[1].value
            firings[0] = totals(self._lumped[1], each[self._flowing], firings.size)
        return Impulses(np.zeros(1), Estimate.exact(firings).rounded(64))

    def arrivals(self, firings: Estimate, times: Floats, passable: Mask) -> Estimate:
        assert not (self.has_cascades and passable.any()), "groups cannot be passed through"
        return firings @ indicator(self.chain.edges.targets, self.chain.size)

    def breakpoints(self, start: float, end: float) -> Floats:
        pace = 1 / self.time_scale()
        return np.asarray(2 ** np.arange(3, np.log2(1 + pace * end)) / pace)

    def mean_time_to_sink(self, accuracy: float) -> Estimate:
        rates = self._rates
        transient, *closed = rates.classes
        is_stuck = (rates.leaving == 0) & rates.is_reached
        if closed or is_stuck[:-1].any():
            return Estimate.exact(np.inf)
        return rates.times_in(transient).sum()

    def time_scale(self) -> float:
        return 1 / (float(self._rates.leaving.max()) or 1.0)

    def settling_time(self) -> float:
        """When the groups' probabilities have covered all but 2 % of the way to their limits."""
        start, final = self.probabilities(np.array([0.0, np.inf])).value
        time = self.time_scale()
        allowed = 0.02 * np.abs(start - final).max() + 1e-9
        with suppress(InexactError):
            while np.abs(self.probabilities(np.array([time])).value - final).max() > allowed:
                time *= 2**0.5
        return max(time, 8 * self.time_scale())

    @cached_property
    def _held(self) -> Series:
        return Series(
            self._rates, sparse.csr_array(indicator(self._groups, self.chain.size).matrix.T)
        )

    @cached_property
    def _lumped(self) -> tuple[Edges, Indices]:
        """The edges between groups, and the one that each wanted edge belongs to."""
        assert self._flowing is not None
        edges, count = self._whole.edges[self._flowing], int(self._groups.max()) + 1
        keys = (edges.transitions.astype(np.intp) * count + self._groups[edges.sources]) * count
        _, first, which = np.unique(keys + self._groups[edges.targets], True, True)
        lumped = edges[first]
        ends = self._groups[lumped.sources], self._groups[lumped.targets]
        return replace(lumped, sources=ends[0], targets=ends[1]), which

    @cached_property
    def _fired(self) -> Series:
        """Each flow is a sum over the states, each weighted by the firings that it sets off."""
        whole, (lumped, which) = self._whole, self._lumped
        assert self._flowing is not None
        edges, shape = whole.edges[self._flowing], (len(lumped), whole.size)
        weights = sparse.csr_array(
            (edges.weights * ~edges.immediate, (which, edges.sources)), shape
        )
        if routing := self._rates.routing:
            weights = weights + self._at_once(routing) @ routing.visits.T @ _arrivals(whole)
        return Series(self._rates, sparse.csr_array(weights))

    def _at_once(self, routing: Routing) -> sparse.csr_array:
        """The firings of each lumped edge at a visit to each state."""
        edges, (lumped, which) = self._whole.edges, self._lumped
        chances = np.zeros(len(edges))
        chances[edges.immediate] = routing.chances
        ends = which, edges.sources[self._flowing]
        return sparse.csr_array((chances[self._flowing], ends), (len(lumped), self._whole.size))


def _arrivals(chain: Chain) -> sparse.csr_array:
    timed = chain.edges[~chain.edges.immediate]
    return sparse.csr_array((timed.weights, (timed.targets, timed.sources)), (chain.size,) * 2)
