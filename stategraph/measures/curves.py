"""Curves that the engines give directly; and of them `P`, `mean`, `std` and `reliability`."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from stategraph.arrays import Floats
from stategraph.engines import mean_dynamics
from stategraph.engines.mean_dynamics import Population
from stategraph.engines.solution import Answers, Impulses, Solution
from stategraph.expressions.evaluate import substitute
from stategraph.expressions.intervals import Interval, enclose
from stategraph.expressions.partition import time_parts
from stategraph.expressions.tree import TIME, Node, occupancies, uses_time
from stategraph.numerics.estimate import Estimate

_MOST_CELLS = 2_000_000
ANY_TIME = np.zeros(1)
NO_IMPULSES = Impulses(np.zeros(0), Estimate.exact(np.zeros(0)))


class Curve(ABC):
    solutions: list[Solution]
    expressions: tuple[Node, ...] = ()
    """The expressions of the state that it reads, which may use `t` themselves."""
    members: int = 1
    """How many members it takes the whole distribution over; its features narrow as they grow."""

    def at(self, times: Floats) -> Estimate:
        width = max((s.chain.size + len(s.chain.edges) for s in self.solutions), default=1)
        batches = np.array_split(times, 1 + len(times) * width // _MOST_CELLS)
        return Estimate.joined(
            [self._at(batch) for batch in batches if len(batch)] or [Estimate.exact([])]
        )

    @abstractmethod
    def _at(self, times: Floats) -> Estimate: ...

    @abstractmethod
    def bound(self, cells: Interval) -> Floats:
        """On its size in each stretch of time, found without solving anything."""

    def impulses(self, until: float) -> Impulses:
        return NO_IMPULSES

    def accumulated(self, times: Floats) -> Estimate | None:
        """Of a frequency: the firings in [0, t], if that needs no integration."""
        return None

    def discounted(self, discount: float) -> Estimate | None:
        """Its mean under the weight exp(-discount t), if that needs no integration."""
        found = [solution.discounted(discount) for solution in self.solutions]
        answers = [answer for answer in found if answer is not None]
        if len(answers) < len(found) or self.members > 1 or uses_time(*self.expressions):
            return None
        return self._from_answers(answers)

    def _from_answers(self, answers: list[Answers]) -> Estimate | None:
        """For a curve that is linear in each solution's probabilities and flows."""
        return None

    @property
    def functions_of_time(self) -> list[Node]:
        """Those in its own expressions, where it may jump though the probabilities do not."""
        nodes = [node for node in self.expressions if uses_time(node)]
        read = occupancies(*nodes)
        if nodes and read and len(self.solutions) == self.members == 1:
            # With the counts put in, `t > 10 * up` too is a function of time alone.
            states = self.solutions[0].chain.states
            kinds = np.unique([states.count(leaf) for leaf in read], axis=1).T
            nodes += [
                substitute(node, dict(zip(read, kind, strict=True)))
                for node in nodes
                for kind in kinds
            ]
        return list(dict.fromkeys(part for node in nodes for part in time_parts(node)))


class Moment(Curve):
    def __init__(
        self, population: Population, node: Node, is_spread: bool, counts: dict[str, int]
    ) -> None:
        self.population, self.node = population, node
        self.is_spread, self.counts = is_spread, counts
        self.solutions = [group.solution for group in population.groups]
        self.expressions = (node,)
        if not population.additive(node, np.ones(1)):
            self.members = sum(group.copies for group in population.groups)

    def _at(self, times: Floats) -> Estimate:
        if not self.is_spread:
            return mean_dynamics.mean(self.population, self.node, times)
        return root_of(mean_dynamics.variance(self.population, self.node, times))

    def _from_answers(self, answers: list[Answers]) -> Estimate | None:
        if self.is_spread or not (form := self.population.additive(self.node, ANY_TIME)):
            return None
        total = Estimate.exact(np.ravel(form.constant))
        for group, answer in zip(self.population.groups, answers, strict=True):
            total += answer.probabilities.scaled(group.copies * form.weights.get(group, 0)).sum()
        return total

    def bound(self, cells: Interval) -> Floats:
        return bound_on(self.node, self.counts, cells)


def bound_on(quantity: Node, counts: dict[str, int], cells: Interval) -> Floats:
    """On its size in any state, in each stretch of time."""
    ranges: dict[Any, Interval] = {
        leaf: Interval(np.zeros(()), np.asarray(float(counts[leaf.component])))
        for leaf in occupancies(quantity)
    }
    low, high = enclose(quantity, {**ranges, TIME: cells})
    return np.maximum(np.abs(low), np.abs(high))


def root_of(variance: Estimate) -> Estimate:
    spread, doubt = np.sqrt(variance.value), np.sqrt(variance.error)
    return Estimate(spread, np.fmin(variance.error / spread, doubt)).rounded()


class Survival(Curve):
    """Of a chain that ends in a sink. The complement is the sink's own probability."""

    def __init__(self, solution: Solution, complement: bool) -> None:
        self.solutions, self.complement = [solution], complement

    def _at(self, times: Floats) -> Estimate:
        return self._of(self.solutions[0].probabilities(times))

    def _from_answers(self, answers: list[Answers]) -> Estimate:
        return self._of(answers[0].probabilities)

    def _of(self, probabilities: Estimate) -> Estimate:
        return probabilities[:, -1] if self.complement else probabilities[:, :-1].sum()

    def bound(self, cells: Interval) -> Floats:
        return np.ones(())
