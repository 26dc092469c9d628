"""The best point of a task: a survey of the whole box, and then local searches from its best."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from stategraph.studies.optimize.landscape import Landscape, Position, Sample, Task, shifted
from stategraph.studies.optimize.line import search_line
from stategraph.studies.optimize.polish import crawl, descend, prices, settle

MOST_ENUMERATED = 1024
_MOST_CASES = 24
"""Combinations of whole numbers, each with a search of its own along one continuous axis."""
_STARTS = 4
_ROUNDS = 5


def is_enumerable(landscape: Landscape) -> bool:
    return not landscape.reals and _combinations(landscape) <= MOST_ENUMERATED


def tries_every_case(landscape: Landscape) -> bool:
    """Whether a single goal is searched at each combination of the whole numbers."""
    is_small = len(landscape.reals) == 1 and _combinations(landscape) <= _MOST_CASES
    return is_enumerable(landscape) or (is_small and len(landscape.block.goals) == 1)


def survey(landscape: Landscape) -> list[Sample]:
    """Every point if they are few, and else an even cover of the box. It draws nothing by lot."""
    axes, varied = landscape.axes, landscape.reals + landscape.integers
    if is_enumerable(landscape):
        return landscape.at_each(_cases(landscape))
    current = tuple(map(lambda axis, x: axis.nearest(x), axes, landscape.function.start))
    if len(varied) == 1:
        return landscape.at_each(shifted(current, varied[0], x) for x in axes[varied[0]].grid(32))
    from scipy.stats import qmc  # slow to import, and one axis needs none

    shares = qmc.Sobol(len(axes), scramble=False).random_base2(min(5 + len(varied), 8)).tolist()
    corners = itertools.product([0.0, 1.0], repeat=len(axes)) if len(axes) <= 5 else ()
    cover = (tuple(map(lambda a, s: a.value(s), axes, each)) for each in (*shares, *corners))
    return landscape.at_each([current, *cover])


def search(task: Task, surveyed: list[Sample]) -> Sample:
    landscape, best = task.landscape, task.best(*surveyed)
    varied = landscape.reals + landscape.integers
    if is_enumerable(landscape):
        return best
    if len(varied) == 1:
        return climb(task, search_line(task, best, varied[0]))
    if tries_every_case(landscape):
        cases = landscape.at_each(_cases(landscape))
        return task.best(best, *(search_line(task, each, landscape.reals[0]) for each in cases))
    best = task.best(*(climb(task, descend(task, each)) for each in _starts(task, surveyed)))
    for _ in range(_ROUNDS):  # a line along each axis may cross a better valley
        found = best
        for index in varied:
            found = task.best(found, search_line(task, found, index, 16))
        found = climb(task, found if found is best else descend(task, found), most=None)
        if not _is_clearly_better(task, found, best):
            break
        best = found
    return best


def climb(task: Task, best: Sample, most: int | None = 3) -> Sample:
    """Step the whole numbers while that helps. The continuous parameters follow at the `most`
    promising steps."""
    landscape = task.landscape
    while landscape.integers and not best.failure:
        steps = [landscape.at(position) for position in _neighbours(landscape, best.position)]
        if landscape.reals:
            found = (descend(task, step) for step in _by_promise(task, best, steps)[:most])
        else:
            found = (step for step in sorted(steps, key=task.rank))
        if not (better := next((f for f in found if _is_clearly_better(task, f, best)), None)):
            break
        stride = np.subtract(better.position, best.position)
        while better is not best:  # go on the same way, ever faster
            best, onward = better, list(better.position)
            for index in landscape.integers:
                onward[index] = landscape.axes[index].nearest(onward[index] + stride[index])
            further = descend(task, landscape.at(onward))
            better, stride = (
                further if _is_clearly_better(task, further, best) else best,
                2 * stride,
            )
    return best


def finish(task: Task, best: Sample) -> Sample:
    """Place the continuous parameters to many digits, or at a bound that is as good."""
    landscape = task.landscape
    if best.failure or not landscape.reals:
        return best
    if not task.allows(best) and len(landscape.reals) > 1:
        best = descend(task, crawl(task, best))
    if not task.allows(best) or not math.isfinite(task.cost(best)):
        return best
    for index in landscape.reals:
        best = _to_a_bound(task, best, index)
    settled = None if landscape.is_simulated else settle(task, best)
    if settled or len(landscape.reals) == 1:
        return settled or best
    for _ in range(1 if landscape.is_simulated else _ROUNDS):  # a simplex may collapse too soon
        best, before = crawl(task, best), best
        if not _is_clearly_better(task, best, before):
            break
    return best


def _to_a_bound(task: Task, best: Sample, index: int) -> Sample:
    """Where the cost levels out towards a bound, its noise alone would pick the optimum."""
    landscape, axis = task.landscape, task.landscape.axes[index]
    ends = [landscape.moved(best, index, end) for end in (axis.low, axis.high)]
    match [end for end in ends if task.is_as_good(end, best)]:
        case [end]:
            return end
        case [_, _]:  # it may not matter at all, and then there is no cause to change it
            current = landscape.moved(best, index, landscape.function.start[index])
            return current if task.is_as_good(current, best) else best
    return best


def _is_clearly_better(task: Task, new: Sample, old: Sample) -> bool:
    violation, cost = task.rank(old)
    if violation:
        return task.rank(new)[0] < violation * (1 - 1e-6)
    hair = 1e-12 * abs(cost) if math.isfinite(cost) else 0
    return task.allows(new) and task.cost(new) < cost - hair


def _by_promise(task: Task, best: Sample, steps: list[Sample]) -> list[Sample]:
    """By the Lagrangian: the cost, once the continuous parameters have taken up the margins."""
    if not task.allows(best) or not math.isfinite(task.cost(best)):
        return sorted(steps, key=task.rank)
    worth = prices(task, best)
    steps = [s for s in steps if not s.failure and (task.margins(s)[np.isnan(worth)] >= 0).all()]
    return sorted(steps, key=lambda s: task.cost(s) - np.nan_to_num(worth) @ task.margins(s))


def _starts(task: Task, surveyed: list[Sample]) -> list[Sample]:
    """The best samples that have no better one close by."""
    axes = task.landscape.axes
    ranked = sorted(dict.fromkeys(surveyed), key=task.rank)
    shares = np.array([list(map(lambda a, x: a.share(x), axes, s.position)) for s in ranked])
    reach = 1.5 * len(ranked) ** (-1 / len(axes))
    lonely = (
        sample
        for place, sample in enumerate(ranked)
        if (np.linalg.norm(shares[:place] - shares[place], axis=1) > reach).all()
    )
    return list(itertools.islice(lonely, _STARTS))


def _neighbours(landscape: Landscape, position: Position) -> list[Position]:
    """One more or less of one or two whole numbers; and two of one for one of another."""
    moves = [{index: step} for index in landscape.integers for step in (1, -1)]
    steps = [(1, -1), (-1, 1), (1, 1), (-1, -1), (2, -1), (-2, 1), (1, -2), (-1, 2)]
    for pair in itertools.combinations(landscape.integers, 2):
        moves += [dict(zip(pair, each, strict=True)) for each in steps]
    found = (
        tuple(axis.nearest(position[i] + move.get(i, 0)) for i, axis in enumerate(landscape.axes))
        for move in moves
    )
    return [each for each in dict.fromkeys(found) if each != position]


def _combinations(landscape: Landscape) -> float:
    return math.prod(axis.high - axis.low + 1 for axis in landscape.axes if axis.is_integer)


def _cases(landscape: Landscape) -> Iterator[Position]:
    """Each combination of the whole numbers, with the other parameters at their lower bounds."""
    return itertools.product(
        *(
            np.arange(axis.low, axis.high + 1).tolist() if axis.is_integer else [axis.low]
            for axis in landscape.axes
        )
    )
