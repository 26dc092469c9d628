"""A layout in which every clock starts fresh with its phase and stops with it: a semi-Markov graph.

Nothing here depends on the horizon, so it is worked out once for a model.
"""

import math
from functools import cached_property, lru_cache

import numpy as np

from stategraph.arrays import Floats
from stategraph.engines.renewal.columns import Columns
from stategraph.engines.renewal.layout import Layout
from stategraph.expressions.tree import ZERO
from stategraph.numerics.estimate import Estimate

_MOST_STAYS = 8
_RESOURCES = np.array([1.0, 36.0])


class RoughError(Exception):
    """One span cannot answer. It is no failure: the march in steps takes over."""


class Stays(Columns):
    """A kind of stay for each phase that can be entered."""

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self.phases = np.append(layout.first_phases, layout.clockless).astype(np.intp)
        starts = [start for phase in layout.phases for start in phase.running]
        if (
            layout.varies
            or layout.chain.schedule
            or not len(self.phases) == len(set(self.phases)) <= _MOST_STAYS
            or any(start.spare is not None or start.age != ZERO for start in starts)
        ):
            raise RoughError
        sent, self.leaving = (part[0] for part in layout.onward(np.zeros(1)))
        if np.delete(sent, layout.unknowns, axis=1).any():  # a clock runs on into another phase
            raise RoughError
        self.sent = sent[:, layout.unknowns]
        """From each column into each kind of stay."""
        self.first = layout.settled(layout.chain.initial, 0.0)[layout.unknowns]
        self.laws = [start.law for start in starts]
        self.first_kink = min(
            layout.first_instant, *(law.breaks.min(initial=np.inf) for law in self.laws)
        )

    @property
    def law_error(self) -> float:
        return max(law.error for law in self.laws)

    def kernels(self, ages: Floats) -> Floats:
        """By stay and column: the chance to be still in its phase, and each outlet's density."""
        layout = self._layout
        kernels = np.zeros((len(self.phases), layout.columns, *ages.shape))
        for kernel, index in zip(kernels, self.phases.tolist(), strict=True):
            phase, spent = layout.phases[index], self.leaving[index] * ages
            wear = {start: start.law.wear(ages) for start in phase.running}
            for start, clocks in phase.running.items():
                spent += clocks * wear[start].resource
            kernel[index] = np.exp(-spent)
            for start, clocks, node in phase.hazards:
                kernel[layout.outlets[index, node]] += clocks * wear[start].hazard * kernel[index]
        return kernels

    @cached_property
    def exits(self) -> Floats:
        """By column and phase, the column's part in leaving the phase."""
        outlets = np.eye(len(self.leaving))[self._layout.outlet_phases]
        return np.vstack([np.diag(self.leaving), outlets])

    @cached_property
    def firings(self) -> tuple[Floats, Floats]:
        """Of each edge: for a unit of each column's integral, and at the start."""
        columns = self._layout.columns
        rows = np.zeros((columns + 1, columns + self.chain.size))
        rows[:-1, :columns], rows[-1, columns:] = np.eye(columns), self.chain.initial
        fired = self._flows(Estimate.exact(rows), np.zeros(len(rows))).value
        return fired[:-1], fired[-1]

    @cached_property
    def lengths(self) -> tuple[float, float]:
        """The usual length of the shortest kind of stay, and the greatest length of any."""
        lengths = []
        for index in self.phases:
            ends = [start.law.age_at(_RESOURCES) for start in self._layout.phases[index].running]
            lengths.append(np.min([*ends, _RESOURCES / self.leaving[index]], axis=0))
        usual, greatest = np.array(lengths).T
        return usual.min(), greatest.max()

    @cached_property
    def powers(self) -> list[float]:
        """Of the age, as which each law begins. One that begins flatter than any counts as 2.5."""
        ages = self.lengths[0] * np.array([1e-12, 1e-16])
        spent = (law.wear(ages).resource.tolist() for law in self.laws)
        return [math.log10(late / early) / 4 if 0 < early < late else 2.5 for late, early in spent]


@lru_cache(maxsize=8)
def stays_of(layout: Layout) -> Stays:
    return Stays(layout)
