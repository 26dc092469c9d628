"""Many small matrix exponentials at once, in the fewest array operations: for an optimiser's loop.

Unlike `uniformisation`, it takes complex rates, and tells no error. It is good to about 1e-12.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from stategraph.arrays import Floats

_TERMS = np.array([1 / math.factorial(k) for k in range(16)]).reshape(4, 4)
_JUMPS_A_STEP = 0.3
_SQUARINGS_A_ROUND = 16
"""Left alone for longer, the rounding of the row sums would tell: it doubles at each."""


def bordered_exponentials(exponents: Any) -> Any:
    """exp([[0, p], [0, Q t]]) for each of a stack of generators Q, bordered by distributions p.

    Beside exp(Q t), it holds in its first row the average of p exp(Q s) over [0, t].
    This is Taylor's series over a short step, squared. Short steps keep rare paths accurate too.
    """
    size = exponents.shape[-1]
    most = -float(np.fmin.reduce(exponents.real, axis=None))
    if not most < 1e100:  # those come out as NaN, and must not spoil the others
        most = -float(exponents.real.min(initial=0, where=exponents.real > -1e100))
    left = math.ceil(math.log2(max(most, 4 * size) / _JUMPS_A_STEP))
    result = _series(exponents * 0.5**left)
    while left >= _SQUARINGS_A_ROUND:
        result, left = _squared(result, _SQUARINGS_A_ROUND), left - _SQUARINGS_A_ROUND
        sums = result @ _inner_ones(size)
        sums[:, 0] *= 2.0**left  # the first row has summed only that part of the time
        result /= sums
        result[:, 0, 0] = 1
    return _squared(result, left)


def _series(first: Any) -> Any:
    """Sixteen terms by six products, as a polynomial in the fourth power."""
    powers = np.empty((4, *first.shape), dtype=first.dtype)
    powers[0], powers[1] = _identity(first.shape[-1]), first
    second = np.matmul(first, first, powers[2])
    np.matmul(second, first, powers[3])
    parts = _TERMS.dot(powers.reshape(4, -1)).reshape(powers.shape)
    fourth = second @ second
    return parts[0] + fourth @ (parts[1] + fourth @ (parts[2] + fourth @ parts[3]))


def _squared(matrices: Any, times: int) -> Any:
    for _ in range(times):
        matrices = matrices @ matrices
    return matrices


@cache
def _identity(size: int) -> Floats:
    return np.eye(size)


@cache
def _inner_ones(size: int) -> Floats:
    """A column that sums a row without its border."""
    return 1 - np.eye(size, 1)
