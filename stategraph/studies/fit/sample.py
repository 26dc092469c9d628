"""Records as a likelihood sees them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stategraph.arrays import Floats
from stategraph.laws import Law
from stategraph.records.observations import Observations
from stategraph.studies.fit.condensing import Ages, condensed, tally

_MOST_SPENT = 1e7
"""Where an item had spent more resource at its entry, what it spends later is lost in rounding."""


@dataclass(frozen=True, eq=False)
class Sample:
    """Without the rows that tell nothing: those that survived no time at all."""

    failures: Ages
    survivals: Ages
    entries: Ages
    are_calibrations: bool
    unit: float
    """Ages are counted in this typical time of the records, so their own unit cannot matter."""

    @classmethod
    def of(cls, records: Observations) -> Sample:
        time, failed, count = records.time, records.failed, records.count
        survived = ~failed & (time > records.entry)
        is_late = (failed | survived) & (records.entry > 0)
        typical = time[failed & (time > 0)]
        unit = math.exp(np.log(typical).mean()) if len(typical) else float(time.max()) or 1.0
        return cls(
            tally(time[failed] / unit, count[failed]),
            tally(time[survived] / unit, count[survived]),
            tally(records.entry[is_late] / unit, count[is_late]),
            records.are_calibrations,
            unit,
        )

    @cached_property
    def condensed(self) -> Sample:
        return replace(
            self,
            failures=condensed(self.failures),
            survivals=condensed(self.survivals),
            entries=condensed(self.entries),
        )

    @cached_property
    def ages(self) -> Floats:
        return np.concatenate([self.failures.ages, self.survivals.ages, self.entries.ages])

    @cached_property
    def failure_count(self) -> float:
        return float(self.failures.counts.sum())

    @cached_property
    def item_count(self) -> float:
        return self.failure_count + float(self.survivals.counts.sum())

    @property
    def exposure(self) -> float:
        """The time under watch, of all items together."""
        failed, survived, unwatched = (
            float(group.ages @ group.counts)
            for group in (self.failures, self.survivals, self.entries)
        )
        return failed + survived - unwatched

    def log_likelihood(self, law: Law) -> float:
        """Minus infinity where floats cannot tell it. The caller silences numpy's warnings."""
        resource, hazard = law.wear(self.ages)
        first, second = len(self.failures.ages), len(self.ages) - len(self.entries.ages)
        if self.are_calibrations:
            logs = np.log(-np.expm1(-resource[:first]))
        else:
            logs = np.log(hazard[:first]) - resource[:first]
        total = float(logs @ self.failures.counts - resource[first:second] @ self.survivals.counts)
        if len(self.entries.ages):
            if resource[-1] > _MOST_SPENT:
                return -math.inf
            total += float(resource[second:] @ self.entries.counts)
        return total if math.isfinite(total) else -math.inf

    def in_own_unit(self, log_likelihood: float) -> float:
        """A density is per unit of time; a chance has no unit."""
        densities = 0.0 if self.are_calibrations else self.failure_count
        return log_likelihood - densities * math.log(self.unit)
