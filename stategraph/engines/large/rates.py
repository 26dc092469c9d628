"""The rates of a large chain between the states in which time passes, and its steady states."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from stategraph.arrays import UNDERFLOW, Floats, Mask
from stategraph.compiler.chain import Chain
from stategraph.engines.large.walk import Walk
from stategraph.engines.markov import long_run
from stategraph.engines.markov.immediate import Routing
from stategraph.errors import inexact
from stategraph.machine import free_memory
from stategraph.numerics.balance import Balance, Restart, width_of
from stategraph.numerics.elimination import occupation, relative_error
from stategraph.numerics.estimate import Estimate
from stategraph.numerics.relaxation import Relaxation
from stategraph.numerics.uniformisation import MOST_SECONDS

_THIN, _NARROW = 20, 3_600
"""Widths of a chain below which it is eliminated, and below which it can be factorised."""


class Rates:
    def __init__(self, chain: Chain, accuracy: float) -> None:
        edges, size = chain.edges, chain.size
        self.accuracy, self.start = accuracy, chain.initial
        self.routing = (
            Routing(chain, edges.weights[edges.immediate]) if edges.immediate.any() else None
        )
        edges = edges[~edges.immediate] if self.routing else edges
        incoming = sparse.csr_array((edges.weights, (edges.targets, edges.sources)), (size, size))
        if self.routing:
            rests = self.routing.visits @ sparse.diags_array(~self.routing.is_fleeting * 1.0)
            incoming, self.start = sparse.csr_array(rests.T @ incoming), chain.initial @ rests
        if (loops := incoming.diagonal()).any():
            incoming = sparse.csr_array(incoming - sparse.diags_array(loops))
        self.incoming: Any = incoming
        """A row of the rates into each state."""
        self.leaving: Floats = np.asarray(np.ones(size) @ incoming)
        self.step_seconds = 3e-5 + 1.5e-9 * (incoming.nnz + 4 * size)
        self.walk = Walk(incoming, self.leaving)

    @cached_property
    def classes(self) -> list[Mask]:
        """The states that are reached and left for good; then each closed class of several."""
        if self._is_plainly_irreducible():
            return [np.zeros(len(self.leaving), dtype=bool), np.ones(len(self.leaving), dtype=bool)]
        count, labels = sparse.csgraph.connected_components(self.incoming, connection="strong")
        if count == 1:
            return [labels != 0, labels == 0]
        sources, is_leaky = self.incoming.indices, np.zeros(count, dtype=bool)
        leaves = labels[sources] != labels.repeat(np.diff(self.incoming.indptr))
        is_leaky[labels[sources[leaves]]] = True
        closed = np.flatnonzero(~is_leaky & (np.bincount(labels) > 1))
        if len(closed) * len(labels) > 1e9:
            raise inexact(f"its chain has {len(closed):,} closed classes, too many to solve.")
        return [is_leaky[labels] & self.is_reached, *(labels == label for label in closed)]

    def _is_plainly_irreducible(self) -> bool:
        """Each state is entered from an earlier one, and leads to the first: one quick search."""
        incoming, size = self.incoming, len(self.leaving)
        return bool(
            np.diff(incoming.indptr).all()
            and (incoming.indices[incoming.indptr[1:-1]] < np.arange(1, size)).all()
            and len(sparse.csgraph.breadth_first_order(incoming, 0)[0]) == size
        )

    @cached_property
    def is_reached(self) -> Mask:
        """The exploration found no others, but for states that take no time or were cut off."""
        return np.asarray((self.start > 0) | (np.diff(self.incoming.indptr) > 0))

    @cached_property
    def limit(self) -> Estimate:
        """Each closed class's stationary distribution, weighted by the chance of reaching it."""
        transient, *closed = self.classes
        ends = Estimate.exact(self.start * ~transient)
        is_absorbing = (self.leaving == 0) & self.is_reached
        if len(closed) + is_absorbing.sum() == 1:
            is_end = closed[0] if closed else is_absorbing
            ends = Estimate.exact(np.arange(len(is_end)) == is_end.argmax())
        elif self.start[transient].any():
            ends += (self.times_in(transient) @ self.incoming.T).scaled(~transient)
        for members in closed:
            ends[members] = self._steady(members, None)[members] * ends[members].sum()
        return ends

    def times_in(self, members: Mask, discount: float = 0.0) -> Estimate:
        """The mean time in each of some states until they are left, or the discount ends it."""
        exits = (~members @ self.incoming + discount) * members
        if not (entering := float(self.start[members].sum())):
            return Estimate.exact(np.zeros(len(members)))
        shares = self._steady(members, Restart(exits, self.start * members / entering), discount)
        flow = shares.scaled(exits).sum()
        if not flow.value > 1e20 * UNDERFLOW:
            raise inexact("a mean time in this model is too long to be held.")
        times = shares.scaled(entering / flow.value)
        doubt = flow.error / (flow.value - flow.error) if flow.error < flow.value else np.inf
        return times + Estimate(np.zeros(()), times.scaled(doubt).value)

    def _steady(self, members: Mask, restart: Restart | None, discount: float = 0.0) -> Estimate:
        """By the cheapest way that gives the accuracy; or else as near as any came."""
        size, best = int(members.sum()), None
        balance = Balance(
            self.incoming, self.leaving + discount, members, [restart] if restart else []
        )
        for way in self._ways(size):
            found = (
                self._eliminated(members, restart)
                if way is None
                else way.steady(balance, self.accuracy)
            )
            shortfall = float((found.error / (found.value + 1e-240)).max())
            if shortfall <= 100 * self.accuracy or way is None:
                return found
            best = (shortfall, found) if best is None or shortfall < best[0] else best
        if best is None or best[0] == np.inf:
            raise inexact(f"the long run of its {size:,} states did not converge.")
        return best[1]

    def _ways(self, size: int) -> Iterator[Relaxation | None]:
        """None stands for elimination, which is sure, and quick only for a small or thin chain."""
        sweeps = int(MOST_SECONDS / (4 * self.step_seconds))
        is_lattice = self.incoming.nnz < 8 * len(self.leaving)
        if size <= 1_000 or (is_lattice and self._width <= _THIN):
            yield None
        if not (is_lattice and self._width < _NARROW / 2 and self._can_factorise()):
            yield Relaxation(min(sweeps, 2_000) if self._may_be_narrow() else sweeps, False)
        if self._width < _NARROW and self._can_factorise():
            yield Relaxation(200, is_direct=True)
        if size < 30_000 and self._width < _NARROW:
            yield None

    def _may_be_narrow(self) -> bool:
        return len(self.leaving) < 200_000 and self._width < _NARROW

    def _can_factorise(self) -> bool:
        """Two sets of factors, with a generous guess at their entries."""
        entries = len(self.leaving) * min(self._width, 150) + 12 * self._width**2
        return 2 * 20 * entries < free_memory()

    @cached_property
    def _width(self) -> int:
        return width_of(self.incoming)

    def _eliminated(self, members: Mask, restart: Restart | None) -> Estimate:
        rates = sparse.csr_array(self.incoming[members][:, members].T)
        if restart is None:
            part = long_run.stationary_distribution(rates)
        else:
            with np.errstate(all="ignore"):
                part = occupation(rates, restart.exits[members], restart.start[None, members])[0]
                part /= part.sum()
        shares = np.zeros(len(members))
        shares[members] = part
        return Estimate(shares, relative_error(len(part)) * shares + UNDERFLOW * members)
