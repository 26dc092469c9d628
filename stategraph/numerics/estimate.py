"""Numbers that carry their errors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stategraph.arrays import EPSILON, Floats


@dataclass(frozen=True)
class Estimate:
    """Values, and for each an estimate of its absolute error."""

    value: Floats
    error: Floats

    @staticmethod
    def exact(value: ArrayLike) -> Estimate:
        value = np.asarray(value, dtype=float)
        return Estimate(value, np.zeros(value.shape))

    @staticmethod
    def joined(parts: Sequence[Estimate]) -> Estimate:
        return Estimate(
            np.concatenate([part.value for part in parts]),
            np.concatenate([part.error for part in parts]),
        )

    def __getitem__(self, index: Any) -> Estimate:
        return Estimate(self.value[index], self.error[index])

    def __setitem__(self, index: Any, other: Estimate) -> None:
        self.value[index], self.error[index] = other.value, other.error

    def __add__(self, other: Estimate) -> Estimate:
        return Estimate(self.value + other.value, self.error + other.error).rounded()

    def __mul__(self, other: Estimate) -> Estimate:
        error = product(self.error, np.abs(other.value) + other.error)
        error = error + product(other.error, np.abs(self.value))
        return Estimate(product(self.value, other.value), error).rounded()

    def __matmul__(self, matrix: Any) -> Estimate:
        """By a matrix with no negative entry."""
        return Estimate(self.value @ matrix, self.error @ matrix).rounded(4)

    def scaled(self, factor: ArrayLike) -> Estimate:
        factor = np.asarray(factor, dtype=float)
        return Estimate(product(self.value, factor), product(self.error, np.abs(factor))).rounded()

    def sum(self) -> Estimate:
        """Along the last axis."""
        rounding = 2 * EPSILON * np.abs(self.value).sum(axis=-1)
        return Estimate(self.value.sum(axis=-1), self.error.sum(axis=-1) + rounding).rounded(0)

    def rounded(self, times: float = 1) -> Estimate:
        """With the error of so many roundings added. An infinite value has no error."""
        if not (is_infinite := np.isinf(self.value)).any():
            return Estimate(self.value, np.asarray(self.error + times * EPSILON * abs(self.value)))
        rounding = times * EPSILON * np.abs(np.where(is_infinite, 0.0, self.value))
        return Estimate(self.value, np.where(is_infinite, 0.0, self.error + rounding))


def product(left: Floats, right: Floats) -> Floats:
    """A product in which 0 wins over anything: what never happens adds nothing to a mean."""
    with np.errstate(invalid="ignore", over="ignore"):
        return np.where((left == 0) | (right == 0), 0.0, left * right)
