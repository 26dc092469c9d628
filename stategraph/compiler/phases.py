"""The chain of a block that has clocks. Its nodes are situations, and not bare states.

Time passes only in a *phase*. An *entry* is a situation whose clocks have all just started: it
begins an *epoch*, which lasts through the phases in which any of those clocks runs on. All other
nodes take no time. A situation in which old and fresh clocks run together has several ages, and
no chain of this kind.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from stategraph.compiler.chain import Chain
from stategraph.compiler.clocks import Start
from stategraph.compiler.schedule import Cue


class Hazard(NamedTuple):
    """So many clocks of one kind, any of which leads to `node` when it runs out."""

    start: Start
    clocks: int
    node: int


class Outcome(NamedTuple):
    """One thing that may happen at a fixed age. Where it leads depends on what else happens."""

    chance: float
    nodes: dict[Cue, int]


@dataclass(frozen=True)
class Phase:
    running: dict[Start, int]
    hazards: tuple[Hazard, ...]
    atoms: dict[Fraction, tuple[Outcome, ...]]
    """By the time since the epoch began."""


@dataclass(frozen=True, eq=False)
class PhaseChain:
    """The edges of `chain` are the rates, and the steps that take no time."""

    chain: Chain
    phases: dict[int, Phase]
    entries: dict[int, int]
    """The first phase of each."""
