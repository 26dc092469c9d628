"""Each transition as a guarded command on the counts of members."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from stategraph.compiler.events import Event, Timing
from stategraph.compiler.law_formulas import constant_rate
from stategraph.compiler.moves import members_taken
from stategraph.compiler.network import (
    Formula,
    Law,
    Move,
    Network,
    Timer,
    Transition,
    source_of,
    target_of,
)
from stategraph.compiler.plan import Plan
from stategraph.errors import Problem
from stategraph.expressions.evaluate import substitute
from stategraph.expressions.intervals import Interval, enclose
from stategraph.expressions.tree import ONE, ZERO, Call, Named, Node, Number, Occupancy, uses_time

CURE = "A PRISM CTMC has constant rates only. `solve` and `simulate` take the model as it is."
_WAITS = {
    Timing.IMMEDIATE: "it is immediate",
    Timing.GENERAL_CLOCK: "it waits for a time that is not exponential",
    Timing.CALENDAR: "it waits for a calendar",
}


@dataclass(frozen=True)
class Outcome:
    rate: Node
    moves: tuple[Move, ...]


@dataclass(frozen=True)
class Command:
    transition: Transition
    guard: Node
    outcomes: tuple[Outcome, ...]


def occupied_states(plan: Plan) -> list[Occupancy]:
    """Those that some member may reach. Every other count is 0, and gets no variable: Storm would
    fold one that nothing changes, and crash on a rate that divides by it."""
    instance, events = plan.instance, [event for block in plan.blocks for event in block.events]
    empty = dict.fromkeys(count_ranges(plan), 0.0)
    states = [state for state in empty if isinstance(state, Occupancy)]
    found = [
        state
        for state in states
        if instance.counts[state.component] and state.state in instance.initial[state.component]
    ]
    while found:
        empty = {state: 0.0 for state in empty if state not in found}
        found = [
            target_of(move)
            for event in events
            if empty.keys().isdisjoint(members_taken(event.transition.sources))
            for branch, weight in zip(event.transition.branches, event.weights, strict=True)
            for move in branch.moves
            if source_of(move) not in empty and target_of(move) in empty
            if substitute(weight, empty) != ZERO
        ]
    return [state for state in states if state not in empty]


def constants_of(plan: Plan, occupied: Collection[Occupancy]) -> dict[Any, float]:
    """The parameters, and the counts that are always 0."""
    empty = {state: 0.0 for state in count_ranges(plan) if state not in occupied}
    return empty | plan.instance.values


def commands_of(
    plan: Plan, occupied: Collection[Occupancy], problems: list[Problem]
) -> Iterator[Command]:
    """A transition that has no rate adds to `problems`."""
    network, constants = plan.instance.network, constants_of(plan, occupied)
    events = (event for block in plan.blocks for event in block.events)
    rivals: dict[object, list[Node]] = {}
    for event in sorted(events, key=lambda event: event.index):
        transition = event.transition
        moves = [move for move in transition.sources if source_of(move) in occupied]
        if not moves or any(not m.everyone and m not in moves for m in transition.sources):
            continue
        branches = [
            branch
            for branch, weight in zip(transition.branches, event.weights, strict=True)
            if substitute(weight, constants) != ZERO
        ]
        if not branches:
            continue
        if (rate := _rate(event, network)) is None:
            message = f"the transition cannot be exported: {_WAITS[event.timing]}."
            problems.append(Problem(transition.place, message, CURE))
            continue
        when = [transition.when.node] if transition.when else []
        guard = Call("and", *_members_needed(moves, plan), *when)
        member = source_of(moves[0]) if transition.component is not None else None
        if isinstance(transition.trigger, Named):  # it fires the first listed that is enabled
            earlier = rivals.setdefault((transition.trigger, member), [])
            losing = [Call("not", rival) for rival in earlier]
            earlier.append(guard)
            guard = Call("and", guard, *losing)
        if _may_vanish(rate, moves, plan):  # Storm fails on a state whose every rate is 0
            guard = Call("and", guard, Call("!=", rate, ZERO))
        members = [member] if member and plan.instance.counts[member.component] > 1 else []
        outcomes = (
            Outcome(
                Call("*", *members, branch.probability.node if branch.probability else ONE, rate),
                tuple(move for move in branch.moves if source_of(move) in occupied),
            )
            for branch in branches
        )
        yield Command(transition, guard, tuple(outcomes))


def count_ranges(plan: Plan) -> dict[Node, Interval]:
    return {
        Occupancy(name, state): Interval(np.zeros(1), np.full(1, float(plan.instance.counts[name])))
        for name, component in plan.instance.network.components.items()
        for state in component.states
    }


def _may_vanish(rate: Node, moves: Sequence[Move], plan: Plan) -> bool:
    if uses_time(rate := substitute(rate, plan.instance.values)):
        return False  # it is refused when it is written
    ranges = count_ranges(plan)
    for source in members_taken(moves):
        ranges[source] = ranges[source]._replace(low=np.ones(1))
    return not np.all(enclose(rate, ranges).low > 0)


def may_come_to_rest(
    commands: Sequence[Command], occupied: Collection[Occupancy], plan: Plan
) -> bool:
    """False if some component's members can leave each of their states, whatever else holds."""
    left = {
        source_of(moves[0])
        for command in commands
        if len(moves := command.transition.sources) == 1
        and command.guard == Call("and", *_members_needed(moves, plan))
    }
    resting = {state.component for state in occupied if state not in left}
    return all(state.component in resting for state in occupied)


def _members_needed(moves: Sequence[Move], plan: Plan) -> list[Node]:
    def at_least(state: Occupancy, members: int) -> Node:
        if members == plan.instance.counts[state.component] == 1:
            return state
        return Call(">=", state, Number(float(members)))

    needed = members_taken(moves)
    someone = Call("or", *(at_least(source_of(move), 1) for move in moves))
    return [at_least(state, members) for state, members in needed.items()] or [someone]


def _rate(event: Event, network: Network) -> Node | None:
    trigger = event.transition.trigger
    if isinstance(trigger, Formula):
        return trigger.node
    clock = Timer(trigger) if isinstance(trigger, Law) else network.clocks[trigger]
    if event.timing is Timing.IMMEDIATE or not isinstance(clock, Timer):
        return None
    rate = constant_rate(clock.law)
    return rate.node if rate else None
