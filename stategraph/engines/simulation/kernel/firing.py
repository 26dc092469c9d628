"""Fire one event: move its members, and let guards and clocks follow."""

import math

from stategraph.engines.simulation.kernel.chance import lose_certainty, pick, uniform
from stategraph.engines.simulation.kernel.clocks import (
    follow_state,
    runs_in,
    start_clock,
    stop_clock,
    work_out_age,
)
from stategraph.engines.simulation.kernel.compiling import compiled, inlined
from stategraph.engines.simulation.kernel.queues import may_tick, note_turn, queue_member
from stategraph.engines.simulation.kernel.readings import count_firing, note_departure
from stategraph.engines.simulation.kernel.signals import refresh_eager, touch
from stategraph.engines.simulation.kernel.values import slot_of, value_of
from stategraph.engines.simulation.world import (
    BAD_EVENT,
    BY_CLOCK,
    BY_RATE,
    BY_TICK,
    NONE,
    SMOOTH,
    SYSTEM,
    World,
)


@inlined
def fire(world: World, index: int, member: int) -> None:
    event, run = world.events[index], world.run[0]
    run.work += 1
    run.last_firing = run.now
    chosen = event.branches
    if world.branches[chosen].program != NONE:
        chosen = _choose_branch(world, index)
    branch = world.branches[chosen]
    branch.fired += 1
    if run.has_jumps:
        note_departure(world, index)
    is_smooth = event.timing == BY_RATE
    if event.clock != NONE:
        slot = slot_of(world, member, event.clock)
        is_smooth |= event.timing == BY_CLOCK and world.slots[slot].cause == SMOOTH
        stop_clock(world, slot)
    if event.is_joint:
        _move_jointly(world, index)
    else:
        _leave(world, event.source, member)
        _enter(world, branch.target, member)
        touch(world, event.source)
        touch(world, branch.target)
    if run.eager > 0:
        refresh_eager(world)
    if event.starts < event.starts_end:
        _restart_clocks(world, index, member)
    if event.is_joint:
        _settle_jointly(world, index)
    elif member != NONE:
        _settle(world, index, member, event.source)
    if run.flipped > 0:
        follow_guards(world)
    if event.counters < event.counters_end:
        count_firing(world, index, is_smooth)


@compiled
def _choose_branch(world: World, index: int) -> int:
    event, run = world.events[index], world.run[0]
    drawn, total, chosen = uniform(world), 0.0, event.branches
    for position in range(event.branches, event.branches_end):
        chance = value_of(world, world.branches[position].program, run.now)
        if 0 < chance < 1:
            lose_certainty(world)
        if chance > 0 and total <= drawn:
            chosen = position
        total += chance if chance >= 0 else math.nan
    if not abs(total - 1) <= 1e-9:
        run.status, run.culprit = BAD_EVENT, index
        return int(event.branches)
    return int(chosen)


@inlined
def _leave(world: World, source: int, member: int) -> None:
    world.counts[source] -= 1
    if member != NONE:
        roster, position = world.states[source].roster, world.members[member].position
        last = world.rosters[roster + world.counts[source]]
        world.rosters[roster + position] = last
        world.members[last].position = position


@inlined
def _enter(world: World, target: int, member: int) -> None:
    if member != NONE:
        own = world.members[member]
        own.state, own.position = target, world.counts[target]
        world.rosters[world.states[target].roster + own.position] = member
    world.counts[target] += 1


@compiled
def enter(world: World, target: int, member: int) -> None:
    _enter(world, target, member)


@inlined
def _settle(world: World, index: int, member: int, source: int) -> None:
    """A member has moved. Its clocks follow, and it may be due again at this very instant."""
    target = world.members[member].state
    left, entered = world.states[source], world.states[target]
    for position in range(left.clocks, left.clocks_end):
        clock = world.lists[position]
        if world.clocks[clock].is_own or not runs_in(world, target, clock):
            stop_clock(world, slot_of(world, member, clock))
    for position in range(entered.clocks, entered.clocks_end):
        follow_state(world, member, world.lists[position])
    if world.run[0].is_crowded:
        if world.events[index].timing >= BY_CLOCK:
            note_turn(world, index, member)
        queue_member(world, member)


@compiled
def _restart_clocks(world: World, index: int, member: int) -> None:
    event = world.events[index]
    for start in range(event.starts, event.starts_end):
        work_out_age(world, member, start)  # all of them first, since one may read another's clock
    for start in range(event.starts, event.starts_end):
        clock = world.starts[start].clock
        if runs_in(world, world.members[member].state, clock):
            stop_clock(world, slot_of(world, member, clock))
            start_clock(world, member, start)


@compiled
def follow_guards(world: World) -> None:
    """A guard that flips starts or drops a clock for every member in its state."""
    run = world.run[0]
    for position in range(run.flipped):
        event = world.events[world.flipped[position]]
        state = world.states[event.source]
        duty = world.duties[state.duties + world.clocks[event.clock].offset]
        if duty.runs != (duty.enabled > 0):
            duty.runs = duty.enabled > 0
            run.work += world.counts[event.source]
            for place in range(world.counts[event.source]):
                follow_state(world, world.rosters[state.roster + place], event.clock)
    run.flipped = 0


@compiled
def _move_jointly(world: World, index: int) -> None:
    """The moves are simultaneous: `all` comes last, takes those that are left, and no newcomers."""
    event, run = world.events[index], world.run[0]
    branch = world.branches[event.branches]
    event.ticked, run.moved = run.instant, 0
    for position in range(branch.moves, branch.moves_end):
        move = world.moves[position]
        if world.states[move.source].is_tracked:
            move.amount = _take_members(world, index, position)
        else:
            move.amount = world.counts[move.source] if move.everyone else 1
            world.counts[move.source] -= move.amount
    taken = 0
    for position in range(branch.moves, branch.moves_end):
        move = world.moves[position]
        if world.states[move.source].is_tracked:
            for place in range(taken, taken + move.amount):
                enter(world, move.target, world.moved[place])
            taken += move.amount
        else:
            world.counts[move.target] += move.amount
        touch(world, move.source)
        touch(world, move.target)
    run.work += taken


@compiled
def _take_members(world: World, index: int, position: int) -> int:
    move, run = world.moves[position], world.run[0]
    roster, before = world.states[move.source].roster, run.moved
    is_tick = world.events[index].timing == BY_TICK
    place = world.counts[move.source]
    while place > 0 if move.everyone else run.moved == before:
        place = place - 1 if move.everyone else pick(world, world.counts[move.source])
        member = world.rosters[roster + place]
        if not is_tick or may_tick(world, index, member):
            _leave(world, move.source, member)
            world.moved[run.moved] = member
            run.moved += 1
    return int(run.moved - before)


@compiled
def _settle_jointly(world: World, index: int) -> None:
    event, taken = world.events[index], 0
    branch = world.branches[event.branches]
    for position in range(branch.moves, branch.moves_end):
        move = world.moves[position]
        if world.states[move.source].is_tracked:
            for place in range(taken, taken + move.amount):
                _settle(world, index, world.moved[place], move.source)
            taken += move.amount
    if event.clock != NONE:
        follow_state(world, SYSTEM, event.clock)
