"""The goal along each parameter through the optimum, for a picture."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from stategraph.arrays import Floats, Mask
from stategraph.errors import SolveError
from stategraph.studies.optimize.block import Axis, read_block
from stategraph.studies.optimize.landscape import Landscape, Sample, Task, shifted
from stategraph.studies.optimize.results import Optimum
from stategraph.studies.points import plan_at

_CELLS, _SIMULATED_CELLS = 40, 12
_ROUNDS, _MOST_IN_A_ROUND = 6, 10
_VISIBLE = 2e-3


class Profile(NamedTuple):
    """One parameter moves between its bounds, and the others stay at their best."""

    axis: Axis
    places: Floats
    goals: Floats
    """NaN where the model cannot be solved."""
    errors: Floats
    """Of a simulated goal, the 95 % half-width; else 0."""
    is_feasible: Mask


def profiles_of(found: Optimum) -> list[Profile]:
    """One for each parameter that can move. Points that the search has solved are used again."""
    if (trail := found._trail) is None:
        return []
    block = read_block(plan := plan_at(trail.network, {}))
    landscape = Landscape(plan, block, trail.request, trail.request.sampling.workers)
    for position, values in trail.values.items():
        outcome = SolveError() if np.isnan(values).any() else values
        landscape.samples[position] = landscape.sample(position, outcome)
    movable = [index for index, axis in enumerate(block.axes) if axis.low < axis.high]
    with np.errstate(all="ignore"):
        return [_profile(Task(landscape), found, index) for index in movable]


def _profile(task: Task, found: Optimum, index: int) -> Profile:
    landscape, is_simulated = task.landscape, found.search.is_simulated
    axis, best = landscape.axes[index], tuple(map(float, found.parameters.values()))

    def line(places: list[float]) -> list[Sample]:
        landscape.at_each(shifted(best, index, place) for place in places)
        on_it = (s for p, s in landscape.samples.items() if shifted(p, index, best[index]) == best)
        inside = (s for s in on_it if axis.low <= s.position[index] <= axis.high)
        return sorted(inside, key=lambda sample: sample.position)

    cells = _SIMULATED_CELLS if is_simulated else _CELLS
    known = np.array([axis.share(sample.position[index]) for sample in line([best[index]])])
    shares = (x for x in np.linspace(0, 1, cells + 1) if np.abs(known - x).min() > 0.5 / cells)
    is_countable = axis.is_integer and axis.high - axis.low <= cells
    places = (
        np.arange(axis.low, axis.high + 1).tolist() if is_countable else map(axis.value, shares)
    )
    samples = line([axis.low, *places, axis.high])
    for _ in range(_ROUNDS):
        samples = line(_wanted(task, samples, index, is_simulated))
    places = np.array([sample.position[index] for sample in samples])
    return Profile(
        axis,
        places,
        np.array([sample.values[0] for sample in samples]),
        _errors(landscape, samples, places) if is_simulated else np.zeros(len(samples)),
        np.array([task.allows(sample) for sample in samples]),
    )


def _wanted(task: Task, samples: list[Sample], index: int, is_simulated: bool) -> list[float]:
    """The middles of the stretches in which a constraint starts to fail, or the goal bends."""
    axis = task.landscape.axes[index]
    shares = np.array([axis.share(sample.position[index]) for sample in samples])
    goals, widths = np.array([sample.values[0] for sample in samples]), np.diff(shares)
    finite = goals[np.isfinite(goals)]
    off = np.zeros(len(samples))
    if len(finite) > 2 and not is_simulated:
        chord = goals[:-2] + (goals[2:] - goals[:-2]) * widths[:-1] / (widths[:-1] + widths[1:])
        off[1:-1] = np.nan_to_num(np.abs(goals[1:-1] - chord) / np.ptp(finite), posinf=0.0)
    needs = np.maximum(off[:-1], off[1:])
    kinds = [(task.allows(sample), sample.failure is None) for sample in samples]
    needs[[left != right for left, right in pairwise(kinds)]] = np.inf
    needs[widths < _VISIBLE] = 0
    worst = np.argsort(-needs, kind="stable")[:_MOST_IN_A_ROUND]
    return [axis.value(float(shares[at] + widths[at] / 2)) for at in worst if needs[at] > _VISIBLE]


def _errors(landscape: Landscape, samples: list[Sample], places: Floats) -> Floats:
    """The search keeps no errors, so they are found at a few points, and joined."""
    solvable = np.flatnonzero([sample.failure is None for sample in samples])
    chosen = np.unique(solvable[np.linspace(0, len(solvable) - 1, 7).round().astype(int)])
    (goal,) = landscape.block.goals
    errors = [landscape.solved(samples[at])[goal].error or 0.0 for at in chosen]
    return np.asarray(np.interp(places, places[chosen], errors))
