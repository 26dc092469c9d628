"""The equations of the mean counts x and their covariance C.

    dx/dt = Σ change intensity(x, t)
    dC/dt = J C + C Jᵀ + Σ change changeᵀ intensity(x, t)

The sums run over the channels, and J is the Jacobian of the first.
"""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stategraph.arrays import Floats, Indices
from stategraph.compiler.events import Timing
from stategraph.compiler.moves import members_taken
from stategraph.compiler.plan import Block, Plan
from stategraph.compiler.schedule import Cue, Schedule, Series
from stategraph.engines.mean_field.channels import Channel, channels_of, reached, refuse_unfit
from stategraph.engines.mean_field.continuous import Function, Quantity, ramp, refuse_blurred
from stategraph.engines.mean_field.instants import Instant, instant
from stategraph.engines.mean_field.switches import Component, Switch, decide, parts_of
from stategraph.errors import inexact
from stategraph.expressions.evaluate import evaluate_in_time
from stategraph.expressions.partition import time_parts
from stategraph.expressions.tree import (
    ONE,
    ZERO,
    Call,
    Named,
    Number,
    Occupancy,
    occupancies,
    uses_time,
    walk,
)

MOST_COUNTS = 64


class Point(NamedTuple):
    time: float
    counts: Floats
    covariance: Floats


class Equations:
    def __init__(self, plan: Plan, blocks: Sequence[Block]) -> None:
        events = sorted((e for block in blocks for e in block.events), key=lambda e: e.index)
        for event in events:
            refuse_unfit(event)
        instance = plan.instance
        sizes = {name: instance.counts[name] for block in blocks for name in block.components}
        placed = {
            Occupancy(name, state): size * chance
            for name, size in sizes.items()
            for state, chance in instance.initial[name].items()
            if size
        }
        self.states, self.events = reached(set(placed), events)
        if len(self.states) > MOST_COUNTS:
            raise inexact(f"the mean field would have more than {MOST_COUNTS} counts to follow.")
        self.columns = {state: column for column, state in enumerate(self.states)}
        self.components = {
            name: Component(size, tuple(s for s in self.states if s.component == name))
            for name, size in sizes.items()
        }
        self.members = np.array([float(sizes[state.component]) for state in self.states])
        owned = (component.counts for component in self.components.values() if component.counts)
        self._spans = [slice(self.columns[own[0]], self.columns[own[-1]] + 1) for own in owned]
        self._placed = np.array([placed.get(state, 0.0) for state in self.states])

        ticks = [event for event in self.events if event.timing is Timing.CALENDAR]
        self._calendars = list(dict.fromkeys(e.clock for e in ticks if isinstance(e.clock, Named)))
        series = (Series.of(instance.clocks.calendars[name]) for name in self._calendars)
        self.schedule = Schedule(tuple(series))
        self._ticks_vary = any(uses_time(*event.weights) for event in ticks)
        self._instants: dict[Cue, Instant] = {}

        self.channels = list(channels_of(self.states, self.events, self.instant(Cue(), 0.0)))
        shape = len(self.channels), len(self.states)
        self.changes = np.reshape([channel.change for channel in self.channels], shape)
        self.firings = np.reshape(
            [channel.firings for channel in self.channels], (shape[0], len(self.events))
        )
        self._constant_slopes = np.zeros(shape)
        self.varying: dict[int, Quantity] = {}
        self._windows: list[list[Function]] = []
        for row, channel in enumerate(self.channels):
            self._compile(row, channel)
        weights = [weight for event in self.events for weight in event.weights]
        self.varies_in_time = uses_time(*weights)
        self.functions_of_time = list(
            dict.fromkeys(part for c in self.channels for part in time_parts(c.intensity))
        )

    def start(self) -> tuple[Point, Floats]:
        """Just after t = 0, with the firings at 0 itself. Each member draws its own first state."""
        opening = self.instant(self.schedule.opening, 0.0)
        kinds = [[state.component == name for state in self.states] for name in self.components]
        sizes = np.array([float(component.members) for component in self.components.values()])
        chances = np.reshape(kinds, (len(sizes), -1)) * self._placed / self.members
        draw = Instant(chances @ opening.ends, chances @ opening.firings)
        return Point(0.0, *draw.moved(sizes, np.zeros((len(sizes),) * 2))), sizes @ draw.firings

    @cached_property
    def time_scale(self) -> float:
        """About that of the fastest change at the start, or else of the first tick."""
        counts = self.start()[0].counts
        for time in (4.0 ** np.arange(-30, 60)).tolist() if self.varies_in_time else [np.inf]:
            flows = self.intensities(counts, time) @ np.abs(self.changes)
            if 0 < (pace := np.max(flows / self.members, initial=0)) < np.inf and pace * time >= 1:
                return min(time, float(1 / pace))
        return next((float(tick) for tick, _ in self.schedule.between(Fraction(0), np.inf)), 1.0)

    def instant(self, cue: Cue, time: float) -> Instant:
        if self._ticks_vary or cue not in self._instants:
            ticking = frozenset(self._calendars[index] for index in cue.calendars)
            self._instants[cue] = instant(self.states, self.events, ticking, time)
        return self._instants[cue]

    def intensities(self, counts: Floats, time: float) -> Floats:
        found, listed = self._constant_slopes @ counts, counts.tolist()
        for row, quantity in self.varying.items():
            found[row] = quantity.value(listed, time)
        return found

    def slopes(self, counts: Floats, time: float) -> Floats:
        """Of each intensity, by each count."""
        found, listed = self._constant_slopes.copy(), counts.tolist()
        for row, quantity in self.varying.items():
            found[row] = quantity.gradient(listed, time)
        return found

    def jacobian(self, counts: Floats, time: float) -> Floats:
        return self.changes.T @ self.slopes(counts, time)

    def skips_a_window(self, path: Floats, times: Sequence[float]) -> bool:
        """Whether two switches of a channel turn between samples, which hides what lies between."""
        for ramps in self._windows:
            samples = zip(path.tolist(), times, strict=True)
            shares = [[share(*sample).real for share in ramps] for sample in samples]
            if ((np.abs(np.diff(shares, axis=0)) > 0.9).sum(axis=1) > 1).any():
                return True
        return False

    def coordinates(self, counts: Floats) -> tuple[Indices, Floats]:
        """All counts but each component's largest, and how every count changes with those."""
        fill, is_free = np.eye(len(counts)), np.ones(len(counts), dtype=bool)
        for own in self._spans:
            largest = own.start + int(counts[own].argmax())
            fill[largest, own], is_free[largest] = -1.0, False
        return np.flatnonzero(is_free), fill[:, is_free]

    def tidied(self, point: Point) -> Point:
        """With nothing negative, and each component's largest count what the others leave."""
        free, fill = self.coordinates(point.counts)
        totals = self.members.copy()
        totals[free] = 0.0
        counts = totals + fill @ np.maximum(point.counts[free], 0.0)
        return Point(point.time, counts, fill @ point.covariance[np.ix_(free, free)] @ fill.T)

    def verify(self, times: Floats, counts: Floats) -> None:
        """Refuse a rate or a probability that is wrong at the whole counts on both sides."""
        for event in self.events:
            taken = members_taken(event.transition.sources)
            for need in event.requirements if event.timing is Timing.RATE else ():
                sides = []
                for whole in (np.floor(counts), np.ceil(counts)):
                    values = dict.fromkeys(occupancies(need.node), np.zeros(len(times)))
                    values |= dict(zip(self.states, np.maximum(whole, 0).T, strict=True))
                    values |= {s: np.maximum(values[s], n) for s, n in taken.items()}
                    found = evaluate_in_time(need.node, times, values)
                    sides.append(np.broadcast_to(found, times.shape))
                better = np.where(need.rule.holds(sides[0]), *sides)
                need.verify(better, lambda index: f" at t = {times[index]:.6g}")

    def _compile(self, row: int, channel: Channel) -> None:
        match channel.intensity:
            case Call("*", (Number(rate), source)) if [source] == channel.sources:
                self._constant_slopes[row, self.columns[channel.sources[0]]] = rate
                return
        needs = Counter(channel.sources).items()
        enough = Call("and", *(Call(">=", source, Number(need)) for source, need in needs))
        node = channel.intensity
        for part in walk(channel.intensity):
            # A root is infinitely steep at 0. A test for members draws a straight line up to 1.
            is_power = isinstance(part, Call) and part.function in ("sqrt", "^")
            if is_power and len(read := occupancies(part)) == 1:
                node = Call("if", Call(">=", read[0], ONE), node, node)
        node = Call("if", enough, node, ZERO)
        decision = decide(node, self.components)
        self.varying[row] = Quantity(decision, self.columns)
        switches = list(dict.fromkeys(p for p in parts_of(decision) if isinstance(p, Switch)))
        refuse_blurred(switches)
        if len(switches) > 1 and not all(switch.tests_for_any for switch in switches):
            self._windows.append([ramp(switch, self.columns) for switch in switches])
