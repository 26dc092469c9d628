"""The quantities that the renewal engine solves for, and how flows between them are routed.

A *column* is the probability of a phase, or the flow through an *outlet*: a way in which a clock
ends a phase. A *rest* is where a flow comes to a stop: a phase, or an entry.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from stategraph.arrays import Floats, Indices, Mask, indicator, totals
from stategraph.compiler.chain import Chain
from stategraph.compiler.phases import PhaseChain
from stategraph.compiler.schedule import SILENCE
from stategraph.engines.markov.immediate import Routing
from stategraph.errors import inexact
from stategraph.numerics.reachability import reachable

MOST_RESTS = 600
_MOST_PASSES = 100_000


class Router:
    """Follows the steps that take no time. Each node has one transition that fires from it."""

    def __init__(self, chain: Chain) -> None:
        self.chain, self.edges = chain, chain.edges[chain.edges.immediate]
        self.varies = bool(self.edges.profiles.any())
        self._into = indicator(self.edges.targets, chain.size)
        self._steady = np.zeros((1, 0)) if self.varies else self._chances(np.zeros(1))
        self._usual = None if self.varies else Routing(chain, self._steady[0]).links

    def chances(self, times: Floats) -> Floats:
        """That each edge fires, at a visit to its source. They add up to exactly 1."""
        return self._chances(times) if self.varies else self._steady

    def _chances(self, times: Floats) -> Floats:
        is_immediate = self.chain.edges.immediate
        weights = self.chain.weights_at(times, is_immediate)
        weights, sources = weights[:, is_immediate], self.edges.sources
        return np.asarray(weights / (weights @ indicator(sources, self.chain.size))[:, sources])

    def visits(self, arrivals: Floats, times: Floats, passable: Mask | None = None) -> Floats:
        """To each node, from `arrivals` with a row for each time."""
        if self._usual is not None and passable is None:
            return np.asarray(arrivals @ self._usual)
        chances = self.chances(times) * (1 if passable is None else passable[:, self.edges.sources])
        visits, moving = arrivals.copy(), arrivals
        for _ in range(_MOST_PASSES):
            moving = (moving[:, self.edges.sources] * chances) @ self._into
            visits += moving
            if (np.abs(moving) <= 1e-18 * np.abs(visits)).all():
                return visits
        raise inexact("immediate transitions whose chances depend on `t` loop too often.")


class Layout:
    def __init__(self, phased: PhaseChain) -> None:
        self.chain = chain = phased.chain
        self.router = Router(chain)
        self.nodes: Indices = np.array(list(phased.phases), dtype=np.intp)
        """Of the phases."""
        self.phases = list(phased.phases.values())
        self.rests = np.append(self.nodes, list(phased.entries)).astype(np.intp)
        if len(self.rests) > MOST_RESTS:
            raise inexact(f"its general clocks run through more than {MOST_RESTS} phases.")
        position = {node: index for index, node in enumerate(phased.phases)}
        self.first_phases = [position[node] for node in phased.entries.values()]
        self.clockless = np.flatnonzero([not phase.running for phase in self.phases])
        self.unknowns = np.append(np.arange(len(self.nodes), len(self.rests)), self.clockless)
        """The rests that need no memory of the past: the entries, then the clockless phases."""
        ways = [(index, h.node) for index, phase in enumerate(self.phases) for h in phase.hazards]
        self._wearing = [node for _, node in ways]
        ways += [
            (index, outcome.nodes[SILENCE])
            for index, phase in enumerate(self.phases)
            for outcomes in phase.atoms.values()
            for outcome in outcomes
            if outcome.nodes[SILENCE] != self.nodes[index]
        ]
        self.outlets = {way: len(self.nodes) + k for k, way in enumerate(dict.fromkeys(ways))}
        """The column of each, by its phase and the node that it leads to."""
        self.outlet_phases, self.outlet_nodes = (
            np.array(list(self.outlets), np.intp).reshape(-1, 2).T
        )
        self.columns = len(self.nodes) + len(self.outlets)
        self.rates = chain.edges[~chain.edges.immediate]
        self.rate_phases = np.array([position[node] for node in self.rates.sources], np.intp)
        self.varies = bool(chain.varying)
        instants = [age for phase in self.phases for age in phase.atoms]
        instants += [series.every or series.first for series in chain.schedule.calendars]
        self.first_instant = float(min(instants, default=0.0 if chain.schedule else np.inf))
        """The shortest fixed delay or interval; infinite if nothing happens at fixed instants."""

    def routes(self, nodes: Indices, times: Floats) -> Floats:
        """By time and node, the chance to come to each rest. One time serves all, if it can."""
        times = times if self.router.varies else times[:1]
        starts = np.zeros((len(times), len(nodes), self.chain.size))
        starts[:, np.arange(len(nodes)), nodes] = 1
        visits = self.router.visits(starts.reshape(-1, self.chain.size), times.repeat(len(nodes)))
        return visits[:, self.rests].reshape(len(times), len(nodes), len(self.rests))

    def onward(self, times: Floats, phases: Indices | None = None) -> tuple[Floats, Floats]:
        """By time: what each column sends to each rest, and each phase's total rate.

        Only the rates out of `phases` are read. One time serves all, if it can.
        """
        if not self.varies:
            return self._constant
        wanted = ~self.chain.edges.immediate
        if phases is not None:
            wanted = wanted & np.isin(self.chain.edges.sources, self.nodes[phases])
        return self._onward(times, self.chain.weights_at(times, wanted))

    @cached_property
    def _constant(self) -> tuple[Floats, Floats]:
        return self._onward(np.zeros(1), self.chain.edges.weights[None])

    @cached_property
    def _usual_routes(self) -> Floats:
        return self.routes(np.append(self.rates.targets, self.outlet_nodes), np.zeros(1))

    @cached_property
    def _owners(self) -> Floats:
        return np.equal.outer(np.arange(len(self.nodes)), self.rate_phases).astype(float)

    def _onward(self, times: Floats, weights: Floats) -> tuple[Floats, Floats]:
        weights, size = weights[:, ~self.chain.edges.immediate], len(self.rates)
        ends = np.append(self.rates.targets, self.outlet_nodes)
        routes = self.routes(ends, times) if self.router.varies else self._usual_routes
        sent = np.empty((len(times), self.columns, len(self.rests)))
        sent[:, : len(self.nodes)] = self._owners @ (weights[:, :, None] * routes[:, :size])
        sent[:, len(self.nodes) :] = routes[:, size:]
        return sent, weights @ self._owners.T

    def settled(self, arrivals: Floats, time: float) -> Floats:
        """Where arrivals at the nodes come to rest."""
        return np.asarray(self.router.visits(arrivals[None], np.array([time]))[0, self.rests])

    def cued(self, columns: Floats) -> Floats:
        """The arrivals at each node through the outlets."""
        return totals(self.outlet_nodes, columns[len(self.nodes) :], self.chain.size)

    def reached(self, nodes: Indices | list[int], through: Mask | None = None) -> Mask:
        """The nodes that may follow, with no entry between, and no phase but those `through`."""
        sources, targets = self._links
        starts = np.isin(np.arange(self.chain.size), nodes)
        is_closed = np.zeros(self.chain.size, dtype=bool)
        is_closed[self.nodes] = True if through is None else ~through
        return reachable(sources[~is_closed[sources]], targets[~is_closed[sources]], starts)

    @cached_property
    def is_flowing(self) -> Mask:
        """For each entry, whether it may be entered at other than fixed instants."""
        entries = self.rests[len(self.nodes) :]
        sources = [self.router.edges.sources, entries, self.nodes[self.outlet_phases]]
        targets = [self.router.edges.targets, self.nodes[self.first_phases], self.outlet_nodes]
        for leads in self.chain.cues.values():  # a tick may carry a flow on within its epoch
            is_inner = np.array([bool(phase.running) for phase in self.phases])
            for node in self.nodes[is_inner & (leads[self.nodes] != self.nodes)]:
                onward = np.intersect1d(np.flatnonzero(self.reached([leads[node]])), self.nodes)
                sources, targets = [*sources, np.full(len(onward), node)], [*targets, onward]
        starts = np.isin(np.arange(self.chain.size), [*self.rates.targets, *self._wearing])
        return reachable(np.concatenate(sources), np.concatenate(targets), starts)[entries]

    @property
    def outlets_flow(self) -> Mask:
        """For each outlet, whether it may be taken at other than fixed instants."""
        return np.isin(self.outlet_nodes, self._wearing) | self.is_flowing.any()

    @property
    def hidden_links(self) -> tuple[Indices, Indices]:
        """The ways from node to node that are not edges of the chain."""
        sources, targets = (ends[len(self.chain.edges) :] for ends in self._links)
        entries = self.rests[len(self.nodes) :]
        return np.append(sources, entries), np.append(targets, self.nodes[self.first_phases])

    @cached_property
    def _links(self) -> tuple[Indices, Indices]:
        pairs = [
            (node, target)
            for node, phase in zip(self.nodes, self.phases, strict=True)
            for target in (
                *(hazard.node for hazard in phase.hazards),
                *(leads[node] for leads in self.chain.cues.values()),
                *(n for each in phase.atoms.values() for way in each for n in way.nodes.values()),
            )
        ]
        sources, targets = np.array(pairs, dtype=np.intp).reshape(-1, 2).T
        edges = self.chain.edges
        return np.append(edges.sources, sources), np.append(edges.targets, targets)
