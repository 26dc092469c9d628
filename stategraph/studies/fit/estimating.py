"""One law's fit: its parameters, their intervals, and the interval that keeps a reliability."""

import math

import numpy as np
from scipy import special

from stategraph.studies.fit.families import FAMILIES, Family, Quantity
from stategraph.studies.fit.results import Fit, Target
from stategraph.studies.fit.sample import Sample
from stategraph.studies.fit.surface import Surface


def estimate(
    name: str, sample: Sample, confidence: float, target: float | None, time_unit: str | None
) -> Fit:
    """Raises a `NoMaximumError` if the records do not determine this law."""
    family = FAMILIES[name]
    with np.errstate(all="ignore"):
        surface, log_likelihood = _searched(family, sample)
        drop = _drop((1 + confidence) / 2)
        return Fit(
            name,
            parameters={key: _best(surface, each) for key, each in family.parameters.items()},
            intervals={
                key: (_bound(surface, each, -1, drop), _bound(surface, each, 1, drop))
                for key, each in family.parameters.items()
            },
            log_likelihood=sample.in_own_unit(log_likelihood),
            time_unit=time_unit,
            target=None if target is None else _target(surface, sample, target, confidence),
        )


def _searched(family: Family, sample: Sample) -> tuple[Surface, float]:
    """On the condensed sample, if the whole one confirms the height of its peak."""
    surface = Surface(family, sample.condensed)
    height, form, size = surface.peak
    whole = sample.log_likelihood(family.law(form, size))
    if abs(whole - height) <= 10 * surface.noise:
        return surface, whole
    surface = Surface(family, sample)
    return surface, surface.peak.log_likelihood


def _target(surface: Surface, sample: Sample, reliability: float, confidence: float) -> Target:
    age = surface.family.age_at(reliability)
    interval = _best(surface, age)
    seen = np.append(sample.failures.ages, sample.survivals.ages) * sample.unit
    first = seen.min() if sample.are_calibrations else seen[0]
    return Target(
        reliability,
        interval,
        lower_bound=_bound(surface, age, -1, _drop(confidence)),
        is_extrapolated=not first <= interval <= seen.max(),
    )


def _drop(one_sided_confidence: float) -> float:
    """Of the log-likelihood at a bound, by Wilks's theorem."""
    return float(special.ndtri(one_sided_confidence)) ** 2 / 2


def _best(surface: Surface, quantity: Quantity) -> float:
    return _value(surface, quantity, quantity.logarithm(surface.peak.form, surface.peak.size))


def _bound(surface: Surface, quantity: Quantity, side: int, drop: float) -> float:
    return _value(surface, quantity, surface.bound(quantity, side, drop))


def _value(surface: Surface, quantity: Quantity, logarithm: float) -> float:
    return float(np.exp(logarithm + quantity.dimension * math.log(surface.sample.unit)))
