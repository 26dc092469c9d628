"""The one compiled form. Nothing that reads it knows which shape the user wrote.

A plain graph is a system whose one component has no name. Parameters are still symbols here, so
one network serves every parameter vector.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from stategraph.errors import Place, Problem
from stategraph.expressions.tree import Named, Node, Occupancy, Variable
from stategraph.spec.distribution import Distribution


@dataclass(frozen=True)
class Formula:
    node: Node
    """With names resolved, and `define` entries and other measures written out."""
    written: Node
    """In the user's own symbols, for diagrams."""
    text: str
    place: Place


@dataclass(frozen=True)
class Law:
    family: str
    """A key of the format's table of laws, or `fixed`."""
    parameters: dict[str, Formula]
    place: Place
    parts: tuple[Law, ...] = ()
    """The laws that `sum`, `min`, `max`, `mixture` or `stages` combine, or `empirical` lists."""
    distribution: Distribution | None = None
    """In the family `scipy`."""

    @property
    def own_parameters(self) -> dict[str, Formula]:
        """Without the `weight` or `until` that it has as a part of another law."""
        return {k: value for k, value in self.parameters.items() if k not in ("weight", "until")}


@dataclass(frozen=True)
class Timer:
    """A named clock that runs out."""

    law: Law
    age: Formula | None = None


@dataclass(frozen=True)
class Calendar:
    """A named clock that ticks whatever the state."""

    every: Formula
    first: Formula | None = None


@dataclass(frozen=True)
class Restart:
    clock: Named
    age: Formula | None = None
    spare: Law | None = None


@dataclass(frozen=True)
class Move:
    component: str
    source: str
    target: str
    everyone: bool = False


@dataclass(frozen=True)
class Branch:
    moves: tuple[Move, ...]
    probability: Formula | None = None


Trigger: TypeAlias = Formula | Law | Named
"""A rate, the law of a clock of the transition's own, or a named clock."""


@dataclass(frozen=True)
class Transition:
    component: str | None
    """Whose members each have it; None for a joint transition, which the whole system has once."""
    trigger: Trigger
    branches: tuple[Branch, ...]
    place: Place
    when: Formula | None = None
    restarts: tuple[Restart, ...] = ()
    name: str | None = None
    label: str | None = None

    @property
    def sources(self) -> tuple[Move, ...]:
        """The moves of one branch. All branches start from the same states."""
        return self.branches[0].moves

    def answers_to(self, name: Named) -> bool:
        return name.name == self.name and name.component in (None, self.component)


@dataclass(frozen=True)
class Component:
    name: str
    graph: str | None
    """The shared graph that it is built on, if any."""
    count: Formula | None
    states: dict[str, str | None]
    """Each state's label."""
    initial: dict[str, Formula | None]
    place: Place
    initial_place: Place


@dataclass(frozen=True)
class Grid:
    start: Formula
    end: Formula
    points: Formula | None


@dataclass(frozen=True)
class Study:
    """The `optimize` block."""

    minimize: tuple[Formula, ...]
    maximize: tuple[Formula, ...]
    subject_to: tuple[Formula, ...]
    over: dict[str, tuple[Formula, Formula]]
    integer: frozenset[str]
    place: Place


class Declaration(NamedTuple):
    """Where the file brings in a name, and whether it uses it."""

    kind: str
    """`state`, `parameter`, `definition`, `clock` or `graph`."""
    component: str
    name: str
    place: Place
    is_used: bool = True


@dataclass(frozen=True)
class Network:
    name: str | None
    time_unit: str
    parameters: dict[Variable, Formula]
    """Each comes after those that it reads."""
    definitions: dict[str, Formula]
    components: dict[str, Component]
    clocks: dict[Named, Timer | Calendar]
    transitions: tuple[Transition, ...]
    """In the order listed, which settles what fires first at one instant."""
    measures: dict[str, Formula]
    times: tuple[Formula, ...] | Grid | None
    study: Study | None
    uncertain: dict[str, Law]
    warnings: tuple[Problem, ...]
    declarations: tuple[Declaration, ...] = ()


def full_name(component: str | None, name: str) -> str:
    return f"{component}.{name}" if component else name


def state_name(occupancy: Occupancy) -> str:
    return full_name(occupancy.component, occupancy.state)


def source_of(move: Move) -> Occupancy:
    return Occupancy(move.component, move.source)


def target_of(move: Move) -> Occupancy:
    return Occupancy(move.component, move.target)
