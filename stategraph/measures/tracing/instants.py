"""The instants at which a curve may jump. They follow from the model, and never from samples."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from stategraph.arrays import Floats
from stategraph.compiler.clocks import Start, Ticks
from stategraph.compiler.events import Event, Timing
from stategraph.compiler.plan import Plan
from stategraph.expressions.evaluate import substitute
from stategraph.expressions.partition import jumps, time_parts
from stategraph.expressions.tree import TIME, Call, Named, Node, Number, leaves, uses_time, walk
from stategraph.laws import Law

NEAR = 1e-9
"""Instants this near, relatively, are drawn as one."""
_MOST_DELAYS = 500
_GOLDEN = (5**0.5 - 1) / 2


class Instants(NamedTuple):
    times: Floats
    is_complete: bool
    """False if there are too many, and these are a choice from them."""


def instants_of(plan: Plan, node: Node, known: Floats, span: Floats, most: int) -> Instants:
    """Ticks, steps in functions of `t`, those `known`, and what fixed delays add to them all.

    `span` holds the first and the last time that is drawn.
    """
    start, end = map(float, span)
    clocks = plan.instance.clocks
    events = [event for block in plan.blocks_in(node) for event in block.events]
    timers = [
        each
        for event in events
        if event.timing is Timing.GENERAL_CLOCK and event.clock in clocks.initial
        for each in (clocks.initial[event.clock], *clocks.restarts[event.index])
    ]
    timers += [clocks.fresh[each.clock] for each in timers]
    timers += [each for event in events for each in clocks.restarts[event.index]]
    delays = _remaining(timers, lambda law: law.atoms.ages, end)
    corners = _remaining(timers, lambda law: law.breaks, end)

    calendars = {
        clocks.calendars[event.clock]
        for event in events
        if event.timing is Timing.CALENDAR and isinstance(event.clock, Named)
    }
    since = max(0.0, start - float(np.max(delays, initial=0)))
    groups = [_ticks(each, since, end, most + 1) for each in calendars]
    groups += [known, _steps([node, *_expressions(events, timers)], end)]
    groups += _sums(distinct([np.zeros(1), *groups]), delays, start, end, 4 * most)
    # Where a density jumps, so does the frequency of what it times.
    origins = distinct([np.zeros(1), *groups])
    groups.append(np.add.outer(thinned(origins, most), corners).ravel())
    for lag in _lags(node):
        groups.append(origins + lag)

    groups = [each[(each > start) & (each <= end * (1 + NEAR))] for each in groups]
    if len(every := distinct(groups)) <= most:
        return Instants(every, True)
    # A rare tick is not crowded out by a frequent one.
    groups = [distinct([each]) for each in groups if len(each)]
    fair = [thinned(each, max(1, most // (2 * len(groups)))) for each in groups]
    return Instants(distinct([*fair, thinned(every, most // 2)]), False)


def distinct(groups: Iterable[Floats]) -> Floats:
    """In ascending order. Of instants that are near, the last stands for all."""
    times = np.unique(np.concatenate([np.zeros(0), *groups]))
    return np.asarray(times[np.diff(times, append=np.inf) > 4 * NEAR * times])


def thinned(times: Floats, most: int) -> Floats:
    return times if len(times) <= most else times[_scattered(len(times), most).astype(int)]


def _scattered(count: float, most: int) -> Floats:
    """Whole numbers below `count`, with no even stride that could beat against a period."""
    places = np.arange(most)
    return np.asarray(np.floor((places + places * _GOLDEN % 1) * count / most))


def _ticks(ticks: Ticks, start: float, end: float, most: int) -> Floats:
    if ticks.every == np.inf or ticks.first > end:
        return np.array([ticks.first] if ticks.first <= end else [])
    passed = max(0.0, (start - ticks.first) // ticks.every)
    count = (end * (1 + NEAR) - ticks.first) // ticks.every + 1 - passed
    places = np.arange(count) if count <= 2 * most else _scattered(count, 2 * most)
    return np.asarray(ticks.first + (passed + places) * ticks.every)


def _remaining(timers: list[Start], ages_of: Callable[[Law], Floats], end: float) -> Floats:
    """How long after its start each clock reaches those ages."""
    left = distinct(
        ages_of(each.law) - (each.age.value if isinstance(each.age, Number) else 0.0)
        for each in timers
    )
    return thinned(left[(left > 0) & (left <= end)], _MOST_DELAYS)


def _sums(origins: Floats, delays: Floats, start: float, end: float, most: int) -> list[Floats]:
    """Each origin plus one delay, plus two, and so on, until there are `most`."""
    seen, latest = origins, origins
    for _ in range(most if len(delays) else 0):
        later = distinct([np.add.outer(thinned(latest, most), delays).ravel()])
        later = later[later <= end * (1 + NEAR)]
        nearest = seen[np.searchsorted(seen, later * (1 - NEAR)).clip(max=len(seen) - 1)]
        latest = later[np.abs(nearest - later) > NEAR * later]
        if not len(latest):
            break
        seen = np.union1d(seen, latest)
        if np.count_nonzero(seen > start) > most + len(origins):
            break
    else:
        latest = latest[: len(delays)]
    # Where the sums were cut short, the shortest delay at least is followed to the end.
    rest = [_ticks(Ticks(delays[0], delays[0]), start, end, most)] if len(latest) else []
    return [seen, *rest]


def _expressions(events: list[Event], timers: list[Start]) -> Iterator[Node]:
    for event in events:
        yield from (event.guard, *event.weights)
    yield from (each.age for each in timers)


def _steps(nodes: list[Node], end: float) -> Floats:
    functions = list(dict.fromkeys(part for node in nodes for part in time_parts(node)))
    return jumps(functions, 0.0, end * (1 + NEAR)) if functions else np.zeros(0)


def _lags(node: Node) -> set[float]:
    """The x of each `at(curve, t - x)`, which shows the curve's jumps so much later."""
    lags = set()
    for part in walk(node):
        if isinstance(part, Call) and part.function == "at":
            time = part.arguments[1]
            if uses_time(time) and leaves(time) == {TIME}:
                at_zero = substitute(time, {TIME: 0.0})
                lags |= {-at_zero.value} if isinstance(at_zero, Number) else set()
    return lags
