"""Keep rates, guards, gauges and watches up to date. Only those that read a change are redone."""

import math

from stategraph.engines.simulation.kernel.bounds import holds_until, rate_window
from stategraph.engines.simulation.kernel.compiling import compiled, inlined
from stategraph.engines.simulation.kernel.values import just_after, value_of
from stategraph.engines.simulation.world import (
    AREA,
    BAD_EVENT,
    BAD_PROBE,
    GUARD,
    JUST_AFTER_START,
    LEVEL,
    NONE,
    RATE,
    THROUGHOUT,
    TOO_STEEP,
    WATCH,
    World,
)


@inlined
def touch(world: World, index: int) -> None:
    """The count in a state has changed."""
    state = world.states[index]
    for position in range(state.readers, state.readers_end):
        make_stale(world, world.lists[position])


@inlined
def make_stale(world: World, index: int) -> None:
    signal, run = world.signals[index], world.run[0]
    if not signal.is_stale:
        signal.is_stale = True
        if signal.kind in (GUARD, WATCH):
            world.eager[run.eager] = index
            run.eager += 1
        else:
            world.lazy[run.lazy] = index
            run.lazy += 1


@compiled
def refresh_eager(world: World) -> None:
    run = world.run[0]
    for position in range(run.eager):
        index = world.eager[position]
        world.signals[index].is_stale = False
        if world.signals[index].kind == GUARD:
            _refresh_guard(world, index)
        elif world.signals[index].value != 0:
            _refresh_watch(world, index)
    run.eager = 0


@inlined
def refresh_lazy(world: World) -> None:
    """Rates and gauges mean nothing in a state that takes no time, and may be undefined there."""
    run = world.run[0]
    for position in range(run.lazy):
        index = world.lazy[position]
        signal = world.signals[index]
        signal.is_stale = False
        if signal.kind == RATE:
            _refresh_rate(world, index)
            continue
        value = value_of(world, signal.program, run.now)
        if not abs(value) < math.inf:
            run.status, run.culprit = BAD_PROBE, signal.owner
        elif value != signal.value:
            set_level(world, index, value)
    run.lazy = 0


@inlined
def takers(world: World, index: int) -> int:
    """How many times over an event could fire now, were its guard to hold."""
    event = world.events[index]
    return int(_can_move(world, index)) if event.is_joint else int(world.counts[event.source])


@compiled
def _can_move(world: World, index: int) -> bool:
    branch = world.branches[world.events[index].branches]
    has_someone = False
    for position in range(branch.moves, branch.moves_end):
        move = world.moves[position]
        if world.counts[move.source] < move.needs:
            return False
        has_someone |= world.counts[move.source] > 0
    return has_someone


@inlined
def _refresh_rate(world: World, index: int) -> None:
    signal, run = world.signals[index], world.run[0]
    event, members = world.events[signal.owner], takers(world, signal.owner)
    total = 0.0
    if members == 0:
        signal.until = math.inf
    else:
        if signal.varies:
            _bound_rate(world, index, members)
        else:
            signal.value = value_of(world, signal.program, run.now)
        total = signal.value * members
        if not 0 <= total < math.inf:
            run.status, run.culprit = BAD_EVENT, signal.owner
        event.was_offered |= (total > 0) & (run.stop > 2)
    node = event.leaf
    while node > 1:
        world.rates[node] = total
        total += world.rates[node ^ 1]
        node >>= 1
    world.rates[1] = total


@compiled
def _bound_rate(world: World, index: int, members: int) -> None:
    """For thinning: draws come at the bound's rate, and a share of them fire."""
    signal, run = world.signals[index], world.run[0]
    if signal.reads_state or signal.valid <= run.now + run.slack:
        start = max(run.now, JUST_AFTER_START)
        rate = value_of(world, signal.program, start)
        if not 0 <= rate < math.inf:
            signal.value = rate
            return
        if run.now == 0 and rate * start > 1e-9:
            run.status, run.culprit = TOO_STEEP, signal.owner
        width = max(2 * signal.width, 1 / (rate * members) if rate > 0 else run.most_slack)
        width = min(width, run.end)
        signal.width, signal.value = rate_window(world, signal.program, start, width, 1.0 * members)
        signal.valid = start + signal.width
    signal.until = signal.valid


@inlined
def _refresh_guard(world: World, index: int) -> None:
    signal, run = world.signals[index], world.run[0]
    event, truth = world.events[signal.owner], 0.0
    signal.until = math.inf
    if takers(world, signal.owner) > 0:
        truth = _truth_of(world, index)
        if math.isnan(truth):
            run.status, run.culprit = BAD_EVENT, signal.owner
    event.was_offered |= (truth > 0) & (run.stop > 2)
    if event.is_enabled != (truth > 0):
        event.is_enabled = truth > 0
        if event.clock != NONE:
            duty = world.states[event.source].duties + world.clocks[event.clock].offset
            world.duties[duty].enabled += 1 if event.is_enabled else -1
            world.flipped[run.flipped] = signal.owner
            run.flipped += 1


@inlined
def _refresh_watch(world: World, index: int) -> None:
    signal, run = world.signals[index], world.run[0]
    truth = _truth_of(world, index)
    if math.isnan(truth):
        run.status, run.culprit = BAD_PROBE, signal.owner
    elif truth == 0:
        set_level(world, index, 0.0)
        signal.until = math.inf
        run.watching -= 1


@compiled
def _truth_of(world: World, index: int) -> float:
    """Also sets the time at which a condition in `t` is looked at again."""
    signal, run = world.signals[index], world.run[0]
    truth = value_of(world, signal.program, run.now)
    if signal.varies:
        if signal.reads_state or signal.valid <= just_after(run.now):
            signal.valid = holds_until(world, signal.program, just_after(run.now), truth)
        signal.until = signal.valid
    return truth


@inlined
def set_level(world: World, index: int, value: float) -> None:
    """Tally the stretch for which a gauge has stood still, at a cost that no grid changes."""
    signal, run = world.signals[index], world.run[0]
    probe, level, first, last = signal.owner, signal.value, signal.cell, run.cell
    if first == last:
        span = (run.now - signal.since) + (run.now_low - signal.since_low)
        world.tallies[probe, last, AREA] += level * span
    elif level != 0:
        head = (world.edges[first] + run.shift - signal.since) - signal.since_low
        tail = (run.now - (world.edges[last - 1] + run.shift)) + run.now_low
        world.tallies[probe, first, AREA] += level * head
        world.tallies[probe, last, AREA] += level * tail
        world.tallies[probe, first, LEVEL] += level
        world.tallies[probe, last, LEVEL] -= level
        world.tallies[probe, first + 1, THROUGHOUT] += level
        world.tallies[probe, last, THROUGHOUT] -= level
    signal.value, signal.cell, signal.since, signal.since_low = value, last, run.now, run.now_low
