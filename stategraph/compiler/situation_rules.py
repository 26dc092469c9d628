"""What may fire in a situation, and the situation that it leads to."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from stategraph.compiler.clocks import ClockKey, Start
from stategraph.compiler.events import Event, Timing, refuse_instants
from stategraph.compiler.instance import Instance
from stategraph.compiler.moves import can_move, singles_first
from stategraph.compiler.network import Move, Timer
from stategraph.compiler.requirements import Requirement, verify_constants
from stategraph.compiler.schedule import Cue, Regime
from stategraph.compiler.situations import WHOLE, Member, Running, Situation, Stage
from stategraph.errors import inexact
from stategraph.expressions.evaluate import substitute
from stategraph.expressions.tree import ONE, ZERO, Named, Node, Number, Occupancy, occupancies


class NewConditionError(Exception):
    """A condition on `t` has come up that the regimes do not tell apart yet."""

    def __init__(self, condition: Node) -> None:
        self.condition = condition


class Reading(NamedTuple):
    """An event once the counts are known."""

    guard: Node
    weights: tuple[Node, ...]
    requirements: tuple[Requirement, ...]


class Rules:
    def __init__(
        self, instance: Instance, events: Sequence[Event], conditions: Sequence[Node]
    ) -> None:
        self.instance, self.conditions = instance, list(conditions)
        self.starts: list[Start] = []
        ticking = (event.clock for event in events if event.timing is Timing.CALENDAR)
        self.calendars: list[ClockKey] = list(dict.fromkeys(ticking))
        self._events: dict[tuple[str, str], list[Event]] = {}
        self._ticking = [event for event in events if event.timing is Timing.CALENDAR]
        for event in events:
            self._events.setdefault(_home(event), []).append(event)
        self.has_joint_events = WHOLE[:2] in self._events
        self._reads = {
            event.index: occupancies(
                event.guard, *event.weights, *(need.node for need in event.requirements)
            )
            for event in events
        }
        self._readings: dict[tuple[int, ...], Reading] = {}

    def holds(self, condition: Node, regime: Regime) -> bool:
        if isinstance(condition, Number):
            return condition.value != 0
        if condition not in self.conditions:
            refuse_instants(condition)
            raise NewConditionError(condition)
        return regime[self.conditions.index(condition)]

    def enabled(
        self, situation: Situation, *timings: Timing
    ) -> Iterator[tuple[Event, Member, int, Reading]]:
        """Events, each with a kind of member that has it, and how many those are."""
        counts = situation.counts
        for member, count in situation.members:
            for event in self._events.get(member[:2], ()):
                if event.timing in timings and can_move(
                    event.transition.sources, counts.__getitem__
                ):
                    reading = self._read(event, situation, counts)
                    if event.timing is Timing.RATE or self.holds(reading.guard, situation.regime):
                        yield event, member, count, reading

    def firing(self, situation: Situation) -> list[tuple[Event, Member, int, Reading]]:
        """The first listed event that fires at this instant, with the members that have it."""
        timings = Timing.IMMEDIATE, Timing.GENERAL_CLOCK, Timing.CALENDAR
        ready = [
            each
            for each in self.enabled(situation, *timings)
            if self._is_ready(situation, *each[:2])
        ]
        first = min((event.index for event, *_ in ready), default=0)
        return [each for each in ready if each[0].index == first]

    def outcomes(
        self, situation: Situation, event: Event, owner: Member, moves: Sequence[Move]
    ) -> Iterator[tuple[float, Situation]]:
        """Where one branch of an event leads. A joint move picks its members at random."""
        fired = self._fired(owner, event)
        if event.transition.component is not None:
            changes = [(owner, self._entered(fired, moves[0].target, event), 1)]
            yield 1.0, self.wound(situation.changed(changes))
            return
        waiting = dict(self._movable(situation, event).members)
        for chance, picked in _picks(waiting, singles_first(moves)):
            changes = [
                (old, self._entered(old, target, event), count) for old, target, count in picked
            ]
            yield chance, self.wound(situation.changed([(owner, fired, 1), *changes]))

    def cued(self, situation: Situation, cue: Cue) -> Situation:
        events = [e for e in self._ticking if self.calendars.index(e.clock) in cue.calendars]

        def ticked(member: Member) -> Member:
            if not member.state:
                ticks = {event.index for event in events if event.transition.component is None}
            else:
                ticks = {
                    self.calendars.index(event.clock)
                    for event in events
                    if any(move.component == member.component for move in event.transition.sources)
                }
            return member._replace(ticks=tuple(sorted(ticks)))

        ticking = situation.with_each(ticked)
        return ticking if cue.regime is None else self.wound(ticking._replace(regime=cue.regime))

    def wound(self, situation: Situation, at_start: bool = False) -> Situation:
        """With just those clocks running that some enabled transition waits for."""
        wanted: dict[Member, set[ClockKey]] = {member: set() for member, _ in situation.members}
        for event, member, _, _ in self.enabled(situation, Timing.GENERAL_CLOCK):
            wanted[member].add(event.clock)
        starts = self.instance.clocks.initial if at_start else self.instance.clocks.fresh

        def rewound(member: Member) -> Member:
            running = {self.starts[clock.start].clock: clock for clock in member.clocks}
            clocks = (running.get(key) or self._started(starts[key]) for key in wanted[member])
            return member._replace(clocks=tuple(sorted(clocks)))

        return situation.with_each(rewound)

    def _read(self, event: Event, situation: Situation, counts: Counter[Occupancy]) -> Reading:
        values = {leaf: counts[leaf] for leaf in self._reads[event.index]}
        if (key := (event.index, *values.values())) not in self._readings:
            given = event.given(values)
            where = f" in the state {situation.describe()}" if values else ""
            verify_constants(given.requirements, where)
            weights = given.weights
            if event.timing is not Timing.RATE and given.guard != ZERO:
                # The regime answers for the guard, which the weights would read once more.
                chances = (branch.probability for branch in event.transition.branches)
                known = self.instance.values | values
                weights = tuple(substitute(p.node, known) if p else ONE for p in chances)
            self._readings[key] = Reading(given.guard, weights, given.requirements)
        return self._readings[key]

    def _may_move(self, member: Member, event: Event) -> bool:
        if event.timing is not Timing.CALENDAR:
            return True
        return self.calendars.index(event.clock) in member.ticks and event.index >= member.turn

    def _movable(self, situation: Situation, event: Event) -> Situation:
        members = situation.members
        return situation._replace(members=tuple(m for m in members if self._may_move(m[0], event)))

    def _is_ready(self, situation: Situation, event: Event, member: Member) -> bool:
        if event.timing is Timing.CALENDAR and event.transition.component is None:
            counts = self._movable(situation, event).counts
            return event.index in member.ticks and can_move(
                event.transition.sources, counts.__getitem__
            )
        if event.timing is Timing.CALENDAR:
            return self._may_move(member, event)
        return event.timing is Timing.IMMEDIATE or any(
            clock.stage is Stage.DUE and self.starts[clock.start].clock == event.clock
            for clock in member.clocks
        )

    def _fired(self, member: Member, event: Event) -> Member:
        """With the event's own clock used up, and its restarts made."""
        restarts = self.instance.clocks.restarts[event.index]
        stopped = {event.clock, *(start.clock for start in restarts)}
        clocks = [clock for clock in member.clocks if self.starts[clock.start].clock not in stopped]
        ticks = (tick for tick in member.ticks if member.state or tick != event.index)
        running = tuple(sorted([*clocks, *map(self._started, restarts)]))
        return member._replace(clocks=running, ticks=tuple(ticks))

    def _entered(self, member: Member, state: str, event: Event) -> Member:
        named = (c for c in member.clocks if isinstance(self.starts[c.start].clock, Named))
        ticks = tuple(tick for tick in member.ticks if self.calendars[tick] != event.clock)
        is_timed = event.timing in (Timing.GENERAL_CLOCK, Timing.CALENDAR)
        turn = max(member.turn, event.index * is_timed) if ticks else 0
        return Member(member.component, state, tuple(named), ticks, turn)

    def _started(self, start: Start) -> Running:
        same = (index for index, known in enumerate(self.starts) if _are_alike(start, known))
        if (index := next(same, len(self.starts))) == len(self.starts):
            self.starts.append(start)
        timer = isinstance(start.clock, Named) and self.instance.network.clocks[start.clock]
        if isinstance(timer, Timer) and timer.law.family == "exponential":
            return Running(index, Stage.MEMORYLESS)
        if start.law.support[0] == np.inf:
            return Running(index, Stage.RETIRED)
        may_be_zero = start.age == ZERO and start.spare is None and 0 in start.law.atoms.ages
        return Running(index, Stage.NEW if may_be_zero else Stage.FRESH)


def _are_alike(first: Start, second: Start) -> bool:
    return (first.clock, first.age, first.spare) == (second.clock, second.age, second.spare)


def _home(event: Event) -> tuple[str, str]:
    if event.transition.component is None:
        return WHOLE[:2]
    return event.transition.component, event.transition.sources[0].source


def _picks(
    waiting: Mapping[Member, int], moves: Sequence[Move]
) -> Iterator[tuple[float, list[tuple[Member, str, int]]]]:
    """The ways to choose who makes each move, with their chances. None is chosen twice."""
    if not moves:
        yield 1.0, []
        return
    move = moves[0]
    able = {
        m: count for m, count in waiting.items() if m[:2] == (move.component, move.source) and count
    }
    if len(able) > 64:
        raise inexact("a joint move has too many kinds of member to choose from.")
    ways = [(count / sum(able.values()), {member: 1}) for member, count in able.items()]
    for chance, chosen in [(1.0, able)] if move.everyone else ways:
        left = {member: count - chosen.get(member, 0) for member, count in waiting.items()}
        picked = [(member, move.target, count) for member, count in chosen.items()]
        for further, others in _picks(left, moves[1:]):
            yield chance * further, picked + others
