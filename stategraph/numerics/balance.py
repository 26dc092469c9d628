"""The balance equations of a large sparse chain, and ways to get nearer to their solution.

None of them subtracts flows, so tiny probabilities keep their relative accuracy.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from stategraph.arrays import Floats, Indices, Mask, totals
from stategraph.numerics.elimination import occupation

IN_CACHE = 2**15
"""So many states at a time keep their working arrays in the processor's cache."""
_BLOCKS = 32
_INERTIA = 1 / 32
"""It keeps a periodic chain from swinging for ever."""
_SHIFT = 1e-10
_COARSEST = 200


class Restart(NamedTuple):
    """From each state, at its rate in `exits`, the chain starts again by the chances `start`."""

    exits: Floats
    start: Floats


@dataclass(frozen=True, eq=False)
class Balance:
    """The states in `members`, with the restarts, must form one closed class."""

    incoming: Any
    """A sparse row of the rates into each state."""
    leaving: Floats
    """Each state's total rate out."""
    members: Mask
    restarts: Sequence[Restart] = ()

    def inflow(self, shares: Floats) -> Floats:
        return np.asarray((self.incoming @ shares + self._restarted(shares)) * self.members)

    def swept(self, shares: Floats) -> Floats:
        """One Gauss-Seidel sweep, a block of states at a time."""
        shares, restarted = shares.copy(), self._restarted(shares)
        for rows, block in self._blocks:
            inflow = block @ shares
            if self.restarts:
                inflow += restarted[rows]
            inflow *= self._stays[rows]
            shares[rows] *= _INERTIA
            shares[rows] += inflow
        return shares

    def inverted(self, shares: Floats) -> Floats:
        """One step of inverse iteration, for a chain that is narrow enough to factorise."""
        inside = self._factors.solve((_SHIFT * shares * self.leaving)[self.members])
        if self.restarts:  # by Woodbury's formula, since they would fill the factors
            exits, stays = self._after_restarts
            inside += stays @ np.linalg.solve(np.eye(len(exits)) - exits @ stays, exits @ inside)
        found = np.zeros(len(shares))
        found[self.members] = np.abs(inside)
        return found

    def aggregated(self, shares: Floats) -> Floats:
        """With each basin's weight set right, which sweeps are slow to do if it is seldom left.

        A basin is all the states whose fastest ways out lead to the same cycle.
        """
        if self.members.sum() <= _COARSEST:
            return self._exact()
        count, basins = self._basins
        weights = np.maximum(shares, 1e-290) * self.members
        masses = totals(basins, weights, count + 1)
        within = weights / np.maximum(masses, 1e-300)[basins]
        coarse = self._between(basins, within, count)
        masses = masses[:count]
        for _ in range(2 if 1 < count < self.members.sum() / 1.2 else 0):
            masses = coarse.swept(coarse.swept(coarse.aggregated(masses)))
        return np.asarray(within * np.append(masses / masses.sum(), 0.0)[basins])

    def _restarted(self, shares: Floats) -> Floats:
        flows = [start * (exits @ shares) for exits, start in self.restarts]
        return sum(flows[1:], flows[0]) if flows else np.broadcast_to(0.0, len(shares))

    @cached_property
    def _stays(self) -> Floats:
        stays = np.zeros(len(self.leaving))
        return np.divide(1 - _INERTIA, self.leaving, out=stays, where=self.members)

    @cached_property
    def _blocks(self) -> list[tuple[slice, Any]]:
        # The first states are the nearest to the start, and their blocks are the smallest.
        size = len(self.leaving)
        edges = np.append(np.linspace(0, size, _BLOCKS), np.geomspace(1, size, _BLOCKS // 2))
        ends = itertools.pairwise(np.unique(edges.round().astype(int)).tolist())
        return [(slice(*pair), rows_of(self.incoming, *pair)) for pair in ends]

    @cached_property
    def _factors(self) -> Any:
        diagonal = sparse.diags_array((1 + _SHIFT) * self.leaving[self.members])
        matrix = sparse.csc_array(diagonal - self.incoming[self.members][:, self.members])
        # Pivoting would mix the rounding of likely states into the unlikely ones.
        return sparse.linalg.splu(
            matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )

    @cached_property
    def _after_restarts(self) -> tuple[Floats, Floats]:
        """Each restart's exits, and the time in each state that follows it."""
        exits, starts = np.array(self.restarts).swapaxes(0, 1)[:, :, self.members]
        return exits, self._factors.solve(starts.T)

    @cached_property
    def _targets(self) -> Any:
        return np.arange(len(self.leaving), dtype=np.int32).repeat(np.diff(self.incoming.indptr))

    @cached_property
    def _basins(self) -> tuple[int, Indices]:
        """Their number, and each state's. That of the states outside `members` is the number."""
        sources, size = self.incoming.indices, len(self.leaving)
        rates, fastest = self.incoming.data * self.members[self._targets], np.zeros(size)
        np.maximum.at(fastest, sources, rates)
        is_fastest = (rates == fastest[sources]) & (rates > 0) & self.members[sources]
        onward = np.arange(size)
        onward[sources[is_fastest]] = self._targets[is_fastest]
        links: Any = sparse.csr_array((np.ones(size), onward, np.arange(size + 1)), (size, size))
        _, labels = sparse.csgraph.connected_components(links, connection="weak")
        distinct, inside = np.unique(labels[self.members], return_inverse=True)
        basins = np.full(size, len(distinct))
        basins[self.members] = inside
        return len(distinct), basins

    def _between(self, basins: Indices, within: Floats, count: int) -> Balance:
        """The chain of the basins, given each state's share of its own."""
        sources, targets = basins[self.incoming.indices], basins[self._targets]
        crosses = (sources != targets) & (sources < count) & (targets < count)
        rates = self.incoming.data[crosses] * within[self.incoming.indices[crosses]]
        incoming = sparse.csr_array((rates, (targets[crosses], sources[crosses])), (count, count))
        restarts = [
            Restart(*(totals(basins, each, count + 1)[:count] for each in (exits * within, start)))
            for exits, start in self.restarts
        ]
        leaving = np.ones(count) @ incoming + sum(exits * start.sum() for exits, start in restarts)
        return Balance(incoming, np.maximum(leaving, 1e-300), np.ones(count, dtype=bool), restarts)

    def _exact(self) -> Floats:
        """A very slow death makes the time in each state finite, and changes no ratio."""
        inside = np.flatnonzero(self.members)
        rates = self.incoming[inside][:, inside].toarray().T
        rates += sum(np.outer(exits[inside], start[inside]) for exits, start in self.restarts)
        death = np.full(len(inside), 1e-100 * self.leaving[inside].max())
        shares = np.zeros(len(self.leaving))
        shares[inside] = occupation(rates, death, death[None])[0]
        return shares / float(shares.sum())


def rows_of(matrix: Any, first: int, last: int) -> Any:
    """A view. Both slicing and the constructor would copy."""
    rows, ends = sparse.csr_array((last - first, matrix.shape[1])), matrix.indptr[first : last + 1]
    rows.data, rows.indices = matrix.data[ends[0] : ends[-1]], matrix.indices[ends[0] : ends[-1]]
    rows.indptr = ends - ends[0]
    return rows


def width_of(links: Any) -> int:
    """About the most states at one distance from the first: the size of a cut through the chain."""
    order, parents = sparse.csgraph.breadth_first_order(
        links, int(links.indices.min()) if links.nnz else 0, False
    )
    place = np.empty(len(parents), dtype=np.intp)
    place[order] = np.arange(len(order))
    return int((place[order[1:]] - place[parents[order[1:]]]).max(initial=1))
