"""A situation: each member's state with its running clocks."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stategraph.arrays import Floats, Indices
from stategraph.compiler.chain import EVERY
from stategraph.compiler.network import state_name
from stategraph.compiler.schedule import Regime
from stategraph.errors import inexact
from stategraph.expressions.tree import Occupancy


class Stage(IntEnum):
    """Where a running clock stands."""

    NEW = auto()
    """Just started, by a law that may give a duration of 0."""
    FRESH = auto()
    """Started at this instant."""
    OLD = auto()
    DUE = auto()
    MEMORYLESS = auto()
    RETIRED = auto()
    """Its law may give an infinite duration, and has."""


class Running(NamedTuple):
    start: int
    """Its position in `Rules.starts`."""
    stage: Stage


class Member(NamedTuple):
    component: str
    state: str
    clocks: tuple[Running, ...] = ()
    ticks: tuple[int, ...] = ()
    """The calendars that tick at this instant, and have not moved it yet. For `WHOLE`, the joint
    transitions on them that have not fired."""
    turn: int = 0
    """The last-listed clock transition that has moved it at this instant. A tick has had its
    chance on those before."""

    def with_stage(self, clock: Running, stage: Stage) -> Member:
        clocks = (each._replace(stage=stage) if each == clock else each for each in self.clocks)
        return self._replace(clocks=tuple(clocks))


WHOLE = Member("", "")
"""Stands for the whole system, which holds the clocks of joint transitions."""


class Situation(NamedTuple):
    members: tuple[tuple[Member, int], ...]
    """Like members are counted, and not told apart."""
    regime: Regime

    @staticmethod
    def of(members: Mapping[Member, int], regime: Regime) -> Situation:
        return Situation(tuple(sorted(item for item in members.items() if item[1])), regime)

    @property
    def counts(self) -> Counter[Occupancy]:
        counts: Counter[Occupancy] = Counter()
        for member, count in self.members:
            counts[Occupancy(member.component, member.state)] += count
        return counts

    def clocks_at(self, stage: Stage) -> Counter[int]:
        found: Counter[int] = Counter()
        for member, count in self.members:
            found.update({clock.start: count for clock in member.clocks if clock.stage is stage})
        return found

    def changed(self, changes: Iterable[tuple[Member, Member, int]]) -> Situation:
        """With so many of one kind of member made into another."""
        members = Counter(dict(self.members))
        for old, new, count in changes:
            members[old] -= count
            members[new] += count
        return Situation.of(members, self.regime)

    def with_each(self, change: Callable[[Member], Member]) -> Situation:
        return self.changed((member, change(member), count) for member, count in self.members)

    def restaged(self, old: Stage, new: Stage) -> Situation:
        def change(member: Member) -> Member:
            clocks = (
                each._replace(stage=new) if each.stage is old else each for each in member.clocks
            )
            return member._replace(clocks=tuple(clocks))

        return self.with_each(change)

    def describe(self) -> str:
        counts = [(leaf, count) for leaf, count in self.counts.items() if leaf.state]
        if len(counts) == 1 and counts[0][1] == 1:
            return state_name(counts[0][0])
        return ", ".join(f"{state_name(leaf)} = {count}" for leaf, count in counts)


@dataclass(frozen=True)
class Situations:
    listed: Sequence[Situation]

    def __len__(self) -> int:
        return len(self.listed)

    @cached_property
    def _counts(self) -> list[Counter[Occupancy]]:
        return [situation.counts for situation in self.listed]

    def count(self, occupancy: Occupancy, rows: Indices | slice = EVERY) -> Floats:
        return np.array([counts[occupancy] for counts in self._counts], dtype=float)[rows]

    def describe(self, index: int) -> str:
        return self.listed[index].describe()


def drawn_from(
    situation: Situation, stage: Stage, draws: Mapping[int, tuple[float, Stage]]
) -> list[tuple[float, Situation]]:
    """Each clock at `stage` of the kinds in `draws` goes on to another stage, by its own chance."""
    outcomes = [(1.0, situation)]
    for start, (chance, onward) in draws.items():
        clock, drawn = Running(start, stage), []
        for weight, before in outcomes:
            holders = [
                (member, count) for member, count in before.members if clock in member.clocks
            ]
            for hits in itertools.product(*(range(n * (chance == 1), n + 1) for _, n in holders)):
                changes = [
                    (m, m.with_stage(clock, onward), k)
                    for (m, _), k in zip(holders, hits, strict=True)
                ]
                ways = math.prod(math.comb(n, k) for (_, n), k in zip(holders, hits, strict=True))
                misses = sum(count for _, count in holders) - sum(hits)
                likelihood = ways * chance ** sum(hits) * (1 - chance) ** misses
                drawn.append((weight * likelihood, before.changed(changes)))
                if len(drawn) > 1000:
                    raise inexact("too many clocks may run out at one instant.")
        outcomes = drawn
    return outcomes
