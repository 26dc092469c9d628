"""Derivatives by differences, where no engine gives them directly."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from stategraph.arrays import Floats
from stategraph.errors import ModelError
from stategraph.numerics.estimate import Estimate

# Offsets; the weights of a rule of order 4; and those of one of order 2, to compare it with.
_CENTRAL = np.array([[-2, -1, 1, 2], [1 / 12, -2 / 3, 2 / 3, -1 / 12], [0, -1 / 2, 1 / 2, 0]])
_ONE_SIDED = np.array(
    [[0, 1, 2, 3, 4], [-25 / 12, 4, -3, 4 / 3, -1 / 4], [-3 / 2, 2, -1 / 2, 0, 0]]
)
_SHRINKS = 5

ValuesAt: TypeAlias = Callable[[Floats], Estimate]
"""Gives a row for each of some values of the parameter."""


def derivative(values_at: ValuesAt, point: float, step: float) -> Estimate:
    """Of smooth values with known errors. The step shrinks until curvature no longer matters.

    At the edge of the valid domain, it is taken from the inside.
    """
    best = _difference(values_at, point, step)
    for _ in range(_SHRINKS):
        slope, curvature, noise = best
        if (curvature <= np.maximum(1e-8 * np.abs(slope), 4 * noise)).all():
            break
        step /= 8
        finer = _difference(values_at, point, step)
        is_better = finer[1] + finer[2] < curvature + noise
        if not is_better.any():
            break
        best = np.where(is_better, finer, best)
    return Estimate(best[0], best[1] + best[2])


def central(values_at: ValuesAt, point: float, step: float) -> Estimate:
    """One plain difference, for simulated values that share their random numbers."""
    low, high = point - step, point + step
    try:
        below = values_at(np.array([low]))
    except ModelError:
        below = values_at(np.array([low := point]))
    try:
        above = values_at(np.array([high]))
    except ModelError:
        above = values_at(np.array([high := point]))
    return (above + below.scaled(-1))[0].scaled(1 / (high - low))


def _difference(values_at: ValuesAt, point: float, step: float) -> Floats:
    """The slope, its error from curvature, and its error from that of the values."""
    sides = [(_CENTRAL, step), (_ONE_SIDED, step), (_ONE_SIDED, -step)]
    for index, ((offsets, weights, plain), width) in enumerate(sides):
        try:
            found = values_at(point + offsets * width)
        except ModelError:
            if index == len(sides) - 1:
                raise
            continue
        values = np.where(np.isinf(found.value).all(axis=0), 0.0, found.value)  # stays infinite
        values = values - values[0]
        slope, rough = weights @ values / width, plain @ values / width
        gap = np.abs(slope - rough)
        # The higher rule's error is about the square of the lower one's, relatively.
        curvature = gap * np.minimum(1, 30 * gap / np.maximum(np.abs(slope), 1e-300) + 1e-3)
        return np.array([slope, curvature, np.abs(weights) @ found.error / step])
    raise AssertionError("the last side has raised")
