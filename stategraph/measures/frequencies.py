"""The curves of `frequency`: firings of named transitions, and jumps between conditions."""

from collections.abc import Iterable

import numpy as np

from stategraph.arrays import Floats
from stategraph.compiler.chain import EXIT
from stategraph.engines import mean_dynamics
from stategraph.engines.mean_dynamics import Group, Population
from stategraph.engines.renewal import SpanSolution
from stategraph.engines.solution import Answers, Impulses
from stategraph.expressions.intervals import Interval
from stategraph.expressions.tree import ONE, Call, Named, Node, occupancies
from stategraph.measures.curves import ANY_TIME, NO_IMPULSES, Curve
from stategraph.numerics.estimate import Estimate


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
        found = [NO_IMPULSES]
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
        return Impulses(times, self._among(firings, times)) if len(times) else NO_IMPULSES

    def _from_answers(self, answers: list[Answers]) -> Estimate:
        return self._among(answers[0].flows, ANY_TIME)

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
            return NO_IMPULSES
        before, after = self.expressions
        return mean_dynamics.jump_impulses(self.population, before, after, until)
