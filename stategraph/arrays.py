"""Names for the kinds of array that every layer passes around."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

EPSILON = float(np.finfo(float).eps)
UNDERFLOW = 1e-300
"""Below this, a probability is known only to be about that small."""
_FEW_TERMS = 4_000


def totals(labels: Indices, values: Floats, size: int = 0) -> Floats:
    """The sum of the values that have each label."""
    return np.asarray(np.bincount(labels, values, size), dtype=float)


@dataclass(frozen=True, eq=False)
class Links:
    """A sparse matrix for `rows @ links`. For a small chain, SciPy's is too slow to make."""

    sources: Indices
    targets: Indices
    weights: Floats
    shape: tuple[int, int]
    __array_ufunc__ = None  # so that NumPy hands the product over

    @cached_property
    def matrix(self) -> sparse.csr_array:
        return sparse.csr_array((self.weights, (self.sources, self.targets)), shape=self.shape)

    def __rmatmul__(self, rows: Floats) -> Floats:
        count, size = math.prod(rows.shape[:-1]), self.shape[1]
        if count * len(self.sources) > _FEW_TERMS or rows.shape[-1] != self.shape[0]:
            return np.asarray(rows @ self.matrix)
        labels = self.targets + size * np.arange(count)[:, None]
        terms = rows[..., self.sources] * self.weights
        return totals(labels.ravel(), terms.ravel(), count * size).reshape(*rows.shape[:-1], size)


def indicator(labels: Indices, size: int) -> Links:
    """Sums a row's entries by their labels."""
    return Links(np.arange(len(labels)), labels, np.ones(len(labels)), (len(labels), size))


class Stack:
    """An array that grows at its end, at no more than a constant cost for each row."""

    def __init__(self, *shape: int) -> None:
        self._room: Floats = np.zeros((16, *shape))
        self.rows = self._room[:0]

    def __len__(self) -> int:
        return len(self.rows)

    def push(self, *rows: Floats | float) -> None:
        size = len(self.rows) + len(rows)
        if size > len(self._room):
            self._room = np.resize(self._room, (2 * size, *self._room.shape[1:]))
        self._room[len(self.rows) : size] = rows
        self.rows = self._room[:size]

    def peek(self, row: Floats | float) -> Floats:
        """The rows as they would be with one more. It holds until the next change."""
        self.push(row)
        longer, self.rows = self.rows, self.rows[:-1]
        return longer
