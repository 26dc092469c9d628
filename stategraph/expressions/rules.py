"""What a number may have to satisfy, and what to tell a user whose number does not."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stategraph.arrays import Floats, Mask


@dataclass(frozen=True)
class Rule:
    holds: Callable[[Floats], Mask]
    cure: str


DEFINED = Rule(
    lambda x: ~np.isnan(x), "Look for 0 / 0, or the root or logarithm of a negative number."
)
RATE = Rule(
    lambda x: (x >= 0) & (x < np.inf),
    "A rate is finite and at least 0. To fire at once, write `after: 0`; to switch it off, `when`.",
)
PROBABILITY = Rule(lambda x: (x >= 0) & (x <= 1 + 1e-9), "A probability is between 0 and 1.")
TOTAL = Rule(
    lambda x: np.abs(x - 1) <= 1e-9,
    "Make them add up to 1: write the last as `1 - p`, and a third as `1 / 3`.",
)
NOT_NEGATIVE = Rule(lambda x: x >= 0, "It must be at least 0.")
POSITIVE = Rule(lambda x: x > 0, "It must be above 0.")
INSTANT = Rule(
    lambda x: (x >= 0) & (x <= 1e100),
    "A time is finite and at least 0. For the limit, write a measure `long_run(…)`.",
)


def whole(least: int, most: int) -> Rule:
    return Rule(
        lambda x: (x >= least) & (x <= most) & (np.abs(x - np.round(x)) <= 1e-14 * x),
        f"It must be a whole number from {least} to {most:,}.",
    )
