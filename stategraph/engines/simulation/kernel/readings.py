"""Count firings, and read at the edges what no signal keeps, such as intensities."""

import math

from stategraph.engines.simulation.kernel.chance import uniform, wear_at
from stategraph.engines.simulation.kernel.compiling import compiled, inlined
from stategraph.engines.simulation.kernel.signals import takers
from stategraph.engines.simulation.kernel.values import age_of, value_of
from stategraph.engines.simulation.world import (
    AREA,
    BAD_PROBE,
    BY_CLOCK,
    BY_RATE,
    FIRINGS,
    FIXED,
    LEAD,
    NONE,
    READING,
    STRAY_FIRINGS,
    STRAY_LEAD,
    World,
)


@compiled
def _read(world: World, probe: int, program: int, time: float) -> float:
    value = value_of(world, program, time)
    if not abs(value) < math.inf:
        world.run[0].status, world.run[0].culprit = BAD_PROBE, probe
    return value


@compiled
def note_departure(world: World, index: int) -> None:
    """Before a firing. A jump stays under way through states that take no time."""
    event, run = world.events[index], world.run[0]
    for position in range(event.counters, event.counters_end):
        counter = world.lists[position]
        probe = world.probes[counter]
        if probe.before != NONE and _read(world, counter, probe.before, run.now):
            probe.left_at = run.instant


@inlined
def count_firing(world: World, index: int, is_smooth: bool) -> None:
    event, run = world.events[index], world.run[0]
    lead = world.edges[run.cell] + run.shift - run.now
    for position in range(event.counters, event.counters_end):
        counter = world.lists[position]
        probe = world.probes[counter]
        if probe.before != NONE:
            if probe.left_at != run.instant:
                continue
            has_arrived = _read(world, counter, probe.after, run.now) != 0
            if has_arrived or _read(world, counter, probe.before, run.now):
                probe.left_at = NONE
            if not has_arrived:
                continue
        world.tallies[counter, run.cell, FIRINGS] += 1
        world.tallies[counter, run.cell, LEAD] += lead
        if not is_smooth and run.cause != FIXED:
            world.tallies[counter, run.cell, STRAY_FIRINGS] += 1
            world.tallies[counter, run.cell, STRAY_LEAD] += lead


@compiled
def pass_stops(world: World, until: float, slack: float) -> None:
    """Take the readings from now up to a time, during which nothing fires."""
    run = world.run[0]
    start = run.now
    while run.stop < len(world.stops):
        edge = world.stops[run.stop]
        time = world.edges[edge] + run.shift
        _sweep(world, edge, start, min(time, until))
        if time >= until - slack:
            return
        start = time
        run.stop += 1
        run.work += 1
        for probe in world.drifting:
            value = _read(world, probe, world.probes[probe].program, time)
            world.tallies[probe, edge, READING] += value
        if run.surveys:
            _take_census(world, edge)
        elif run.reads_intensities:
            _read_intensities(world, edge, time)


@compiled
def _sweep(world: World, cell: int, start: float, end: float) -> None:
    """The area under a gauge in `t`. Read at a random point, it has no bias."""
    if end > start:
        for probe in world.drifting:
            time = start + (end - start) * uniform(world)
            value = _read(world, probe, world.probes[probe].program, time)
            world.tallies[probe, cell, AREA] += value * (end - start)


@compiled
def _read_intensities(world: World, edge: int, time: float) -> None:
    run = world.run[0]
    for index in range(len(world.events)):
        event = world.events[index]
        if event.counters == event.counters_end or takers(world, index) == 0:
            continue
        intensity = 0.0
        if event.timing == BY_RATE:
            intensity = takers(world, index) * value_of(world, event.rate, time)
        elif event.timing == BY_CLOCK and event.is_enabled:
            clock, roster = world.clocks[event.clock], world.states[event.source].roster
            run.work += world.counts[event.source]
            for place in range(world.counts[event.source]):
                slot = world.members[world.rosters[roster + place]].slots + clock.offset
                age = age_of(world, slot) + ((time - run.now) - run.now_low)
                age = 0.0 if age <= run.slack else age
                intensity += wear_at(world, world.starts[clock.fresh].law, age)[1]
        if intensity != 0:
            for position in range(event.counters, event.counters_end):
                counter = world.lists[position]
                share = _share_counted(world, index, counter, time)
                if share > 0:
                    world.tallies[counter, edge, READING] += intensity * share


@compiled
def _share_counted(world: World, index: int, counter: int, time: float) -> float:
    """The chance that a firing of an event at this time would itself be counted."""
    event, probe = world.events[index], world.probes[counter]
    if probe.before == NONE:
        return 1.0
    share = 0.0
    if _read(world, counter, probe.before, time):
        for position in range(event.branches, event.branches_end):
            branch = world.branches[position]
            chance = 1.0 if branch.program == NONE else value_of(world, branch.program, time)
            if chance > 0:
                _shift_counts(world, branch.moves, branch.moves_end)
                share += chance * _read(world, counter, probe.after, time)
                for each in range(branch.moves, branch.moves_end):
                    world.counts[world.moves[each].source] += world.moves[each].amount
                    world.counts[world.moves[each].target] -= world.moves[each].amount
    return share


@compiled
def _shift_counts(world: World, first: int, last: int) -> None:
    for position in range(first, last):
        move = world.moves[position]
        move.amount = world.counts[move.source] if move.everyone else 1
        world.counts[move.source] -= move.amount
    for position in range(first, last):
        world.counts[world.moves[position].target] += world.moves[position].amount


@compiled
def _take_census(world: World, edge: int) -> None:
    for state in range(len(world.counts)):
        world.census[edge, state] += world.counts[state]
    for branch in range(len(world.branches)):
        world.marks[edge, branch] = world.branches[branch].fired
    if edge >= 2:
        for index in range(len(world.events)):
            event = world.events[index]
            is_on = world.rates[event.leaf] > 0 if event.timing == BY_RATE else event.is_enabled
            event.was_offered |= is_on


@compiled
def close_survey(world: World) -> None:
    """What tells whether a long run was long enough."""
    marks = world.marks
    for index in range(len(world.branches)):
        branch = world.branches[index]
        first, second = marks[2, index] - marks[1, index], marks[3, index] - marks[2, index]
        third = marks[4, index] - marks[3, index]
        branch.total += second + third
        branch.runs += second + third > 0
        branch.ceased += min(first, second) >= 8 and third == 0
    run = world.run[0]
    for place in range(run.heap_size):
        slot = world.slots[world.heap[place].slot]
        clock = world.clocks[slot.clock]
        clock.running += 1
        clock.old += slot.lasts < math.inf and slot.started < world.edges[3]
