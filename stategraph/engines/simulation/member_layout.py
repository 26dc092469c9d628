"""Lay out the components of a model: their states, and the members that are followed."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from stategraph.compiler.events import Timing
from stategraph.engines.simulation import world as rows
from stategraph.engines.simulation.clock_layout import ClockLayout
from stategraph.engines.simulation.scope import Scope
from stategraph.engines.simulation.world import NONE, Lists, Table, table
from stategraph.errors import unsolvable

MOST_TRACKED = 10_000_000
"""Members that are followed one by one, since they have clocks or move on ticks."""


class MemberLayout:
    def __init__(self, scope: Scope, clocks: ClockLayout) -> None:
        self.scope, self.clocks = scope, clocks
        self.tracked = self._tracked_members()
        firsts = np.cumsum([0, *self.tracked.values()]).tolist()
        self.first_members: dict[str | None, int] = dict(zip(self.tracked, firsts, strict=False))

    def _tracked_members(self) -> dict[str | None, int]:
        """By component, with None for the system. The members of all others are only counted."""
        scope = self.scope
        ticks = (event for event in scope.events if event.timing is Timing.CALENDAR)
        moved = {move.component for event in ticks for move in event.transition.sources}
        names = [name for name in scope.components if name in moved or self.clocks.owned[name]]
        tracked: dict[str | None, int] = {None: 1}
        tracked.update((name, scope.instance.counts[name]) for name in names)
        if sum(tracked.values()) > MOST_TRACKED + 1:
            largest = scope.instance.network.components[max(names, key=tracked.__getitem__)]
            message = f"a simulation follows at most {MOST_TRACKED:,} members that have clocks."
            raise unsolvable(message, "Simulate fewer, and scale the result.", largest.place)
        return tracked

    def tables(self, events: Table, readers: list[list[int]], lists: Lists) -> dict[str, Table]:
        """`readers` are the signals that read each state."""
        instance = self.scope.instance
        components: list[dict[str, Any]] = []
        states: list[dict[str, Any]] = []
        duties: list[dict[str, Any]] = []
        slots = rosters = 0
        for name in (None, *self.scope.components):
            count = 1 if name is None else instance.counts[name]
            chances = [1.0] if name is None else list(self._initial(name))
            clocks, is_tracked = self.clocks.owned[name], name in self.tracked
            components.append(
                {
                    "count": count,
                    "initial": len(states) + chances.index(1) if 1 in chances else NONE,
                    "states": len(states),
                    "states_end": len(states) + len(chances),
                    "members": self.first_members.get(name, NONE),
                    "slots": slots,
                    "first_clock": clocks[0] if clocks else NONE,
                    "clocks": len(clocks),
                    "is_tracked": is_tracked,
                }
            )
            slots += count * len(clocks)
            for share in np.cumsum(chances) / np.cumsum(chances)[-1]:
                is_here = events["source"] == len(states)
                here, waits = events[is_here], is_here & (events["timing"] >= rows.BY_CLOCK)
                states.append(
                    {
                        "initial": share,
                        "is_tracked": is_tracked,
                        "roster": rosters,
                        "duties": len(duties),
                        **lists.add("readers", readers[len(states)]),
                        **lists.add("clocks", sorted(set(here["clock"].tolist()) - {NONE})),
                        **lists.add("waits", np.flatnonzero(waits).tolist()),
                    }
                )
                enabled = Counter(here["clock"][here["is_enabled"]].tolist())
                duties += [{"enabled": enabled[c], "runs": enabled[c] > 0} for c in clocks]
                rosters += count * is_tracked
        return {
            "components": table(rows.COMPONENT, components),
            "states": table(rows.STATE, states),
            "duties": table(rows.DUTY, duties),
            "slots": np.zeros(slots, dtype=rows.SLOT),
            "rosters": np.zeros(rosters, dtype=np.int64),
        }

    def _initial(self, name: str) -> Iterable[float]:
        instance = self.scope.instance
        states = instance.network.components[name].states
        return (instance.initial[name].get(state, 0.0) for state in states)
