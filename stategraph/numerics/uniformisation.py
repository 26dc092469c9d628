"""Transients under constant rates: p(t) = p(0) exp(Q t), with nothing ever subtracted.

With q above every state's total rate, P = I + Q / q has no negative entry, and

    exp(Q t) = sum over k of Poisson(k; q t) P^k.

A small chain sums this for a short step and squares the result, so stiffness costs only its
logarithm. A large one marches the vector through time.
"""

import itertools
import math
from typing import Any

import numpy as np
import scipy
from scipy import sparse

from stategraph.arrays import EPSILON, UNDERFLOW, Floats
from stategraph.errors import inexact
from stategraph.numerics.estimate import Estimate

MOST_SQUARED = 1_500
MOST_SECONDS = 120
"""Work is refused if a rough count of its operations comes to more than this."""
_STRIDE = 64.0
_LIFT = 2.0**500
"""Keeps products of tiny entries clear of subnormal floats, on which processors are slow.

It rounds nothing, and dividing by the row sums takes it out again.
"""


class Propagator:
    def __init__(self, rates: sparse.csr_array) -> None:
        self.size = rates.shape[0]
        outflow = rates.sum(axis=1)
        fastest = float(outflow.max())
        self.pace = max(1.125 * fastest, UNDERFLOW) if fastest else 0.0  # 1 / pace must be finite
        pace = self.pace or 1.0
        jumps = rates / pace + sparse.diags_array(1 - outflow / pace)
        self._jumps: Any = jumps.toarray() if self.size <= 64 else sparse.csc_array(jumps)
        self._step = 2.0 ** math.floor(math.log2(0.5 / pace))
        self._squares: list[Floats] = []
        self._has_settled = False

    def advance(self, start: Estimate, durations: Floats) -> Estimate:
        """The distribution after each duration. The error of `start` is carried along."""
        both = np.array([start.value, start.error])
        events = self.pace * durations
        levels = np.log2(1 + events)
        if self._should_square(float(events.max())):
            moved, roundings = (
                self._by_squaring(both, durations),
                4 + np.minimum(levels, len(self._squares)),
            )
            drift = np.zeros(len(events))
        else:
            moved, roundings, drift = self._by_marching(both, events), 4 + levels, 2 * events
        value = moved[:, 0]
        # A probability of exp(-x) is x times as sensitive to the rounding of the rates.
        sensitivity = 1 + math.sqrt(self.size) - np.log(np.clip(value, UNDERFLOW, 1))
        relative = EPSILON * (roundings[:, None] * sensitivity + drift[:, None])
        floor = UNDERFLOW * np.minimum(1 + events, 1e30)[:, None]
        return Estimate(value, moved[:, 1] + (events > 0)[:, None] * (relative * value + floor))

    def matrices(self, duration: float, discount: float) -> tuple[Floats, Floats]:
        """exp((Q - discount) d), and its integral over [0, d]: from a short step, by doubling."""
        pace = (self.pace + discount) or 1 / duration
        doublings = max(0, math.ceil(math.log2(2 * pace * duration)))
        step, ratio = duration / 2**doublings, (pace - discount) / pace
        (moves,) = _poisson_mixture(np.eye(self.size), self._jumps, np.array([self.pace * step]))
        power, stays = np.eye(self.size), np.zeros((self.size, self.size))
        for k in itertools.count(1):
            stays += (term := scipy.special.gammainc(k, pace * step) / pace * power)
            if (term <= EPSILON / 8 * stays).all():
                break
            power = ratio * power @ self._jumps
        for level in range(doublings):
            stays += math.exp(-discount * step * 2**level) * moves @ stays
            moves = moves @ moves
            moves /= moves.sum(axis=1, keepdims=True)
        return math.exp(-discount * duration) * moves, stays

    def _should_square(self, events: float) -> bool:
        if self.size <= 64:
            return True
        marching = (3 * events + 100) * (4e-5 + 3e-9 * (self._jumps.nnz + 4 * self.size))
        if self.size <= MOST_SQUARED:
            squares = max(0, math.log2(2 + 4 * events) - len(self._squares))
            first = 0 if self._squares else 1e-6 * self.size**2
            return self._has_settled or first + squares * 5e-11 * self.size**3 < 3 * marching
        if marching > MOST_SECONDS:
            raise inexact(
                f"a chain of {self.size:,} states makes {events:.2g} jumps by the time asked,"
                " which is too many to follow.",
                "Ask for earlier times or the long run, or use fewer members or states.",
            )
        return False

    def _by_squaring(self, start: Floats, durations: Floats) -> Floats:
        """Write each duration in binary, and apply the power of exp(Q h) for each of its bits."""
        steps = np.floor(durations / self._step)
        moved = _poisson_mixture(start, self._jumps, self.pace * (durations - steps * self._step))
        for level in itertools.count():
            if not steps.any():
                break
            square = self._square(level)
            is_last = self._has_settled and level == len(self._squares) - 1
            rows = steps > 0 if is_last else steps % 2 == 1
            moved[rows] = (moved[rows].reshape(-1, self.size) @ square).reshape(-1, *start.shape)
            steps = np.floor(steps / 2) * (not is_last)
        return moved

    def _square(self, level: int) -> Floats:
        """exp(Q h 2^level)."""
        if level == len(self._squares):
            if level:
                lifted = self._squares[-1] * _LIFT
                matrix = lifted @ lifted
            else:
                (matrix,) = _poisson_mixture(
                    np.eye(self.size), self._jumps, np.array([self.pace * self._step])
                )
            # Left alone, the rounding of the row sums would double at every squaring.
            matrix /= matrix.sum(axis=1, keepdims=True)
            matrix[matrix < UNDERFLOW] = 0
            if level:
                self._has_settled = np.allclose(
                    matrix, self._squares[-1], rtol=16 * EPSILON, atol=0
                )
            self._squares.append(matrix)
        return self._squares[level]

    def _by_marching(self, start: Floats, events: Floats) -> Floats:
        strides = events // _STRIDE
        moved = np.empty((len(events), *start.shape))
        for stride in range(int(strides.max()) + 1):
            rows = strides == stride
            onward = [_STRIDE] if stride < strides.max() else []
            reached = _poisson_mixture(
                start, self._jumps, np.append(events[rows] - stride * _STRIDE, onward)
            )
            moved[rows], start = reached[: rows.sum()], reached[-1]
        return moved


def _poisson_mixture(start: Floats, jumps: Any, means: Floats) -> Floats:
    """For each mean, the sum over k of Poisson(k; mean) start P^k.

    It stops when a term changes no entry, however small, of the sum for the largest mean.
    """
    largest = float(means.max())
    if sparse.issparse(jumps):  # its products come by columns, and a sum across layouts is slow
        start = np.asfortranarray(start)
    weight, power = math.exp(-largest), start
    total, powers = weight * start, [start]
    for k in itertools.count(1):
        weight, power = weight * largest / k, power @ jumps
        term = weight * power
        total += term
        if len(means) > 1:
            powers.append(power)
        if k > largest and not (term > EPSILON / 8 * total).any():  # a NaN stops it too
            break
    if len(means) == 1:
        return total[None]
    ratios = np.column_stack([np.exp(-means), means[:, None] / np.arange(1, len(powers))])
    return np.tensordot(np.cumprod(ratios, axis=1), np.array(powers), axes=1)
