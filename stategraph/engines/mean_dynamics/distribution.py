"""Finite distributions that change with time, and the arithmetic of independent ones."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy import sparse

from stategraph.arrays import EPSILON, Floats
from stategraph.numerics.estimate import Estimate
from stategraph.numerics.multinomial import TooManyError, multinomial

MOST_CELLS = 8_000_000
"""Outcomes times instants, in one table."""
_MOST_PRODUCTS = 3e10
_FEW_PAIRS = 400
"""Listing so many pairs of outcomes is quicker than a convolution at each time."""


@dataclass(frozen=True)
class Distribution:
    outcomes: Floats
    """A row for each outcome, and a column for each quantity."""
    masses: Floats
    """By time and outcome: first the probabilities, then upper bounds on them."""
    depth: float
    """Outcomes less likely than exp(-depth) may be left out."""
    dropped: float = 0.0
    """A bound on the probability of all that is left out."""

    @property
    def probabilities(self) -> Estimate:
        value, upper = self.masses
        return Estimate(value, np.abs(upper - value)).rounded(8)

    def mapped(self, outcomes: Floats) -> Distribution:
        """With a new outcome in place of each; equal ones are merged."""
        distinct, which = np.unique(outcomes + 0.0, axis=0, return_inverse=True)
        merge = sparse.csr_array(
            (np.ones(len(outcomes)), (np.arange(len(outcomes)), which.ravel()))
        )
        masses = np.array([layer @ merge for layer in self.masses])
        return Distribution(distinct, masses, self.depth, self.dropped)._trimmed()

    def _trimmed(self) -> Distribution:
        kept = self.masses[1].max(axis=0) >= math.exp(-self.depth)
        dropped = self.dropped + float(self.masses[1][:, ~kept].sum(axis=1).max())
        return Distribution(self.outcomes[kept], self.masses[:, :, kept], self.depth, dropped)

    def __add__(self, other: Distribution) -> Distribution:
        """The sum of two independent ones."""
        pairs = len(self.outcomes) * len(other.outcomes)
        if pairs < _FEW_PAIRS or not (self._is_lattice() and other._is_lattice()):
            return combine(np.add, [self, other])
        left, right = self._spread(), other._spread()
        if left.size * right.shape[-1] > _MOST_PRODUCTS:
            raise TooManyError
        # Directly, since an FFT would lose the tails to rounding.
        rows = zip(
            left.reshape(-1, left.shape[-1]), right.reshape(-1, right.shape[-1]), strict=True
        )
        masses = np.array([np.convolve(*pair) for pair in rows]).reshape(*left.shape[:2], -1)
        masses[1] *= 1 + EPSILON * math.sqrt(masses.shape[-1])
        outcomes = self.outcomes.min() + other.outcomes.min() + np.arange(masses.shape[-1])
        return Distribution(
            outcomes[:, None], masses, self.depth, self.dropped + other.dropped
        )._trimmed()

    def _is_lattice(self) -> bool:
        outcomes = self.outcomes
        is_whole = (
            outcomes.shape[1] == 1 and np.isfinite(outcomes).all() and not (outcomes % 1).any()
        )
        return bool(is_whole and np.ptp(outcomes) < 30 * len(outcomes))

    def _spread(self) -> Floats:
        """The masses over every whole number from the least outcome to the greatest."""
        positions = (self.outcomes[:, 0] - self.outcomes.min()).astype(np.intp)
        spread = np.zeros((*self.masses.shape[:2], positions.max() + 1))
        spread[:, :, positions] = self.masses
        return spread


def of_states(outcomes: Floats, probabilities: Estimate, depth: float) -> Distribution:
    masses = np.array([probabilities.value, probabilities.value + probabilities.error])
    return Distribution(outcomes, masses, depth).mapped(outcomes)


def combine(function: Callable[..., Floats], parts: Sequence[Distribution]) -> Distribution:
    """A function of independent quantities."""
    sizes, times = [len(part.outcomes) for part in parts], parts[0].masses.shape[1]
    if math.prod(sizes) * times > MOST_CELLS:
        raise TooManyError
    choices = list(zip(parts, np.indices(sizes).reshape(len(sizes), -1), strict=True))
    masses = reduce(np.multiply, (part.masses.take(chosen, axis=2) for part, chosen in choices))
    masses[1] *= 1 + 4 * EPSILON
    with np.errstate(all="ignore"):
        outcomes = function(*(part.outcomes[chosen] for part, chosen in choices))
    dropped = sum(part.dropped for part in parts)
    return Distribution(outcomes, masses, parts[0].depth, dropped).mapped(outcomes)


def sum_of_copies(member: Distribution, copies: int) -> Distribution:
    """The sum over independent members: from the multinomial law, or else by halves."""
    if copies == 1:
        return member
    try:
        return _from_counts(member, copies)
    except TooManyError:
        if len(member.outcomes) <= 2 or not member._is_lattice():
            raise
    half = sum_of_copies(member, copies // 2)
    return half + half + member if copies % 2 else half + half


def _from_counts(member: Distribution, copies: int) -> Distribution:
    chances = member.probabilities
    # Halving is cheaper than a long list of counts, where it can be done.
    budget = MOST_CELLS // (16 if member._is_lattice() and len(member.outcomes) > 2 else 2)
    counts, masses = multinomial(copies, chances.value, budget // len(chances.value), member.depth)
    # d log P = sum over states of (count - its mean) d log p, since the chances are normalised.
    is_sound = chances.error < 1e-3 * chances.value
    relative = np.divide(
        chances.error, chances.value, out=np.zeros_like(chances.value), where=is_sound
    )
    exponent = EPSILON * (32 - 2 * np.log(np.maximum(masses, 1e-300)))
    for count, chance, error in zip(counts.T, chances.value.T, relative.T, strict=True):
        mean, error = copies * chance[:, None], error[:, None]
        exponent += (np.abs(count - mean) + mean * error) * (error + 4 * EPSILON)
    upper = masses * np.exp(np.minimum(exponent, 700))
    unsound = float((chances.error * ~is_sound).sum(axis=1).max())
    is_cut = len(counts) < math.comb(copies + counts.shape[1] - 1, counts.shape[1] - 1)
    dropped = copies * (member.dropped + unsound) + is_cut * 2 * counts.shape[1] * math.exp(
        -member.depth
    )
    outcomes = counts @ member.outcomes
    return Distribution(outcomes, np.array([masses, upper]), member.depth, dropped).mapped(outcomes)
