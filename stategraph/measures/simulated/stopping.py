"""Make runs until every measure is precise enough, or the effort is spent."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from stategraph.arrays import EPSILON, Floats
from stategraph.compiler.plan import Plan
from stategraph.expressions.tree import TIME, ZERO, Call, Node, Number, rewrite
from stategraph.measures.prepare import is_curve
from stategraph.measures.simulated.algebra import Algebra
from stategraph.measures.simulated.experiment import FEWEST_RUNS, NO_EVENT, Experiment, Laboratory
from stategraph.measures.simulated.sampling import GREATEST_EFFORT, ORDINARY_EFFORT
from stategraph.measures.simulated.source import Source
from stategraph.numerics.estimate import Estimate

_ENOUGH_RUNS = 256
_LEAST_WORK = 300_000
"""Precision is not believed before so many runs and so much work, if the effort allows them."""


@dataclass(frozen=True)
class Finding:
    estimate: Estimate
    experiments: list[Experiment]
    remarks: list[str]

    @property
    def relative_error(self) -> float:
        """Against the value, or a curve's peak."""
        value, error = self.estimate.value, self.estimate.error
        is_defined = ~np.isnan(value)
        if not is_defined.any():
            return math.inf
        largest = error[is_defined].max()
        return float(largest and largest / np.abs(value[np.isfinite(value)]).max(initial=0))


class Study:
    def __init__(self, laboratory: Laboratory, plan: Plan) -> None:
        self._laboratory, self._sampling = laboratory, laboratory.sampling
        self._source = Source(laboratory, plan)
        self._algebra = Algebra(self._source, self._settle)
        self._settled: dict[tuple[Node, bytes], Estimate] = {}

    def run(self, nodes: Mapping[str, Node], times: Floats) -> dict[str, Finding]:
        nodes, mended = dict(nodes), set[str]()
        while True:
            self._source.begin_pass()
            findings = {name: self._finding(node, times) for name, node in nodes.items()}
            if not self._source.is_complete:
                self._source.prepare()
                for experiment in self._source.experiments:
                    if not experiment.runs:
                        experiment.reach(min(FEWEST_RUNS, self._sampling.runs or FEWEST_RUNS))
                continue
            blank_at_start = [
                name
                for name, found in findings.items()
                if is_curve(nodes[name]) and np.isnan(found.estimate.value[times == 0]).any()
            ]
            if fresh := set(blank_at_start) - mended:
                nodes |= {name: _with_limit_at_start(nodes[name], times) for name in fresh}
                mended |= fresh
            elif not self._make_more_runs(list(findings.values())):
                return findings

    def _finding(self, node: Node, times: Floats) -> Finding:
        laboratory = self._laboratory
        laboratory.consulted, laboratory.remarks = {}, {}
        sample = self._algebra.value(node, times if is_curve(node) else np.zeros(1))
        error = np.where(
            np.isinf(sample.value), np.where(np.isinf(sample.doubt), np.inf, 0), sample.error
        )
        error += np.nan_to_num(4 * EPSILON * np.abs(sample.value) * (sample.value % 1 > 0))
        estimate = Estimate(sample.value + 0.0, np.where(np.isnan(sample.value), np.inf, error))
        if not (sample.doubt > sample.scatter).any() and not np.isnan(sample.value).any():
            laboratory.remarks.pop(NO_EVENT, None)  # it was of a part that hardly matters
        return Finding(estimate, list(laboratory.consulted), list(laboratory.remarks))

    def _settle(self, node: Node, times: Floats) -> Estimate:
        key = node, times.tobytes() if is_curve(node) else b""
        if key not in self._settled:
            outer = self._laboratory
            inner = replace(outer, purpose=f"{outer.purpose} time", sharpness=8 * outer.sharpness)
            self._settled[key] = Study(inner, self._source.plan).run({"": node}, times)[""].estimate
        found = self._settled[key]
        return found if is_curve(node) else found[np.zeros(len(times), dtype=np.intp)]

    def _make_more_runs(self, findings: list[Finding]) -> bool:
        experiments = [each for each in self._source.experiments if each.wants_more]
        targets = {each: self._target(each, findings, len(experiments)) for each in experiments}
        wanting = [each for each in experiments if targets[each] > each.runs]
        for experiment in wanting:
            experiment.reach(targets[experiment])
        return bool(wanting)

    def _target(self, experiment: Experiment, findings: list[Finding], rivals: int) -> int:
        """How many runs an experiment should have after the next round."""
        sampling, runs, cost = self._sampling, experiment.runs, experiment.work_a_run
        if sampling.runs is not None:
            return min(sampling.runs, 64 * runs)
        afforded = ORDINARY_EFFORT / math.sqrt(rivals) / cost
        if runs < (least := min(max(_ENOUGH_RUNS, _LEAST_WORK / cost), afforded / 4)) / 1.5:
            return math.ceil(least)
        errors = [each.relative_error for each in findings if experiment in each.experiments]
        precision = self._laboratory.precision
        growths = [min(error / precision, 1e100) ** 2 for error in errors if error > precision]
        if not growths:
            return runs
        if sampling.tol is not None:  # more effort goes only to what it can bring within reach
            hopeful = [growth for growth in growths if growth * runs * cost < GREATEST_EFFORT]
            if hopeful and (len(hopeful) == len(growths) or runs > afforded / 1.1):
                growths, afforded = hopeful, GREATEST_EFFORT / cost
        target = min(runs * min(max(1.15 * max(growths), 1.25), 16), afforded)
        return math.ceil(target) if target > 1.05 * runs else runs


def _with_limit_at_start(node: Node, times: Floats) -> Node:
    """For a curve that is 0 / 0 at the start, as `count(failure) / t` is."""

    def expanded(part: Node) -> Node | None:
        if isinstance(part, Call) and part.function == "count":
            slope = Call("frequency", *part.arguments, place=part.place)
            return Call("+", Call("at", part, ZERO), Call("*", Call("at", slope, ZERO), TIME))
        is_number = isinstance(part, Call) and not is_curve(part)
        return part if is_number else None

    soon = Number(1e-20 * (float(times.max()) or 1.0))
    return Call("if", Call(">", TIME, ZERO), node, Call("at", rewrite(node, expanded), soon))
