"""The curves that the engines give directly: `P`, `mean`, `std`, `frequency`, `reliability`."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any

import numpy as np

from stategraph.arrays import Floats
from stategraph.compiler.chain import EXIT
from stategraph.engines import mean_dynamics
from stategraph.engines.large import Moments, Rates
from stategraph.engines.mean_dynamics import Group, Population
from stategraph.engines.renewal import SpanSolution
from stategraph.engines.solution import Answers, Impulses, Solution
from stategraph.expressions.evaluate import substitute
from stategraph.expressions.intervals import Interval, enclose
from stategraph.expressions.partition import time_parts
from stategraph.expressions.tree import ONE, TIME, Call, Named, Node, occupancies, uses_time
from stategraph.numerics.estimate import Estimate

_MOST_CELLS = 2_000_000
_ANY_TIME = np.zeros(1)
_NO_IMPULSES = Impulses(np.zeros(0), Estimate.exact(np.zeros(0)))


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
        return _NO_IMPULSES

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
        self.population, self.node, self.is_spread, self.counts = (
            population,
            node,
            is_spread,
            counts,
        )
        self.solutions = [group.solution for group in population.groups]
        self.expressions = (node,)
        if not population.additive(node, np.ones(1)):
            self.members = sum(group.copies for group in population.groups)

    def _at(self, times: Floats) -> Estimate:
        if not self.is_spread:
            return mean_dynamics.mean(self.population, self.node, times)
        return root_of(mean_dynamics.variance(self.population, self.node, times))

    def _from_answers(self, answers: list[Answers]) -> Estimate | None:
        if self.is_spread or not (form := self.population.additive(self.node, _ANY_TIME)):
            return None
        total = Estimate.exact(np.ravel(form.constant))
        for group, answer in zip(self.population.groups, answers, strict=True):
            total += answer.probabilities.scaled(group.copies * form.weights.get(group, 0)).sum()
        return total

    def bound(self, cells: Interval) -> Floats:
        ranges: dict[Any, Interval] = {
            leaf: Interval(np.zeros(()), np.asarray(float(self.counts[leaf.component])))
            for leaf in occupancies(self.node)
        }
        low, high = enclose(self.node, {**ranges, TIME: cells})
        return np.maximum(np.abs(low), np.abs(high))


class LargeMoment(Moment):
    """It follows a few sums, where the distribution of the quantity would have too many values."""

    def __init__(
        self,
        population: Population,
        call: Call,
        counts: dict[str, int],
        rates: Rates,
        values: Floats,
    ) -> None:
        super().__init__(population, call.arguments[0], call.function == "std", counts)
        self.moments = Moments(rates, values)

    def _at(self, times: Floats) -> Estimate:
        sums = self.moments.sums(times)
        return root_of(self.moments.variance(sums)) if self.is_spread else self.moments.mean(sums)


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


class Frequency(Curve):
    def __init__(self, groups: Iterable[Group]) -> None:
        self.groups = list(groups)
        self.solutions = [group.solution for group in self.groups]

    def bound(self, cells: Interval) -> Floats:
        return np.asarray(
            sum(group.copies * group.solution.flow_bound(cells) for group in self.groups)
        )


class Firings(Frequency):
    """Of the transitions that have some name."""

    def __init__(self, groups: Iterable[Group], name: Named) -> None:
        super().__init__(groups)
        self.named = [solution.chain.edges_named(name) for solution in self.solutions]

    def _at(self, times: Floats) -> Estimate:
        return self._of([solution.flows(times) for solution in self.solutions], len(times))

    def accumulated(self, times: Floats) -> Estimate | None:
        spans = [solution for solution in self.solutions if isinstance(solution, SpanSolution)]
        if not spans or len(spans) < len(self.solutions):
            return None
        return self._of([span.firings(times) for span in spans], len(times))

    def _from_answers(self, answers: list[Answers]) -> Estimate:
        return self._of([answer.flows for answer in answers], 1)

    def _of(self, flows: list[Estimate], rows: int) -> Estimate:
        total = Estimate.exact(np.zeros(rows))
        for group, named, each in zip(self.groups, self.named, flows, strict=True):
            total += each[:, named].sum().scaled(group.copies)
        return total

    def impulses(self, until: float) -> Impulses:
        found = [_NO_IMPULSES]
        for group, named in zip(self.groups, self.named, strict=True):
            times, firings = group.solution.impulses(until)
            found.append(Impulses(times, firings[:, named].sum().scaled(group.copies)))
        return Impulses(
            np.concatenate([each.times for each in found]),
            Estimate.joined([each.firings for each in found]),
        )


class Jumps(Frequency):
    """From one condition into another in one chain, also through states that take no time."""

    def __init__(self, group: Group, before: Node, after: Node) -> None:
        super().__init__([group])
        self.expressions = (before, after)
        chain, read = group.solution.chain, {leaf.component for leaf in occupancies(before, after)}
        moves_them = [
            any(move.component in read for move in each.sources) for each in chain.transitions
        ]
        self.counted = np.array(moves_them, dtype=bool)[chain.edges.transitions]
        self.counted &= chain.edges.transitions != EXIT

    def _at(self, times: Floats) -> Estimate:
        return self._among(self.solutions[0].flows(times), times)

    def impulses(self, until: float) -> Impulses:
        times, firings = self.solutions[0].impulses(until)
        return Impulses(times, self._among(firings, times)) if len(times) else _NO_IMPULSES

    def _from_answers(self, answers: list[Answers]) -> Estimate:
        return self._among(answers[0].flows, _ANY_TIME)

    def _among(self, firings: Estimate, times: Floats) -> Estimate:
        (group,), (solution,) = self.groups, self.solutions
        shape = len(times), solution.chain.size
        before, after = (
            np.broadcast_to(group.values(Call("and", node, ONE), times), shape)
            for node in self.expressions
        )
        leaving = firings.scaled(before[:, solution.chain.edges.sources] * self.counted)
        return solution.arrivals(leaving, times, (before == 0) & (after == 0)).scaled(after).sum()


class PopulationJumps(Frequency):
    """From one condition into another, among independent members."""

    def __init__(self, population: Population, before: Node, after: Node) -> None:
        super().__init__(population.groups)
        self.population, self.expressions = population, (before, after)
        self.members = sum(group.copies for group in self.groups)

    def _at(self, times: Floats) -> Estimate:
        before, after = self.expressions
        return mean_dynamics.jump_frequency(self.population, before, after, times)

    def impulses(self, until: float) -> Impulses:
        if not any(solution.has_impulses for solution in self.solutions):
            return _NO_IMPULSES
        before, after = self.expressions
        return mean_dynamics.jump_impulses(self.population, before, after, until)
