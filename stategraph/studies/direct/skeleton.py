"""A chain whose weights are functions of the parameters, and its totals over all time."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from stategraph.arrays import Indices
from stategraph.compiler.chain import CONSTANT, Profile
from stategraph.compiler.events import Timing
from stategraph.compiler.find_phases import phase_chain
from stategraph.compiler.plan import Block, Plan
from stategraph.compiler.requirements import Requirement
from stategraph.expressions.rules import RATE
from stategraph.numerics.elimination import visits_of_stack
from stategraph.numerics.reachability import closed_classes, reachable
from stategraph.studies.direct.closures import POINTS, NotDirectError, Values, closure_of
from stategraph.studies.direct.stays import MovingLaw, Stay

MOST_NODES = 64


class Amounts(NamedTuple):
    """Each has a row for each point."""

    held: Any
    """Of each node."""
    fired: Any
    """Of each edge."""


class Factors:
    """The values of some profiles, by point. Each is NaN where it is invalid."""

    def __init__(self, profiles: Sequence[Profile]) -> None:
        self._size = len(profiles)
        self._moving = [
            (k, closure_of(each.node)) for k, each in enumerate(profiles) if each != CONSTANT
        ]
        needs = {need for profile in profiles for need in profile.requirements}
        self._checks = [
            (closure_of(need.node), need.rule) for need in needs if need.rule is not RATE
        ]

    def at(self, values: Values) -> Any:
        zeros = values[POINTS]
        factors = np.empty((len(zeros), self._size), dtype=zeros.dtype)
        factors.fill(1)
        for column, profile in self._moving:
            factors[:, column] = profile(values)
        for closure, rule in self._checks:
            factors[~(rule.holds(closure(values).real) & (zeros == 0))] = np.nan
        factors[factors.real < 0] = np.nan
        return factors


class Skeleton:
    """Of one member of a block, or of all if they interact; perhaps ending in a sink."""

    def __init__(self, plan: Plan, block: Block, until: Requirement | None = None) -> None:
        for event in block.events:
            if event.timing is Timing.GENERAL_CLOCK:
                # An irregular law may have shaped the chain without being in any of its stays.
                MovingLaw(plan.instance.clocks.fresh[event.clock], plan)
        phased = phase_chain(plan.instance, block.events, plan.sizes([block]), until, MOST_NODES)
        self.chain = chain = phased.chain
        if chain.schedule:
            raise NotDirectError
        self._factors = Factors(chain.profiles)
        self.stays = {
            node: Stay(phase, plan) for node, phase in phased.phases.items() if phase.running
        }
        self._rivals = {node: np.flatnonzero(chain.edges.sources == node) for node in self.stays}
        self.is_lasting = np.isin(np.arange(chain.size), list(phased.phases))
        links = [*phased.entries.items()]
        links += [(node, end) for node, stay in self.stays.items() for end in stay.nodes]
        more = np.array(links, dtype=np.intp).reshape(-1, 2).T
        self._sources = np.append(chain.edges.sources, more[0])
        self._targets = np.append(chain.edges.targets, more[1])
        self._first_end = len(chain.edges) + len(phased.entries)
        self._require_fresh_clocks()

    def long_run(self, values: Values) -> Amounts:
        members = self._closed_class
        links, durations, weights = self._links(values, 0.0)
        visits = np.zeros_like(durations)
        visits[:, members] = visits_of_stack(links[:, members[:, None], members])
        visits[~np.isfinite(weights.sum(axis=1))] = np.nan  # the class may then not be reached
        return self._amounts(
            visits / (visits * durations).sum(axis=1, keepdims=True), durations, weights
        )

    def discounted(self, values: Values, discount: Any) -> Amounts:
        """The averages over t > 0, with the weight exp(-discount t)."""
        links, durations, weights = self._links(values, discount)
        discount = (discount + values[POINTS])[:, None]
        links[:, :-1, -1], links[:, -1, :-1] = discount * durations, discount * self.chain.initial
        held, fired = self._amounts(visits_of_stack(links)[:, :-1], durations, weights)
        return Amounts(
            held, fired - discount * self.at_start.fired if self.fires_at_start else fired
        )

    def mean_time_to_sink(self, values: Values) -> Any:
        if self._closed_class.tolist() != [self.chain.size - 1]:
            raise NotDirectError
        links, durations, _ = self._links(values, 0.0)
        links[:, -2, :-1] = self.chain.initial
        return (visits_of_stack(links[:, :-1, :-1]) * durations)[:, :-1].sum(axis=1)

    @cached_property
    def routes(self) -> Any:
        """The visits to each node from an arrival at each, before time passes."""
        steps, size = self.chain.edges[self.chain.edges.immediate], self.chain.size
        step, visits = np.zeros((size, size)), np.eye(size)
        np.add.at(step, (steps.sources, steps.targets), steps.weights)
        for _ in range(size):
            visits = np.eye(size) + step @ visits
        if steps.profiles.any() or np.linalg.matrix_power(step, size).any():
            raise NotDirectError
        return visits

    @cached_property
    def fires_at_start(self) -> bool:
        edges = self.chain.edges
        return bool(self.chain.initial[edges.sources[edges.immediate]].any())

    @cached_property
    def at_start(self) -> Amounts:
        """Just after t = 0, with the firings at that instant."""
        visits, edges = self.chain.initial @ self.routes, self.chain.edges
        return Amounts(
            visits * self.is_lasting, visits[edges.sources] * edges.weights * edges.immediate
        )

    @cached_property
    def _closed_class(self) -> Indices:
        classes = closed_classes(self._sources, self._targets, self.chain.size)
        members = np.flatnonzero(classes >= 0)
        if len(set(classes[members])) > 1 or not self.is_lasting[members].any():
            raise NotDirectError
        return members

    @cached_property
    def _scatter(self) -> Any:
        """Takes the weights of the links to a flat matrix, which has a spare last node."""
        size = self.chain.size + 1
        return np.equal.outer(self._sources * size + self._targets, np.arange(size**2)) * 1.0

    def _links(self, values: Values, discount: Any) -> tuple[Any, Any, Any]:
        """For a visit to each node: how often it leads to each other, its mean length, and each
        edge's firings. A unit of time counts as a visit to a phase that has no clock."""
        edges, factors, size = self.chain.edges, self._factors.at(values), self.chain.size
        weights = np.ones((len(factors), len(self._sources)), dtype=factors.dtype)
        # A weight of 0 would change which states lead to which.
        weights[:, : len(edges)] = (
            np.where(factors.real > 0, factors, np.nan).take(edges.profiles, axis=1) * edges.weights
        )
        durations, first = np.empty((len(factors), size), dtype=factors.dtype), self._first_end
        durations[:] = self.is_lasting
        for node, stay in self.stays.items():
            rates = weights.take(own := self._rivals[node], axis=1)
            totals = stay.totals(values, rates.sum(axis=1) + discount)
            durations[:, node] = totals[:, 0]
            weights[:, first : first + len(stay.nodes)] = totals[:, 1:]
            weights[:, own] = rates * totals[:, :1]
            first += len(stay.nodes)
        return weights.dot(self._scatter).reshape(-1, size + 1, size + 1), durations, weights

    def _amounts(self, visits: Any, durations: Any, weights: Any) -> Amounts:
        sources = self.chain.edges.sources
        return Amounts(
            visits * durations, visits.take(sources, axis=1) * weights[:, : len(sources)]
        )

    def _require_fresh_clocks(self) -> None:
        """No clock may run on from one state into another."""
        edges, size = self.chain.edges, self.chain.size
        is_leaving = self.is_lasting[self._sources]
        starts = np.isin(np.arange(size), self._targets[is_leaving])
        following = reachable(
            edges.sources[edges.immediate], edges.targets[edges.immediate], starts
        )
        if following[list(self.stays)].any():
            raise NotDirectError
