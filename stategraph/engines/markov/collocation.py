"""One step of dp/dt = p Q(t), by Radau IIA collocation.

The method damps stiff transients at any step, and its polynomial gives every time in the step.
The polynomial's last Legendre coefficients estimate its error, state by state.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from stategraph.arrays import EPSILON, UNDERFLOW, Floats, Indices, totals
from stategraph.numerics.balance import width_of
from stategraph.numerics.estimate import Estimate
from stategraph.numerics.polynomials import basis_of

STAGES = 16
_STEP_ACCURACY = 5e-14
_WIDEST = 60

_POINTS = basis_of(STAGES).nodes
NODES = _POINTS[1:]
_GAPS = _POINTS[:, None] - _POINTS + np.eye(STAGES + 1)
_BARYCENTRIC = 1 / _GAPS.prod(axis=1)
_SLOPES = _BARYCENTRIC / _BARYCENTRIC[:, None] / _GAPS
_DERIVATIVE = (_SLOPES - np.diag(_SLOPES.sum(axis=1)))[1:, 1:]
_INTEGRAL = np.linalg.inv(_DERIVATIVE)
_LAST_COEFFICIENTS = np.linalg.inv(legendre.legvander(2 * _POINTS - 1, STAGES))[-2:, 1:]


@dataclass(frozen=True)
class Step:
    width: float
    values: Floats
    """At the start and at each node."""
    first_error: Floats
    last_error: Floats
    inner_error: Floats
    excess: float
    """The worst state's error, as a multiple of what a step may make."""

    @property
    def end(self) -> Estimate:
        return Estimate(self.values[-1], self.last_error)

    def advance(self, durations: Floats) -> Estimate:
        fractions = durations[:, None] / self.width
        with np.errstate(divide="ignore", over="ignore"):
            weights = _BARYCENTRIC / (fractions - _POINTS)
        on_node = np.isinf(weights)
        weights = np.where(on_node.any(axis=1, keepdims=True), on_node, weights)
        value = weights / weights.sum(axis=1, keepdims=True) @ self.values
        growth = np.maximum(self.last_error - self.first_error, 0) + self.inner_error
        return Estimate(
            np.maximum(value, 0), self.first_error + np.minimum(1, STAGES**2 * fractions) * growth
        )


class Collocation:
    """Solves D Z = h (p + Z) Q at the nodes, for the increments Z over the start p."""

    def __init__(self, sources: Indices, targets: Indices, size: int) -> None:
        self.sources, self.size = sources, size
        edges = np.arange(len(sources))
        self._owners = np.concatenate([targets, sources])
        self._gather = sparse.csr_array(
            (np.ones(2 * len(edges)), (self._owners, np.arange(2 * len(edges)))),
            shape=(size, 2 * len(edges)),
        )
        self._order = np.argsort(targets, kind="stable")
        ends = np.searchsorted(targets[self._order], np.arange(size + 1))
        self._rows = sources[self._order].astype(np.int32), ends.astype(np.int32)
        links = sparse.csr_array((np.ones(len(edges)), *self._rows), shape=(size, size))
        self.is_wide = size > 200 and width_of(links) > _WIDEST
        """If so, it is too costly to factorise, and no step may be stiff."""

    @cached_property
    def _pattern(self) -> tuple[sparse.csc_array, Indices]:
        """The matrix, and where each entry goes. Unknowns run state by state, then node by node."""
        unknowns = np.arange(self.size * STAGES).reshape(self.size, STAGES)
        rows = np.append(np.repeat(unknowns, STAGES), unknowns[self._owners])
        columns = np.append(np.tile(unknowns, STAGES), unknowns[np.tile(self.sources, 2)])
        cells, slots = np.unique(columns * unknowns.size + rows, return_inverse=True)
        across, down = (part.astype(np.int32) for part in np.divmod(cells, unknowns.size))
        shape = unknowns.size, unknowns.size
        return sparse.csc_array((np.ones(len(cells)), (down, across)), shape=shape), slots

    def step(self, start: Estimate, rates: Floats, width: float, grain: float) -> Step:
        """`rates` has a row for each node. `grain` is the spacing of floats at that time."""
        jumps = rates.T * width
        increments, correction, carried = self._solve(start, jumps)
        values = np.vstack([start.value, start.value + increments.T])
        truncation = np.abs(_LAST_COEFFICIENTS @ increments.T).sum(axis=0) + correction
        spread, largest = np.ptp(values, axis=0), np.abs(values).max(axis=0)
        jitter = 4 * spread * grain / width  # the nodes' times are rounded
        # A state that empties many times in a step follows the rates, and all their noise.
        is_stiff = totals(self.sources, jumps.max(axis=1), self.size) > STAGES
        jitter *= np.where(is_stiff, 8, 1)
        smallest = np.where(start.value > 0, np.abs(values).min(axis=0), largest)
        allowed = _STEP_ACCURACY * smallest + 8 * EPSILON * spread + jitter + 1e3 * UNDERFLOW
        excess = float(np.nan_to_num(truncation / allowed, nan=np.inf).max())
        # At the end of a step that is resolved, the order is twice that inside it.
        made = truncation * np.where(truncation <= allowed, 0.25, 100) + EPSILON * (
            largest + 4 * spread
        )
        # Rates read at rounded times are off by their slope, and that stays in the result.
        misread = largest[self.sources] * np.ptp(rates, axis=0) * grain / 2
        made += np.minimum(jitter, totals(self._owners, np.tile(misread, 2), self.size))
        values[values < UNDERFLOW] = 0
        return Step(
            width, values, start.error, carried + made + UNDERFLOW, 2 * truncation + jitter, excess
        )

    def _solve(self, start: Estimate, jumps: Floats) -> tuple[Floats, Floats, Floats]:
        """The increments, the size of their last correction, and the start's error at the end."""
        both = np.array([start.value, start.error]).T[:, :, None]
        is_short = self.size > 16 and np.bincount(self.sources, jumps.max(axis=1)).max() <= 2
        if is_short or self.is_wide:
            # A step this short needs no factorisation: Picard's iteration converges.
            def solve(residual: Floats) -> Floats:
                return residual @ _INTEGRAL.T

            rounds = 80
        else:
            (matrix, slots), derivatives = self._pattern, np.tile(_DERIVATIVE.ravel(), self.size)
            matrix.data = totals(
                slots, np.concatenate([derivatives, -jumps.ravel(), jumps.ravel()])
            )
            # Pivoting would mix the rounding of likely states into the unlikely ones.
            factors = sparse.linalg.splu(
                matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
            )

            def solve(residual: Floats) -> Floats:
                columns = residual.transpose(0, 2, 1).reshape(-1, 2)
                return factors.solve(columns).reshape(self.size, STAGES, 2).transpose(0, 2, 1)

            rounds = 8
        increments = np.zeros((self.size, 2, STAGES))
        net_inflow = self._plain_inflow(jumps) if self.is_wide else partial(self._net_inflow, jumps)
        for _ in range(rounds):
            correction = solve(net_inflow(both + increments) - increments @ _DERIVATIVE.T)
            increments += correction
            change = np.abs(correction[:, 0]).max(axis=1)
            if (
                change <= 8 * EPSILON * np.abs(both + increments)[:, 0].max(axis=1) + UNDERFLOW
            ).all():
                break
        return increments[:, 0], change, np.abs(start.error + increments[:, 1, -1])

    def _plain_inflow(self, jumps: Floats) -> Callable[[Floats], Floats]:
        """In less out, by a sparse product at each node. It serves where nothing is stiff."""
        shape = self.size, self.size
        nodes = [sparse.csr_array((rates[self._order], *self._rows), shape) for rates in jumps.T]
        leaving = np.column_stack([totals(self.sources, rates, self.size) for rates in jumps.T])

        def net_inflow(held: Floats) -> Floats:
            inflows = [matrix @ held[:, :, node] for node, matrix in enumerate(nodes)]
            return np.asarray(np.stack(inflows, axis=2) - held * leaving[:, None])

        return net_inflow

    def _net_inflow(self, jumps: Floats, held: Floats) -> Floats:
        """In less out, summed without rounding, so that a fast cycle cannot swamp a slow leak.

        Each flow is split at a power of two common to its state. The coarse parts add up exactly.
        """

        flows = held[self.sources] * jumps[:, None]
        signed = np.concatenate([flows, -flows]).reshape(-1, 2 * STAGES)
        anchor = np.ldexp(2.0, np.frexp(self._gather @ np.abs(signed))[1])[self._owners]
        coarse = (signed + anchor) - anchor
        net = self._gather @ coarse + self._gather @ (signed - coarse)
        return np.asarray(net).reshape(self.size, 2, STAGES)
