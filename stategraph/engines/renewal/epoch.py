"""One kind of epoch: the clocks that start together, and the phases through which they run.

The chance to be in phase j at age a is

    U_j = v_j  *  the product, over the clocks that run in j, of their survival to a.

The survivals come from the laws. The share v_j holds all else: rates, atoms, ticks, and the clocks
that have stopped. It obeys dv/da = v A, and is free of the laws where j is the only phase.
"""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stategraph.arrays import Floats, Indices, totals
from stategraph.compiler.schedule import SILENCE, Cue
from stategraph.engines.renewal.fineness import Fineness
from stategraph.engines.renewal.layout import Layout
from stategraph.errors import unsolvable
from stategraph.expressions.partition import END_OF_TIME
from stategraph.expressions.tree import Node
from stategraph.laws import Law

UNDERFLOWING = 690.0
"""The resource at which a survival is too small to hold."""


class Ways(NamedTuple):
    """Where an instant takes each of an epoch's phases."""

    phases: Indices
    chances: Floats
    nodes: Indices


class Epoch:
    def __init__(self, layout: Layout, entry: int, fineness: Fineness) -> None:
        self.layout, self.fineness = layout, fineness
        first = layout.first_phases[entry]
        is_clocked = np.array([bool(phase.running) for phase in layout.phases])
        self._reached = layout.reached([layout.nodes[first]], is_clocked)
        others = np.flatnonzero(self._reached[layout.nodes] & is_clocked)
        self.phases = np.append(first, others[others != first]).astype(np.intp)
        self._own = own = [layout.phases[index] for index in self.phases]
        self.starts = list(own[0].running)
        self.laws, blurs = zip(*(self._softened(start.law) for start in self.starts), strict=True)
        self.blur: float = max(blurs)
        """How long after a pole a softened density is the true one again; 0 if there is none."""
        self.powers = np.array([[p.running.get(s, 0) for s in self.starts] for p in own], float)
        """How many clocks of each kind run in each phase."""
        self._drops = np.maximum(self.powers[:, None] - self.powers, 0)
        hazards = [
            (index, self.starts.index(start), clocks, layout.outlets[self.phases[index], node])
            for index, phase in enumerate(own)
            for start, clocks, node in phase.hazards
        ]
        self._worn, self._wearing, self._clocks, outlets = (
            np.array(hazards, np.intp).reshape(-1, 4).T
        )
        self.columns = np.append(self.phases, outlets)
        """Those that `kernel` gives."""
        self.atoms: list[Fraction] = sorted({age for phase in own for age in phase.atoms})
        self.is_aged = any(start.varies_in_time for start in self.starts)
        """Whether its clocks start at ages that depend on `t`."""
        self._ways: dict[tuple[Fraction | None, Cue], Ways] = {}

    def start_ages(self, births: Floats) -> Floats:
        """A row for each clock."""
        births = births if self.is_aged else np.zeros(1)
        ages = np.array([start.ages_at(births) for start in self.starts])
        for start, oldest in zip(self.starts, ages.max(axis=1, keepdims=True), strict=True):
            if oldest[0] and np.isinf(start.law.resource(oldest)[0]):
                raise unsolvable(
                    f"the age reaches {oldest[0]:.6g}, too far into the law's tail to go on from.",
                    "Keep the age lower, or ask for earlier times.",
                    start.place,
                )
        return ages

    def wear(self, start_ages: Floats, ages: Floats) -> tuple[Floats, Floats]:
        """For each clock, the resource that it has spent since the epoch began, and its hazard."""
        spent, hazards = np.zeros((2, len(self.laws), *ages.shape))
        for index, (law, start) in enumerate(zip(self.laws, start_ages, strict=True)):
            if law.has_density:
                spent[index], hazards[index] = law.wear(start + ages)
                if start.any():
                    spent[index] -= law.wear(start).resource
        return np.fmin(np.maximum(spent, 0), 2 * UNDERFLOWING), hazards

    def survivals(self, spent: Floats) -> Floats:
        """A row for each phase."""
        return np.asarray(np.exp(-self.powers @ spent))

    def kernel(self, start_ages: Floats, ages: Floats, shares: Floats) -> Floats:
        """A row for each of `columns`, given the share of each phase at each age."""
        spent, hazards = self.wear(start_ages, ages)
        held = shares * self.survivals(spent)
        return np.vstack(
            [held, held[self._worn] * (hazards[self._wearing] * self._clocks[:, None])]
        )

    def first_flows(self, start_ages: Floats) -> Floats:
        """Through each of the layout's columns as the epoch begins, by the laws as they are."""
        pairs = zip(self.starts, start_ages, strict=True)
        hazards = np.concatenate([start.law.wear(age).hazard for start, age in pairs])
        flows = np.where(self._worn == 0, hazards[self._wearing] * self._clocks, 0)
        return totals(self.columns[len(self.phases) :], flows, self.layout.columns)

    def generator(self, start_ages: Floats, births: Floats, ages: Floats) -> Floats:
        """A in dv/da = v A, for each of some births and ages."""
        times = births + ages if self.functions else np.zeros(1)
        sent, leaving = self.layout.onward(times, self.phases)
        size, inner = len(self.phases), sent[:, self.columns][:, :, self.phases]
        moves = np.broadcast_to(inner[:, :size], (len(ages), size, size)).copy()
        if size > 1:
            spent, hazards = self.wear(start_ages, ages)
            for way in np.flatnonzero(inner[:, size:].any(axis=(0, 2))):
                hazard = self._clocks[way] * hazards[self._wearing[way], :, None]
                moves[:, self._worn[way]] += hazard * inner[:, size + way]
            moves *= self._kept(spent)
        moves[:, range(size), range(size)] -= leaving[:, self.phases]
        return moves

    def jump(self, atom: Fraction | None, cue: Cue, times: Floats, spent: Floats) -> Floats:
        """The matrix that takes the shares across an instant, for each of some cohorts."""
        return self._moves(atom, cue, times) * self._kept(spent)

    def ways(self, atom: Fraction | None, cue: Cue) -> Ways:
        if (atom, cue) not in self._ways:
            leads, found = self.layout.chain.cues.get(cue), []
            for index, node in enumerate(self.layout.nodes[self.phases]):
                if atom is not None and (outcomes := self._own[index].atoms.get(atom)):
                    found += [(index, p, nodes.get(cue, nodes[SILENCE])) for p, nodes in outcomes]
                else:
                    found.append((index, 1.0, node if leads is None else leads[node]))
            self._ways[atom, cue] = Ways(*map(np.array, zip(*found, strict=True)))
        return self._ways[atom, cue]

    @cached_property
    def atom_outlets(self) -> Floats:
        """By atom and phase, the chance to take each of the layout's columns."""
        chances = np.zeros((len(self.atoms), len(self.phases), self.layout.columns))
        for row, atom in zip(chances, self.atoms, strict=True):
            for phase, chance, node in zip(*self.ways(atom, SILENCE), strict=True):
                if column := self.layout.outlets.get((self.phases[phase], node)):
                    row[phase, column] += chance
        return chances

    @cached_property
    def functions(self) -> list[Node]:
        """The functions of `t` that the shares depend on."""
        chain, edges = self.layout.chain, self.layout.chain.edges
        own = self.layout.nodes[self.phases]
        used = set(edges.profiles[np.isin(edges.sources, own)].tolist())
        for edge in np.flatnonzero(
            edges.immediate & self._reached[edges.sources] & (edges.profiles > 0)
        ):
            if self.layout.reached([edges.targets[edge]])[own].any():
                used.add(int(edges.profiles[edge]))
        return [chain.profiles[index].node for index in sorted(used) if index]

    @cached_property
    def cues(self) -> set[Cue]:
        """Those that change the shares."""

        def matters(cue: Cue) -> bool:
            times = np.zeros(1)
            return bool(self.functions) or not all(
                np.allclose(self._moves(a, cue, times), self._moves(a, SILENCE, times), 1e-15, 0)
                for a in (None, *self.atoms)
            )

        return set(filter(matters, self.layout.chain.cues))

    @cached_property
    def is_homogeneous(self) -> bool:
        """Whether the shares depend on the age alone, and not on when the epoch began."""
        is_aged = np.array([start.varies_in_time for start in self.starts])
        return not (self.functions or self.cues or self._drops[:, :, is_aged].any())

    def reach(self, start_ages: Floats, resource: float) -> float:
        """The age by which some clock of every phase has spent so much."""
        left = np.array([
            (law.age_at(law.resource(start) + resource) - start).max()
            for law, start in zip(self.laws, start_ages, strict=True)
        ])  # fmt: skip
        ends = np.where(self.powers > 0, np.nan_to_num(left, nan=np.inf), np.inf).min(axis=1)
        return min(float(ends.max()), END_OF_TIME)

    def breaks(self, start_ages: Floats) -> Floats:
        """The ages at which a density is not smooth, for one cohort."""
        pairs = zip(self.starts, start_ages, strict=True)
        ages = np.unique(np.concatenate([start.law.breaks - age for start, age in pairs]))
        return np.asarray(ages[ages > 1e-14 * start_ages.max()])

    def landmarks(self, start_ages: Floats) -> Floats:
        """Ages between which no density hides a peak, for one cohort."""
        found = [np.zeros(0)]
        for law, (start,) in zip(self.laws, start_ages, strict=True):
            if law.has_density:
                levels = law.resource(np.array(start)) + np.array([0.1, 1, 5, 20, 70, 250])
                found += [law.landmarks - start, law.breaks - start, law.age_at(levels) - start]
        ages = np.unique(np.concatenate(found))
        return np.asarray(ages[(ages > 1e-14 * start_ages.max()) & (ages < END_OF_TIME)])

    @cached_property
    def error(self) -> float:
        """The relative error that the laws themselves have."""
        return float(max(law.error for law in self.laws))

    def _softened(self, law: Law) -> tuple[Law, float]:
        median = float(law.age_at(np.array([min(1, -np.log(law.never or 0.1) / 2)]))[0])
        scale = (median - law.support[0]) or median or 1.0
        fraction = self.fineness.blur(scale, self.layout.first_instant)
        softened = law.softened(fraction)
        return softened, 0.0 if softened is law else 30 * fraction * scale

    def _moves(self, atom: Fraction | None, cue: Cue, times: Floats) -> Floats:
        phases, chances, nodes = self.ways(atom, cue)
        routes = self.layout.routes(nodes, times)[:, :, self.phases] * chances[:, None]
        return np.asarray(np.equal.outer(np.arange(len(self.phases)), phases) @ routes)

    def _kept(self, spent: Floats) -> Floats:
        """The survival of the clocks that stop on the way from one phase to another."""
        return np.asarray(np.exp(-self._drops @ spent)).transpose(2, 0, 1)
