"""Solve each curve again, by the method that gave it, at the times that a picture needs."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from stategraph.arrays import Floats
from stategraph.compiler.instance import instantiate
from stategraph.compiler.methods import MEAN_FIELD, SIMULATION
from stategraph.compiler.plan import make_plan
from stategraph.errors import AccuracyError, Report, StategraphError
from stategraph.expressions.evaluate import substitute
from stategraph.expressions.tree import ONE, Call, Node
from stategraph.measures.exact import ExactSolver
from stategraph.measures.mean_field import MeanField
from stategraph.measures.result import Measure, Origin, Result
from stategraph.measures.simulated import simulate
from stategraph.measures.trace import Trace
from stategraph.measures.tracing.instants import Instants, distinct, instants_of, thinned
from stategraph.measures.tracing.points import Points, first_times, refined, with_jumps

MOST_JUMPS = 1000
_SMOOTH_POINTS, _MOST_REFINEMENTS = 100, 1500
_EFFORT = 300_000_000
"""The states and edges of a chain, times the points that it is solved at."""
_COARSE = 1e-4
"""A relative accuracy that no picture shows."""
_CROWDED = "it jumps too often for every jump to be drawn."
_UNKNOWN = "it is known only at the times that were asked."


def traces_of(result: Result, origin: Origin | None) -> dict[str, Trace]:
    traces = {name: sampled_trace(result, name) for name, m in result.items() if m.is_curve}
    if origin is None or len(np.unique(result.times)) < 2:
        return traces
    tracer = _Tracer(result, origin)
    names = [name for name in traces if name in origin.formulas]
    simulated = [name for name in names if result[name].method == SIMULATION]
    # A curve may be undefined between the times that were asked, and then keeps just those.
    with np.errstate(all="ignore"):
        for name in (name for name in names if name not in simulated):
            with suppress(StategraphError):
                traces[name] = tracer.solved(name)
        with suppress(StategraphError):
            traces |= tracer.simulated(simulated) if simulated else {}
    return traces


def sampled_trace(result: Result, name: str) -> Trace:
    """At the result's own times alone."""
    points = _asked(result, name)
    remark = _UNKNOWN if len(points.times) > 1 else ""
    return Trace(*points, result[name].unit, is_joined=False, remark=remark)


class _Tracer:
    def __init__(self, result: Result, origin: Origin) -> None:
        self.result, self.origin, self.asked = result, origin, np.unique(result.times)
        self.plan = make_plan(instantiate(origin.network, Report()), Report())
        self.exact = ExactSolver(self.plan, _COARSE, origin.most_states)
        self.mean_field = MeanField(self.plan)

    def solved(self, name: str) -> Trace:
        formula = self.origin.formulas[name]
        is_exact = self.result[name].method != MEAN_FIELD
        measure = partial((self.exact if is_exact else self.mean_field).measure, name, formula)
        solutions = self.exact.solutions_of(formula) if is_exact else set()
        width = sum(each.chain.size + len(each.chain.edges) for each in solutions)
        share = min(1.0, _EFFORT / (width or 1) / (4 * MOST_JUMPS + _MOST_REFINEMENTS))
        impulses = distinct(s.impulses(self.asked[-1]).times for s in solutions if s.has_impulses)
        instants = self._instants(name, impulses, max(20, round(share * MOST_JUMPS)))

        def solve(times: Floats) -> Points:
            return _points(times, measure(times))

        count = _SMOOTH_POINTS if share > 0.05 else _SMOOTH_POINTS // 4
        times = first_times(self.asked, instants.times, count)
        points = _asked(self.result, name).joined(solve(times))
        points = refined(points, solve, instants.times, round(share * _MOST_REFINEMENTS))
        return self._trace(name, points, instants)

    def simulated(self, names: list[str]) -> dict[str, Trace]:
        """All in one simulation, with the result's seed and effort."""
        each = [self._instants(name, np.zeros(0), MOST_JUMPS // 4) for name in names]
        every = distinct(found.times for found in each)
        is_complete = len(every) <= MOST_JUMPS // 4 and all(found.is_complete for found in each)
        instants = Instants(thinned(every, MOST_JUMPS // 4), is_complete)
        times = np.union1d(
            first_times(self.asked, instants.times, _SMOOTH_POINTS),
            [*thinned(self.asked, MOST_JUMPS), *self.asked[[0, -1]]],
        )
        formulas = {name: self.origin.formulas[name] for name in names}
        try:
            found = simulate(self.plan, formulas, times, self.origin.sampling)
        except AccuracyError as error:  # the band shows it
            found = error.result
        return {name: self._trace(name, _points(times, found[name]), instants) for name in names}

    def _instants(self, name: str, known: Floats, most: int) -> Instants:
        node = substitute(self.origin.formulas[name].node, self.plan.instance.values)
        times, is_complete = instants_of(self.plan, node, known, self.asked[[0, -1]], most)
        return Instants(np.minimum(times, self.asked[-1]), is_complete)

    def _trace(self, name: str, points: Points, instants: Instants) -> Trace:
        measure = self.result[name]
        points = with_jumps(points, instants.times, measure.method == SIMULATION)
        trace = Trace(*points, measure.unit, _is_probability(self.origin.formulas[name].node))
        is_crowded = not instants.is_complete and _jumps_visibly(trace)
        return replace(trace, remark=_CROWDED) if is_crowded else trace


def _asked(result: Result, name: str) -> Points:
    return _points(result.times, result[name]).joined(Points(*np.zeros((3, 0))))


def _points(times: Floats, measure: Measure) -> Points:
    return Points(times, np.asarray(measure.value), np.broadcast_to(measure.errors, times.shape))


def _jumps_visibly(trace: Trace) -> bool:
    """Whether many jumps can be seen. Those of fixed delays mostly die away."""
    steps = np.abs(np.diff(trace.values))[np.diff(trace.times) == 0]
    height = np.abs(trace.values[np.isfinite(trace.values)]).max(initial=0)
    return bool(np.count_nonzero(steps > height / 1000) >= 10)


def _is_probability(node: Node) -> bool:
    match node:
        case Call("+", (first, Call("neg", (rest,)))) if first == ONE:
            return _is_probability(rest)
    return isinstance(node, Call) and node.function in ("P", "reliability")
