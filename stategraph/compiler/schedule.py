"""The instants that the calendar fixes: ticks, and changes in conditions on `t`.

Times are fractions here, so that what coincides on paper (0.1 + 0.2 and 0.3) coincides, however
many delays are added up.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from stategraph.arrays import EPSILON
from stategraph.compiler.clocks import Ticks
from stategraph.errors import inexact, unsolvable
from stategraph.expressions.evaluate import evaluate_in_time
from stategraph.expressions.partition import constant_from, interior, jumps
from stategraph.expressions.tree import Node

SNAP = 12 * EPSILON
"""Instants this near, relatively, are one."""
MOST_SLOTS = 20_000
MOST_LEAD = 2_000_000
"""Ticks before the last calendar has begun."""
_MOST_PATTERNS = 256

Regime: TypeAlias = tuple[bool, ...]
"""Which of the conditions on `t` hold."""


class Cue(NamedTuple):
    """What happens at one instant of the schedule."""

    calendars: frozenset[int] = frozenset()
    regime: Regime | None = None
    """The one that begins, if it changes."""


SILENCE = Cue()


def exact(time: float) -> Fraction:
    """The simplest fraction that a float may stand for."""
    value = rest = Fraction(time)
    earlier, latest = (0, 1), (1, 0)
    while True:
        whole = math.floor(rest)
        earlier, latest = latest, (whole * latest[0] + earlier[0], whole * latest[1] + earlier[1])
        if abs(latest[0] / latest[1] - time) <= EPSILON * time or Fraction(*latest) == value:
            return Fraction(*latest)
        rest = 1 / (rest - whole)


class Series(NamedTuple):
    """A calendar's ticks. With no `every`, there is only the first."""

    first: Fraction
    every: Fraction | None

    @staticmethod
    def of(ticks: Ticks) -> Series:
        return Series(exact(ticks.first), exact(ticks.every) if ticks.every < np.inf else None)

    def after(self, time: Fraction) -> Iterator[Fraction]:
        if self.every is None:
            return iter([self.first] if self.first > time else [])
        passed = max(0, math.floor((time - self.first) / self.every) + 1)
        return (self.first + k * self.every for k in itertools.count(passed))

    def count_until(self, time: float) -> float:
        if self.every is None or time < self.first:
            return float(time >= self.first)
        return (time - float(self.first)) // float(self.every) + 1

    def may_meet(self, other: Series) -> bool:
        step = _common_step(self.every or Fraction(0), other.every or Fraction(0))
        gap = abs(self.first - other.first)
        return gap % step == 0 if step else gap == 0


@dataclass(frozen=True, eq=False)
class Schedule:
    calendars: tuple[Series, ...] = ()
    conditions: tuple[Node, ...] = ()
    """Functions of `t` alone, which switch clocks and immediate transitions on and off."""

    def __bool__(self) -> bool:
        return bool(self.calendars or self.conditions)

    @property
    def opening(self) -> Cue:
        """What holds at t = 0."""
        ticking = (index for index, series in enumerate(self.calendars) if series.first == 0)
        return Cue(frozenset(ticking), self._regime_at(1e-100))

    def between(self, start: Fraction, end: float) -> Iterator[tuple[Fraction, Cue]]:
        """The instants in (start, end]. `end` may be infinite if there are no conditions."""
        streams = [
            zip(series.after(start), itertools.repeat(index))
            for index, series in enumerate(self.calendars)
        ]
        changes = dict(self._changes(float(start), end))
        merged = heapq.merge(*streams, zip(changes, itertools.repeat(-1)))
        time, cue = start, SILENCE
        for instant, index in merged:
            if cue != SILENCE and float(instant) > float(time) * (1 + SNAP):
                yield time, cue
                cue = SILENCE
            if cue == SILENCE and float(time := instant) > end * (1 + SNAP):
                return
            if index < 0:
                cue = cue._replace(regime=changes[instant])
            elif index in cue.calendars:
                raise unsolvable(
                    f"at t = {float(time):.6g}, a calendar's ticks are too close to tell apart.",
                    "Give it an earlier `first`, or a longer `every`.",
                )
            else:
                cue = cue._replace(calendars=cue.calendars | {index})
        if cue != SILENCE:
            yield time, cue

    def fewest_ticks(self, end: float) -> float:
        """The instants up to `end` are at least the ticks of the busiest calendar."""
        return max((series.count_until(end) for series in self.calendars), default=0.0)

    def refuse_more_ticks(self, most: int, end: float) -> None:
        """For whatever goes through the ticks one by one."""
        if (ticks := self.fewest_ticks(end)) > most + 1:
            raise inexact(
                f"a calendar ticks {ticks:.3g} times by t = {end:.6g},"
                f" and at most {most:,} ticks can be followed one by one.",
                "Ask for earlier times or the long run, or write so frequent a tick as a rate.",
            )

    def cues_from(self, regime: Regime) -> list[Cue]:
        """All that may come next."""
        successors = [None, *(new for old, new in self._successions if old == regime)]
        cues = (Cue(ticks, new) for ticks in self._tick_patterns for new in successors)
        return [cue for cue in cues if cue != SILENCE]

    @cached_property
    def lead(self) -> Fraction:
        """From this tick on, the calendars repeat themselves."""
        firsts = [series.first for series in self.calendars if series.every]
        singles = [series.first for series in self.calendars if not series.every]
        last = max([*firsts, *singles])
        return next(self.between(last, np.inf))[0] if firsts and last in singles else last

    @cached_property
    def period(self) -> Fraction | None:
        """None if the ticks come to an end."""
        intervals = [series.every for series in self.calendars if series.every]
        if not intervals:
            return None
        period = intervals[0]
        for interval in intervals[1:]:
            period = period * interval / _common_step(period, interval)
        if sum(period / interval for interval in intervals) > MOST_SLOTS:
            raise inexact(
                f"the calendars tick more than {MOST_SLOTS:,} times before they repeat together.",
                "Make each interval a simple multiple of the shortest.",
            )
        return period

    @cached_property
    def _tick_patterns(self) -> list[frozenset[int]]:
        patterns = [frozenset[int]()]
        for index, series in enumerate(self.calendars):
            patterns += [
                pattern | {index}
                for pattern in patterns
                if all(series.may_meet(self.calendars[other]) for other in pattern)
            ]
            if len(patterns) > _MOST_PATTERNS:
                return self._patterns_in_one_period()
        return patterns

    def _patterns_in_one_period(self) -> list[frozenset[int]]:
        self.refuse_more_ticks(MOST_LEAD, end := float(self.lead + (self.period or 0)))
        instants = self.between(Fraction(0), end)
        return [frozenset(), *{cue.calendars for _, cue in instants if cue.calendars}]

    @cached_property
    def _successions(self) -> set[tuple[Regime, Regime]]:
        if not self.conditions:
            return set()
        if (steady := constant_from(self.conditions)) < np.inf:
            later = (regime for _, regime in self._changes(0.0, 2 * steady))
            return set(itertools.pairwise([self._regime_at(1e-100), *later]))
        if 4 ** len(self.conditions) > _MOST_PATTERNS:
            raise inexact("too many conditions on `t` keep switching clocks on and off.")
        regimes = itertools.product((False, True), repeat=len(self.conditions))
        return set(itertools.permutations(regimes, 2))

    def _changes(self, start: float, end: float) -> Iterator[tuple[Fraction, Regime]]:
        if not self.conditions or end <= start:
            return
        # A little further on each side, so that a change at either end is seen whole.
        low, high = start * (1 - 1e-9), end * (1 + 1e-9)
        edges = np.concatenate([[low], jumps(self.conditions, low, high), [high]])
        cells = interior(edges[:-1], edges[1:])
        regimes = [self._regime_at(time) for time in (cells.low + cells.high) / 2]
        for time, (old, new) in zip(edges[1:-1], itertools.pairwise(regimes), strict=True):
            if new != old and time > start * (1 + SNAP):
                yield exact(float(time)), new

    def _regime_at(self, time: float) -> Regime:
        times = np.array([time])
        return tuple(bool(evaluate_in_time(node, times).all()) for node in self.conditions)


def _common_step(first: Fraction, second: Fraction) -> Fraction:
    """The greatest time of which both are whole multiples."""
    numerators = first.numerator * second.denominator, second.numerator * first.denominator
    return Fraction(math.gcd(*numerators), first.denominator * second.denominator)


def merged_instants(times: Sequence[Fraction]) -> dict[Fraction, Fraction]:
    """For each time, the earliest that cannot be told from it."""
    found: dict[Fraction, Fraction] = {}
    latest = None
    for time in sorted(times):
        if latest is None or float(time) > float(latest) * (1 + SNAP):
            latest = time
        found[time] = latest
    return found
