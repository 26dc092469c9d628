"""The renewal equations of smooth laws, over a whole span (0, H] at once.

With N_u(t) the expected stays of kind u begun by t, and q_uv the density of a stay of u that leads
to v,

    N_v(t) = N_v(0) + sum over u of the integral of q_uv(a) N_u(t - a) over 0 < a < t.

Near 0 these go as fractional powers of t, and later they change ever more slowly. On a warped
axis of time, one polynomial holds each N, and collocation is one linear system.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial import chebyshev

from stategraph.arrays import EPSILON, Floats
from stategraph.engines.renewal.layout import Layout
from stategraph.engines.renewal.stays import RoughError, stays_of
from stategraph.engines.renewal.warp import Rule, Warp, rule_of
from stategraph.numerics.estimate import Estimate
from stategraph.numerics.polynomials import terms

_DEGREES = (44, 50, 64, 72, 92, 102, 128)
_MOST_UNKNOWNS = 400


class Span:
    """The integral of each column since 0, and the probability of each phase.

    Their errors are the change from a solve of lower degree, with other nodes and points.
    """

    def __init__(self, layout: Layout, horizon: float, tolerance: float) -> None:
        self.layout, self.horizon, self._stays = layout, horizon, stays_of(layout)
        if self._stays.first_kink <= 1.001 * horizon:
            raise RoughError
        shortest, longest = self._stays.lengths
        self._warp = Warp.suiting(self._stays.powers, horizon / shortest, longest / horizon)
        self._series, self._change, self._noise = self._converged(tolerance)

    def integrals(self, times: Floats) -> Estimate:
        return self._at(times)[:, : self.layout.columns]

    def columns(self, times: Floats, with_flows: bool) -> Estimate:
        """Flows are slopes, which lose their digits near 0. Without them, outlets are left 0."""
        phases, columns = len(self.layout.nodes), self.layout.columns
        found = Estimate.exact(np.zeros((len(times), columns)))
        found[:, :phases] = self._at(times)[:, columns:]
        found.value[:, self._stays.phases] += self._stays.first
        if with_flows:
            found[times > 0, phases:] = self._slopes(times[times > 0])[:, phases:columns]
            if not times.all():
                found[times == 0, phases:] = self._first_flows()[phases:]
        return Estimate(np.maximum(found.value, 0), found.error).rounded(4)

    def _at(self, times: Floats) -> Estimate:
        is_later = times[:, None] > 0
        values = self._terms(times) @ self._series
        return Estimate(values * is_later, (np.abs(self._change).sum(0) + self._noise) * is_later)

    def _slopes(self, times: Floats) -> Estimate:
        places, degree = self._places(times)[:, None], len(self._series) - 1
        if (self._warp.slope(places) < 1e-7).any() or (places < 1e-3).any():
            raise RoughError
        stretch = 2 / (self.horizon * self._warp.slope(places))
        values = self._terms(times)[:, :-1] @ chebyshev.chebder(self._series)
        # The slope of the kth term is at most k^2, and away from the ends k / sin of its angle.
        orders = np.arange(degree + 1)
        steepest = orders * np.minimum(orders, 0.5 / np.sqrt(places * (1 - places) + 1e-300))
        errors = steepest @ np.abs(self._change) + steepest[:, -1:] * self._noise
        return Estimate(values * stretch, errors * stretch)

    def _first_flows(self) -> Estimate:
        kernels, flows = self._stays.kernels(np.zeros(1))[..., 0], np.zeros(self.layout.columns)
        for kernel, mass in zip(kernels, self._stays.first, strict=True):
            flows += mass * kernel if mass else 0
        return Estimate(flows, self._stays.law_error * flows).rounded()

    def _places(self, times: Floats) -> Floats:
        return self._warp.places(times / self.horizon)

    def _terms(self, times: Floats) -> Floats:
        return terms(self._places(times), len(self._series) - 1)

    def _converged(self, tolerance: float) -> tuple[Floats, Floats, Floats]:
        """The series, its change from the last, and its noise.

        The aim lies well within `tolerance`, since a curve is judged against 1 % of its peak.
        """
        degrees = [each for each in _DEGREES if each * len(self._stays.phases) <= _MOST_UNKNOWNS]
        coarse, aim = np.zeros((0, self.layout.columns + len(self.layout.nodes))), tolerance / 200
        while True:
            degree = degrees.pop(0)
            fine, rounding, slip = self._solved(rule_of(self._warp, degree))
            change, sizes = fine.copy(), np.abs(fine).max(axis=0) + 16 * rounding / aim
            change[: len(coarse)] -= coarse
            doubt = ((np.abs(change).sum(axis=0) + slip) / sizes).max()
            if len(coarse) and doubt <= (aim if degrees else tolerance):
                return fine, change, rounding + slip
            # The terms fall geometrically, so the last ones tell which degree it would take.
            last = min(max((np.abs(fine[-3:]) / sizes).max(), EPSILON), 0.5)
            needed = degree * math.log(aim) / math.log(last)
            coarse, degrees = fine, [each for each in degrees if each >= 0.9 * needed]
            if not (degrees and np.isfinite(doubt)):
                raise RoughError

    def _solved(self, rule: Rule) -> tuple[Floats, Floats, Floats]:
        """Chebyshev series, and for each the errors that rounding and quadrature may add."""
        layout, stays = self.layout, self._stays
        nodes, kinds, phases = len(rule.ages), len(stays.phases), len(layout.nodes)
        kernels = stays.kernels(self.horizon * rule.ages)
        lasting = kernels[range(kinds), stays.phases, :, -1]
        kernels *= self.horizon * rule.weights
        areas = kernels.sum(axis=-1)
        # By node, stay, column and earlier node: what N there adds to the column's integral.
        memory = kernels.reshape(-1, *rule.ages.shape).swapaxes(0, 1) @ rule.earlier
        memory = memory.reshape(nodes, kinds, layout.columns, nodes)
        given = np.einsum("u,ucn->nc", stays.first, areas)
        feedback = (stays.sent.T @ memory).transpose(0, 2, 3, 1).reshape(nodes * kinds, -1)
        try:
            begun = np.linalg.solve(np.eye(len(feedback)) - feedback, (given @ stays.sent).ravel())
        except np.linalg.LinAlgError:
            raise RoughError from None
        begun = begun.reshape(nodes, kinds)
        integrals = given + np.einsum("nucm,mu->nc", memory, begun)

        held = -integrals @ stays.exits  # what has begun and not left is still there
        held[:, stays.phases] += begun
        # The laws tell exactly how many stays have ended, so no peak can hide between the points.
        defect = np.abs(1 - lasting - stays.exits.sum(axis=1) @ areas).max()
        cycles = 1 + begun[-1].sum()
        reach = np.array([self.horizon] * phases + [cycles] * layout.columns)
        # What is lost in each cycle adds up over them all.
        rounding = (4 * stays.law_error + EPSILON * (64 + 2 * cycles)) * reach
        return (
            rule.to_series @ np.hstack([integrals, held]),
            rounding,
            defect * (3 + cycles) * reach,
        )
