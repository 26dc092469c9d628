"""Immediate transitions: cut the states that take no time out of a chain."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from stategraph.arrays import Floats, Indices, Links, Mask, indicator
from stategraph.compiler.chain import Chain
from stategraph.compiler.schedule import Cue
from stategraph.compiler.structure import endless_loop
from stategraph.errors import unsolvable
from stategraph.expressions.partition import FIRST_INSTANT, MARGIN
from stategraph.numerics.elimination import occupation
from stategraph.numerics.estimate import Estimate
from stategraph.numerics.reachability import closed_classes, reachable

MOST_LOOPING = 4_000
_MOST_DENSE = 48
_SHORT = 8
"""Most routes have fewer steps than this, and no loop."""


class Routing:
    """Where the immediate edges lead at one instant, given their `weights` then."""

    def __init__(self, chain: Chain, weights: Floats) -> None:
        self.edges = edges = chain.edges[chain.edges.immediate]
        first = np.full(chain.size, np.iinfo(np.intp).max)
        np.minimum.at(first, edges.sources[weights > 0], edges.transitions[weights > 0])
        self.chances = np.where(edges.transitions == first[edges.sources], weights, 0.0)
        """That each immediate edge fires, at a visit to its source. The first listed wins."""
        self.is_fleeting = np.bincount(edges.sources, self.chances, chain.size) > 0
        self.links = self._short_routes(chain.size) or self._routes(chain)
        """Expected visits to each state, from an arrival at each, before time passes again."""

    @property
    def visits(self) -> Any:
        """`links` as SciPy's matrix."""
        return self.links.matrix

    def settled(self, arrivals: Estimate) -> tuple[Estimate, Estimate]:
        """Where arrivals come to rest, and how often each immediate edge fires on the way."""
        visits = arrivals @ self.links
        return visits.scaled(~self.is_fleeting), visits[..., self.edges.sources].scaled(
            self.chances
        )

    def _short_routes(self, size: int) -> Links | None:
        """Of a small chain with no loop."""
        if size > _MOST_DENSE:
            return None
        step = np.zeros((size, size))
        np.add.at(step, (self.edges.sources, self.edges.targets), self.chances)
        visits = term = np.eye(size)
        for _ in range(_SHORT):
            if not (term := term @ step).any():
                sources, targets = np.nonzero(visits)
                return Links(sources, targets, visits[sources, targets], (size, size))
            visits = visits + term
        return None

    def _routes(self, chain: Chain) -> Links:
        found = self._visits(chain).tocoo()
        return Links(found.row.astype(np.intp), found.col.astype(np.intp), found.data, found.shape)

    def _visits(self, chain: Chain) -> Any:
        used, size = self.edges[self.chances > 0], chain.size
        ends = used.sources, used.targets
        step = sparse.csr_array((self.chances[self.chances > 0], ends), shape=(size, size))
        classes = closed_classes(*ends, size)
        if len(trapped := np.flatnonzero(classes[used.sources] >= 0)):
            states = np.flatnonzero(classes == classes[used.sources[trapped[0]]])
            place = chain.transitions[used.transitions[trapped[0]]].place
            raise endless_loop(map(chain.states.describe, states.tolist()), place)
        visits = term = sparse.eye_array(size, format="csr")
        for _ in range(_SHORT):
            term = term @ step
            visits = visits + term
            if not term.nnz:
                return visits
        return self._visits_with_loops(step)

    def _visits_with_loops(self, step: Any) -> Any:
        fleeting = np.flatnonzero(self.is_fleeting)
        if len(fleeting) > MOST_LOOPING:
            message = (
                f"more than {MOST_LOOPING:,} states lie on long routes of immediate transitions."
            )
            raise unsolvable(message, "Replace each route by one transition with branches.")
        resting = sparse.diags_array(~self.is_fleeting * 1.0)
        exits = step[fleeting] @ resting
        inside = occupation(step[fleeting][:, fleeting], exits.sum(axis=1), np.eye(len(fleeting)))
        embed = sparse.eye_array(step.shape[0], format="csr")[fleeting]
        return sparse.csr_array(resting + embed.T @ sparse.csr_array(inside) @ (embed + exits))


class Generator:
    """The rates between the states in which time passes, which are numbered anew."""

    def __init__(self, chain: Chain) -> None:
        self.chain = chain
        edges = chain.edges
        self._routings: dict[bytes, Routing] = {}
        self._leads: dict[Cue, sparse.csr_array] = {}
        self._live = b"", np.ones(len(edges), dtype=bool)
        self.has_immediate_edges = bool(edges.immediate.any())
        self.routes_vary = bool(edges.profiles[edges.immediate].any())
        lasts = chain.initial > 0
        lasts[edges.targets] = True
        for leads in chain.cues.values():
            lasts[leads] = True
        lasts[edges.sources[edges.immediate & (edges.profiles == 0)]] = False
        self.lasting: Indices = np.flatnonzero(lasts)
        self.size = len(self.lasting)
        self._timed = np.flatnonzero(~edges.immediate)
        self._rests = edges.targets[self._timed]
        if self.has_immediate_edges:
            routes = (self._closure()[self._rests] @ sparse.diags_array(lasts * 1.0)).tocoo()
            self._timed, self._rests = self._timed[routes.row], routes.col
        moves = edges.sources[self._timed] != self._rests
        self._timed, self._rests = self._timed[moves], self._rests[moves]
        renumbered = np.cumsum(lasts) - 1
        self.sources: Indices = renumbered[edges.sources[self._timed]]
        self.targets: Indices = renumbered[self._rests]

    def live_edges(self, distribution: Floats) -> Mask:
        """The chain's edges that may yet fire, from a distribution over the lasting states."""
        is_held = np.zeros(self.chain.size, dtype=bool)
        is_held[self.lasting] = distribution > 0
        if is_held.tobytes() != self._live[0]:
            edges = self.chain.edges
            reached = reachable(edges.sources, edges.targets, is_held)
            self._live = is_held.tobytes(), reached[edges.sources]
        return self._live[1]

    def leads(self, cue: Cue) -> sparse.csr_array:
        """Takes the lasting states to the nodes that an instant of the schedule sends them to."""
        if cue not in self._leads:
            nodes = self.chain.cues[cue][self.lasting] if cue in self.chain.cues else self.lasting
            self._leads[cue] = indicator(nodes, self.chain.size).matrix
        return self._leads[cue]

    def routing_after(self, time: float) -> Routing:
        just_after = np.array([time + max(MARGIN * np.spacing(time), FIRST_INSTANT)])
        ((_, routing),) = self.routings(
            self.chain.weights_at(just_after, self.chain.edges.immediate)
        )
        return routing

    def rates(self, times: Floats, distribution: Floats | None = None) -> Floats:
        """A row for each time, and a column for each of `sources` and `targets`.

        Given an earlier `distribution`, rates that can no longer act are not evaluated.
        """
        live = None if distribution is None else self.live_edges(distribution)
        weights = self.chain.weights_at(times, live)
        rates = weights[:, self._timed]
        if self.has_immediate_edges and len(self._timed):
            entered = self.chain.edges.targets[self._timed]
            for rows, routing in self.routings(weights):
                rates[rows] *= (
                    routing.visits[entered, self._rests] * ~routing.is_fleeting[self._rests]
                )
        return rates

    def routings(
        self, weights: Floats, passable: Mask | None = None
    ) -> Iterator[tuple[Indices, Routing]]:
        """The rows of edge weights that share a routing, with that routing."""
        edges = self.chain.edges
        weights = weights[:, edges.immediate]
        if passable is not None:
            weights = weights * passable[:, edges.sources[edges.immediate]]
        groups: dict[bytes, list[int]] = {}
        for index, row in enumerate(weights):
            groups.setdefault(row.tobytes(), []).append(index)
        for key, rows in groups.items():
            if len(self._routings) > 64:
                self._routings.clear()
            if key not in self._routings:
                self._routings[key] = Routing(self.chain, weights[rows[0]])
            yield np.array(rows), self._routings[key]

    def _closure(self) -> Any:
        """From each state, those that immediate edges may lead to, itself included."""
        edges, size = self.chain.edges[self.chain.edges.immediate], self.chain.size
        step = sparse.csr_array(
            (np.ones(len(edges)), (edges.sources, edges.targets)), shape=(size, size)
        )
        closure = step + sparse.eye_array(size)
        while (wider := (closure @ closure).sign()).nnz > closure.nnz:
            closure = wider
        return sparse.csr_array(wider)
