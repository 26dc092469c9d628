"""The part of a model that some probes depend on, and how long things take in it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from stategraph.arrays import Mask
from stategraph.compiler.clocks import Ticks
from stategraph.compiler.events import Event, Timing
from stategraph.compiler.network import Formula, source_of
from stategraph.compiler.plan import Block, Plan
from stategraph.compiler.structure import timers_of
from stategraph.expressions.evaluate import evaluate, substitute
from stategraph.expressions.partition import END_OF_TIME
from stategraph.expressions.tree import (
    ONE,
    TIME,
    ZERO,
    Call,
    Named,
    Node,
    Occupancy,
    leaves,
    occupancies,
)

_QUARTILES = -np.log([0.75, 0.5, 0.25])
_TRIAL_TIMES = 2.0 ** np.arange(-100, np.log2(END_OF_TIME), 0.5)


class Scope:
    """The blocks that some expressions read. All others are left out of the runs."""

    def __init__(self, plan: Plan, nodes: Iterable[Node]) -> None:
        self.plan, self.instance = plan, plan.instance
        wanted = {block for node in nodes for block in plan.blocks_in(node)}
        while linked := self._sharing_clocks(wanted) - wanted:
            wanted |= linked
        self.blocks = [block for block in plan.blocks if block in wanted]
        self.components = [name for block in self.blocks for name in block.components]
        events = (event for block in self.blocks for event in block.events)
        self.events = sorted(events, key=lambda event: event.index)
        self.states = [
            Occupancy(name, state)
            for name in self.components
            for state in self.instance.network.components[name].states
        ]
        self.members = sum(self.instance.counts[name] for name in self.components)

    def _sharing_clocks(self, blocks: set[Block]) -> set[Block]:
        """A member may read the age of the system's timer. The plan leaves its block apart from
        the timer's, which so stays exact; but a run of the one needs the other."""
        used = {clock for block in blocks for clock in self._timers_of(block)}
        return {block for block in self.plan.blocks if used & self._timers_of(block)}

    def _timers_of(self, block: Block) -> set[Named]:
        return {timer for event in block.events for timer in timers_of(event, self.instance)}

    def ages_read_by(self, event: Event) -> set[Named]:
        starts = self.instance.clocks.restarts[event.index]
        return {leaf for start in starts for leaf in leaves(start.age) if isinstance(leaf, Named)}

    def ticks(self, event: Event) -> Ticks:
        assert isinstance(event.clock, Named)
        return self.instance.clocks.calendars[event.clock]

    def rate(self, event: Event) -> Node:
        """Of one member, through all branches."""
        return substitute(Call("if", event.guard, self._bare_rate(event), ZERO), {})

    def _bare_rate(self, event: Event) -> Node:
        if isinstance(trigger := event.transition.trigger, Formula):
            return substitute(trigger.node, self.instance.values)
        return Call("+", *event.weights)

    @cached_property
    def live_events(self) -> list[Event]:
        """Without those that another transition from the same state is sure to forestall."""
        exits: dict[Occupancy, list[Event]] = defaultdict(list)
        for event in self.events:
            if event.transition.component is not None and event.guard == ONE:
                exits[source_of(event.transition.sources[0])].append(event)
        return [
            event
            for event in self.events
            if event.transition.component is None
            or not any(
                self._forestalls(rival, event)
                for rival in exits[source_of(event.transition.sources[0])]
            )
        ]

    @cached_property
    def live_branches(self) -> Mask:
        """Of all events in turn: whether each may ever fire."""
        live = {event.index for event in self.live_events}
        flags = [e.index in live and weight != ZERO for e in self.events for weight in e.weights]
        return np.array(flags, dtype=bool)

    def _forestalls(self, rival: Event, event: Event) -> bool:
        fresh, latest = self.instance.clocks.fresh, 0.0
        if rival.timing is Timing.RATE:
            return False
        if rival.timing is Timing.GENERAL_CLOCK:
            latest = fresh[rival.clock].law.support[1]
        elif rival.timing is Timing.CALENDAR:
            latest = max(self.ticks(rival).first, self.ticks(rival).every)
        is_own = event.timing is Timing.GENERAL_CLOCK and event.clock == event.index
        soonest = fresh[event.clock].law.support[0] if is_own else 0.0
        wins_ties = rival.index < event.index or event.timing is Timing.RATE
        return latest < soonest or (latest == soonest and wins_ties)

    @cached_property
    def durations(self) -> dict[int, float]:
        """By the index of an event, about how long a member waits for it while it is enabled."""
        return {event.index: self._duration(event) for event in self.events}

    @cached_property
    def shortest(self) -> float:
        return min(self._time_scales, default=1.0)

    @cached_property
    def longest(self) -> float:
        return max(self._time_scales, default=1.0)

    @property
    def _time_scales(self) -> list[float]:
        return [span for span in self.durations.values() if 0 < span < END_OF_TIME]

    def intensity(self, event: Event) -> float:
        """About how large the rate or the hazard of an event can get."""
        if event.timing is Timing.RATE:
            return 1 / self.durations[event.index]
        if event.timing is not Timing.GENERAL_CLOCK:
            return 0.0
        law = self.instance.clocks.fresh[event.clock].law
        early, _, late = np.minimum(law.age_at(_QUARTILES), END_OF_TIME)
        return law.has_density / float(late - early or self.durations[event.index] or self.shortest)

    def _duration(self, event: Event) -> float:
        clocks = self.instance.clocks
        if event.timing is Timing.IMMEDIATE:
            return 0.0
        if event.timing is Timing.CALENDAR:
            ticks = self.ticks(event)
            return ticks.every if ticks.every < np.inf else ticks.first
        if event.timing is Timing.GENERAL_CLOCK:
            law = clocks.fresh[event.clock].law
            median = -np.log((1 + law.never) / 2)  # of the durations that are finite
            return float(law.age_at(np.array([median]))[0])
        rate, counts = self._bare_rate(event), self.instance.counts
        fastest = np.zeros(len(_TRIAL_TIMES))
        for share in (0, 0.5, 1):
            state = {leaf: max(1, share * counts[leaf.component]) for leaf in occupancies(rate)}
            rates = evaluate(rate, {**state, TIME: _TRIAL_TIMES})
            fastest = np.fmax(fastest, np.where(rates < np.inf, rates, 0.0))
        spent = fastest * _TRIAL_TIMES
        return (
            float(_TRIAL_TIMES[np.argmax(spent >= min(1, spent.max()))]) if spent.any() else np.inf
        )
