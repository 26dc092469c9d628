"""`Model`, the facade that users hold.

A method imports its study or renderer when it is called, so that solving waits for none of them.
"""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stategraph import catalogue
from stategraph.compiler.instance import instantiate
from stategraph.compiler.lower import lower
from stategraph.compiler.plan import Plan, make_plan
from stategraph.errors import Problem, Report, SolveError
from stategraph.measures.arguments import DEFAULT_SAMPLES, Value, request_of, times_of
from stategraph.measures.prepare import check_long_runs, measures_of
from stategraph.measures.result import Result
from stategraph.measures.shares import mean_counts
from stategraph.measures.simulated import Sampling, simulate
from stategraph.measures.solve import solve
from stategraph.render.files import format_of, write_whole
from stategraph.spec import Spec
from stategraph.spec.loading import Written, from_file, from_text
from stategraph.spec.location import Location

if TYPE_CHECKING:
    import graphviz
    import networkx as nx

    from stategraph.render.equations import Equations
    from stategraph.render.prism import PrismText
    from stategraph.render.report import ReportPage
    from stategraph.studies.function import Function
    from stategraph.studies.optimize import Front, Optimum
    from stategraph.studies.sensitivity import Sensitivity
    from stategraph.studies.sweep import Sweep
    from stategraph.studies.sweep_points import Grid, Scenarios
    from stategraph.studies.uncertainty import Uncertainty


class Model:
    """A checked model. `parameters` override those of the spec.

    Raises a `ModelError` that lists every mistake in it.
    """

    def __init__(self, spec: Spec, *, parameters: Mapping[str, Value] | None = None) -> None:
        if not isinstance(spec, Spec):
            raise TypeError("`Model` takes a `Spec`. For a file use `load`, and for text `loads`.")
        self._compile(Written(spec, Location(), None), parameters, Report())

    def _compile(
        self, written: Written, parameters: Mapping[str, Value] | None, report: Report
    ) -> None:
        self._spec, self._location, self._text = written
        self._parameters = dict(parameters or {})
        self._plan = self._make_plan(report, {}, None)

    def _make_plan(
        self,
        report: Report,
        parameters: Mapping[str, Value],
        times: list[Value] | None,
        measures: Sequence[str] | None = None,
    ) -> Plan:
        given = {**self._parameters, **parameters}
        network = lower(self._spec, self._location, report, given, times, measures)
        plan = make_plan(instantiate(network, report), report)
        check_long_runs(plan, report)
        report.raise_problems()
        return plan

    def _plan_for(self, parameters: Mapping[str, Value] | None, times: list[Value] | None) -> Plan:
        if not parameters and times is None:
            return self._plan
        plan = self._make_plan(Report(), parameters or {}, times)
        for doubt in plan.instance.network.warnings:
            if doubt not in self.warnings:  # the caller has no other way to see it
                warnings.warn(str(doubt), stacklevel=3)
        return plan

    @property
    def spec(self) -> Spec:
        """The model as it was written, without any overriding parameters."""
        return self._spec

    @property
    def source(self) -> str:
        """The text that was read, with its comments; or YAML for a model built in Python."""
        return self._spec.to_yaml() if self._text is None else self._text

    @property
    def warnings(self) -> tuple[Problem, ...]:
        """What is legal, but probably not meant."""
        return self._plan.instance.network.warnings

    @property
    def graph(self) -> nx.MultiDiGraph[str]:
        """A node for each state, and an edge for each branch of each transition."""
        from stategraph.render.network_graph import network_graph

        return network_graph(self._plan.instance)

    def solve(
        self,
        parameters: Mapping[str, Value] | None = None,
        times: Iterable[Value] | None = None,
        tol: float | None = None,
        method: str = "auto",
        seed: int | None = None,
        max_states: float | None = None,
    ) -> Result:
        """Every measure, to the relative accuracy `tol`: by default 1e-8, or 1e-6 with general
        clocks. What no exact engine can give within `max_states` (by default 5 million) is
        approximated by the mean field or simulated, unless `method` is `"exact"`.

        Raises `AccuracyError` if a measure misses it, and `SolveError` if one cannot be solved.
        """
        return solve(
            self._plan_for(parameters, times_of(times)), request_of(method, tol, seed, max_states)
        )

    def simulate(
        self,
        parameters: Mapping[str, Value] | None = None,
        times: Iterable[Value] | None = None,
        *,
        runs: int | None = None,
        seed: int | None = None,
        tol: float | None = None,
        workers: int | None = None,
        executor: Executor | None = None,
    ) -> Result:
        """Every measure by Monte Carlo, with the 95 % half-width as its error.

        It makes so many `runs`, or else as many as the relative precision `tol` takes (by default
        1 %, within a bounded effort). A `seed` fixes the result, wherever the runs are made.
        Raises `AccuracyError` if a `tol` that was given is missed.
        """
        sampling = Sampling(runs, seed, tol, workers, executor=executor)
        plan = self._plan_for(parameters, times_of(times))
        return simulate(plan, measures_of(plan), plan.instance.times, sampling)

    def function(
        self,
        measure: str | Sequence[str],
        over: str | Sequence[str] | None = None,
        *,
        parameters: Mapping[str, Value] | None = None,
        times: Iterable[Value] | None = None,
        tol: float | None = None,
        method: str = "auto",
        seed: int | None = None,
        max_states: float | None = None,
        runs: int | None = None,
    ) -> Function:
        """A measure, or a list of them, as a function of the parameters `over`.

        A measure is a name or any expression. `over` is by default that of the `optimize` block.
        The options are those of `solve`. What is simulated makes the same `runs` at every point.
        """
        from stategraph.studies.function import Function

        texts = [measure] if isinstance(measure, str) else list(measure)
        network = self._make_plan(
            Report(), parameters or {}, times_of(times), texts
        ).instance.network
        if over is None:
            over = list(network.study.over) if network.study else []
        request, names = (
            request_of(method, tol, seed, max_states, runs),
            [over] if isinstance(over, str) else list(over),
        )
        return Function(network, network.measures, names, request, not isinstance(measure, str))

    def optimize(
        self,
        parameters: Mapping[str, Value] | None = None,
        *,
        tol: float | None = None,
        method: str = "auto",
        seed: int | None = None,
        max_states: float | None = None,
        workers: int | None = None,
    ) -> Optimum | Front:
        """The best parameters by the model's `optimize` block; with several goals, their front."""
        from stategraph.studies.optimize import optimize

        plan, request = self._plan_for(parameters, None), request_of(method, tol, seed, max_states)
        return optimize(plan, request, workers)

    def sensitivity(
        self,
        parameters: Mapping[str, Value] | None = None,
        *,
        over: Sequence[str] | None = None,
        tol: float | None = None,
        method: str = "auto",
        seed: int | None = None,
        max_states: float | None = None,
    ) -> Sensitivity:
        """The derivative of each measure that is a number, by each parameter or by those `over`."""
        from stategraph.studies.sensitivity import sensitivity

        return sensitivity(
            self._plan_for(parameters, None), over, request_of(method, tol, seed, max_states)
        )

    def sweep(
        self,
        over: Grid | None = None,
        *,
        scenarios: Scenarios | None = None,
        measures: str | Sequence[str] | None = None,
        times: Iterable[Value] | None = None,
        tol: float | None = None,
        method: str = "auto",
        seed: int | None = None,
        max_states: float | None = None,
        runs: int | None = None,
        workers: int | None = None,
        executor: Executor | None = None,
    ) -> Sweep:
        """The measures on a grid, such as `{"T": "10:200:20", "g": [5, 10]}`, and in `scenarios`:
        a CSV file or a list of mappings. A bad point has a `problem` in its row.

        Curves are left out, unless `times` or `measures` ask for them or there is nothing else.
        """
        from stategraph.studies.sweep import Source, sweep

        asked = times_of(times), [measures] if isinstance(measures, str) else measures or None
        source = Source(self._spec, self._location, self._parameters, *asked)
        request = request_of(method, tol, seed, max_states, runs)
        return sweep(source, over or {}, scenarios, request, workers, executor)

    def uncertainty(
        self,
        parameters: Mapping[str, Value] | None = None,
        *,
        samples: int = DEFAULT_SAMPLES,
        tol: float | None = None,
        method: str = "auto",
        seed: int | None = None,
        max_states: float | None = None,
        runs: int | None = None,
        workers: int | None = None,
        executor: Executor | None = None,
    ) -> Uncertainty:
        """The mean, quantiles and Sobol indices of each number, under the `uncertain` block."""
        from stategraph.studies.uncertainty import uncertainty

        plan, given = self._plan_for(parameters, None), [*self._parameters, *(parameters or {})]
        request = request_of(method, tol, seed, max_states, runs)
        return uncertainty(plan, given, samples, request, workers, executor)

    def check(self) -> dict[str, Any]:
        """Reachable states, closed classes, independent blocks, and each one's engine and why."""
        from stategraph.render.summary import summarise

        return summarise(self._plan)

    def diagram(
        self,
        *,
        component: str | None = None,
        values: bool = False,
        shade: Value | None = None,
        expanded: bool = False,
    ) -> graphviz.Digraph:
        """The state diagram; of one `component` only, with what its numbers switch off left out.

        `values` labels edges by value and not by symbol. `shade` is a time, or `"long_run"`.
        `expanded` draws the chain of a small system, with a node for each state of the counts.
        """
        from stategraph.render import diagram

        shading = None
        if shade is not None:
            long_run = str(shade).lower().replace("-", "_").replace(" ", "_") == "long_run"
            plan = self._plan_for({}, [0 if long_run else shade])
            counts = mean_counts(plan, diagram.drawn_components(plan, component), long_run)
            shading = diagram.Shading(counts, None if long_run else plan.instance.times)
        return diagram.draw(self._plan, component, values, shading, expanded)

    def draw(
        self,
        path: str | os.PathLike[str],
        *,
        component: str | None = None,
        values: bool = False,
        shade: Value | None = None,
        expanded: bool = False,
    ) -> None:
        """Write the diagram as SVG, PNG, PDF or DOT, by the extension of `path`."""
        picture = format_of(Path(path), ("svg", "png", "pdf", "dot"))
        diagram = self.diagram(component=component, values=values, shade=shade, expanded=expanded)
        write_whole(
            Path(path), diagram.source.encode() if picture == "dot" else diagram.pipe(picture)
        )

    def equations(self) -> Equations:
        """The equations that the model compiles to, in its own symbols, as text and LaTeX."""
        from stategraph.render.equations import equations_of

        return equations_of(self._plan)

    def report(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        parameters: Mapping[str, Value] | None = None,
        times: Iterable[Value] | None = None,
        tol: float | None = None,
        method: str = "auto",
        seed: int | None = None,
        max_states: float | None = None,
        optimize: bool = True,
    ) -> ReportPage:
        """One self-contained HTML page, written to `path` if there is one.

        A missed accuracy, or an optimum that was not found, is stated on the page, listed in its
        `problems`, and given as a warning.
        """
        from stategraph.render.report import find, page_of

        if path is not None:
            format_of(Path(path), ("html", "htm"))
        plan = self._plan_for(parameters, times_of(times))
        found = find(plan, request_of(method, tol, seed, max_states), optimize)
        overrides = {**self._parameters, **(parameters or {})}
        page = page_of(plan, found, self._spec, self.source, overrides)
        if path is not None:
            write_whole(Path(path), page.html.encode(errors="replace"))
        for problem in page.problems:
            warnings.warn(str(problem), stacklevel=2)
        return page

    def export(self) -> PrismText:
        """A Markov model in the PRISM language: its `model`, its measures as `properties`, and in
        `skipped` those that have none, with the reason. Raises `SolveError` for any other model."""
        from stategraph.render.prism import prism_text

        return prism_text(self._plan)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and (self._spec, self._parameters) == (
            other._spec,
            other._parameters,
        )

    def __getstate__(self) -> tuple[Any, ...]:
        # The compiled form holds functions, which do not pickle, and is quick to make again.
        return self._spec, self._location, self._parameters, self.warnings, self._text

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        spec, location, parameters, doubts, *text = state
        report = Report()
        report.warnings.extend(doubts)
        self._compile(Written(spec, location, text[0] if text else None), parameters, report)

    def _repr_svg_(self) -> str | None:
        """A notebook shows the diagram; or, of a model too large to draw, the name."""
        try:
            return str(self.diagram().pipe("svg", encoding="utf-8"))
        except SolveError:
            return None

    def __repr__(self) -> str:
        return f"<Model {self._spec.name!r}>" if self._spec.name else "<Model>"


def load(path: str | os.PathLike[str], *, parameters: Mapping[str, Value] | None = None) -> Model:
    """Read a model file, or the shipped model of that name."""
    file = os.fspath(path)
    return from_file(catalogue.locate(file), file, partial(_compiled, parameters))


def loads(text: str, *, parameters: Mapping[str, Value] | None = None) -> Model:
    """Read a model from the text of a file."""
    return from_text(text, "<text>", partial(_compiled, parameters))


def _compiled(parameters: Mapping[str, Value] | None, written: Written, report: Report) -> Model:
    model = Model.__new__(Model)
    model._compile(written, parameters, report)
    return model
