"""The main loop: fire all that is due, and let time pass to the next event."""

import math
from collections.abc import Callable

from stategraph.engines.simulation.kernel.chance import (
    exponential,
    seed_run,
    uniform,
)
from stategraph.engines.simulation.kernel.clocks import (
    after,
    take_from_heap,
)
from stategraph.engines.simulation.kernel.compiling import (
    compiled,
    entry_point,
    fingerprint,
    inlined,
)
from stategraph.engines.simulation.kernel.ends import begin, finish, reach_end
from stategraph.engines.simulation.kernel.firing import fire
from stategraph.engines.simulation.kernel.queues import (
    any_member,
    empty_queues,
    next_firing,
    queue_member,
)
from stategraph.engines.simulation.kernel.readings import pass_stops
from stategraph.engines.simulation.kernel.reference import by_reference
from stategraph.engines.simulation.kernel.schedule import follow_schedule, next_scheduled
from stategraph.engines.simulation.kernel.signals import (
    refresh_lazy,
)
from stategraph.engines.simulation.kernel.values import value_of
from stategraph.engines.simulation.world import (
    BAD_EVENT,
    BY_CLOCK,
    CUT,
    DONE,
    DUE,
    ENDLESS,
    FIXED,
    GOING,
    NONE,
    SAME_INSTANT,
    SMOOTH,
    World,
)


@compiled
def _run_batch(world: World) -> None:
    run = world.run[0]
    for index in range(run.first, run.last, run.step):
        seed_run(world, run.key, index)
        run.most_work = run.work + run.allowance
        begin(world)
        _go_on(world)
        if run.status != DONE:
            return
        finish(world)


@compiled
def _go_on(world: World) -> None:
    run = world.run[0]
    at_once = 0
    while run.status == GOING:
        if run.watching == 0:
            run.status = DONE
            return
        if run.work > run.most_work or world.halt[0]:
            run.status = CUT
            return
        event, member = _due_now(world)
        if event == NONE:
            at_once = 0
            refresh_lazy(world)
            if run.status == GOING:
                event, member = _pass_time(world)
        elif at_once > run.most_at_once:
            run.status, run.culprit = ENDLESS, event
        if event != NONE and run.status == GOING:
            at_once += 1
            fire(world, event, member)


@inlined
def _top_is_due(world: World) -> bool:
    run, top = world.run[0], world.heap[0]
    return bool(
        run.heap_size > 0 and (top.due - run.now) + (top.due_low - run.now_low) <= run.slack
    )


@inlined
def _due_now(world: World) -> tuple[int, int]:
    run = world.run[0]
    while _top_is_due(world):
        slot = world.slots[world.heap[0].slot]
        take_from_heap(world, slot.place)
        slot.place = DUE
        run.cause = max(run.cause, slot.cause)
        if not run.is_crowded and run.last_immediate == NONE and not _top_is_due(world):
            return _event_on(world, slot.member, slot.clock), slot.member  # it has no rival
        run.is_crowded = True
        queue_member(world, slot.member)
    if run.waiting == 0 and run.last_immediate == NONE:
        return NONE, NONE
    return next_firing(world)


@inlined
def _event_on(world: World, member: int, clock: int) -> int:
    """The first enabled one. There is one, or the clock would not run."""
    position = world.states[world.members[member].state].waits
    while True:
        event = world.events[world.lists[position]]
        if event.timing == BY_CLOCK and event.clock == clock and event.is_enabled:
            return int(world.lists[position])
        position += 1


@inlined
def _pass_time(world: World) -> tuple[int, int]:
    """Up to the next instant at which something may happen. Gives the event, if a rate fires."""
    run, total = world.run[0], world.rates[1]
    if run.is_crowded:
        empty_queues(world)
        run.is_crowded = False
    time, low, cause = math.inf, 0.0, SMOOTH
    if run.heap_size > 0:
        time, low = world.heap[0].due, world.heap[0].due_low
    has_schedule = len(world.calendars) + len(world.varying) > 0
    if has_schedule:
        scheduled = next_scheduled(world)
        if scheduled <= time:
            time, low, cause = scheduled, 0.0, FIXED
    gap = (time - run.now) + (low - run.now_low)
    is_drawn = total > 0 and run.resource < total * gap
    if total > 0:
        run.certain_until = min(run.certain_until, run.now)
        if is_drawn:
            time, low = after(run.now, run.now_low, run.resource / total)
            run.resource, cause = exponential(world), SMOOTH
        else:
            run.resource -= total * gap
    slack = min(SAME_INSTANT * time, run.most_slack)
    if run.stop < len(world.stops) and (
        len(world.drifting) > 0 or world.edges[world.stops[run.stop]] + run.shift < time
    ):
        pass_stops(world, time, slack)
    if time - slack > run.end:
        reach_end(world, time)
        return NONE, NONE
    run.now, run.now_low, run.slack, run.cause = time, low, slack, cause
    run.instant += 1
    if world.edges[run.cell] + run.shift < time - slack:
        _find_cell(world, time - slack)
    event = _draw_event(world) if is_drawn else NONE
    if has_schedule:
        follow_schedule(world)
    if event == NONE:
        return event, event
    return event, any_member(world, world.events[event].source)


@inlined
def _draw_event(world: World) -> int:
    run, node = world.run[0], 1
    drawn = uniform(world) * world.rates[1] if run.leaves > 1 else 0.0
    while node < run.leaves:
        node *= 2
        if drawn >= world.rates[node] and world.rates[node + 1] > 0:
            drawn -= world.rates[node]
            node += 1
    signal = world.signals[node - run.leaves]  # the rates are the first signals
    if signal.varies:
        run.work += 1
        rate = value_of(world, signal.program, run.now)
        if not rate >= 0:
            run.status, run.culprit = BAD_EVENT, signal.owner
        if not uniform(world) * signal.value < rate:
            return NONE
    return int(signal.owner)


@compiled
def _find_cell(world: World, time: float) -> None:
    run = world.run[0]
    high = len(world.edges) - 1
    if run.cell < high and world.edges[run.cell + 1] + run.shift >= time:
        run.cell = high = run.cell + 1  # as it mostly is
    while run.cell < high:
        middle = (run.cell + high) >> 1
        if world.edges[middle] + run.shift < time:
            run.cell = middle + 1
        else:
            high = middle


def _entry(source: int) -> Callable[[World], None]:
    def run_batch(world: World) -> None:
        world.run[0].source = source  # what a function closes over is part of its key in the cache
        _run_batch(by_reference(world))

    return entry_point(run_batch)


run_batch = _entry(fingerprint())
