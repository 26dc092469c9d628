"""Local searches in the continuous parameters. The whole numbers stay as they are."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.optimize import minimize, nnls, root

from stategraph.arrays import Floats
from stategraph.errors import StategraphError
from stategraph.studies.optimize.landscape import Sample, Task
from stategraph.studies.optimize.line import CUSHION

_STEP = 1e-6
_WALL = 1e6
"""The scaled height of a point at which the model cannot be solved."""


class _Patch:
    """Some axes around a start, as shares from 0 to 1. It remembers the samples that it gave."""

    def __init__(self, task: Task, start: Sample, indices: Sequence[int]) -> None:
        self.task, self.start, self.indices, self.seen = task, start, indices, [start]
        axes = task.landscape.axes
        self.origin = np.array([axes[i].share(start.position[i]) for i in indices])

    def sample(self, shares: Floats) -> Sample:
        position, landscape = list(self.start.position), self.task.landscape
        for index, share, origin in zip(self.indices, shares.tolist(), self.origin, strict=True):
            if share != origin:
                position[index] = landscape.axes[index].value(share)
        self.seen.append(landscape.at(position))
        return self.seen[-1]

    def heights(self, shares: Floats) -> Floats:
        """The cost, and then the margins."""
        sample = self.sample(shares)
        return np.append(sample.costs[self.task.goal], self.task.margins(sample))

    def slopes(self, shares: Floats) -> Floats:
        """By forward differences, which are cheap. At a wall they are taken backwards."""
        here, columns = self.heights(shares), []
        for direction, share in zip(np.eye(len(shares)), shares, strict=True):
            size = 0.02 if self.task.landscape.is_simulated else _STEP
            for step in (size, -size) if share + size <= 1 else (-size,):
                column = (self.heights(shares + step * direction) - here) / step
                if np.isfinite(column).all():
                    break
            columns.append(np.where(np.isfinite(column), column, 0.0))
        return np.array(columns).T


def descend(task: Task, start: Sample) -> Sample:
    """To the nearest optimum by SLSQP. The start need not be feasible."""
    patch = _Patch(task, start, task.landscape.reals)
    if not patch.indices or not math.isfinite(task.cost(start)):
        return start
    norms = np.linalg.norm(patch.slopes(patch.origin), axis=1)
    moving = np.flatnonzero(norms[1:]) + 1  # the other constraints are out of its hands
    norms[0] = norms[0] * 2 or 1.0
    level = task.cost(start)

    def cost(shares: Floats) -> float:
        return float(np.clip((task.cost(patch.sample(shares)) - level) / norms[0], -_WALL, _WALL))

    def cost_slopes(shares: Floats) -> Floats:
        return np.asarray(patch.slopes(shares)[0] / norms[0])

    def margins(shares: Floats) -> Floats:
        scaled: Floats = patch.heights(shares)[moving] / norms[moving] - CUSHION
        return np.nan_to_num(scaled, nan=-_WALL)

    def margin_slopes(shares: Floats) -> Floats:
        return np.asarray(patch.slopes(shares)[moving] / norms[moving, None])

    constraints: Any = {"type": "ineq", "fun": margins, "jac": margin_slopes} if len(moving) else ()
    options: Any = {"ftol": 1e-4 if task.landscape.is_simulated else 1e-9, "maxiter": 40}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        found = minimize(
            cost,
            patch.origin,
            method="SLSQP",
            jac=cost_slopes,
            bounds=[(0, 1)] * len(patch.origin),
            constraints=constraints,
            options=options,
        )
    last, missing = patch.sample(found.x), np.minimum(margins(found.x), 0)
    if not task.allows(last) and -1e-3 < missing.min(initial=0) < 0:  # one Newton step to get in
        normals = margin_slopes(found.x)[missing < 0] * (np.abs(found.x - 0.5) < 0.5 - 1e-9)
        last = patch.sample(found.x - np.linalg.lstsq(normals, missing[missing < 0])[0])
    best = task.best(*patch.seen)
    # A step of a difference may be better by a hair, but would leave a bound or a cushion.
    is_as_good = task.allows(last) and task.cost(last) <= task.cost(best) + 1e-7 * norms[0]
    return last if is_as_good else best


def prices(task: Task, sample: Sample) -> Floats:
    """What a unit of each margin is worth in cost: the Lagrange multipliers of an optimum.

    NaN for a margin that no continuous parameter moves.
    """
    patch = _Patch(task, sample, task.landscape.reals)
    slopes, margins = patch.slopes(patch.origin), task.margins(sample)
    norms = np.linalg.norm(slopes[1:], axis=1)
    found, active = np.where(norms > 0, 0.0, np.nan), (norms > 0) & (margins < 1e-4 * norms)
    if active.any():
        walls = np.diag(1.0 * (patch.origin < 1e-9) - (patch.origin > 1 - 1e-9))
        normals = np.vstack([slopes[1:][active] / norms[active, None], walls])
        found[active] = nnls(normals.T, slopes[0])[0][: active.sum()] / norms[active]
    return found


def crawl(task: Task, start: Sample) -> Sample:
    """By Nelder and Mead's simplex, which follows creases and the edges of yes-or-no regions."""
    patch = _Patch(task, start, task.landscape.reals)
    size, accuracy = len(patch.origin), 1e-2 if task.landscape.is_simulated else 1e-8

    def height(shares: Floats) -> float:
        sample = patch.sample(shares)
        if task.allows(start):
            return min(task.cost(sample), 1e300) if task.allows(sample) else 1e300
        return min(-task.depth(sample), 1e300)

    steps = np.diag(np.where(patch.origin < 0.5, 0.05, -0.05))
    minimize(
        height,
        patch.origin,
        method="Nelder-Mead",
        bounds=[(0, 1)] * size,
        options={
            "initial_simplex": np.vstack([patch.origin, patch.origin + steps]),
            "xatol": accuracy,
            "fatol": math.inf,
            "maxfev": 150 * size,
        },
    )
    return task.best(*patch.seen)


def settle(task: Task, start: Sample) -> Sample | None:
    """The point nearby at which the gradient vanishes along the active constraints.

    Costs alone cannot place a flat optimum, since they differ by less than their noise. None if
    there is no such point, as at a kink.
    """
    landscape, axes = task.landscape, task.landscape.axes
    free = [i for i in landscape.reals if axes[i].low < start.position[i] < axes[i].high]
    if not free:
        return start
    origin = np.array(start.position)
    scale = np.array([max(abs(origin[i]), 1e-6 * (axes[i].high - axes[i].low)) for i in free])
    known: dict[Sample, Floats] = {}

    def sample(moves: Floats) -> Sample:
        position = origin.copy()
        position[free] += (moves[: len(free)] - 1) * scale
        return landscape.at(map(lambda axis, x: axis.nearest(x), axes, position.tolist()))

    def slopes(here: Sample) -> Floats:
        """Of the cost and then of the margins, by relative moves."""
        if here not in known:
            rows = landscape.function.slopes(here.position).value[:, free] * scale
            costs = rows[: len(here.costs)] * np.array(landscape.block.signs)[:, None]
            margins = rows[landscape.greater] - rows[landscape.lesser]
            known[here] = np.vstack([costs[task.goal], margins, -costs[list(task.caps)]])
        return known[here]

    try:
        norms = np.linalg.norm(slopes(start)[1:], axis=1)
        near = np.flatnonzero(task.margins(start) < 1e-5 * norms)
        normals = slopes(start)[1:][near] / norms[near, None]
        weights = nnls(normals.T, slopes(start)[0])[0] if len(near) else np.zeros(0)
        active, weights = near[weights > 0], weights[weights > 0]
        unit = float(np.linalg.norm(slopes(start)[0])) or 1.0

        def residual(moves: Floats) -> Floats:
            here = sample(moves)
            pull = (weights * moves[len(free) :] / norms[active]) @ slopes(here)[1:][active]
            gaps = task.margins(here)[active] / norms[active] - CUSHION
            return np.append((slopes(here)[0] - pull) / unit, gaps)

        ones = np.ones(len(free) + len(active))
        options: Any = {"eps": 1e-8, "xtol": 1e-8, "factor": 0.1, "maxfev": 2 * len(ones) + 8}
        found = root(residual, ones, method="hybr", options=options)
    except (StategraphError, ValueError):  # no gradient here, or one that is not finite
        return None
    end = sample(found.x)
    return end if task.is_as_good(end, start, 4 * CUSHION * float(weights.sum())) else None
