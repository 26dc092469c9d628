"""The reliability that records show by themselves, with no law assumed."""

from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from stategraph.arrays import Floats, totals
from stategraph.studies.fit.condensing import Ages, tally
from stategraph.studies.fit.sample import Sample

_MOST_SHARES = 12


class Observed(NamedTuple):
    """A reliability at some ages, with its pointwise confidence limits."""

    ages: Floats
    reliability: Floats
    low: Floats
    high: Floats


def kaplan_meier(sample: Sample, confidence: float) -> Observed:
    """Just after each age, of the items that reach the first one. Limits are Greenwood's, log-log.

    With late entries, all that are under watch may fail before others come. The estimate cannot
    cross such an age, so it covers the stretch between them that has the most failures.
    """
    ages, failed = sample.failures
    leaving = _all_items(sample)
    # An item that fails as it enters is at risk at that instant alone.
    at_risk = np.maximum(_from(leaving, ages) - _from(sample.entries, ages), failed)
    stretches = np.append(0, np.cumsum(at_risk == failed)[:-1])
    (kept,) = np.nonzero(stretches == totals(stretches, failed).argmax())
    entries, start = sample.entries.ages, 0.0
    if kept[0] or sample.entries.counts.sum() == sample.item_count:
        since = ages[kept[0] - 1] if kept[0] else 0.0
        start = entries[min(int(np.searchsorted(entries, since)), len(entries) - 1)]
    ages, failed, at_risk = ages[kept], failed[kept], at_risk[kept]
    with np.errstate(all="ignore"):
        resource = -np.cumsum(np.log1p(-failed / at_risk))
        deviation = np.sqrt(np.cumsum(failed / at_risk / (at_risk - failed))) / resource
        factor = np.exp(special.ndtri((1 + confidence) / 2) * deviation)
        curves = np.exp(-resource * np.array([np.ones_like(factor), factor, 1 / factor]))
    curves = np.nan_to_num(curves)  # once all have failed, there are no limits
    end = leaving.ages[-1] if curves[0, -1] else ages[-1]
    steps = np.column_stack([np.ones(3), curves, curves[:, -1]])
    return Observed(np.concatenate([[start], ages, [end]]) * sample.unit, *steps)


def isotonic(sample: Sample) -> tuple[Floats, Floats]:
    """The likeliest reliability that never rises, at each age of a calibration."""
    (ages, counts), passed = _calibrations(sample)
    found = optimize.isotonic_regression(passed / counts, weights=counts, increasing=False)
    return ages * sample.unit, np.asarray(found.x)


def shares(sample: Sample, confidence: float) -> Observed:
    """That passed, at each age or in groups of like size. Limits are Clopper and Pearson's."""
    (ages, counts), passed = _calibrations(sample)
    groups = np.arange(len(ages))
    if len(ages) > _MOST_SHARES:
        number = np.clip(counts.sum() // 10, 3, _MOST_SHARES)
        ranks = (np.cumsum(counts) - counts / 2) * number // counts.sum()
        groups = np.unique(ranks, return_inverse=True)[1]
    sizes, passed, tail = totals(groups, counts), totals(groups, passed), (1 - confidence) / 2
    return Observed(
        totals(groups, ages * counts) / sizes * sample.unit,
        passed / sizes,
        np.where(passed > 0, special.betaincinv(passed, sizes - passed + 1, tail), 0.0),
        np.where(passed < sizes, special.betaincinv(passed + 1, sizes - passed, 1 - tail), 1.0),
    )


def _all_items(sample: Sample) -> Ages:
    return tally(*map(np.append, sample.failures, sample.survivals))


def _calibrations(sample: Sample) -> tuple[Ages, Floats]:
    """All of them, and how many passed at each age."""
    made = _all_items(sample)
    places = np.searchsorted(made.ages, sample.survivals.ages)
    return made, totals(places, sample.survivals.counts, len(made.ages))


def _from(group: Ages, ages: Floats) -> Floats:
    """How many of the group are at each age or beyond."""
    beyond = np.append(np.cumsum(group.counts[::-1])[::-1], 0.0)
    return np.asarray(beyond[np.searchsorted(group.ages, ages)])
