"""Read the expressions of a model: each in its scope, with its dimension checked."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import repeat
from typing import TypeVar

import networkx as nx

from stategraph.compiler.network import Formula
from stategraph.compiler.resolve import UNKNOWN, resolve
from stategraph.compiler.scope import Context, Names, Scope
from stategraph.errors import Place, Report, listed
from stategraph.expressions.dimensions import DURATION, PURE, RATE, Dimensions
from stategraph.expressions.evaluate import substitute
from stategraph.expressions.measure_functions import CURVE, INSTANT, MEASURE_FUNCTIONS
from stategraph.expressions.overflow import overflow_in
from stategraph.expressions.parse import parse
from stategraph.expressions.tree import Call, Name, Node, Number, Variable, leaves
from stategraph.spec.location import BROKEN, Location

_Key = TypeVar("_Key")
_KINDS: dict[float | None, str] = {DURATION: "a duration", RATE: "a rate", PURE: "a plain number"}


@dataclass(frozen=True)
class Entry:
    """An expression not yet read."""

    value: object
    location: Location
    scope: Scope


class FormulaReader:
    """A formula with a mistake is reported, and comes back with `UNKNOWN` as its node."""

    def __init__(self, names: Names, time_unit: str, report: Report) -> None:
        self.names = names
        self.time_unit = time_unit
        self.report = report
        self.know_parameters({})

    def know_parameters(self, parameters: Mapping[Variable, Formula]) -> None:
        nodes = {variable: formula.node for variable, formula in parameters.items()}
        # In `2 * T` the 2 is surely a factor. In `1e-7 * T` it may well be per hour squared.
        self._certain = Dimensions(nodes, is_pure=float.is_integer)
        self._likely = Dimensions(nodes, is_pure=lambda value: True)

    def read(
        self,
        value: object,
        location: Location,
        scope: Scope,
        context: Context = Context.CONSTANT,
        dimension: int | None = None,
        is_condition: bool = False,
    ) -> Formula:
        formula = self._resolved(
            self.parsed(Entry(value, location, scope)), scope, context, is_condition
        )
        is_bare = isinstance(formula.node, Number) and formula.node.dimension is None
        if context is not Context.MEASURE and not is_bare:  # a bare number suits any dimension
            self.check_dimension(formula, dimension, location.key)
        return formula

    def parsed(self, entry: Entry) -> Formula:
        text, place = str(entry.value), entry.location.place
        written: Node = UNKNOWN
        if text != BROKEN:
            with self.report.collecting():
                written = parse(text, place, self.time_unit, entry.scope.declares)
        return Formula(UNKNOWN, written, text, place)

    def _resolved(
        self, formula: Formula, scope: Scope, context: Context, is_condition: bool = False
    ) -> Formula:
        if formula.written != UNKNOWN:
            with self.report.collecting():
                formula = replace(
                    formula, node=resolve(formula.written, scope, context, is_condition)
                )
                self._check_overflow(formula, context)
        return formula

    def _check_overflow(self, formula: Formula, context: Context) -> None:
        """Infinity may do for a huge number, as in `1 / 10^999`; but never as an answer."""
        if overflow := overflow_in(formula.written):
            cure = "Keep numbers between 1e-290 and 1e290, or write `0` or `inf`."
            value = substitute(formula.node, {})
            if context is Context.MEASURE and isinstance(value, Number) and math.isinf(value.value):
                self.report.add(overflow.place, "this number is too large to hold.", cure)
            else:
                message = "this number is too large to hold, and is taken as `inf`."
                self.report.warn(overflow.place, message, cure)

    def read_parameters(self, entries: Mapping[str, Entry]) -> dict[Variable, Formula]:
        """Parameters, each after those that it reads."""
        formulas = {
            Variable(name): self._resolved(self.parsed(entry), entry.scope, Context.CONSTANT)
            for name, entry in entries.items()
        }
        reads = {variable: leaves(formula.node) for variable, formula in formulas.items()}
        order = self._in_order(reads, lambda key: (key.name, formulas[key].place))
        formulas = {variable: formulas[variable] for variable in order}
        self.know_parameters(formulas)
        for variable, formula in formulas.items():
            self.check_dimension(formula, None, variable.name)
        return formulas

    def read_section(
        self, entries: Mapping[str, Entry], context: Context, meanings: dict[str, Node]
    ) -> dict[str, Formula]:
        """`define` or `measures`: entries that are written out wherever they are named."""
        formulas = {name: self.parsed(entry) for name, entry in entries.items()}
        reads = {
            name: set(_names_read(formula.written)) - {entries[name].scope.defining}
            for name, formula in formulas.items()
        }
        for name in self._in_order(reads, lambda key: (key, formulas[key].place)):
            formulas[name] = self._resolved(formulas[name], entries[name].scope, context)
            meanings[name] = formulas[name].node
            if context is not Context.MEASURE:
                self.check_dimension(formulas[name], None, name)
        return formulas

    def _in_order(
        self, reads: Mapping[_Key, Iterable[object]], describe: Callable[[_Key], tuple[str, Place]]
    ) -> list[_Key]:
        """Each key after those that it reads. Cycles are reported and left out."""
        graph: nx.DiGraph[_Key] = nx.DiGraph()
        graph.add_nodes_from(reads)
        known: dict[object, _Key] = {key: key for key in reads}
        graph.add_edges_from(
            (known[read], key) for key in reads for read in reads[key] if read in known
        )
        for group in list(nx.strongly_connected_components(graph)):
            if any(graph.subgraph(group).edges):
                names, places = zip(*sorted(map(describe, group)), strict=True)
                how = "are defined by one another" if len(group) > 1 else "is defined by itself"
                self.report.add(
                    min(places), f"{listed(names)} {how}.", "Break the cycle with a number."
                )
                graph.remove_nodes_from(group)
        position = {key: index for index, key in enumerate(reads)}
        return list(nx.lexicographical_topological_sort(graph, key=position.__getitem__))

    def check_dimension(self, formula: Formula, wanted: int | None, key: str) -> None:
        with self.report.collecting():
            self._certain.refuse_mixtures(formula.node)
        if wanted is None:
            return
        wrong = (DURATION, RATE) if wanted == PURE else (-wanted,)
        for dimensions, verb, say in (
            (self._certain, "is", self.report.add),
            (self._likely, "looks like", self.report.warn),
        ):
            if (found := dimensions.of(formula.node)) in wrong:
                message = f"`{key}` {verb} {_KINDS[found]} ({formula.text}),"
                message += f" but {_KINDS[wanted]} belongs here."
                say(formula.place, message, _cure(formula, wanted, key))
                return


def _cure(formula: Formula, wanted: int, key: str) -> str:
    text = formula.text
    inverse = f"1 / ({text})" if isinstance(formula.written, Call) else f"1 / {text}"
    if wanted == RATE:
        return (
            f"For a mean time, write `rate: {inverse}`. For a fixed delay, write `after: {text}`."
        )
    if wanted == PURE:
        return "Leave out the unit, or make the units cancel."
    if key == "after":
        return f"For a rate, write `rate: {text}`. For a fixed delay, write `after: {inverse}`."
    return f"For the mean time of that rate, write `{inverse}`."


def _names_read(node: Node) -> Iterable[str]:
    """The names in an expression, less those in `P(…)` and the like, which are never measures."""
    if isinstance(node, Name):
        yield str(node)
    elif isinstance(node, Call):
        function = MEASURE_FUNCTIONS.get(node.function)
        kinds = function.arguments.values() if function else repeat(CURVE)
        for argument, kind in zip(node.arguments, kinds, strict=False):
            if kind in (CURVE, INSTANT):
                yield from _names_read(argument)
