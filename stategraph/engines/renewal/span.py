"""The renewal equations of smooth laws, over a whole span (0, H] at once.

With N_u(t) the expected stays of kind u begun by t, and q_uv the density of a stay of u that leads
to v,

    N_v(t) = N_v(0) + sum over u of the integral of q_uv(a) N_u(t - a) over 0 < a < t.

Near 0 these go as fractional powers of t, but they are smooth in x, where t = H x^p. So one
polynomial in x holds each N, and collocation is one linear system. Its weights depend on neither
H nor the laws.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import expit

from stategraph.arrays import EPSILON, Floats
from stategraph.engines.renewal.layout import Layout
from stategraph.expressions.tree import ZERO
from stategraph.numerics.estimate import Estimate
from stategraph.numerics.polynomials import terms

_DEGREES = (44, 52, 80)
_MOST_STAYS, _MOST_GRADING = 8, 32
_SMOOTH_POWER = 4.9
"""x to this power or more is as good as a polynomial."""


class RoughError(Exception):
    """One span cannot answer. It is no failure: the march in steps takes over."""


class _Rule(NamedTuple):
    """For the integral of k(a) N(t - a) over (0, t), at each node t, by the tanh-sinh rule."""

    ages: Floats
    weights: Floats
    """By node and point, as shares of the span. A node is its own last point, of no weight."""
    earlier: Floats
    """From N at the nodes to N(t - a), by node and point."""
    to_series: Floats


@lru_cache(maxsize=8)
def _rule(degree: int, grading: int, depth: int) -> _Rule:
    """The least age is exp(-40 depth) of its node."""
    places = np.sin(np.pi / 2 * np.arange(degree + 1) / degree) ** 2
    # N - N(0) is 0 at the first node.
    to_series = np.linalg.inv(terms(places, degree))[:, 1:].astype(float)
    pitch = 3.6 / degree
    steps = np.arange(-math.asinh(40 / np.pi * depth), 3.2 + pitch, pitch)
    shares, rests = (expit(sign * np.pi * np.sinh(steps)) for sign in (1, -1))
    shares[-1], rests[-1] = 1, 0
    times = places[1:] ** grading
    weights = np.outer(times, pitch * np.pi * np.cosh(steps) * shares * rests)
    earlier = terms(np.outer(places[1:], rests ** (1 / grading)), degree) @ to_series
    return _Rule(np.outer(times, shares), weights, earlier, to_series)


def _smoothing(powers: list[float]) -> int:
    """The least p that makes each power of t a whole or a high power of x."""
    for grading in range(1, _MOST_GRADING):
        graded = (grading * power for power in powers)
        if all(x >= _SMOOTH_POWER or abs(x - max(round(x), 1)) < 1e-3 for x in graded):
            return grading
    raise RoughError


class Span:
    """The integral of each column since 0, and the probability of each phase.

    Their errors are the change from a solve of lower degree, with other nodes and points.
    """

    def __init__(self, layout: Layout, horizon: float, tolerance: float) -> None:
        self.layout, self.horizon = layout, horizon
        self.phases = np.append(layout.first_phases, layout.clockless).astype(np.intp)
        """That of each kind of stay."""
        self._laws = [start.law for phase in layout.phases for start in phase.running]
        self._refuse_rough()
        sent, leaving = (part[0] for part in layout.onward(np.zeros(1)))
        if np.delete(sent, layout.unknowns, axis=1).any():  # a clock runs on into another phase
            raise RoughError
        self._sent, self._leaving = sent[:, layout.unknowns], leaving
        self._first = layout.settled(layout.chain.initial, 0.0)[layout.unknowns]
        powers = self._first_powers()
        self._grading, self._depth = _smoothing(powers), math.ceil(0.99 / min(powers))
        self._series, self._change, self._noise = self._converged(tolerance)

    def integrals(self, times: Floats) -> Estimate:
        return self._at(times)[:, : self.layout.columns]

    def columns(self, times: Floats, with_flows: bool) -> Estimate:
        """Flows are slopes, which lose their digits near 0. Without them, outlets are left 0."""
        phases, columns = len(self.layout.nodes), self.layout.columns
        found = Estimate.exact(np.zeros((len(times), columns)))
        found[:, :phases] = self._at(times)[:, columns:]
        found.value[:, self.phases] += self._first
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
        if (times < 1e-3 * self.horizon).any():
            raise RoughError
        places, degree = self._places(times)[:, None], len(self._series) - 1
        stretch = 2 * places / (self._grading * times[:, None])
        values = self._terms(times)[:, :-1] @ chebyshev.chebder(self._series)
        # The slope of the kth term is at most k^2, and away from the ends k / sin of its angle.
        orders = np.arange(degree + 1)
        steepest = orders * np.minimum(orders, 0.5 / np.sqrt(places * (1 - places) + 1e-300))
        errors = steepest @ np.abs(self._change) + steepest[:, -1:] * self._noise
        return Estimate(values * stretch, errors * stretch)

    def _first_flows(self) -> Estimate:
        kernels, flows = self._kernels(np.zeros(1))[..., 0], np.zeros(self.layout.columns)
        for kernel, mass in zip(kernels, self._first, strict=True):
            flows += mass * kernel if mass else 0
        return Estimate(flows, self._law_error * flows).rounded()

    def _places(self, times: Floats) -> Floats:
        return np.asarray((times / self.horizon) ** (1 / self._grading))

    def _terms(self, times: Floats) -> Floats:
        return terms(self._places(times), len(self._series) - 1)

    @property
    def _law_error(self) -> float:
        return max(law.error for law in self._laws)

    def _refuse_rough(self) -> None:
        layout, reach = self.layout, 1.001 * self.horizon
        starts = [start for phase in layout.phases for start in phase.running]
        if (
            layout.varies
            or layout.chain.schedule
            or layout.first_instant <= reach
            or len(self.phases) > _MOST_STAYS
            or len(set(self.phases)) < len(self.phases)
            or any(start.spare is not None or start.age != ZERO for start in starts)
            or any(law.breaks.min(initial=np.inf) <= reach for law in self._laws)
        ):
            raise RoughError

    def _first_powers(self) -> list[float]:
        """Those of t with which the laws begin."""
        ages, powers = self.horizon * np.array([1e-12, 1e-16]), []
        for law in self._laws:
            early, earlier = law.wear(ages).resource.tolist()
            # A law that begins flatter than any power is served well by p = 2.
            powers.append(math.log10(early / earlier) / 4 if 0 < earlier < early else 2.5)
        return powers

    def _converged(self, tolerance: float) -> tuple[Floats, Floats, Floats]:
        coarse = np.zeros((0, self.layout.columns + len(self.layout.nodes)))
        for degree in _DEGREES:
            fine, noise = self._solved(_rule(degree, self._grading, self._depth))
            change = fine.copy()
            change[: len(coarse)] -= coarse
            sizes = np.abs(fine).max(axis=0)
            if (np.abs(change).sum(axis=0) <= tolerance / 200 * sizes + noise).all():
                return fine, change, noise
            if not (np.abs(fine[-4:]) <= 1e-4 * sizes + noise).all():  # no degree here will do
                break
            coarse = fine
        raise RoughError

    def _solved(self, rule: _Rule) -> tuple[Floats, Floats]:
        """Chebyshev series, and for each the error that rounding and quadrature may add."""
        layout, stays, nodes = self.layout, len(self.phases), len(rule.ages)
        phases = len(layout.nodes)
        kernels = self._kernels(self.horizon * rule.ages)
        lasting = kernels[range(stays), self.phases, :, -1]
        kernels *= self.horizon * rule.weights
        areas = kernels.sum(axis=-1)
        # By node, stay, column and earlier node: what N there adds to the column's integral.
        memory = kernels.reshape(-1, *rule.ages.shape).swapaxes(0, 1) @ rule.earlier
        memory = memory.reshape(nodes, stays, layout.columns, nodes)
        given = np.einsum("u,ucn->nc", self._first, areas)
        feedback = (self._sent.T @ memory).transpose(0, 2, 3, 1).reshape(nodes * stays, -1)
        try:
            begun = np.linalg.solve(np.eye(len(feedback)) - feedback, (given @ self._sent).ravel())
        except np.linalg.LinAlgError:
            raise RoughError from None
        begun = begun.reshape(nodes, stays)
        integrals = given + np.einsum("nucm,mu->nc", memory, begun)

        # Each column's part in leaving its phase. What has begun and not left is still there.
        leaves = np.zeros((layout.columns, phases))
        leaves[range(phases), range(phases)] = self._leaving
        leaves[range(phases, layout.columns), layout.outlet_phases] = 1
        held = -integrals @ leaves
        held[:, self.phases] += begun
        # The laws tell exactly how many stays have ended, so no peak can hide between the points.
        defect = np.abs(1 - lasting - leaves.sum(axis=1) @ areas).max()
        cycles = 1 + begun[-1].sum()
        slip = 4 * (defect + self._law_error + 16 * EPSILON) * cycles
        reach = np.append(np.full(phases, self.horizon), np.full(layout.columns, cycles))
        return rule.to_series @ np.hstack([integrals, held]), slip * reach

    def _kernels(self, ages: Floats) -> Floats:
        """By stay and column: the chance to be still in its phase, and each outlet's density."""
        layout = self.layout
        kernels = np.zeros((len(self.phases), layout.columns, *ages.shape))
        for kernel, index in zip(kernels, self.phases.tolist(), strict=True):
            phase, spent = layout.phases[index], self._leaving[index] * ages
            wear = {start: start.law.wear(ages) for start in phase.running}
            for start, clocks in phase.running.items():
                spent += clocks * wear[start].resource
            kernel[index] = np.exp(-spent)
            for start, clocks, node in phase.hazards:
                kernel[layout.outlets[index, node]] += clocks * wear[start].hazard * kernel[index]
        return kernels
