"""Evaluate a measure, and carry its error through every operation."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import reduce

import numpy as np

from stategraph.arrays import EPSILON, Floats
from stategraph.expressions import intervals
from stategraph.expressions.evaluate import OPERATIONS, STEPS, apply, evaluate
from stategraph.expressions.intervals import Interval
from stategraph.expressions.tree import LOGIC, TIME, Call, Node, Number, leaves, walk
from stategraph.measures.check_times import check_times
from stategraph.measures.curves import Curve
from stategraph.measures.integrals import Integral
from stategraph.measures.make_curve import make_curve
from stategraph.measures.prepare import is_curve
from stategraph.measures.system import System
from stategraph.numerics.estimate import Estimate, product

_DIRECT = ("P", "mean", "std", "frequency", "reliability", "unreliability")
_ANY_TIME = np.zeros(1)


class Algebra:
    def __init__(self, system: System, accuracy: float) -> None:
        self.system, self.accuracy = system, accuracy
        self._curves: dict[Node, Curve] = {}
        self._numbers: dict[Node, Estimate] = {}

    def value(self, node: Node, times: Floats, given: Mapping[Node, Estimate] = {}) -> Estimate:
        """At each time; an infinite one is the long run. `given` holds any other leaves."""
        if node in given:
            return given[node]
        if node == TIME:
            return Estimate.exact(times)
        if is_curve(node) or not leaves(node).isdisjoint(given):
            return self._computed(node, times, given)
        if node not in self._numbers:
            self._numbers[node] = self._computed(node, _ANY_TIME, {})
        return self._numbers[node][np.zeros(len(times), dtype=np.intp)]

    def curve(self, call: Call) -> Curve:
        if call not in self._curves:
            self._curves[call] = make_curve(call, self.system)
        return self._curves[call]

    def curves_in(self, node: Node) -> Iterator[tuple[Call, Curve]]:
        """The engines' curves that change when `node` is read at another time."""
        if isinstance(node, Call) and is_curve(node):
            if node.function in _DIRECT:
                yield node, self.curve(node)
            elif node.function == "count":
                yield node, self.curve(_frequency_of(node))
            else:
                for argument in dict.fromkeys(node.arguments):
                    yield from self.curves_in(argument)

    def _computed(self, node: Node, times: Floats, given: Mapping[Node, Estimate]) -> Estimate:
        match node:
            case Number(value):
                return Estimate.exact(np.full(len(times), value))
            case Call(function) if function in _DIRECT:
                return self.curve(node).at(times)
            case Call("count"):
                return self._count(_frequency_of(node), times)
            case Call("mean_time_to", (condition,)):
                return self.system.passage(condition, node.place).mean_time_to_sink(self.accuracy)[
                    None
                ]
            case Call("long_run", (curve,)):
                return self.value(curve, np.array([np.inf]))
            case Call("at", (curve, time)):
                return self._at(node, curve, self.value(time, times))
            case Call("integral" | "average", (curve, start, end)):
                return self._integral(node, curve, self.value(start, times), self.value(end, times))
            case Call():
                return self._arithmetic(node, times, given)
        raise AssertionError(f"{node} was not resolved")

    def _arithmetic(self, call: Call, times: Floats, given: Mapping[Node, Estimate]) -> Estimate:
        if call.function in (*STEPS, *LOGIC, "mod") and _is_plain(call):
            return Estimate.exact(np.broadcast_to(evaluate(call, {TIME: times}), times.shape))
        # A measure that is named twice is worked out once.
        found = {part: self.value(part, times, given) for part in dict.fromkeys(call.arguments)}
        arguments = [found[part] for part in call.arguments]
        values = [argument.value for argument in arguments]
        value = apply(call, *values)
        if call.function == "*" and not np.isnan(values).any():
            value = reduce(product, values)  # a curve that has died out wins over any growth
        ranges = (Interval(each.value - each.error, each.value + each.error) for each in arguments)
        low, high = intervals.apply(call.function, *ranges)
        error = np.fmax(high - value, value - low)
        if call.function == "+":
            # Errors too small to move the ends of an interval still add up.
            is_exact = np.all(
                [(each.error == 0) & (each.value % 1 == 0) for each in arguments], axis=0
            )
            error = np.sum([each.error for each in arguments], axis=0)
            error += EPSILON * np.abs(values).sum(axis=0) * ~is_exact
        return Estimate(value, error).rounded(
            0 if call.function in (*STEPS, *LOGIC, "neg", "if") else 2
        )

    def _at(self, call: Call, curve: Node, time: Estimate) -> Estimate:
        check_times(call, time.value)
        result = self.system.doubted(self.value(curve, time.value), time.value)
        if _is_plain(call.arguments[1]):
            return result
        # The time is itself a result, so its error counts too.
        around = (
            self.value(curve, np.maximum(time.value + sign * time.error, 0)) for sign in (-1, 1)
        )
        return replace(
            result,
            error=result.error + np.fmax(*(np.abs(each.value - result.value) for each in around)),
        )

    def _count(self, frequency: Call, times: Floats) -> Estimate:
        """The integral over (0, t], and the firings at 0 itself."""
        if total := self.curve(frequency).accumulated(times):
            return total
        at_start = self.curve(frequency).impulses(0.0).firings.sum()
        is_long_run = len(times) and np.isinf(times).all()
        if is_long_run and self.curve(frequency).at(times[:1]).value[0] > 0:
            return Estimate.exact(times)
        return Integral(self, frequency).over(np.zeros(len(times)), times) + at_start

    def _integral(self, call: Call, curve: Node, start: Estimate, end: Estimate) -> Estimate:
        is_average = call.function == "average"
        check_times(call, start.value, end.value)
        total = Integral(self, curve).over(start.value, end.value)
        for bound, written in zip((start, end), call.arguments[1:], strict=True):
            total = self.system.doubted(total, bound.value)
            shift = np.zeros(len(bound.value)) if _is_plain(written) else bound.error
            if not is_average and not is_curve(written):
                # A float cannot hold 500.01, which tells in a narrow range. An average is immune.
                shift = shift + (bound.value % 1 > 0) * np.spacing(bound.value)
            if shift.any() and np.isfinite(bound.value).all():
                doubt = product(np.abs(self.value(curve, bound.value).value), shift)
                total = replace(total, error=total.error + doubt)
        if not is_average:
            return total
        length = end.value - start.value
        average = total.scaled(1 / np.where(length > 0, length, np.inf))
        doubt = product(np.abs(average.value), (start.error + end.error) / length)
        average = replace(average, error=average.error + np.nan_to_num(doubt))
        average[length == 0] = self.value(curve, start.value[length == 0])
        return average


def _frequency_of(count: Call) -> Call:
    return Call("frequency", *count.arguments, place=count.place)


def _is_plain(node: Node) -> bool:
    """Whether it is arithmetic on numbers and `t`, with no result of an engine in it."""
    return all(part.function in OPERATIONS for part in walk(node) if isinstance(part, Call))
