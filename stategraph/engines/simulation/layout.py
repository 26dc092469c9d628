"""Lay a model and its probes out as the tables of a world."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from stategraph.arrays import Floats
from stategraph.compiler.events import Event, Timing, refuse_instants
from stategraph.compiler.moves import members_taken, singles_first
from stategraph.compiler.network import Branch, source_of, target_of
from stategraph.engines.simulation import world as rows
from stategraph.engines.simulation.bytecode import Assembler
from stategraph.engines.simulation.clock_layout import ClockLayout
from stategraph.engines.simulation.member_layout import MemberLayout
from stategraph.engines.simulation.probes import Counter, Gauge, Probe, Watch
from stategraph.engines.simulation.scope import Scope
from stategraph.engines.simulation.world import NONE, SYSTEM, Lists, Table, World, table
from stategraph.expressions.evaluate import substitute
from stategraph.expressions.tree import ONE, Call, Node, occupancies, uses_time

_MOST_SLACK = 1e-5
"""Times further apart than this share of the shortest duration are never one instant."""
_TIMINGS = {
    Timing.RATE: rows.BY_RATE,
    Timing.IMMEDIATE: rows.AT_ONCE,
    Timing.GENERAL_CLOCK: rows.BY_CLOCK,
    Timing.CALENDAR: rows.BY_TICK,
}


class Layout:
    """The part of a world that no grid of times changes."""

    def __init__(self, scope: Scope, probes: Sequence[Probe]) -> None:
        self.scope, self.probes = scope, list(probes)
        self.states = {state: index for index, state in enumerate(scope.states, SYSTEM + 1)}
        self.clocks = ClockLayout(scope)
        self._assembler = Assembler(self.states, self.clocks.positions)
        self._lists = Lists()
        self._signals: list[dict[str, Any]] = []
        self._readers: list[list[int]] = [[] for _ in range(len(self.states) + 1)]
        self._members = MemberLayout(scope, self.clocks)
        self._tables = self._lay_out()

    def world(self, edges: Floats, stops: Table, **settings: float) -> World:
        """`settings` are fields of its `run`."""
        run = self._tables["run"].copy()
        for field, value in settings.items():
            run[field] = value
        surveyed = rows.SURVEY_EDGES
        return World(
            **{**self._tables, "run": run},
            edges=edges,
            stops=np.arange(len(edges)) if len(self._tables["drifting"]) else stops,
            tallies=np.zeros((len(self.probes), len(edges) + 1, rows.COLUMNS)),
            census=np.zeros((surveyed, len(self._readers))),
            marks=np.zeros((surveyed, len(self._tables["branches"])), dtype=np.int64),
            halt=np.zeros(1, dtype=bool),
        )

    def _lay_out(self) -> dict[str, Table]:
        events = self.scope.events
        rated = [event for event in events if event.timing is Timing.RATE]
        leaves = 1 << max(len(rated) - 1, 0).bit_length()
        for event in rated:
            self._add_signal(rows.RATE, events.index(event), self.scope.rate(event), event)
        clock_tables = self.clocks.tables(self._assembler, self._lists)
        tables = self._event_tables({event.index: leaves + k for k, event in enumerate(rated)})
        tables |= self._probe_tables()
        tables |= self._members.tables(tables["events"], self._readers, self._lists)
        signals, slots = table(rows.SIGNAL, self._signals), len(tables["slots"])
        members = sum(self._members.tracked.values())
        immediate = np.flatnonzero(tables["events"]["timing"] == rows.AT_ONCE)
        is_passage = all(isinstance(probe, Watch) for probe in self.probes)
        run = {
            "leaves": leaves,
            "first_immediate": immediate.min(initial=len(events)),
            "last_immediate": immediate.max(initial=NONE),
            "lowest": len(events),
            "most_at_once": 1_000_000 + 100 * min(self.scope.members, 10**12),
            "watches": len(self.probes) + (not is_passage),
            "most_slack": _MOST_SLACK * self.scope.shortest,
            "certain_until": np.inf,
            "has_jumps": (tables["probes"]["before"] != NONE).any(),
        }
        self._assembler.program(ONE)  # so that no table is without a type
        return {
            **tables,
            **clock_tables,
            **{name: _whole(len(signals)) for name in ("eager", "lazy", "flipped")},
            **{name: np.zeros(self._assembler.depth) for name in ("stack", "upper_stack")},
            "run": table(rows.RUN, [run]),
            "code": self._assembler.code,
            "lists": np.array(self._lists, dtype=np.int64),
            "signals": signals,
            "varying": np.flatnonzero(signals["varies"]).astype(np.int64),
            "rates": np.zeros(2 * leaves),
            "counts": _whole(len(self._readers)),
            "members": np.zeros(members, dtype=rows.MEMBER),
            "heap": np.zeros(slots + 1, dtype=rows.ENTRY),
            "ticked": np.zeros((members, len(clock_tables["calendars"])), dtype=np.int64),
            "moved": _whole(members),
        }

    def _add_signal(self, kind: int, owner: int, node: Node, event: Event | None = None) -> None:
        read = occupancies(node)
        moves = event.transition.sources if event else ()
        for state in {*read, *(source_of(move) for move in moves)}:
            self._readers[self.states[state]].append(len(self._signals))
        signal = {"kind": kind, "owner": owner, "program": self._assembler.program(node)}
        self._signals.append(signal | {"varies": uses_time(node), "reads_state": bool(read)})

    def _source(self, event: Event) -> int:
        move = event.transition.sources[0]
        is_joint = event.transition.component is None
        return SYSTEM if is_joint else self.states[source_of(move)]

    def _event_tables(self, leaves: dict[int, int]) -> dict[str, Table]:
        events: list[dict[str, Any]] = []
        branches: list[dict[str, Any]] = []
        moves: list[dict[str, Any]] = []
        queued = 0
        for position, event in enumerate(self.scope.events):
            owner, is_rate = event.transition.component, event.timing is Timing.RATE
            clock = self.clocks.positions.get(event.clock, NONE)
            is_guarded = (event.guard != ONE or owner is None) and (not is_rate or clock != NONE)
            if is_guarded:
                self._add_signal(rows.GUARD, position, event.guard, event)
            counters = (
                index
                for index, probe in enumerate(self.probes)
                if isinstance(probe, Counter) and probe.may_count(event)
            )
            events.append(
                {
                    "timing": _TIMINGS[event.timing],
                    "source": self._source(event),
                    "clock": clock,
                    "calendar": self.clocks.calendars.get(event.clock, NONE),
                    "rate": self._assembler.program(self.scope.rate(event)) if is_rate else NONE,
                    "leaf": leaves.get(event.index, NONE),
                    "branches": len(branches),
                    "branches_end": len(branches) + len(event.transition.branches),
                    "queue": queued,
                    "flags": queued - self._members.first_members.get(owner, 0),
                    "is_joint": owner is None,
                    "is_enabled": not is_guarded,
                    **self.clocks.restarts[event.index],
                    **self._lists.add("counters", counters),
                }
            )
            branches += [self._branch(branch, moves) for branch in event.transition.branches]
            if event.timing in (Timing.GENERAL_CLOCK, Timing.CALENDAR):
                queued += self._members.tracked[owner]
        return {
            "events": table(rows.EVENT, events),
            "branches": table(rows.BRANCH, branches),
            "moves": table(rows.MOVE, moves),
            "queues": _whole(queued),
            "in_queue": np.zeros(queued, dtype=bool),
        }

    def _branch(self, branch: Branch, moves: list[dict[str, Any]]) -> dict[str, Any]:
        first = len(moves)
        needs = members_taken(branch.moves)
        moves += [
            {
                "source": self.states[source_of(move)],
                "target": self.states[target_of(move)],
                "needs": 0 if move.everyone else needs[source_of(move)],
                "everyone": move.everyone,
            }
            for move in singles_first(branch.moves)
        ]
        program = NONE
        if branch.probability:
            chance = substitute(branch.probability.node, self.scope.instance.values)
            program = self._assembler.program(self._known(chance))
        target = moves[first]["target"]
        return {"target": target, "program": program, "moves": first, "moves_end": len(moves)}

    def _known(self, node: Node) -> Node:
        """A state outside the scope is read only where the numbers make it irrelevant."""
        return substitute(
            node, {leaf: 0.0 for leaf in occupancies(node) if leaf not in self.states}
        )

    def _probe_tables(self) -> dict[str, Table]:
        probes, drifting = [], []
        for index, probe in enumerate(self.probes):
            row = {"before": NONE}
            match probe:
                case Gauge(node) if uses_time(node):
                    row["program"] = self._assembler.program(node)
                    drifting.append(index)
                case Gauge(node):
                    self._add_signal(rows.GAUGE, index, node)
                case Watch(node):
                    refuse_instants(node)
                    self._add_signal(rows.WATCH, index, Call("and", node, ONE))
                case Counter(Call("->", conditions)):
                    truths = (Call("and", condition, ONE) for condition in conditions)
                    row["before"], row["after"] = map(self._assembler.program, truths)
            probes.append(row)
        return {"probes": table(rows.PROBE, probes), "drifting": np.array(drifting, dtype=np.int64)}


def _whole(size: int) -> Table:
    return np.zeros(size, dtype=np.int64)
