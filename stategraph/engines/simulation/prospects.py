"""What the graph tells of a run's future: whether a condition can ever fail, and endless waits."""

from collections.abc import Iterator, Mapping
from itertools import islice, product

import networkx as nx
import numpy as np

from stategraph.compiler.events import Event, Timing
from stategraph.compiler.moves import members_taken
from stategraph.compiler.network import source_of, target_of
from stategraph.compiler.structure import possible_moves
from stategraph.engines.simulation.scope import Scope
from stategraph.expressions.intervals import Interval, enclose
from stategraph.expressions.partition import END_OF_TIME
from stategraph.expressions.tree import ONE, TIME, Call, Node, Occupancy, occupancies
from stategraph.laws import Law

Ranges = Mapping[Occupancy, tuple[int, int]]
"""The least and the most members that each state may hold."""

_MOST_FATES = 1000
_FAR_TAIL = np.array([30.0, 60.0])
_HEAVY = 1.5
"""Where survival falls no faster than this power of the age, a mean settles too slowly."""


def holds_for_ever(
    scope: Scope, condition: Node, counts: Mapping[Occupancy, int], now: float
) -> bool:
    """Whether it surely does, from these counts on. Ranges widen until no more can fire."""
    moves: nx.DiGraph[Occupancy] = nx.DiGraph()
    moves.add_nodes_from(scope.states)
    while True:
        onward = {state: nx.descendants(moves, state) for state in scope.states}
        ranges = {
            state: (
                0 if onward[state] else counts[state],
                sum(
                    counts[each] for each in scope.states if each == state or state in onward[each]
                ),
            )
            for state in scope.states
        }
        known = moves.number_of_edges()
        for event in scope.live_events:
            if all(ranges[source][1] for source in members_taken(event.transition.sources)):
                for branch, weight in zip(event.transition.branches, event.weights, strict=True):
                    if _truth(weight, ranges, now).high:
                        moves.add_edges_from(
                            (source_of(move), target_of(move)) for move in branch.moves
                        )
        if moves.number_of_edges() == known:
            return bool(_truth(condition, ranges, now).low)


def may_hold_for_ever(scope: Scope, condition: Node) -> bool:
    """Whether members can get, with the condition intact, to states where it stays so."""
    counts, reached = scope.instance.counts, safe_states(scope, condition)
    stalls = ({state} for state, laws in _only_clocks(scope) if all(law.never for law in laws))
    ends: list[set[Occupancy]] = [*nx.attracting_components(_moves(scope)), *stalls]
    choices = (
        [end for end in ends if end <= reached and next(iter(end)).component == name]
        for name in sorted({leaf.component for leaf in occupancies(condition)})
    )
    for fate in islice(product(*choices), _MOST_FATES):
        ranges = dict.fromkeys(scope.states, (0, 0))
        for end in fate:
            ranges |= {s: (counts[s.component] * (len(end) == 1), counts[s.component]) for s in end}
        if _truth(condition, ranges).low:
            return True
    return False


def safe_states(scope: Scope, condition: Node) -> set[Occupancy]:
    """Those that a member may reach before the condition fails."""
    instance = scope.instance
    free = {state: (0, instance.counts[state.component]) for state in scope.states}
    safe = [s for s in scope.states if _truth(condition, free | {s: (1, max(1, free[s][1]))}).high]
    starts = [state for state in safe if state.state in instance.initial[state.component]]
    return {s for layer in nx.bfs_layers(_moves(scope).subgraph(safe), starts) for s in layer}


def heavy_tails(scope: Scope) -> list[Occupancy]:
    """The states in which a stay may have no mean, or one that no number of runs would find."""

    def is_heavy(law: Law) -> bool:
        near, far = np.minimum(law.age_at(_FAR_TAIL), END_OF_TIME)
        return bool(far == END_OF_TIME or far > near * np.exp(np.ptp(_FAR_TAIL) / _HEAVY))

    return [
        state
        for state, laws in _only_clocks(scope)
        if all(map(is_heavy, laws)) and not all(law.never for law in laws)
    ]


def _only_clocks(scope: Scope) -> Iterator[tuple[Occupancy, list[Law]]]:
    """The states that only general clocks lead out of, with their laws."""
    exits: dict[Occupancy, list[Event]] = {}
    for event in scope.events:
        for move in event.transition.sources:
            exits.setdefault(source_of(move), []).append(event)
    for state, events in exits.items():
        if all(event.timing is Timing.GENERAL_CLOCK for event in events):
            yield state, [scope.instance.clocks.fresh[event.clock].law for event in events]


def _moves(scope: Scope) -> "nx.DiGraph[Occupancy]":
    return nx.DiGraph(possible_moves(scope.instance).subgraph(scope.states))


def _truth(node: Node, ranges: Ranges, start: float = 0.0) -> Interval:
    """Whether it is surely other than 0, and whether it possibly is."""
    bounds: dict[Node, Interval] = {
        state: Interval(*np.array(ranges[state], dtype=float)) for state in occupancies(node)
    }
    bounds[TIME] = Interval(np.asarray(start), np.asarray(END_OF_TIME))
    return enclose(Call("and", node, ONE), bounds)
