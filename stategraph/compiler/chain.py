"""A chain: numbered states and weighted edges, as an engine takes them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from stategraph.arrays import Floats, Indices, Mask
from stategraph.compiler.network import Transition
from stategraph.compiler.requirements import Requirement
from stategraph.compiler.schedule import Cue, Schedule
from stategraph.expressions.evaluate import evaluate_in_time
from stategraph.expressions.intervals import Interval, enclose
from stategraph.expressions.tree import ONE, TIME, Named, Node, Number, Occupancy, leaves
from stategraph.numerics.reachability import reachable

EVERY = slice(None)


class States(Protocol):
    """What a chain's state numbers stand for."""

    def __len__(self) -> int: ...

    def count(self, occupancy: Occupancy, rows: Indices | slice = EVERY) -> Floats:
        """In each of some states of the chain, how many members are in that state of their own."""

    def describe(self, index: int) -> str: ...


@dataclass(frozen=True)
class Profile:
    """A function of time alone, which multiplies the weights of some edges."""

    node: Node
    requirements: tuple[Requirement, ...] = ()

    def at(self, times: Floats) -> Floats:
        for requirement in self.requirements:
            values = np.broadcast_to(evaluate_in_time(requirement.node, times), times.shape)
            # A hazard may be infinite at the very start, as a Weibull one with a shape below 1 is.
            values = np.where((times == 0) & (values == np.inf), 1.0, values)
            requirement.verify(values, lambda index: f" at t = {times[index]:.6g}")
        return np.broadcast_to(evaluate_in_time(self.node, times), times.shape)


CONSTANT = Profile(ONE)
EXIT = -1
"""The transition of an edge that is none of the model's, such as one into the sink. As the lowest,
it fires before all others."""


class Profiles:
    """Numbers each distinct function of time."""

    def __init__(self, known: Sequence[Profile] = (CONSTANT,)) -> None:
        self._numbers = {profile: index for index, profile in enumerate(known)}

    @property
    def all(self) -> tuple[Profile, ...]:
        return tuple(self._numbers)

    def split(self, node: Node, requirements: Sequence[Requirement]) -> tuple[float, int]:
        """A weight that reads no state, as a number and the profile that multiplies it."""
        if isinstance(node, Number):
            return node.value, 0
        profile = Profile(node, tuple(need for need in requirements if leaves(need.node)))
        return 1.0, self._numbers.setdefault(profile, len(self._numbers))


@dataclass(frozen=True)
class Edges:
    sources: Indices
    targets: Indices
    weights: Floats
    """A rate, or for an immediate edge a probability."""
    profiles: Indices
    transitions: Indices
    immediate: Mask

    def __len__(self) -> int:
        return len(self.sources)

    def __getitem__(self, chosen: Mask | Indices) -> Edges:
        return Edges(*(column[chosen] for column in vars(self).values()))

    @staticmethod
    def of(
        sources: Indices | int,
        targets: Indices | int,
        weights: Floats | float,
        profiles: Indices | int,
        transition: int,
        immediate: bool,
    ) -> Edges:
        """The edges of one transition, less those with no weight."""
        columns = np.broadcast_arrays(sources, targets, weights, profiles, transition, immediate)
        edges = Edges(*map(np.atleast_1d, columns))
        return edges if edges.weights.all() else edges[edges.weights != 0]

    @staticmethod
    def joined(parts: Sequence[Edges]) -> Edges:
        none = Edges.of(0, 0, 0.0, 0, 0, False)
        columns = zip(*(vars(part).values() for part in (none, *parts)), strict=True)
        return Edges(*map(np.concatenate, columns))


@dataclass(frozen=True, eq=False)
class Chain:
    states: States
    initial: Floats
    edges: Edges
    profiles: tuple[Profile, ...]
    """The first is `CONSTANT`."""
    transitions: tuple[Transition, ...]
    """The network's, which the edges refer to by position."""
    schedule: Schedule = field(default_factory=Schedule)
    cues: dict[Cue, Indices] = field(default_factory=dict)
    """Where each of the schedule's instants takes each state."""

    @property
    def size(self) -> int:
        """One more than `states` has, if the chain ends in a sink."""
        return len(self.initial)

    @cached_property
    def varying(self) -> list[Node]:
        """The functions of time that its edges use."""
        return [self.profiles[index].node for index in self._profiles_in_use]

    def weights_at(self, times: Floats, wanted: Mask | None = None) -> Floats:
        """A row for each time, and a column for each edge.

        A profile is 0 where none of its edges is `wanted` (by edge, or by time and edge): a hazard
        may overflow, or lose its meaning, once nothing is left for it to act on.
        """
        factors = np.ones((len(times), len(self.profiles)))
        needed = np.full(factors.shape, wanted is None)
        if wanted is not None and self._profiles_in_use:
            *rows, edges = np.nonzero(wanted)
            needed[rows[0] if rows else slice(None), self.edges.profiles[edges]] = True
        for index in self._profiles_in_use:
            factors[:, index] = 0
            if (when := needed[:, index]).any():
                factors[when, index] = self.profiles[index].at(times[when])
        return factors[:, self.edges.profiles] * self.edges.weights

    @cached_property
    def _profiles_in_use(self) -> list[int]:
        used = np.unique(self.edges.profiles).tolist() if len(self.profiles) > 1 else []
        return [index for index in used if index]

    def edges_named(self, name: Named) -> Mask:
        matches = np.array([transition.answers_to(name) for transition in self.transitions])
        return np.asarray(matches[self.edges.transitions] & (self.edges.transitions != EXIT))

    def total_rate(self, cells: Interval) -> Floats:
        """A bound on all edges' rates at once, with room for the firings that each may set off."""
        timed = self.edges[~self.edges.immediate]
        weights = np.bincount(timed.profiles, timed.weights, len(self.profiles))
        pairs = zip(weights, self.profiles, strict=True)
        total = sum(
            weight * enclose(each.node, {TIME: cells}).high for weight, each in pairs if weight
        )
        return np.asarray(total * (1e9 if self.edges.immediate.any() else 1))

    @cached_property
    def has_cascades(self) -> bool:
        """Whether a transition may fire at the very start, or at once after another."""
        steps, is_real = self.edges[self.edges.immediate], self.edges.transitions != EXIT
        starts = self.initial > 0
        starts[self.edges.targets[is_real]] = True
        following = reachable(steps.sources, steps.targets, starts)
        return bool(following[steps.sources[steps.transitions != EXIT]].any())

    def pruned(self) -> Chain:
        """Without the edges that can never fire."""
        edges = self.edges
        always_first = np.full(self.size, np.iinfo(np.intp).max)
        certain = edges.immediate & (edges.profiles == 0)
        np.minimum.at(always_first, edges.sources[certain], edges.transitions[certain])
        rank = np.where(edges.immediate, edges.transitions, np.int32(len(self.transitions)))
        edges = edges[rank <= always_first[edges.sources]] if certain.any() else edges
        reached = reachable(edges.sources, edges.targets, self.initial > 0)
        is_kept = reached[edges.sources]
        return replace(self, edges=edges if is_kept.all() else edges[is_kept])
