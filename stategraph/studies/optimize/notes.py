"""What the reader of an optimum should know, in words."""

import itertools
import math
from collections.abc import Iterator

from stategraph.compiler.methods import MEAN_FIELD
from stategraph.errors import Problem, StategraphError
from stategraph.studies.optimize.block import Axis
from stategraph.studies.optimize.landscape import Landscape, Sample, Task
from stategraph.studies.optimize.quantities import quantity
from stategraph.studies.optimize.results import InfeasibleError
from stategraph.studies.optimize.search import is_enumerable, tries_every_case

_SIDES = (-1e-6, "below", "up"), (1e-6, "above", "down")


def _located(landscape: Landscape, sample: Sample) -> str:
    pairs = zip(landscape.axes, sample.position, strict=True)
    return ", ".join(f"{axis.name} = {quantity(value, axis.unit)}" for axis, value in pairs)


def on_bounds(task: Task, best: Sample) -> Iterator[str]:
    for index, (axis, value) in enumerate(zip(task.landscape.axes, best.position, strict=True)):
        if axis.low == axis.high:
            continue
        line = [
            task.landscape.moved(best, index, x) for x in (axis.low, axis.value(0.4), axis.high)
        ]
        costs = [task.cost(each) for each in (best, *line)]
        if all(map(task.allows, line)) and math.isclose(min(costs), max(costs), rel_tol=1e-14):
            yield f"`{axis.name}` has no effect on the goal."
        elif value in (axis.low, axis.high):
            yield _on_bound(axis, value)


def _on_bound(axis: Axis, value: float) -> str:
    is_upper = value == axis.high
    if axis.is_interval and is_upper:
        meaning = "no preventive action pays within this range, and a longer interval may be better"
    elif axis.is_interval:
        meaning = "acting as often as the range allows is best, and more often may be better"
    elif value == 0 and not is_upper:
        meaning = "none of it pays within this range"
    else:
        meaning = f"a {'larger' if is_upper else 'smaller'} value may be better, if it is possible"
    side = "upper" if is_upper else "lower"
    return f"`{axis.name}` is at its {side} bound, {quantity(value, axis.unit)}: {meaning}."


def on_jumps(task: Task, best: Sample) -> Iterator[str]:
    """An optimum may sit where one more event fits into a mission, and then rounding ruins it."""
    landscape, cost = task.landscape, task.cost(best)
    if landscape.is_simulated or not (cost and math.isfinite(cost)):
        return
    for index, (step, side, way) in itertools.product(landscape.reals, _SIDES):
        value = best.position[index]
        near = landscape.moved(best, index, value + step * abs(value))
        breaks = (near.margins < -1e-3 * near.sizes).any()
        if not near.failure and (breaks or task.cost(near) > cost + 1e-3 * abs(cost)):
            what = "a constraint fails" if breaks else f"the goal jumps to {near.values[0]:.6g}"
            name = landscape.axes[index].name
            yield f"Just {side} `{name}` = {value:.10g}, {what}. Round it {way} only."


def on_search(landscape: Landscape) -> Iterator[str]:
    if landscape.is_simulated:
        yield (
            "The search ran on simulated values, with the same random numbers at every point. The"
            " result is best for that sample only, and a constraint may fail within its error."
            " Try another `--seed` to see how far it moves."
        )
    if MEAN_FIELD in landscape.methods:
        yield "The search ran on mean-field values, whose error is not known."
    if landscape.integers and not tries_every_case(landscape):
        yield "Not every choice of the whole numbers was tried, so a better one may exist."
    if failed := [sample for sample in landscape.samples.values() if sample.failure]:
        yield (
            f"{len(failed)} of {len(landscape.samples)} points were skipped, since the model is"
            " invalid or cannot be solved there. A better one may be among them. The first: "
            + _problem(landscape, failed[0]).message
        )


def _problem(landscape: Landscape, sample: Sample) -> Problem:
    if sample.failure and sample.failure.problems:
        return sample.failure.problems[0]
    message = f"at {_located(landscape, sample)}: a goal or a constraint is undefined."
    return Problem(landscape.block.study.place, message)


def refusal(landscape: Landscape, nearest: Sample) -> StategraphError:
    """Why there is no optimum."""
    study, count = landscape.block.study, len(landscape.samples)
    if nearest.failure:
        message = f"the model is invalid or cannot be solved at any of the {count} points tried."
        summary = Problem(study.place, message, "Check the bounds in `over`.")
        return type(nearest.failure)(summary, _problem(landscape, nearest))
    scope = "no point within the bounds" if is_enumerable(landscape) else "no point that was found"
    message = f"nothing is feasible: {scope} meets `subject_to`."
    message += f" The nearest is {_located(landscape, nearest)}."
    cure = " ".join(["Widen the bounds, or relax a constraint.", *on_search(landscape)])
    problems = [Problem(study.place, message, cure)]
    for index in landscape.owners[nearest.margins < 0].tolist():
        constraint = landscape.block.constraints[index]
        left, right = nearest.values[len(nearest.costs) + 2 * index :][:2]
        sides = "" if constraint.is_switch else f": it is {left:.9g} against {right:.9g}"
        problems.append(Problem(constraint.left.place, f"there `{constraint.text}` fails{sides}."))
    error = InfeasibleError(*problems)
    error.parameters = dict(zip(landscape.function.over, nearest.position, strict=True))
    return error
