"""The states of counts that a small system can reach, and the steps between them.

Unlike a `Chain`, it takes any trigger and stops early. A clock is taken to run out sometimes.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np

from stategraph.compiler.events import Event, Timing
from stategraph.compiler.moves import can_move, counts_after, members_taken
from stategraph.compiler.network import Branch, Move, source_of
from stategraph.compiler.plan import Block, Plan
from stategraph.errors import SolveError, unsolvable
from stategraph.expressions.evaluate import evaluate, substitute
from stategraph.expressions.tree import ONE, ZERO, Named, Node, Number, Occupancy, occupancies
from stategraph.numerics.multinomial import TooManyError, multinomial

MOST_STATES = 200

State: TypeAlias = tuple[int, ...]
"""The members in each of a walk's `columns`."""


class Step(NamedTuple):
    source: State
    target: State
    event: Event
    branch: Branch | None
    """None for the whole of a tick, which may fire many transitions."""
    chance: float = 1.0
    """That the tick ends in this target."""


class Walk:
    def __init__(self, plan: Plan, blocks: Sequence[Block]) -> None:
        self.plan = plan
        self.components = [name for block in blocks for name in block.components]
        self.columns = [
            Occupancy(name, state)
            for name in self.components
            for state in plan.instance.network.components[name].states
        ]
        events = (event for block in blocks for event in block.events)
        self._events = sorted(events, key=lambda event: event.index)
        self.initial = self._initial()
        self.states, self.steps = list(self.initial), list[Step]()
        for state in self.states:  # it grows as it is read
            for step in self._steps_from(state):
                if step.target not in self.states:
                    self.states.append(step.target)
                if step.target != state:
                    self.steps.append(step)
            if len(self.states) > MOST_STATES:
                raise _too_many_states()

    def counts(self, state: State) -> dict[Occupancy, int]:
        return dict(zip(self.columns, state, strict=True))

    def _initial(self) -> dict[State, float]:
        instance, ways = self.plan.instance, list[list[tuple[list[int], float]]]()
        for name in self.components:
            states = instance.network.components[name].states
            member = np.array([[instance.initial[name].get(state, 0.0) for state in states]])
            most = MOST_STATES // math.prod(map(len, ways))
            try:
                rows, (chances,) = multinomial(instance.counts[name], member, most=most)
            except TooManyError:
                raise _too_many_states() from None
            ways.append(list(zip(rows.tolist(), chances.tolist(), strict=True)))
        return {
            tuple(count for row, _ in way for count in row): math.prod(chance for _, chance in way)
            for way in product(*ways)
        }

    def _steps_from(self, state: State) -> Iterator[Step]:
        enabled = [event for event in self._events if self._guard(event, state) != ZERO]
        taken, calendars = set[Named | int](), set[Named | int]()
        for event in sorted(enabled, key=lambda event: event.timing is not Timing.IMMEDIATE):
            is_certain = self._guard(event, state) == ONE
            is_joint = event.transition.component is None
            if event.timing is Timing.CALENDAR:
                if event.clock not in calendars:
                    calendars.add(event.clock)
                    for target, chance in self._tick(event.clock, state).items():
                        yield Step(state, target, event, None, chance)
                continue
            if is_joint and event.clock in taken:  # a clock fires the first that is listed
                continue
            for branch, _ in self._branches(event, state):
                yield Step(state, self._moved(state, branch.moves), event, branch)
            if is_certain and event.timing is Timing.IMMEDIATE:
                return
            if is_certain and is_joint:
                taken.add(event.clock)

    def _tick(self, clock: Named | int, state: State) -> dict[State, float]:
        """It moves each member once, and fires each joint transition once."""
        events = [e for e in self._events if e.timing is Timing.CALENDAR and e.clock == clock]
        ends: dict[State, float] = defaultdict(float)
        midway = {(state, state, frozenset[int]()): 1.0}
        for _ in range(MOST_STATES**2):
            if not midway:
                return ends
            (now, unmoved, fired), chance = next(iter(midway.items()))
            del midway[now, unmoved, fired]
            if (event := self._next_on_tick(events, now, unmoved, fired)) is None:
                ends[now] += chance
                continue
            left = self._without(unmoved, event.transition.sources)
            done = fired | {event.index} if event.transition.component is None else fired
            for branch, weight in self._branches(event, now):
                if not isinstance(weight, Number):
                    message = "the expanded chain cannot show a tick whose outcome depends on `t`."
                    raise unsolvable(message, "Draw the components.", event.transition.place)
                key = self._moved(now, branch.moves), left, done
                midway[key] = midway.get(key, 0.0) + chance * weight.value
        raise _too_many_states()

    def _next_on_tick(
        self, events: Sequence[Event], now: State, unmoved: State, fired: frozenset[int]
    ) -> Event | None:
        for event in events:
            if event.transition.component is None:
                is_due = event.index not in fired
            else:
                is_due = self.counts(unmoved)[source_of(event.transition.sources[0])] > 0
            if is_due and self._guard(event, now) != ZERO:
                return event
        return None

    def _guard(self, event: Event, state: State) -> Node:
        """1 or 0, or else a condition on `t`."""
        if not can_move(event.transition.sources, Counter(self.counts(state)).__getitem__):
            return ZERO
        return self._given(event.guard, state)

    def _branches(self, event: Event, state: State) -> Iterator[tuple[Branch, Node]]:
        for branch, node in zip(event.transition.branches, event.weights, strict=True):
            if (weight := self._given(node, state)) != ZERO:
                yield branch, weight

    def _given(self, node: Node, state: State) -> Node:
        counts = self.counts(state)
        return substitute(node, {leaf: counts.get(leaf, 0) for leaf in occupancies(node)})

    def _moved(self, state: State, moves: Sequence[Move]) -> State:
        counts, after = self.counts(state), counts_after(moves)
        return tuple(
            round(float(evaluate(after[column], counts))) if column in after else count
            for column, count in counts.items()
        )

    def _without(self, state: State, moves: Sequence[Move]) -> State:
        taken, emptied = members_taken(moves), {source_of(move) for move in moves if move.everyone}
        return tuple(
            0 if column in emptied else max(0, count - taken[column])
            for column, count in self.counts(state).items()
        )


def _too_many_states() -> SolveError:
    return unsolvable(
        f"the expanded chain has more than {MOST_STATES} states, too many to read.",
        "Use fewer members, as with `--set`, or draw the components.",
    )
