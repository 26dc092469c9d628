"""Simulate some measures, and say how far each can be trusted."""

import math
from collections.abc import Mapping

import numpy as np

from stategraph.arrays import Floats
from stategraph.compiler.methods import SIMULATION
from stategraph.compiler.network import Formula
from stategraph.compiler.plan import Plan
from stategraph.compiler.requirements import Requirement
from stategraph.engines.simulation.scope import Scope
from stategraph.errors import AccuracyError, Problem, unsolvable
from stategraph.expressions import rules
from stategraph.measures.prepare import is_curve, unit_of, with_numbers
from stategraph.measures.result import Measure, Origin, Result, with_origin
from stategraph.measures.simulated.experiment import NO_EVENT, Laboratory
from stategraph.measures.simulated.horizon import default_times
from stategraph.measures.simulated.primitives import with_plain_means
from stategraph.measures.simulated.sampling import Sampling
from stategraph.measures.simulated.stopping import Finding, Study
from stategraph.measures.simulated.workers import Workers


def simulated_result(
    plan: Plan, formulas: Mapping[str, Formula], times: Floats | None, sampling: Sampling
) -> Result:
    network = plan.instance.network
    nodes = {name: with_plain_means(with_numbers(f.node, plan)) for name, f in formulas.items()}
    with np.errstate(all="ignore"), Workers(sampling) as workers:
        if times is None:
            curves = [node for node in nodes.values() if is_curve(node)]
            times = default_times(Scope(plan, curves)) if curves else np.zeros(0)
        findings = Study(Laboratory(sampling, workers), plan).run(nodes, times)
        shortfalls = {
            name: _shortfall(found, sampling)
            for name, found in findings.items()
            if found.relative_error > sampling.precision
        }
    measures = {}
    for name, found in findings.items():
        formula, along = formulas[name], times if is_curve(nodes[name]) else None
        _refuse_undefined(name, formula, found, along)
        unit = unit_of(plan, formula)
        is_partly = along is not None and bool(np.ptp(found.estimate.value) if len(along) else 0)
        remarks = ["at some times, " * (is_partly and r == NO_EVENT) + r for r in found.remarks]
        if name in shortfalls and sampling.runs is None and sampling.tol is None:
            remarks.append(f"{shortfalls[name]}; `--tol` or `--runs` asks for more")
        measures[name] = _measure(found, along is not None, unit, "; ".join(remarks))
    result = Result(measures, times.copy(), network.time_unit, sampling.precision)
    result = with_origin(result, Origin(network, formulas, sampling))
    if shortfalls and sampling.tol is not None:
        cure = "Ask for less with `--tol`. A tenth of the error takes a hundred times the runs."
        error = AccuracyError(
            *(Problem(formulas[n].place, f"`{n}`: {text}.", cure) for n, text in shortfalls.items())
        )
        error.result = result
        raise error
    return result


def _shortfall(found: Finding, sampling: Sampling) -> str:
    runs = max((experiment.runs for experiment in found.experiments), default=0)
    missed = f"{runs:,} runs missed the relative precision {sampling.precision:g}"
    is_finite = found.relative_error < math.inf
    return f"{missed}, and reached {found.relative_error:.3g}" if is_finite else missed


def _refuse_undefined(name: str, formula: Formula, found: Finding, times: Floats | None) -> None:
    """A curve keeps its other values where a few are 0 / 0 for want of events."""
    is_undefined = np.isnan(found.estimate.value)
    if not found.remarks:
        Requirement(formula.node, rules.DEFINED, f"`{name}`", formula.place).verify(
            found.estimate.value, lambda k: "" if times is None else f" at t = {times[k]:.6g}"
        )
    elif len(is_undefined) and is_undefined.all():
        message = f"`{name}` is undefined on these runs, which saw too few events."
        raise unsolvable(message, "Ask for more with `--runs`, or for its parts.", formula.place)


def _measure(found: Finding, is_a_curve: bool, unit: str, remark: str) -> Measure:
    value, errors = found.estimate.value, found.estimate.error
    largest = float(errors.max(initial=0))
    if is_a_curve:
        return Measure(value, largest, SIMULATION, unit, errors, remark=remark)
    return Measure(float(value[0]), largest, SIMULATION, unit, largest, remark=remark)
