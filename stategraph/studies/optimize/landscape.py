"""Goals and constraints at any point. Each point is solved once."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeAlias

import numpy as np

from stategraph.arrays import Floats
from stategraph.compiler.methods import SIMULATION
from stategraph.compiler.plan import Plan
from stategraph.errors import AccuracyError, ModelError, SolveError, StategraphError
from stategraph.expressions.evaluate import TIE
from stategraph.measures.result import Result
from stategraph.measures.solve import Request
from stategraph.studies.function import Function, compiled_values, function_of
from stategraph.studies.optimize.block import Block
from stategraph.studies.parallel import spread

Position: TypeAlias = tuple[float, ...]

_SLACK = {">=": TIE, "<=": TIE, ">": -TIE, "<": -TIE, "==": 5e-8}
"""By how much, relatively, a comparison may fail."""
_USABLE = 1e-4
"""The relative error up to which a value that missed its accuracy can still guide the search."""


@dataclass(frozen=True, eq=False)
class Sample:
    position: Position
    values: Floats
    """The goals, and then the two sides of each constraint. NaN at a failure."""
    costs: Floats
    """The goals, signed so that less is better."""
    margins: Floats
    """One for each inequality: it holds where this is not negative."""
    sizes: Floats
    """What each margin is small or large against."""
    depth: float
    """The least relative margin, which is negative outside the feasible region."""
    failure: StategraphError | None
    is_compiled: bool
    """Whether its values came without the engines, and so are neither simulated nor slow."""


class Landscape:
    def __init__(self, plan: Plan, block: Block, request: Request, workers: int | None) -> None:
        self.block, self.axes, self.workers = block, block.axes, workers
        formulas = dict(block.goals)
        for index, each in enumerate(block.constraints, 1):
            formulas[f"left side of constraint {index}"] = each.left
            formulas[f"right side of constraint {index}"] = each.right
        self.function = function_of(plan, formulas, [axis.name for axis in self.axes], request)
        self.samples: dict[Position, Sample] = {}
        self.methods: set[str] = set()
        self._results: dict[Position, Result] = {}
        self.integers = [i for i, a in enumerate(self.axes) if a.is_integer and a.low < a.high]
        self.reals = [i for i, a in enumerate(self.axes) if not a.is_integer and a.low < a.high]

        # An equation is two inequalities. Each margin is the difference of two of the values.
        rows, first = [], len(block.goals)
        for index, each in enumerate(block.constraints):
            sides = first + 2 * index, first + 2 * index + 1
            orders = {">": [sides], "<": [sides[::-1]], "=": [sides, sides[::-1]]}
            rows += [(index, *order) for order in orders[each.operator[0]]]
        self.owners, self.greater, self.lesser = np.array(rows, dtype=np.intp).reshape(-1, 3).T
        self._inequalities = [(a, b, _SLACK[block.constraints[i].operator]) for i, a, b in rows]

    @property
    def is_simulated(self) -> bool:
        """As far as the samples that were `solved` show."""
        return SIMULATION in self.methods

    def at(self, position: Iterable[float]) -> Sample:
        if self._left_to_the_engines([key := tuple(position)]):
            self.samples[key] = self.sample(key, _outcome(self.function, self.block, key))
        return self.samples[key]

    def at_each(self, positions: Iterable[Position]) -> list[Sample]:
        positions = list(positions)
        if left := self._left_to_the_engines(positions):
            task = partial(_outcome, self.function, self.block)
            outcomes = spread(task, left, workers=self.workers, description="Searching")
            self.samples |= {p: self.sample(p, o) for p, o in zip(left, outcomes, strict=True)}
        return [self.samples[each] for each in positions]

    def _left_to_the_engines(self, positions: list[Position]) -> list[Position]:
        """Once the compiled function has given all that it can, in one batch."""
        if new := [each for each in dict.fromkeys(positions) if each not in self.samples]:
            rows = compiled_values(self.function, np.array(new))
            for position, row in zip(new, rows, strict=True):
                if all(map(math.isfinite, row.tolist())):
                    self.samples[position] = self.sample(position, row, is_compiled=True)
        return [each for each in new if each not in self.samples]

    def moved(self, sample: Sample, index: int, value: float) -> Sample:
        return self.at(shifted(sample.position, index, self.axes[index].nearest(value)))

    def solved(self, sample: Sample) -> Result:
        """The sample's values, with their errors and methods."""
        if (result := self._results.get(sample.position)) is None:
            try:
                result = self.function.solve(sample.position)
            except AccuracyError as error:
                result = error.result
            self._results[sample.position] = result
            self.methods.update(measure.method for measure in result.values())
        return result

    def sample(
        self, position: Position, outcome: Floats | StategraphError, is_compiled: bool = False
    ) -> Sample:
        failure = outcome if isinstance(outcome, StategraphError) else None
        count = len(self.block.goals) + 2 * len(self.block.constraints)
        values = np.full(count, np.nan) if isinstance(outcome, StategraphError) else outcome
        numbers = [min(max(value, -1e300), 1e300) for value in values.tolist()]
        margins, sizes, depth = [], [], -math.inf if failure else math.inf
        for first, second, slack in self._inequalities:
            greater, lesser = numbers[first], numbers[second]
            sizes.append(max(abs(greater), abs(lesser)) if greater and lesser else 1.0)
            margins.append(greater - lesser + slack * sizes[-1])
            depth = min(depth, margins[-1] / sizes[-1])
        costs = values[: len(self.block.goals)] * self.block.signs
        return Sample(
            position, values, costs, np.array(margins), np.array(sizes), depth, failure, is_compiled
        )


def shifted(position: Position, index: int, value: float) -> Position:
    return (*position[:index], value, *position[index + 1 :])


def _outcome(function: Function, block: Block, position: Position) -> Floats | StategraphError:
    try:
        values = np.asarray(function(position), dtype=float)
    except AccuracyError as error:
        values, errors = np.array([(m.value, m.errors) for m in error.result.values()]).T
        for index, constraint in enumerate(block.constraints):
            side = len(block.goals) + 2 * index
            if constraint.is_switch and errors[side] > _USABLE:  # too near to call, and so a no
                values[side] = errors[side] = 0
        if (errors > _USABLE * np.abs(values)).any():
            return SolveError(*error.problems)
    except ModelError as error:
        return ModelError(*error.problems)
    except SolveError as error:
        return SolveError(*error.problems)
    return SolveError() if np.isnan(values).any() else values


@dataclass(frozen=True, eq=False)
class Task:
    """Make one cost least, under the constraints and under caps on some costs."""

    landscape: Landscape
    goal: int = 0
    caps: dict[int, float] = field(default_factory=dict)

    def capped(self, caps: dict[int, float]) -> Task:
        return replace(self, caps=caps)

    def cost(self, sample: Sample) -> float:
        return math.inf if sample.failure else float(sample.costs[self.goal])

    def margins(self, sample: Sample) -> Floats:
        room = [cap - float(sample.costs[goal]) for goal, cap in self.caps.items()]
        return np.append(sample.margins, np.clip(room, -1e300, 1e300)) if room else sample.margins

    def depth(self, sample: Sample) -> float:
        """The sample's own, or less if a cap is nearer."""
        depth = sample.depth
        for goal, cap in self.caps.items():
            room = min(max(cap - float(sample.costs[goal]), -1e300), 1e300)
            depth = min(depth, room / (abs(cap) or 1.0))
        return depth

    def allows(self, sample: Sample) -> bool:
        return self.depth(sample) >= 0

    def rank(self, sample: Sample) -> tuple[float, float]:
        """Feasible points come first, by their cost; then the others, by their violation."""
        return max(-self.depth(sample), 0.0), self.cost(sample)

    def is_as_good(self, sample: Sample, best: Sample, allowance: float = 0.0) -> bool:
        """Whether it is allowed, and costs more than `best` by no more than the solver's error."""
        landscape, excess = self.landscape, self.cost(sample) - self.cost(best) - allowance
        excess -= 1e-13 * abs(self.cost(best))
        if excess <= 0 or landscape.is_simulated or not self.allows(sample):
            return excess <= 0 and self.allows(sample)
        if best.is_compiled:  # its error takes the engines, so look for a plain gap
            costs = np.abs([self.cost(each) for each in landscape.samples.values()])
            if excess > _USABLE * costs[costs < np.inf].max():
                return False
        return excess <= (list(landscape.solved(best).values())[self.goal].error or 0)

    def best(self, *samples: Sample) -> Sample:
        return min(samples, key=self.rank)

    def best_known(self) -> Sample:
        """Of all that were solved so far. They are many, so a cheap sieve comes first."""
        known = list(self.landscape.samples.values())
        costs, margins = np.array([s.costs for s in known]), np.array([s.margins for s in known])
        within = costs[:, list(self.caps)] <= list(self.caps.values())
        feasible = np.flatnonzero(np.hstack([within, margins >= 0, ~np.isnan(costs)]).all(axis=1))
        if not len(feasible):
            return self.best(*known)
        return known[int(feasible[costs[feasible, self.goal].argmin()])]
