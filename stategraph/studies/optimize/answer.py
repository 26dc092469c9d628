"""From a network to its optimum or its front, with all that is reported beside it."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from stategraph.arrays import Floats
from stategraph.compiler.network import Network
from stategraph.compiler.plan import Plan
from stategraph.errors import AccuracyError, StategraphError
from stategraph.measures.prepare import measures_of
from stategraph.measures.result import Measure, Origin, Result, with_origin
from stategraph.measures.solve import Request, solve
from stategraph.studies.function import COMMON_RUNS
from stategraph.studies.optimize import notes
from stategraph.studies.optimize.block import read_block
from stategraph.studies.optimize.front import pareto_front
from stategraph.studies.optimize.landscape import Landscape, Position, Sample, Task
from stategraph.studies.optimize.ranges import near_optimal
from stategraph.studies.optimize.results import (
    Current,
    Front,
    Optimum,
    Point,
    Search,
    Standing,
    Trail,
)
from stategraph.studies.optimize.search import finish, is_enumerable, search, survey
from stategraph.studies.parallel import spread
from stategraph.studies.points import plan_at


@np.errstate(all="ignore")
def answer(plan: Plan, request: Request, workers: int | None) -> Optimum | Front:
    network, block = plan.instance.network, read_block(plan)
    runs, seed = request.sampling.runs or COMMON_RUNS, request.sampling.seed or 0
    sampling = replace(request.sampling, runs=runs, seed=seed, tol=None, progress=False)
    request = replace(request, sampling=replace(sampling, workers=workers))
    landscape = Landscape(plan, block, request, workers)
    task, surveyed = Task(landscape), survey(landscape)
    if (first := task.best(*surveyed)).failure:
        raise notes.refusal(landscape, first)
    if not first.is_compiled:
        landscape.solved(first)  # this shows whether values are simulated
    if len(block.goals) > 1:
        found = pareto_front(landscape, surveyed)
    else:
        found = [finish(task, search(task, surveyed))]
    if not task.allows(best := found[0]):
        raise notes.refusal(landscape, best)
    points, said = _points(network, request, landscape, found)
    if len(block.goals) > 1:
        return Front(points, _summary(landscape, said))
    current, near = _current(task, best), near_optimal(task, best)
    summary = _summary(
        landscape, [*notes.on_bounds(task, best), *notes.on_jumps(task, best), *said]
    )
    trail = Trail(network, request, _in_line_with(best, landscape))
    return Optimum(
        **vars(points[0]), current=current, near_optimal=near, search=summary, _trail=trail
    )


def _parameters(landscape: Landscape, sample: Sample) -> dict[str, float]:
    pairs = zip(landscape.axes, sample.position, strict=True)
    return {axis.name: round(value) if axis.is_integer else value for axis, value in pairs}


def _in_line_with(best: Sample, landscape: Landscape) -> dict[Position, Floats]:
    return {
        position: sample.values
        for position, sample in landscape.samples.items()
        if sum(x != y for x, y in zip(position, best.position, strict=True)) <= 1
    }


def _points(
    network: Network, request: Request, landscape: Landscape, found: list[Sample]
) -> tuple[list[Point], list[str]]:
    """And the notes on them."""
    chosen = [_parameters(landscape, sample) for sample in found]
    task = partial(_measures, network, request)
    measured = spread(task, chosen, workers=landscape.workers, description="Solving")
    points, said = [], []
    for parameters, sample, (measures, troubles) in zip(chosen, found, measured, strict=True):
        result = _goals_and_sides(landscape, sample, measures)
        at_bound = [
            axis.name
            for axis in landscape.axes
            if axis.low < axis.high and parameters[axis.name] in (axis.low, axis.high)
        ]
        goals = replace(result, measures={name: result[name] for name in landscape.block.goals})
        standings = list(_standings(landscape, result))
        points.append(Point(parameters, at_bound, goals, standings, measures))
        said += [*troubles, *_doubts(landscape, result)]
    return points, list(dict.fromkeys(said))


def _goals_and_sides(landscape: Landscape, sample: Sample, measures: Result) -> Result:
    """Goals that are plainly measures of the model need no solve of their own."""
    block = landscape.block
    if block.constraints or not sample.is_compiled or not set(block.goals) <= set(measures):
        return landscape.solved(sample)
    goals = {name: measures[name] for name in block.goals}
    return Result(goals, measures.times, measures.time_unit, measures.tol)


def _measures(
    network: Network, request: Request, parameters: dict[str, float]
) -> tuple[Result, list[str]]:
    """All of the model's. One that fails is told of, and does not cost the optimum."""
    plan = plan_at(network, parameters, None)
    try:
        return solve(plan, request), []
    except AccuracyError as error:
        return error.result, [problem.message for problem in error.problems]
    except StategraphError as error:
        if len(formulas := measures_of(plan)) == 1:
            nothing = Result({}, np.zeros(0), network.time_unit, request.tolerance or 1e-6)
            return nothing, [problem.message for problem in error.problems]
    singles = (replace(network, measures={name: formula}) for name, formula in formulas.items())
    results, troubles = zip(*(_measures(s, request, parameters) for s in singles), strict=True)
    first = max(results, key=lambda result: len(result.times))
    measures = {
        name: measure
        for result in results
        for name, measure in result.items()
        if not measure.is_curve or np.array_equal(result.times, first.times)
    }
    origin = Origin(plan.instance.network, formulas, request.sampling, request.most_states)
    merged = with_origin(replace(first, measures=measures), origin)
    return merged, [text for each in troubles for text in each]


def _sides(landscape: Landscape, result: Result) -> list[tuple[Measure, Measure]]:
    sides = list(result.values())[len(landscape.block.goals) :]
    return list(zip(sides[::2], sides[1::2], strict=True))


def _standings(landscape: Landscape, result: Result) -> Iterator[Standing]:
    closeness = 1e-2 if landscape.is_simulated else 1e-6
    for each, sides in zip(landscape.block.constraints, _sides(landscape, result), strict=True):
        left, right = (float(side.value) for side in sides)
        size = min(abs(right), abs(1 - right) or 1) or abs(left) * (abs(left) > 1) or 1
        if each.is_switch:
            yield Standing(each.text, None, None, False)
        else:
            yield Standing(each.text, left, right, abs(left - right) <= closeness * size)


def _doubts(landscape: Landscape, result: Result) -> Iterator[str]:
    """Constraints that the error of their sides could overturn by more than a hair."""
    for each, sides in zip(landscape.block.constraints, _sides(landscape, result), strict=True):
        left, right = (float(side.value) for side in sides)
        error = sum(side.error or 0.0 for side in sides)
        if error - abs(left - right) > 1e-6 * max(abs(left), abs(right)):
            yield f"`{each.text}` is met only within the error of its sides, {error:.1g}."


def _current(task: Task, best: Sample) -> Current | None:
    landscape = task.landscape
    start = tuple(landscape.function.start.tolist())
    is_known = start in landscape.samples
    sample = landscape.at(start)
    if not is_known:  # it may lie outside the bounds, and is no part of the search
        del landscape.samples[start]
    if sample.failure:
        return None
    gain = task.cost(sample) - task.cost(best) if task.cost(sample) != task.cost(best) else 0.0
    parameters = dict(zip(landscape.function.over, start, strict=True))
    return Current(parameters, float(sample.values[0]), task.allows(sample), gain)


def _summary(landscape: Landscape, said: list[str]) -> Search:
    block = landscape.block
    return Search(
        bounds={axis.name: (axis.low, axis.high) for axis in block.axes},
        units={axis.name: axis.unit for axis in block.axes},
        maximized=[name for name, sign in zip(block.goals, block.signs, strict=True) if sign < 0],
        evaluations=len(landscape.samples),
        skipped=sum(sample.failure is not None for sample in landscape.samples.values()),
        is_exhaustive=is_enumerable(landscape),
        is_simulated=landscape.is_simulated,
        notes=[*said, *notes.on_search(landscape)],
    )
