"""Which transitions can ever fire, and why the others cannot. In doubt, a transition can."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from stategraph.compiler.events import Event, Timing
from stategraph.compiler.instance import MOST_MEMBERS, Instance
from stategraph.compiler.network import Formula, Law, Timer, source_of, state_name, target_of
from stategraph.compiler.structure import fires_at_once, may_come_first
from stategraph.expressions.evaluate import evaluate, substitute
from stategraph.expressions.intervals import Interval, enclose
from stategraph.expressions.tree import (
    ONE,
    TIME,
    ZERO,
    Named,
    Node,
    Occupancy,
    Variable,
    leaves,
    occupancies,
    uses_time,
)

_MOST_TRIED = 4096
"""Combinations of counts. Beyond that, an expression is bounded by intervals."""


class Obstacle(NamedTuple):
    reason: str
    cure: str


class Firing:
    """`reached` holds the states that a member may enter. What a study varies may be anything."""

    def __init__(self, instance: Instance) -> None:
        self.instance, network = instance, instance.network
        studied = (*network.uncertain, *(network.study.over if network.study else ()))
        self._studied: set[object] = set(map(Variable, studied))
        for variable, formula in network.parameters.items():
            if self._is_studied(formula):
                self._studied.add(variable)
        self._counts = {
            name: MOST_MEMBERS if self._is_studied(part.count) else instance.counts[name]
            for name, part in network.components.items()
        }
        self._leaving: dict[Occupancy, list[Event]] = defaultdict(list)
        for event in instance.events:
            if event.transition.component is not None:
                self._leaving[source_of(event.transition.sources[0])].append(event)
        self.reached: set[Occupancy] = set()
        self._explore()

    def _explore(self) -> None:
        waiting: dict[Occupancy, list[Event]] = defaultdict(list)
        for event in self.instance.events:
            for state in {*map(source_of, event.transition.sources), *occupancies(*event.weights)}:
                waiting[state].append(event)
        found = [
            Occupancy(name, state)
            for name, part in self.instance.network.components.items()
            for state, chance in part.initial.items()
            if state in self.instance.initial[name] or self._is_studied(chance)
        ]
        while found:
            if (state := found.pop()) not in self.reached:
                self.reached.add(state)
                for event in waiting[state]:
                    found += () if self.obstacle(event) else self._targets(event)

    def _targets(self, event: Event) -> Iterator[Occupancy]:
        for branch, weight in zip(event.transition.branches, event.weights, strict=True):
            if weight != ZERO or self._may_change(event):
                yield from (target_of(m) for m in branch.moves if source_of(m) in self.reached)

    def obstacle(self, event: Event) -> Obstacle | None:
        """What keeps it from ever firing."""
        if missing := self._missing_member(event):
            return missing
        if self._may_change(event):
            return None
        if all(self._is_always_zero(weight, event) for weight in event.weights):
            return self._why_idle(event)
        return self._outrun(event)

    def _missing_member(self, event: Event) -> Obstacle | None:
        moves = event.transition.sources
        needed = [source_of(move) for move in moves if not move.everyone]
        absent = [s for s in needed or map(source_of, moves) if s not in self.reached]
        if absent and (needed or len(absent) == len(moves)):
            name = absent[0].state if event.transition.component else state_name(absent[0])
            return Obstacle(f"`{name}` is never reached", f"Add a way into `{name}`, or remove it.")
        owners = [state.component for state in needed if event.transition.component is None]
        for name in owners:
            if (wanted := owners.count(name)) > self._counts[name]:
                reason = f"it moves {wanted} of `{name}`, whose `count` is {self._counts[name]}"
                return Obstacle(reason, "Raise the `count`, or take out a move.")
        return None

    def _why_idle(self, event: Event) -> Obstacle:
        when, trigger = event.transition.when, event.transition.trigger
        if when and self._is_always_zero(substitute(when.node, self.instance.values), event):
            return Obstacle(f"`{when.text}` never holds there", "Correct `when`, or remove it.")
        if self._is_always_zero(event.guard, event):
            cure = "Give the earlier one a `when`, or split one with `to: {state: probability}`."
            return Obstacle("one listed before it always fires at the same instant", cure)
        if isinstance(trigger, Formula):
            shown = "" if trigger.node == ZERO else f" `{trigger.text}`"
            return Obstacle(f"its rate{shown} is always 0", "Give it a rate above 0, or remove it.")
        return Obstacle("the time that it waits is infinite", "Give a finite time, or remove it.")

    def _outrun(self, event: Event) -> Obstacle | None:
        if event.transition.component is None:
            return None
        source, earliest = source_of(event.transition.sources[0]), self._earliest(event)
        for rival in self._leaving[source]:
            stays = any(target_of(b.moves[0]) == source for b in rival.transition.branches)
            if rival is event or stays or rival.guard != ONE or self._may_change(rival):
                continue
            who = f"the transition {rival.transition.place.where} always leaves `{source.state}`"
            if fires_at_once(rival) and not may_come_first(event, rival.index):
                return Obstacle(f"{who} at once", "Give that one a delay, a rate or a `when`.")
            if (self._latest(rival), rival.index) < (earliest, event.index) and earliest > 0:
                cure = "Shorten this delay, or use a named clock that runs on in the next state."
                return Obstacle(f"{who} first", cure)
        return None

    def _earliest(self, event: Event) -> float:
        """The least time from entering its state to its firing."""
        clocks = self.instance.clocks
        if event.timing is not Timing.GENERAL_CLOCK:
            return 0.0
        if isinstance(event.clock, Named):
            starts = [s for each in clocks.restarts.values() for s in each]
            starts = [s for s in (*starts, clocks.initial[event.clock]) if s.clock == event.clock]
            is_shared = sum(other.clock == event.clock for other in self.instance.events) > 1
            if is_shared or any(start.age != ZERO or start.spare for start in starts):
                return 0.0
        return clocks.fresh[event.clock].law.support[0]

    def _latest(self, event: Event) -> float:
        """The greatest such time, if no other transition leaves the state."""
        if event.timing is not Timing.GENERAL_CLOCK:
            return math.inf
        source = source_of(event.transition.sources[0])
        for other in self._leaving[source]:  # a loop may start its clock again
            if any(target_of(branch.moves[0]) == source for branch in other.transition.branches):
                return math.inf
        return self.instance.clocks.fresh[event.clock].law.support[1]

    def _is_always_zero(self, node: Node, event: Event) -> bool:
        if not leaves(node):
            return node == ZERO
        most = {
            state: self._members(state.component, event) * (state in self.reached)
            for state in occupancies(node)
        }
        if uses_time(node) or math.prod(count + 1 for count in most.values()) > _MOST_TRIED:
            ends: dict[Any, float] = {TIME: math.inf}
            ends.update(most.items())
            bounds = {k: Interval(np.asarray(0.0), np.asarray(float(v))) for k, v in ends.items()}
            return bool(enclose(node, bounds).is_zero)
        some = [state for state, count in most.items() if count]
        grid = np.meshgrid(*(np.arange(most[state] + 1) for state in some))
        counts: dict[Occupancy, Any] = dict.fromkeys(most, 0) | dict(zip(some, grid, strict=True))
        possible = np.asarray(evaluate(node, counts) != 0)
        for name in {state.component for state in most}:
            total = sum(count for state, count in counts.items() if state.component == name)
            possible = possible & (total <= self._members(name, event))
        return not possible.any()

    def _members(self, component: str, event: Event) -> int:
        """A component with no members is switched off, and its graph is judged as if it had one."""
        return max(self._counts[component], int(component == event.transition.component))

    def _may_change(self, event: Event) -> bool:
        transition = event.transition
        trigger: object = transition.trigger
        if isinstance(trigger, Named):
            clock = self.instance.network.clocks[trigger]
            trigger = clock.law if isinstance(clock, Timer) else clock.first or clock.every
        chances = (branch.probability for branch in transition.branches)
        return any(map(self._is_studied, (trigger, transition.when, *chances)))

    def _is_studied(self, part: object) -> bool:
        if isinstance(part, Law):
            return any(map(self._is_studied, (*part.parameters.values(), *part.parts)))
        return isinstance(part, Formula) and not self._studied.isdisjoint(leaves(part.node))
