"""The joint chain of some blocks. Like members are counted, and not told apart.

States are explored in batches, each event for a whole batch at once.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from stategraph.arrays import Floats, Indices, Mask
from stategraph.compiler.chain import Chain, Edges, Profiles
from stategraph.compiler.events import Event, Timing
from stategraph.compiler.initial import initial_counts
from stategraph.compiler.moves import can_move, singles_first
from stategraph.compiler.network import Move, source_of, target_of
from stategraph.compiler.numbering import Numbering
from stategraph.compiler.plan import Block, Plan
from stategraph.compiler.requirements import Requirement
from stategraph.compiler.state_space import CountStates, weigh
from stategraph.errors import InexactError, ModelError, inexact, listed
from stategraph.expressions.tree import Call, Node, Number, Occupancy
from stategraph.machine import Progress, free_memory

MOST_STATES = 5_000_000
"""By default."""
_BATCH = 2**16
_BYTES_AN_EDGE, _BYTES_A_STATE = 48, 400
"""At the peak of a solve."""


class _Firing(NamedTuple):
    """One branch of an event, in the states of a batch where it can fire."""

    event: Event
    moves: tuple[Move, ...]
    rows: Indices
    weights: Floats
    profiles: Indices


def counts_chain(
    plan: Plan,
    blocks: Sequence[Block],
    until: Requirement | None = None,
    most: int = MOST_STATES,
) -> Chain:
    """States where the condition `until` holds are not explored further."""
    sizes = plan.sizes(blocks, is_joint=True)
    columns = [Occupancy(name, s) for name in sizes for s in plan.structures[name].reachable]
    events = sorted(
        (event for block in blocks for event in block.events),
        key=lambda event: (event.timing is not Timing.IMMEDIATE, event.index),
    )
    if until is None and fewest_states(plan, sizes, events) > most:
        raise _too_large(sizes, f"has more than {most:,} states")
    explorer = _Explorer(columns, Numbering(columns, sizes), events, until)
    start, chances = initial_counts(plan.instance, sizes, columns, most)
    first = explorer.numbering.of_counts(start.T)
    with Progress() as progress:
        while explorer.done < (found := explorer.numbering.size):
            explorer.explore_batch()
            if explorer.numbering.size > min(most, 2**31 - 2**27):
                raise _too_large(sizes, f"has more than {most:,} states")
            if explorer.outgrows_memory():
                raise _too_large(sizes, f"outgrows the free memory at {found:,} states")
            progress.show(f"Finding states: {found:,}")
    states = CountStates(explorer.positions, explorer.numbering.table)
    initial = np.zeros(len(states))
    initial[first] = chances
    edges = explorer.store.edges()
    return Chain(states, initial, edges, explorer.profiles.all, plan.instance.network.transitions)


def fewest_states(plan: Plan, sizes: Mapping[str, int], events: Sequence[Event]) -> int:
    """Those that members reach by moves that nothing can hold back. It spares a long search."""
    if any(event.timing is Timing.IMMEDIATE for event in events):
        return 1
    free: nx.DiGraph[Occupancy] = nx.DiGraph()
    for event in (event for event in events if event.transition.component is not None):
        for branch, weight in zip(event.transition.branches, event.weights, strict=True):
            if isinstance(weight, Number) and weight.value > 0:
                (move,) = branch.moves
                free.add_edge(source_of(move), target_of(move))
    starts = (Occupancy(name, next(iter(plan.instance.initial[name]))) for name in sizes)
    return math.prod(
        math.comb(sizes[start.component] + (others := len(nx.descendants(free, start))), others)
        for start in starts
        if start in free
    )


class _EdgeStore:
    """Edges in the least memory: narrow types, grown in place, and no column that is all 0."""

    def __init__(self, transitions: int) -> None:
        kinds = np.int32, np.int32, float, np.int32, np.min_scalar_type(-2 - transitions), bool
        self._columns: list[Any] = [np.zeros(0, dtype=kind) for kind in kinds]
        self.size = 0

    def add(self, sources: Indices, *others: Indices | Floats | int) -> None:
        first, self.size = self.size, self.size + len(sources)
        for column, values in zip(self._columns, (sources, *others), strict=True):
            if len(column) < self.size and np.any(values):
                column.resize(self.size + self.size // 8, refcheck=False)
            if len(column) >= self.size:
                column[first : self.size] = values

    def edges(self) -> Edges:
        for index, column in enumerate(self._columns):
            if len(column) or index < 3:
                column.resize(self.size, refcheck=False)
            else:
                self._columns[index] = np.broadcast_to(column.dtype.type(0), self.size)
        return Edges(*self._columns)


class _Explorer:
    def __init__(
        self,
        columns: Sequence[Occupancy],
        numbering: Numbering,
        events: Sequence[Event],
        until: Requirement | None,
    ) -> None:
        self.positions = {column: index for index, column in enumerate(columns)}
        self.numbering, self.events, self.until = numbering, events, until
        self.profiles = Profiles()
        self.store = _EdgeStore(max(event.index for event in events) if events else 0)
        self.done = self._batches = 0
        self._stride = 64
        self._memory: float | None = None

    def explore_batch(self) -> None:
        numbering, first = self.numbering, self.done
        most = _BATCH * 32 // max(32, len(self.events))
        batch = CountStates(self.positions, numbering.table[:, first : first + most].copy())
        keys = numbering.keys[first : first + len(batch)].copy()
        self.done, self._batches, pioneers = first + len(batch), self._batches + 1, []
        for event, moves, rows, weights, profiles in self._firings(batch, self.events):
            known = numbering.size
            if (change := self._change(moves)) is None:
                targets = numbering.of_counts(self._moved(batch.table[:, rows], moves))
            else:
                shifted = keys[rows] + (numbering.digits * change).sum()
                targets = numbering.of_keys(shifted, partial(_shifted, batch.table, rows, change))
                pioneers += [(event, moves, change, numbering.size - 1)] * (numbering.size > known)
            is_immediate = event.timing is Timing.IMMEDIATE
            self.store.add(first + rows, targets, weights, profiles, event.index, is_immediate)
        if (
            self._batches >= 32
            and len(batch) < 200
            and (self._stride > 64 or not self._batches % 16)
        ):
            self._run_ahead(pioneers)

    def outgrows_memory(self) -> bool:
        size = self.numbering.size
        needed = self.store.size * _BYTES_AN_EDGE + size * _BYTES_A_STATE
        needed += 3 * self.numbering.table.nbytes
        if needed > 1e7 and self._memory is None:
            self._memory = free_memory()
        return self._memory is not None and needed > self._memory

    def _run_ahead(self, pioneers: list[tuple[Event, tuple[Move, ...], Indices, int]]) -> None:
        """A long, thin chain yields a few states a batch. So repeat each move that has just found
        one, for as long as it can fire."""
        longest = 0
        for event, moves, change, state in pioneers:
            start = self.numbering.table[:, state].astype(np.intp)
            room = int((start[change < 0] // -change[change < 0]).min())
            line = start[:, None] + change[:, None] * np.arange(min(room, self._stride) + 1)
            rivals = [e for e in self.events if e is event or e.timing is Timing.IMMEDIATE]
            can_fire = np.zeros(line.shape[1], dtype=bool)
            with suppress(ModelError):  # the faulty state may lie beyond what can be reached
                for firing in self._firings(CountStates(self.positions, line), rivals):
                    can_fire[firing.rows] |= firing.event is event and firing.moves == moves
            can_fire[-1] = False
            longest = max(longest, steps := int(can_fire.argmin()))
            self.numbering.of_counts(line[:, : steps + 1])
        self._stride = min(8 * self._stride, 2**20) if longest == self._stride else 64

    def _firings(self, batch: CountStates, events: Sequence[Event]) -> Iterator[_Firing]:
        free: Mask = np.ones(len(batch), dtype=bool)
        if until := self.until:
            ((holds, varies),) = weigh(
                [until.node], [until], batch, np.arange(len(batch)), Profiles()
            )
            free &= (holds == 0) | (varies > 0)
        for event in events:
            rows = np.flatnonzero(free & can_move(event.transition.sources, batch.column))
            for state in _needed_states(event.guard):
                rows = rows[batch.column(state)[rows] != 0]
            if not len(rows):
                continue
            weighed = weigh(event.weights, event.requirements, batch, rows, self.profiles)
            for branch, (weights, profiles) in zip(event.transition.branches, weighed, strict=True):
                fires = slice(None) if weights.all() else weights != 0
                if event.timing is Timing.IMMEDIATE:
                    free[rows[(weights != 0) & (profiles == 0)]] = False
                elif event.transition.component is not None:  # each member has the rate
                    weights = weights * batch.column(source_of(branch.moves[0]))[rows]
                if len(rows[fires]):
                    yield _Firing(event, branch.moves, rows[fires], weights[fires], profiles[fires])

    def _change(self, moves: Sequence[Move]) -> Indices | None:
        """In the counts; None if that depends on the state."""
        if any(move.everyone for move in moves):
            return None
        return self._moved(np.zeros((len(self.positions), 1), dtype=np.intp), moves)[:, 0]

    def _moved(self, staying: Indices, moves: Sequence[Move]) -> Indices:
        """The moves are simultaneous: `all` takes those that the others leave, and no newcomers."""
        arriving = np.zeros_like(staying)
        for move in singles_first(moves):
            if (source := self.positions.get(source_of(move))) is not None:
                leaving = staying[source].copy() if move.everyone else 1
                staying[source] -= leaving
                arriving[self.positions[target_of(move)]] += leaving
        return staying + arriving


def _shifted(table: Indices, rows: Indices, change: Indices, chosen: Indices) -> Indices:
    return np.asarray(table.take(rows[chosen], axis=1) + change.astype(table.dtype)[:, None])


def _needed_states(guard: Node) -> Iterator[Occupancy]:
    """Those that must have a member for the guard to hold. Trying them first spares most rows."""
    if isinstance(guard, Occupancy):
        yield guard
    elif isinstance(guard, Call) and guard.function == "and":
        for argument in guard.arguments:
            yield from _needed_states(argument)


def _too_large(components: Iterable[str], how: str) -> InexactError:
    return inexact(
        f"the joint chain of {listed(components, most=4)} {how}.",
        "Raise `--max-states` if memory allows, or use fewer members or states.",
    )
