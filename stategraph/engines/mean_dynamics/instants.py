"""Jumps of a condition on independent members, at instants when many of them move at once.

Such an instant is drawn out in a time of its own. Each transition takes one unit of it, in the
order listed, and the members that it moves do so at uniformly random points of that unit. They are
then independent at each point, so the jumps are an ordinary frequency, integrated over the unit.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import cast

import numpy as np
import scipy

from stategraph.arrays import Floats, Indices, indicator, totals
from stategraph.compiler.chain import EXIT, Chain
from stategraph.compiler.schedule import SNAP
from stategraph.engines.mean_dynamics.moments import jump_frequency
from stategraph.engines.mean_dynamics.population import Group, Population
from stategraph.engines.solution import Impulses, Solution
from stategraph.errors import inexact
from stategraph.expressions.tree import Node, occupancies
from stategraph.numerics.estimate import Estimate

_MOST_POINTS = 200_000


@dataclass(frozen=True)
class _Tables:
    """Stands in for a solution. Its times are the numbers of its rows."""

    chain: Chain
    held: Estimate
    fired: Estimate

    def probabilities(self, times: Floats) -> Estimate:
        return self.held[times.astype(np.intp)]

    def flows(self, times: Floats) -> Estimate:
        return self.fired[times.astype(np.intp)]


def jump_impulses(population: Population, before: Node, after: Node, end: float) -> Impulses:
    """Up to `end`. No member may make two transitions at one instant."""
    each = [group.solution.impulses(end) for group in population.groups]
    instants = np.unique(np.concatenate([times for times, _ in each]))
    instants = instants[np.diff(instants, prepend=-1.0) > SNAP * instants]
    fired = [
        _on(instants, found, g.solution.chain)
        for g, found in zip(population.groups, each, strict=True)
    ]
    units = np.unique(np.concatenate(list(map(_units, population.groups, fired))), axis=0)
    # Over a unit, the frequency is a polynomial of a degree below the number of members.
    points, weights = scipy.special.roots_sh_legendre(
        min(1 + max(g.copies for g in population.groups) // 2, _MOST_POINTS)
    )
    if len(units) * len(points) > _MOST_POINTS:
        raise inexact("too many members move together at too many instants.")
    if not len(units):
        return Impulses(np.zeros(0), Estimate.exact(np.zeros(0)))
    rows, transitions = units.repeat(len(points), axis=0).T
    shares = np.tile(points, len(units))

    def drawn_out(group: Group, firings: Estimate) -> Group:
        chain, firings = group.solution.chain, firings[rows]
        is_now = chain.edges.transitions == transitions[:, None]
        done = firings.scaled(
            (chain.edges.transitions < transitions[:, None]) + is_now * shares[:, None]
        )
        counts = [
            chain.states.count(leaf)
            for leaf in occupancies(before, after)
            if leaf.component in group.components
        ]
        _, examples, kinds = np.unique(counts, axis=1, return_index=True, return_inverse=True)
        alike = examples[kinds.ravel()]
        held = group.solution.probabilities(instants * (1 - 2 * SNAP))[rows] @ indicator(
            alike, chain.size
        )
        gained, lost = (
            done @ indicator(alike[ends], chain.size)
            for ends in (chain.edges.targets, chain.edges.sources)
        )
        moved = held + gained + lost.scaled(-1)
        held = Estimate(np.maximum(moved.value, 0), moved.error + 1e-13 * held.value)
        return replace(group, solution=cast(Solution, _Tables(chain, held, firings.scaled(is_now))))

    within = Population(map(drawn_out, population.groups, fired))
    jumps = jump_frequency(within, before, after, np.arange(len(rows), dtype=float))
    jumps = jumps.scaled(np.tile(weights, len(units)))
    return Impulses(
        instants,
        Estimate(*(totals(rows, part, len(instants)) for part in (jumps.value, jumps.error))),
    )


def _units(group: Group, firings: Estimate) -> Indices:
    """Pairs of an instant and a transition that fires at it."""
    rows, edges = np.nonzero(firings.value)
    return np.column_stack([rows, group.solution.chain.edges.transitions[edges]])


def _on(instants: Floats, impulses: Impulses, chain: Chain) -> Estimate:
    """The firings of the model's own transitions, with a row for each of `instants`."""
    firings = Estimate.exact(np.zeros((len(instants), len(chain.edges))))
    rows = np.searchsorted(instants, impulses.times, side="right") - 1
    firings[rows] = impulses.firings.scaled(chain.edges.transitions != EXIT)
    return firings
