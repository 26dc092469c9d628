"""The best point along one axis. It takes no derivative, so kinks and jumps do no harm."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from stategraph.studies.optimize.landscape import Sample, Task, shifted

_GRID = 32
_REFINEMENTS = 4
_MOST_VALLEYS = 16
_HUGE = 1e100
CUSHION = 2e-9
"""How far, relatively, a parameter stays inside a constraint, so that rounding cannot break it."""


def search_line(task: Task, start: Sample, index: int, size: int = _GRID) -> Sample:
    """Over the whole axis, with the other parameters as at `start`."""
    line = scan(task, start, index, size)
    best = task.best(*line)
    for place in _valleys(task, line)[:_MOST_VALLEYS]:
        left, middle, right = line[max(place - 1, 0)], line[place], line[place + 1 :][:1]
        around = left, middle, (right or [middle])[0]
        if middle is best or _may_beat(task, best, *around):
            best = task.best(best, _bottom(task, index, *around))
    return best


def scan(task: Task, start: Sample, index: int, size: int = _GRID) -> list[Sample]:
    """A grid in order. It is refined where the cost is low, for as long as new valleys show."""
    landscape, axis = task.landscape, task.landscape.axes[index]
    values, known = {*axis.grid(size), start.position[index]}, 1
    for refinement in range(_REFINEMENTS + 1):
        line = landscape.at_each(shifted(start.position, index, x) for x in sorted(values))
        valleys = len(_valleys(task, line))
        is_rough, known = valleys > 1.2 * known, valleys
        if landscape.is_simulated or (refinement and not is_rough):
            break
        # A smooth line is still looked at closely where it is lowest: a slope may hide ripples.
        lowest = sorted(range(len(line)), key=lambda place: task.rank(line[place]))
        for place in lowest[: 8 * size if is_rough else 3]:
            ends = line[max(place - 1, 0)], line[place], line[min(place + 1, len(line) - 1)]
            low, middle, high = (each.position[index] for each in ends)
            between = np.hstack([np.linspace(low, middle, 4), np.linspace(middle, high, 4)])
            values.update(map(axis.nearest, between.tolist()))
    return line


def _valleys(task: Task, line: list[Sample]) -> list[int]:
    """Where no neighbour is better, best first. Wiggles at the level of rounding do not count."""
    ranked = [task.rank(each) for each in line]
    exact = np.array(ranked)
    finite = np.where(np.isfinite(exact), exact, np.nan)
    spans = np.fmax.reduce(finite) - np.fmin.reduce(finite)
    grain = np.minimum(1e-9 * np.fmin.reduce(abs(finite)), 1e-4 * spans)
    rounded = np.where(grain > 0, np.round(exact / grain) * grain, exact)
    ranks = list(map(tuple, rounded.tolist()))
    padded = [(math.inf, math.inf), *ranks, (math.inf, math.inf)]
    found = {i for i, rank in enumerate(ranks) if padded[i] > rank <= padded[i + 2]}
    best = min(range(len(line)), key=ranked.__getitem__)
    level = best  # the best point stands for the level stretch that it lies in
    while level and ranks[level - 1] == ranks[best]:
        level -= 1
    others = found - {level}
    return [best, *sorted(others, key=ranked.__getitem__)]


def _may_beat(task: Task, best: Sample, left: Sample, middle: Sample, right: Sample) -> bool:
    """A valley is taken to go no further down than twice its walls go up."""
    if not all(map(task.allows, (best, left, middle, right))):
        return True
    cost = task.cost(middle)
    return cost - 2 * (max(task.cost(left), task.cost(right)) - cost) < task.cost(best)


def _bottom(task: Task, index: int, left: Sample, middle: Sample, right: Sample) -> Sample:
    if not task.allows(middle):  # a feasible window may hide between the points of the grid
        middle = _least(lambda each: -task.depth(each), task, index, left, middle, right)
        if not task.allows(middle):
            return middle
    left, right = (
        end if task.allows(end) else edge(task, index, middle, end) for end in (left, right)
    )
    middle = task.best(middle, left, right)
    return _least(
        lambda each: task.cost(each) if task.allows(each) else math.inf,
        *(task, index, left, middle, right),
    )


def _least(
    height: Callable[[Sample], float],
    task: Task,
    index: int,
    left: Sample,
    middle: Sample,
    right: Sample,
) -> Sample:
    """Brent's method between `left` and `right`, neither of which is lower than `middle`."""
    landscape = task.landscape
    low, high = left.position[index], right.position[index]
    is_coarse = landscape.is_simulated
    if middle is left or middle is right:  # it is the lowest unless the way inwards goes down
        inwards = (high - low) * (0.2 if is_coarse else 1e-4)
        inwards = max(inwards, landscape.axes[index].is_integer) * (1 if middle is left else -1)
        probe = landscape.moved(middle, index, middle.position[index] + inwards)
        if not (low < probe.position[index] < high and height(probe) < height(middle)):
            return middle
        middle = probe
    scale, seen = max(abs(low), abs(high)), [middle]

    def scaled(value: float) -> float:
        known = (each for each in (left, middle, right) if each.position[index] / scale == value)
        seen.append(next(known, None) or landscape.moved(middle, index, value * scale))
        return min(max(height(seen[-1]), -_HUGE), _HUGE)

    bracket = low / scale, middle.position[index] / scale, high / scale
    with suppress(ValueError):  # on level ground there is no bracket, and nothing to gain
        minimize_scalar(scaled, bracket, method="brent", tol=1e-2 if is_coarse else 2e-8)
    return min(seen, key=height)


def edge(task: Task, index: int, inside: Sample, outside: Sample, accuracy: float = 0) -> Sample:
    """The last feasible point on the way from one to the other."""
    landscape, axis = task.landscape, task.landscape.axes[index]
    accuracy = max(accuracy, 1e-3 if landscape.is_simulated else CUSHION / 4)
    start, end = inside.position[index], outside.position[index]
    least = 0.25 if axis.is_integer else accuracy * 1e-3 * abs(end - start)
    found = [inside]

    def depth(value: float) -> float:
        sample = landscape.moved(inside, index, value)
        if task.allows(sample):
            found.append(sample)
        return min(max(task.depth(sample), -1.0), 1.0) or 1e-300

    root = brentq(depth, start, end, xtol=least, rtol=accuracy, maxiter=200, disp=False)
    if not axis.is_integer:
        back = min(abs(root) * CUSHION, abs(start - root))
        cushioned = landscape.moved(inside, index, root + math.copysign(back, start - end))
        if task.allows(cushioned):
            return cushioned
    return min(found, key=lambda each: abs(each.position[index] - root))
