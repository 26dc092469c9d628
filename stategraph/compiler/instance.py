"""Put numbers into a network, and report every value that cannot be."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stategraph.arrays import Floats
from stategraph.compiler.clocks import ClockKey, Clocks, Start, Ticks
from stategraph.compiler.events import Event, Timing, make_events, probability_requirements
from stategraph.compiler.make_laws import make_law
from stategraph.compiler.network import Calendar, Component, Formula, Grid, Law, Network, Restart
from stategraph.compiler.numbers import Numbers
from stategraph.errors import Report
from stategraph.expressions import rules
from stategraph.expressions.evaluate import substitute
from stategraph.expressions.tree import ZERO, Named, Number

MOST_MEMBERS = 10**15
MOST_POINTS = 100_000
DEFAULT_POINTS = 21


@dataclass(frozen=True)
class Instance:
    network: Network
    values: dict[Any, float]
    """Of each parameter."""
    counts: dict[str, int]
    initial: dict[str, dict[str, float]]
    """For each component, the chance that a member starts in each state."""
    events: tuple[Event, ...]
    clocks: Clocks
    times: Floats | None


def instantiate(network: Network, report: Report) -> Instance:
    numbers = Numbers(report)
    for variable, formula in network.parameters.items():
        if (value := numbers.of(formula, rules.DEFINED, f"`{variable.name}`")) is not None:
            numbers.values[variable] = value
    counts = {name: _count(part, numbers) for name, part in network.components.items()}
    initial = {name: _initial(part, numbers) for name, part in network.components.items()}
    events = tuple(make_events(network, numbers.values, counts))
    clocks = _clocks(network, events, numbers)
    times = _times(network, numbers)
    return Instance(network, numbers.values, counts, initial, events, clocks, times)


def _count(component: Component, numbers: Numbers) -> int:
    count = numbers.of(component.count, rules.whole(0, MOST_MEMBERS), "`count`")
    return 1 if count is None else round(count)


def _initial(component: Component, numbers: Numbers) -> dict[str, float]:
    needs = probability_requirements(list(component.initial.values()))
    *chances, total = [numbers.checked(requirement) for requirement in needs] or [1.0, 1.0]
    if total is None or None in chances:
        return dict.fromkeys(component.initial, 1 / len(chances))
    return {state: p / total for state, p in zip(component.initial, chances, strict=True) if p}


def _clocks(network: Network, events: Sequence[Event], numbers: Numbers) -> Clocks:
    """Every law is checked, and those that a general clock runs by are kept."""
    laws: dict[ClockKey, Law] = {
        event.index: law for event in events if isinstance(law := event.transition.trigger, Law)
    }
    ages: dict[ClockKey, Formula | None] = {}
    calendars: dict[Named, Ticks] = {}
    for name, clock in network.clocks.items():
        if isinstance(clock, Calendar):
            every = numbers.of(clock.every, rules.POSITIVE, "`every`") or np.inf
            first = numbers.of(clock.first, rules.NOT_NEGATIVE, "`first`")
            calendars[name] = Ticks(every if first is None else first, every)
        else:
            laws[name], ages[name] = clock.law, clock.age
    general = {event.clock for event in events if event.timing is Timing.GENERAL_CLOCK}
    fresh = {
        key: Start(key, made, law.place)
        for key, law in laws.items()
        if (made := make_law(law, numbers)) and key in general
    }
    initial = {key: _aged(start, ages.get(key), numbers) for key, start in fresh.items()}
    for age in ages.values():
        numbers.of(age, rules.NOT_NEGATIVE, "the age")
    restarts = {
        event.index: tuple(_restarts(event.transition.restarts, fresh, numbers)) for event in events
    }
    return Clocks(fresh, initial, restarts, calendars)


def _restarts(
    restarts: Sequence[Restart], fresh: Mapping[ClockKey, Start], numbers: Numbers
) -> Iterator[Start]:
    for restart in restarts:
        numbers.of(restart.age, rules.NOT_NEGATIVE, "the age")
        spare = make_law(restart.spare, numbers) if restart.spare else None
        if restart.clock not in fresh:
            continue  # an exponential clock has no memory to restart
        if restart.spare and spare and spare.support[0] < np.inf:
            yield replace(fresh[restart.clock], place=restart.spare.place, spare=spare)
        else:
            yield _aged(fresh[restart.clock], restart.age, numbers)


def _aged(start: Start, age: Formula | None, numbers: Numbers) -> Start:
    if age is None or (node := substitute(age.node, numbers.values)) == ZERO:
        return start
    start = replace(start, place=age.place, age=node)
    if isinstance(node, Number) and node.value > 0:
        with numbers.report.collecting():
            start.ages_at(np.zeros(1))
    return start


def _times(network: Network, numbers: Numbers) -> Floats | None:
    if not isinstance(grid := network.times, Grid):
        listed = [numbers.of(time, rules.INSTANT, "the time") or 0.0 for time in grid or ()]
        return None if grid is None else np.array(listed)
    start = numbers.of(grid.start, rules.INSTANT, "`from`")
    end = numbers.of(grid.end, rules.INSTANT, "`to`")
    points = numbers.of(grid.points, rules.whole(2, MOST_POINTS), "`points`")
    if start is None or end is None:
        return None
    if end <= start:
        numbers.report.add(grid.end.place, "`to` is not after `from`.", "Give a later time.")
    return even_times(start, end, round(points or DEFAULT_POINTS))


def even_times(start: float, end: float, points: int = DEFAULT_POINTS) -> Floats:
    """Rounded as a person would write them: 0.3, and not 0.30000000000000004."""
    inner = [float(f"{time:.15g}") for time in np.linspace(start, end, points)[1:-1]]
    return np.array([start, *inner, end])
