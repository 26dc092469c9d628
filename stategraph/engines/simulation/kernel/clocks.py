"""Start and stop the members' clocks, and keep those that run in a heap.

A time is the sum of two floats, so that a million fixed delays in a row add no rounding.
"""

import math

from stategraph.engines.simulation.kernel.chance import age_at, exponential, wear_at
from stategraph.engines.simulation.kernel.compiling import compiled, inlined
from stategraph.engines.simulation.kernel.values import age_of, evaluate, slot_of
from stategraph.engines.simulation.world import (
    BAD_AGE,
    FIXED,
    IDLE,
    JUST_AFTER_START,
    NONE,
    SAME_INSTANT,
    SMOOTH,
    STRAY,
    World,
)


@inlined
def after(time: float, low: float, span: float) -> tuple[float, float]:
    """Knuth's sum, which gives its own rounding error too."""
    if span == math.inf:
        return span, 0.0
    total = time + span
    added = total - time
    low += (time - (total - added)) + (span - added)
    time = total + low
    return time, low - (time - total)


@compiled
def work_out_age(world: World, member: int, index: int) -> None:
    """The age at which a `Start` would set a clock going now."""
    start, now = world.starts[index], world.run[0].now
    if start.spare != NONE:
        spent = wear_at(world, start.spare, now)[0]
        start.age = age_at(world, start.law, spent)[0] if spent > 0 else 0.0
    elif start.program != NONE:
        start.age = evaluate(world, start.program, now, member)


@compiled
def start_clock(world: World, member: int, index: int) -> None:
    """By one of the `starts`, whose age is worked out. The clock is idle."""
    start, run = world.starts[index], world.run[0]
    position = slot_of(world, member, start.clock)
    slot, age = world.slots[position], start.age
    lasts, is_atom = math.inf, False
    if start.law != NONE:
        law = world.laws[start.law]
        if age != 0 and not 0 < age < law.most * (1 - SAME_INSTANT):
            run.status, run.culprit, run.age = BAD_AGE, index, age
            return
        if law.delay >= 0:
            lasts, is_atom = law.delay, True
        else:
            spent = wear_at(world, start.law, age)[0] if age > 0 else 0.0
            lasts, is_atom = age_at(world, start.law, spent + exponential(world))
            if run.now <= run.certain_until:
                soonest = run.now + max(law.least - age, 0.0)
                if law.has_atoms:
                    soonest = soonest * (1 - 4 * SAME_INSTANT) - JUST_AFTER_START
                run.certain_until = min(run.certain_until, soonest)
    is_fixed = run.cause == FIXED and not (start.reads_ages and run.now > run.certain_until)
    slot.cause = SMOOTH if not is_atom else FIXED if is_fixed else STRAY
    slot.age, slot.lasts, slot.started, slot.started_low = age, lasts, run.now, run.now_low
    due, due_low = after(run.now, run.now_low, max(lasts - age, 0.0))
    run.heap_size += 1
    _rise(world, run.heap_size - 1, position, due, due_low)


@inlined
def stop_clock(world: World, index: int) -> None:
    slot = world.slots[index]
    if slot.place != IDLE:
        slot.age = age_of(world, index)
        if slot.place >= 0:
            take_from_heap(world, slot.place)
        slot.place = IDLE


@inlined
def runs_in(world: World, state: int, clock: int) -> bool:
    return bool(world.duties[world.states[state].duties + world.clocks[clock].offset].enabled > 0)


@inlined
def follow_state(world: World, member: int, clock: int) -> None:
    """Make a clock run if the member's state wants it to, and else drop it."""
    slot = slot_of(world, member, clock)
    if not runs_in(world, world.members[member].state, clock):
        stop_clock(world, slot)
    elif world.slots[slot].place == IDLE:
        start_clock(world, member, world.clocks[clock].fresh)


@inlined
def take_from_heap(world: World, place: int) -> None:
    run, heap = world.run[0], world.heap
    run.heap_size -= 1
    size = run.heap_size
    if place == size:
        return
    slot, due, due_low = heap[size].slot, heap[size].due, heap[size].due_low
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size:
            child += _is_before(world, child + 1, heap[child].due, heap[child].due_low)
        if not _is_before(world, child, due, due_low):
            break
        _put(world, place, heap[child].slot, heap[child].due, heap[child].due_low)
        place = child
    _rise(world, place, slot, due, due_low)


@inlined
def _rise(world: World, place: int, slot: int, due: float, due_low: float) -> None:
    while place > 0:
        parent = world.heap[(place - 1) >> 1]
        if parent.due < due or (parent.due == due and parent.due_low <= due_low):
            break
        _put(world, place, parent.slot, parent.due, parent.due_low)
        place = (place - 1) >> 1
    _put(world, place, slot, due, due_low)


@inlined
def _is_before(world: World, place: int, due: float, due_low: float) -> bool:
    entry = world.heap[place]
    return bool(entry.due < due or (entry.due == due and entry.due_low < due_low))


@inlined
def _put(world: World, place: int, slot: int, due: float, due_low: float) -> None:
    entry = world.heap[place]
    entry.slot, entry.due, entry.due_low = slot, due, due_low
    world.slots[slot].place = place
