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
from stategraph.compiler.network import Network
from stategraph.errors import AccuracyError, ModelError, SolveError, StategraphError
from stategraph.expressions.evaluate import TIE
from stategraph.measures.result import Result
from stategraph.measures.solve import Request
from stategraph.studies.function import Function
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
    failure: StategraphError | None = None


class Landscape:
    def __init__(
        self, network: Network, block: Block, request: Request, workers: int | None
    ) -> None:
        self.block, self.axes, self.workers = block, block.axes, workers
        formulas = dict(block.goals)
        for index, each in enumerate(block.constraints, 1):
            formulas[f"left side of constraint {index}"] = each.left
            formulas[f"right side of constraint {index}"] = each.right
        self.function = Function(network, formulas, [axis.name for axis in self.axes], request)
        self.samples: dict[Position, Sample] = {}
        self.methods: set[str] = set()
        self.integers = [i for i, a in enumerate(self.axes) if a.is_integer and a.low < a.high]
        self.reals = [i for i, a in enumerate(self.axes) if not a.is_integer and a.low < a.high]

        # An equation is two inequalities. Each margin is the difference of two of the values.
        rows, first = [], len(block.goals)
        for index, each in enumerate(block.constraints):
            sides = first + 2 * index, first + 2 * index + 1
            orders = {">": [sides], "<": [sides[::-1]], "=": [sides, sides[::-1]]}
            rows += [(index, *order) for order in orders[each.operator[0]]]
        self.owners, self.greater, self.lesser = np.array(rows, dtype=np.intp).reshape(-1, 3).T
        self._slacks = np.array([_SLACK[block.constraints[i].operator] for i in self.owners])

    @property
    def is_simulated(self) -> bool:
        """As far as the samples that were `solved` show."""
        return SIMULATION in self.methods

    def at(self, position: Iterable[float]) -> Sample:
        key = tuple(position)
        if key not in self.samples:
            self.samples[key] = self.sample(key, _outcome(self.function, self.block, key))
        return self.samples[key]

    def at_each(self, positions: Iterable[Position]) -> list[Sample]:
        positions = list(positions)
        if new := [each for each in dict.fromkeys(positions) if each not in self.samples]:
            task = partial(_outcome, self.function, self.block)
            outcomes = spread(task, new, workers=self.workers, description="Searching")
            self.samples |= {p: self.sample(p, o) for p, o in zip(new, outcomes, strict=True)}
        return [self.samples[each] for each in positions]

    def moved(self, sample: Sample, index: int, value: float) -> Sample:
        return self.at(shifted(sample.position, index, self.axes[index].nearest(value)))

    def solved(self, sample: Sample) -> Result:
        """The sample's values, with their errors and methods."""
        try:
            result = self.function.solve(sample.position)
        except AccuracyError as error:
            result = error.result
        self.methods.update(measure.method for measure in result.values())
        return result

    def sample(self, position: Position, outcome: Floats | StategraphError) -> Sample:
        failure = outcome if isinstance(outcome, StategraphError) else None
        count = len(self.block.goals) + 2 * len(self.block.constraints)
        values = np.full(count, np.nan) if isinstance(outcome, StategraphError) else outcome
        greater, lesser = np.clip(values[np.array([self.greater, self.lesser])], -1e300, 1e300)
        sizes = np.where(greater * np.sign(lesser), np.maximum(abs(greater), abs(lesser)), 1.0)
        costs = values[: len(self.block.goals)] * self.block.signs
        margins = greater - lesser + self._slacks * sizes
        return Sample(position, values, costs, margins, sizes, failure)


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

    def sizes(self, sample: Sample) -> Floats:
        return np.append(sample.sizes, [abs(cap) or 1.0 for cap in self.caps.values()])

    def depth(self, sample: Sample) -> float:
        """The least relative margin, which is negative outside the feasible region."""
        if sample.failure:
            return -math.inf
        return float(np.min(self.margins(sample) / self.sizes(sample), initial=math.inf))

    def allows(self, sample: Sample) -> bool:
        return self.depth(sample) >= 0

    def rank(self, sample: Sample) -> tuple[float, float]:
        """Feasible points come first, by their cost; then the others, by their violation."""
        return max(-self.depth(sample), 0.0), self.cost(sample)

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
