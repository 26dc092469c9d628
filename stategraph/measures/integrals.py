"""Integrals of any curve over (a, b], impulses included. b may be infinite."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Protocol

import numpy as np

from stategraph.arrays import Floats, totals
from stategraph.engines.markov import MarkovSolution
from stategraph.engines.solution import Solution
from stategraph.errors import unsolvable
from stategraph.expressions import intervals
from stategraph.expressions.evaluate import OPERATIONS
from stategraph.expressions.intervals import EVERYTHING, Interval
from stategraph.expressions.partition import END_OF_TIME, partition, time_parts
from stategraph.expressions.tree import Call, Node, Number, Variable, walk
from stategraph.measures.curves import Curve
from stategraph.measures.discounting import discounted_total
from stategraph.measures.prepare import is_curve
from stategraph.numerics.estimate import Estimate, product
from stategraph.numerics.quadrature import Integrand


class Evaluator(Protocol):
    """What an integral needs of the algebra that holds it."""

    accuracy: float

    def value(
        self, node: Node, times: Floats, given: Mapping[Node, Estimate] = ...
    ) -> Estimate: ...

    def curves_in(self, node: Node) -> Iterator[tuple[Call, Curve]]: ...


def split_for(edges: Floats, members: int) -> Floats:
    """Among N members, a count is passed in a time that narrows as 1 / sqrt(N)."""
    parts = math.ceil(math.sqrt(members) / 32)
    return (edges[:-1, None] + np.diff(edges)[:, None] * np.arange(parts) / parts).ravel()


def _is_cheap(solution: Solution) -> bool:
    """Whether a late time costs no more than an early one."""
    chain = solution.chain
    is_plain = isinstance(solution, MarkovSolution) and not (chain.varying or chain.schedule)
    return is_plain and chain.size < 200


class Integral:
    def __init__(self, algebra: Evaluator, node: Node) -> None:
        self.algebra, self.node = algebra, node
        self.curves = dict(algebra.curves_in(node))
        self.solutions = list(
            dict.fromkeys(s for curve in self.curves.values() for s in curve.solutions)
        )
        self.functions = [
            part for curve in self.curves.values() for part in curve.functions_of_time
        ]
        self._plain = self._with_numbers(node)
        self.functions += time_parts(self._plain)

    def over(self, starts: Floats, ends: Floats) -> Estimate:
        is_open = np.isinf(ends)
        if is_open.all() and not starts.any() and (total := self._discounted()):
            return total[None][np.zeros(len(ends), dtype=np.intp)]
        bounds = np.unique(np.append(starts, ends[~is_open]))
        pieces = Estimate.exact(np.zeros(len(bounds)))  # each from one bound to the next
        if len(bounds) > 1:
            integrand = Integrand(self._values, self._breakpoints, self.algebra.accuracy)
            pieces[:-1] = integrand.between(bounds) + self._impulses(bounds)
        if is_open.any():
            pieces[-1] = self._to_infinity(float(bounds[-1]))
        firsts, lasts = np.searchsorted(bounds, starts), np.searchsorted(bounds, ends)
        if not firsts.any():
            running = Estimate(
                *(np.append(0.0, np.cumsum(part)) for part in (pieces.value, pieces.error))
            )
            return running[lasts].rounded(math.sqrt(len(bounds)))
        # Differences of running sums would lose a small range that follows a large one.
        return Estimate.joined(
            [pieces[first:last].sum()[None] for first, last in zip(firsts, lasts, strict=True)]
        )

    def _discounted(self) -> Estimate | None:
        """Unless the integrand holds other results, whose errors only quadrature carries along."""
        numbers = (part for part in walk(self.node) if not is_curve(part))
        if any(isinstance(part, Call) and part.function not in OPERATIONS for part in numbers):
            return None
        total = discounted_total(self._plain, self.curves)
        # Terms that cancel may lose digits which the curve itself keeps.
        is_good = total and total.error <= 1e3 * self.algebra.accuracy * np.abs(total.value)
        return total if is_good else None

    def _values(self, times: Floats) -> Estimate:
        return self.algebra.value(self.node, times)

    def _breakpoints(self, start: float, end: float) -> Floats:
        points = [partition(self.functions, start, end)]
        points += [solution.breakpoints(start, end) for solution in self.solutions]
        edges = np.unique(np.clip(np.concatenate(points), start, end))
        return split_for(edges, max((curve.members for curve in self.curves.values()), default=1))

    def _with_numbers(self, node: Node) -> Node:
        if not is_curve(node):
            return Number(float(self.algebra.value(node, np.zeros(1)).value[0]))
        if isinstance(node, Call) and node not in self.curves:
            return node.over(*map(self._with_numbers, node.arguments))
        return node

    def _to_infinity(self, start: float) -> Estimate:
        def values(times: Floats) -> Estimate:
            # What has underflowed is gone. Its doubt of 1e-300 must not be stretched over all time.
            found = self._values(times)
            return replace(found, error=np.where(found.value == 0, 0.0, found.error))

        reached, ticked = start, Estimate.exact(0.0)

        def rest(time: float) -> Estimate | float:
            nonlocal reached, ticked
            if time > reached:
                reached, ticked = time, ticked + self._impulses(np.array([reached, time]))[0]
            cells = max(time, 1e-100) * 2 ** np.arange(0, 2 * math.log2(END_OF_TIME), 0.25)
            cells = cells[cells < 4 * END_OF_TIME]
            low, high = self._bounds(self.node, Interval(cells[:-1], cells[1:]))
            bound = np.nan_to_num(
                np.sum(np.maximum(-low, high) * np.diff(cells)), nan=np.inf, posinf=np.inf
            )
            is_negligible = ticked.value and bound <= self.algebra.accuracy * abs(ticked.value)
            return Estimate(np.zeros(()), np.asarray(bound)) if is_negligible else float(bound)

        scale = min((solution.time_scale() for solution in self.solutions), default=1.0)
        is_cheap = all(_is_cheap(solution) for solution in self.solutions)
        integrand = Integrand(values, self._breakpoints, self.algebra.accuracy)
        total = integrand.to_infinity(start, scale, 8.0 if is_cheap else 1.5, rest)
        return total + ticked

    def _bounds(self, node: Node, cells: Interval) -> Interval:
        if not is_curve(node):
            number = self.algebra.value(node, np.zeros(1)).value
            return Interval(number, number)
        if not isinstance(node, Call):
            return cells
        if node in self.curves:
            size = self.curves[node].bound(cells)
            size = product(size, cells.high) + 1e9 if node.function == "count" else size
            return Interval(-size if node.function == "mean" else np.zeros(()), size)
        if node.function not in OPERATIONS:
            return EVERYTHING
        return intervals.apply(
            node.function, *(self._bounds(part, cells) for part in node.arguments)
        )

    def _impulses(self, bounds: Floats) -> Estimate:
        """What firings at fixed instants add between each bound and the next."""
        total = Estimate.exact(np.zeros(len(bounds) - 1))
        for call, curve in self.curves.items():
            if call.function == "frequency":
                times, firings = curve.impulses(float(bounds[-1]))
                earlier = times - 3 * np.spacing(times)  # a bound that only rounding sets before
                inside = (earlier > bounds[0]) & (earlier <= bounds[-1])
                inside &= (firings.value > 0) | (firings.error > 0)
                if inside.any():
                    added = self._factor_of(call, self.node, times[inside]) * firings[inside]
                    owners = np.searchsorted(bounds, earlier[inside]) - 1
                    size = len(bounds) - 1
                    total += Estimate(
                        totals(owners, added.value, size),
                        totals(owners, added.error, size),
                    )
        return total

    def _factor_of(self, frequency: Call, node: Node, times: Floats) -> Estimate:
        """What multiplies `frequency` in `node`. An impulse has no square, so it must be linear."""

        def holds_it(part: Node) -> bool:
            return frequency in dict(self.algebra.curves_in(part))

        if node == frequency or not holds_it(node):
            return Estimate.exact(np.full(len(times), float(node == frequency)))
        assert isinstance(node, Call)
        inside = [index for index, part in enumerate(node.arguments) if holds_it(part)]
        linear_in = {"+": range(len(node.arguments)), "if": (1, 2)}.get(node.function, ())
        if (node.function == "*" and len(inside) == 1) or (
            node.function in ("/", "neg") and inside == [0]
        ):
            linear_in = inside
        if not set(inside) <= set(linear_in):
            message = "this frequency has impulses, so an integrand must be linear in it."
            raise unsolvable(message, "Multiply it and add it, or use `count`.", frequency.place)
        given: dict[Node, Estimate] = {
            Variable(str(k)): self._factor_of(frequency, node.arguments[k], times)
            for k in linear_in
        }
        arguments = (
            Variable(str(k)) if k in linear_in else part for k, part in enumerate(node.arguments)
        )
        return self.algebra.value(node.over(*arguments), times, given)
