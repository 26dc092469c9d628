"""What a reader should know before trusting the best of the fits."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from stategraph.arrays import Floats, totals
from stategraph.errors import listed
from stategraph.studies.fit.condensing import Ages
from stategraph.studies.fit.families import FAMILIES
from stategraph.studies.fit.results import Fit
from stategraph.studies.fit.sample import Sample

_CLOSE_AIC, _FEW, _RARE = 2.0, 10, 0.01
_MOST_CELLS, _LEAST_IN_CELL = 10, 5


def doubts(ranked: Sequence[Fit], sample: Sample) -> Iterator[str]:
    best = ranked[0]
    if len(close := [fit.name for fit in ranked if fit.aic < best.aic + _CLOSE_AIC]) > 1:
        yield f"The records cannot tell {listed(close)} apart: their AIC differ by less than 2."
    scarce = {"failure": sample.failure_count}
    if sample.are_calibrations:
        scarce["passed calibration"] = sample.item_count - sample.failure_count
    for noun, count in scarce.items():
        if count < _FEW:
            yield (
                f"The fit rests on only {count:.0f} {noun}{'s' * (count != 1)}. The ranking means"
                " little, and the confidence limits may be too narrow."
            )
    if (chance := chance_of_misfit(best, sample)) < _RARE:
        size = f"= {chance:.1g}" if chance > 1e-6 else "< 1e-06"
        law = f"Even the best law, `{best.name}`," if len(ranked) > 1 else f"`{best.name}`"
        yield (
            f"{law} fits badly (p {size}), so its limits cannot be trusted."
            " Look at the plot: the records may mix kinds of item or causes of failure."
        )
    if sample.entries.counts.sum() == sample.item_count:
        first = f"{sample.entries.ages[0] * sample.unit:.6g} {best.time_unit or ''}".strip()
        yield f"No item was watched before the age of {first}: up to there, a law is extrapolated."


def chance_of_misfit(fit: Fit, sample: Sample) -> float:
    """That the failures in some spans of age stray so far from those expected, if the law is true.

    It is a deviance test that errs towards accepting the law.
    """
    law = FAMILIES[fit.name].make(**fit.parameters)

    def resource(ages: Floats) -> Floats:
        return law.resource(ages * sample.unit)

    failures, survivals = sample.failures, sample.survivals
    edges = _edges(failures)
    cells = len(edges) + 1

    def by_cell(group: Ages, shares: Floats | float = 1.0) -> Floats:
        return totals(np.searchsorted(edges, group.ages), group.counts * shares, cells)

    seen = by_cell(failures)
    if sample.are_calibrations:
        passed = by_cell(survivals)
        expected = sum(by_cell(g, -np.expm1(-resource(g.ages))) for g in (failures, survivals))
        rest = np.maximum(seen + passed - expected, 0.0)
        deviance = special.kl_div(seen, expected) + special.kl_div(passed, rest)
    else:
        at_edges = np.append(0.0, resource(edges))

        def spent(group: Ages) -> Floats:
            """In each cell, by those that stop in it and by those that go through."""
            stopping = by_cell(group)
            through = (stopping.sum() - np.cumsum(stopping)) * np.append(np.diff(at_edges), 0.0)
            return np.asarray(by_cell(group, resource(group.ages)) - stopping * at_edges + through)

        expected = spent(failures) + spent(survivals) - spent(sample.entries)
        deviance = special.kl_div(seen, np.maximum(expected, 0.0))
    return float(special.chdtrc(cells - 1, 2 * deviance.sum())) if cells > 1 else 1.0


def _edges(failures: Ages) -> Floats:
    """Between cells with like numbers of failures. They lie midway, as times may be rounded."""
    so_far = np.cumsum(failures.counts)
    cells = int(min(_MOST_CELLS, so_far[-1] // _LEAST_IN_CELL))
    lasts = np.searchsorted(so_far, so_far[-1] * np.arange(1, cells) / cells)
    lasts = np.unique(np.minimum(lasts, len(so_far) - 2)) if len(so_far) > 1 else lasts[:0]
    return np.asarray((failures.ages[lasts] + failures.ages[lasts + 1]) / 2)
