"""Evaluate a measure on the runs made so far."""

from collections.abc import Callable, Mapping

import numpy as np

from stategraph.arrays import Floats
from stategraph.engines.simulation.probes import Counter, Probe, Watch
from stategraph.expressions.evaluate import evaluate, evaluate_in_time
from stategraph.expressions.measure_functions import AT_INSTANTS
from stategraph.expressions.tree import TIME, Call, Node, Number, occupancies
from stategraph.measures.check_times import check_times
from stategraph.measures.prepare import is_curve
from stategraph.measures.simulated.integrals import Integrals
from stategraph.measures.simulated.primitives import needs_runs, operands, read
from stategraph.measures.simulated.sample import Sample, combine
from stategraph.measures.simulated.source import Source
from stategraph.numerics.estimate import Estimate

_ANY_TIME = np.zeros(1)


class Algebra:
    def __init__(self, source: Source, settle: Callable[[Node, Floats], Estimate]) -> None:
        """`settle` simulates a time that is itself a result, before runs are made to reach it."""
        self.source, self._settle = source, settle
        self._integrals = Integrals(source, self.value)

    def value(self, node: Node, times: Floats, given: Mapping[Node, Sample] = {}) -> Sample:
        """At each time. `given` holds the direct curves, where they are not read at those times."""
        if node in given:
            return given[node]
        if isinstance(node, Number) or node == TIME:
            return Sample.exact(np.broadcast_to(evaluate(node, {TIME: times}), times.shape))
        assert isinstance(node, Call), f"{node} was not resolved"
        if not is_curve(node) and len(times) != 1:
            return self.value(node, _ANY_TIME)[np.zeros(len(times), dtype=np.intp)]
        match node:
            case Call("mean", (known,)) if not occupancies(known):
                return Sample.exact(np.broadcast_to(evaluate_in_time(known, times), times.shape))
            case Call("frequency", (counted,)):
                return self.source.frequency(Counter(counted, node.place), times)
            case Call() if needs_runs(node):
                return read(node, lambda probe: self.source.at(probe, times))
            case Call("mean_time_to", (condition,)):
                return self.source.mean_time(Watch(Call("not", condition), node.place))
            case Call("long_run", (curve,)):
                return self._long_run(curve)
            case Call(function) if function in AT_INSTANTS:
                return self._with_times(node, times)
        return combine(node, [self.value(argument, times, given) for argument in node.arguments])

    def _long_run(self, curve: Node) -> Sample:
        def limit(call: Call) -> Sample:
            def ask(probe: Probe) -> Sample:
                return self.source.long_run(probe, curve, is_total=call.function == "count")

            return read(call, ask)

        given: dict[Node, Sample] = {c: limit(c) for c in operands(curve) if needs_runs(c)}
        return self.value(curve, _ANY_TIME, given)

    def _with_times(self, call: Call, times: Floats) -> Sample:
        """Where a time is itself simulated, the ends of its interval show what its error does."""
        bounds = [self._bound(node, times) for node in call.arguments[1:]]
        values = [bound.value for bound in bounds]
        check_times(call, *values)
        found = self._at_times(call, values)
        for index, bound in enumerate(bounds):
            if not np.isfinite(bound.error).all():
                return found.doubted(np.inf)
            if bound.error.any():
                changes = []
                for sign in (-1, 1):
                    moved = list(values)
                    moved[index] = np.maximum(bound.value + sign * bound.error, 0.0)
                    moved[0] = np.minimum(moved[0], moved[-1])
                    changes.append(np.abs(self._at_times(call, moved).value - found.value))
                found = found.doubted(2 * np.fmax(*changes))
        return found

    def _bound(self, node: Node, times: Floats) -> Estimate:
        if any(operands(node)):
            return self._settle(node, times)
        return Estimate.exact(np.broadcast_to(evaluate(node, {TIME: times}), times.shape))

    def _at_times(self, call: Call, bounds: list[Floats]) -> Sample:
        curve = call.arguments[0]
        if call.function == "at":
            return self.value(curve, bounds[0])
        start, end = bounds
        total = self._integrals.over(call, start, end)
        if call.function == "integral":
            return total
        is_empty = start == end
        average = total.scaled(1 / np.where(is_empty, np.inf, end - start))
        if is_empty.any():
            at_start = self.value(curve, start[is_empty])
            return at_start[np.maximum(np.cumsum(is_empty) - 1, 0)].where(is_empty, average)
        return average
