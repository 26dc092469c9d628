"""A law that is given by its hazard: Smolitsky's form."""

from functools import cached_property

import numpy as np

from stategraph.arrays import Floats
from stategraph.errors import NOWHERE, Place
from stategraph.expressions.tree import Node
from stategraph.laws.hazard_formula import HazardFormula
from stategraph.laws.hazard_table import FIRST_AGE, LAST_AGE, HazardTable
from stategraph.laws.inversion import InvertedLaw
from stategraph.laws.law import LEVELS, NO_ATOMS, Atoms, inner_ages
from stategraph.laws.legendre import ORDER, powers_of, value_at


class Hazard(InvertedLaw):
    """dr / d age = h(age, r). Raises a `ModelError` at `place` if h is negative or undefined."""

    def __init__(self, node: Node, place: Place = NOWHERE) -> None:
        self._formula = HazardFormula(node)
        self._table = table = HazardTable(self._formula, place)
        self._edges, self._spent = np.array(table.edges), np.array(table.spent)
        # A last panel that holds nothing saves a test for being past the table.
        self._gains = powers_of(np.vstack([*table.gains, np.zeros(ORDER)]))
        self._lengths = np.append(np.log1p(np.diff(self._edges) / self._edges[:-1]), np.inf)
        self._totals = np.append(np.diff(self._spent), 0.0)

    def _wear(self, ages: Floats) -> tuple[Floats, Floats]:
        table, last = self._table, self._edges[-1]
        within = np.clip(ages, FIRST_AGE, last)
        which = np.searchsorted(self._edges, within, "right") - 1
        low = self._edges[which]
        share = np.log1p((within - low) / low) / self._lengths[which]
        gain = np.clip(value_at(self._gains, which, 2 * share - 1), 0.0, self._totals[which])
        resource = self._spent[which] + np.where(share > 0, gain, 0.0)
        if (is_early := ages < FIRST_AGE).any():
            resource[is_early] *= (ages[is_early] / FIRST_AGE) ** table.first_power
        hazard = self._formula.at(np.maximum(ages, 1e-300), resource)
        if (is_late := ages >= min(last, table.end)).any():
            more, hazard[is_late] = self._past_the_table(ages[is_late])
            resource[is_late] += more
        return resource, np.where(hazard > 0, hazard, 0.0)

    def _past_the_table(self, ages: Floats) -> tuple[Floats, Floats]:
        table, nothing = self._table, np.zeros_like(ages)
        if table.ends_at_once:
            return nothing, nothing
        if table.end < np.inf:  # in the last few floats, the hazard is c / (end − age)
            sliver, left = table.end - self._edges[-1], table.end - ages
            strength = sliver * self._formula.at(self._edges[-1:], self._spent[-1:])
            return np.where(left > 0, strength * np.log(sliver / left), np.inf), strength / left
        if not table.is_complete:
            return nothing + np.inf, nothing
        if not table.last_rate:
            return nothing, nothing
        logs, power = np.log(ages / LAST_AGE), table.last_power
        more = np.expm1(power * logs) / power if power else logs
        return table.last_rate * more, table.last_rate / LAST_AGE * (ages / LAST_AGE) ** (power - 1)

    @property
    def _guides(self) -> Floats:
        return np.asarray(self._edges[:: 1 + len(self._edges) // 2000])

    @cached_property
    def landmarks(self) -> Floats:
        """The edges of the table where the law acts, since they have followed every pulse."""
        acts = (self._totals > 1e-18 * self._spent) & (self._spent > 1e-6) & (self._spent < 50)
        return inner_ages(self.age_at(LEVELS), self._edges[acts | np.roll(acts, 1)])

    @cached_property
    def atoms(self) -> Atoms:
        table = self._table
        return Atoms(np.array([table.end]), np.ones(1)) if table.ends_at_once else NO_ATOMS

    @property
    def has_density(self) -> bool:
        return bool(self._spent[-1] > 1e-270)

    @cached_property
    def support(self) -> tuple[float, float]:
        if not self.has_density:
            return self._table.end, self._table.end
        idle = self._edges[np.argmax(self._spent > self._spent[0]) - 1]
        starts = [age for age in self._table.breaks if age <= idle]
        return max(starts, default=0.0), self._table.end

    @property
    def never(self) -> float:
        return float(np.exp(-self.resource(np.array(np.inf))))

    @cached_property
    def breaks(self) -> Floats:
        ages = inner_ages(list(self._table.breaks), [self._table.end])
        last = self._table.end if self._table.end < np.inf else self._edges[-1]
        return ages[(ages >= self.support[0]) & (ages <= last) & self.has_density]

    @property
    def error(self) -> float:
        return self._table.error
