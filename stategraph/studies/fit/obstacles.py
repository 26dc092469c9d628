"""What keeps records from determining a law, and what they tell all the same."""

import math
from typing import NamedTuple

import numpy as np

from stategraph.studies.fit.sample import Sample

_CONSTANT_HAZARD = "If you can assume a constant hazard, ask for it alone: `--law exponential`."


class Obstacle(NamedTuple):
    reason: str
    cure: str
    spares_exponential: bool = False
    is_mistake: bool = False
    """The records are wrong, and not merely too poor."""


def obstacle_in(sample: Sample, confidence: float, time_unit: str | None) -> Obstacle | None:
    def time(age: float) -> str:
        return f"{age * sample.unit:.6g} {time_unit or ''}".strip()

    failures, survivals = sample.failures.ages, sample.survivals.ages
    if len(failures) and failures[0] == 0:
        return _failure_at_zero(sample)
    if sample.exposure <= 1e-13 * float(sample.entries.ages @ sample.entries.counts):
        return Obstacle("no item was watched for any length of time", "Check the column of times.")
    if not len(failures):
        mean = sample.exposure / -math.log1p(-confidence)
        return Obstacle(
            "there are no failures",
            f"They give only a bound: if the hazard is constant, the mean time to failure is above"
            f" {time(mean)}, with {100 * confidence:g} % confidence.",
        )
    if not sample.are_calibrations:
        if len(failures) > 1 or (survivals > failures[0]).any():
            return None
        reason = (
            f"all failures are at one distinct time, {time(failures[0])}, and no item outlived it"
        )
        return _no_shape(reason, "Add failures at other times, or items that ran longer.")
    if not len(survivals):
        return Obstacle(
            "every calibration failed, and any drift that is quick enough would explain that",
            f"Add calibrations made sooner than {time(failures[0])}, so that some pass.",
        )
    if len(np.union1d(failures, survivals)) == 1:
        reason = (
            f"all calibrations are at one distinct time, {time(failures[0])}, where"
            f" {100 * (1 - sample.failure_count / sample.item_count):.3g} % passed"
        )
        return _no_shape(reason, "Add calibrations at other intervals.")
    if survivals[-1] <= failures[0]:
        reason = (
            f"passes and fails are perfectly separated: none passed after {time(survivals[-1])}"
            f" and none failed before {time(failures[0])}, as if all drifted at one age"
        )
        return _no_shape(reason, "Add calibrations near those times.")
    failing, passing = (
        np.average(np.log(group.ages), weights=group.counts)
        for group in (sample.failures, sample.survivals)
    )
    if failing <= passing + 1e-12:
        return _no_shape(
            "the share that fails does not rise with time, as under any law of drift it must",
            "Check that pass and fail are not swapped. If poor items were given shorter intervals,"
            " fit each kind apart.",
        )
    return None


def _no_shape(reason: str, cure: str) -> Obstacle:
    return Obstacle(reason, f"{cure} {_CONSTANT_HAZARD}", spares_exponential=True)


def _failure_at_zero(sample: Sample) -> Obstacle:
    reason = f"a failure is at time 0 ({sample.failures.counts[0]:,.0f} in all)"
    cure = "Write its true time, or leave out what was faulty from the start."
    if sample.are_calibrations or not sample.exposure > 0:
        return Obstacle(f"{reason}, before anything could wear or drift", cure, is_mistake=True)
    reason += ", where a law with a shape has a density of 0 or infinity"
    return _no_shape(reason, cure)._replace(is_mistake=True)
