"""Give a parsed expression its meaning: resolve its names, and check its calls."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from stategraph.compiler.network import state_name
from stategraph.compiler.scope import AlreadyReportedError, Context, Scope
from stategraph.errors import ModelError, Place, Report, mistake, suggestion
from stategraph.expressions.evaluate import FUNCTIONS
from stategraph.expressions.measure_functions import (
    CONDITION,
    FIRINGS,
    MEASURE_FUNCTIONS,
    QUANTITY,
    Argument,
)
from stategraph.expressions.parse import MOST_DEPTH, MOST_SIZE, OPERATORS
from stategraph.expressions.templates import filled
from stategraph.expressions.tree import (
    LOGIC,
    TIME,
    Call,
    Name,
    Node,
    Number,
    leaves,
    occupancies,
)

_OTHER_NAMES = {"ln": "log", "lg": "log10", "E": "mean", "sd": "std", "mttf": "mean_time_to"}

UNKNOWN = Name(("?",))
"""The meaning of a name whose definition has a mistake."""


def resolve(node: Node, scope: Scope, context: Context, is_condition: bool = False) -> Node:
    """Raises a `ModelError` that holds every mistake in the expression."""
    return _Resolver(scope, context).resolve(node, is_condition)


@dataclass(frozen=True)
class _Resolver:
    scope: Scope
    context: Context

    def resolve(self, node: Node, is_condition: bool = False) -> Node:
        if isinstance(node, Name):
            node = self.name(node, is_condition)
        elif isinstance(node, Call):
            node = self.call(node)
        if is_condition and isinstance(node, Number):
            self.refuse_unquoted_state(node)
        return node

    def name(self, name: Name, is_condition: bool) -> Node:
        meaning = self.scope.resolve(name, self.context, is_condition)
        if meaning == UNKNOWN:
            raise AlreadyReportedError
        is_measure = self.context is Context.MEASURE and meaning is self.scope.names.measures.get(
            str(name)
        )
        if is_measure or self.context in (Context.STATE, Context.TRANSITION):
            return meaning
        if states := occupancies(meaning):
            what = "is a state" if state_name(states[0]) == str(name) else "depends on the state"
            cure = "Use parameters here. A `rate` or a `when` may read the state."
            if self.context is Context.MEASURE:
                cure = f"Write `P({name})` for its probability, or `mean({name})` for its mean."
            raise mistake(name.place, f"`{name}` {what}, and so has no single value here.", cure)
        if TIME in leaves(meaning) and self.context in (Context.CONSTANT, Context.HAZARD):
            cure = "What changes with `t` belongs in `define`, a `rate`, a `when` or a measure."
            raise mistake(
                name.place, f"`{name}` changes with time, but a constant belongs here.", cure
            )
        return meaning

    def call(self, call: Call) -> Node:
        _refuse_too_large(call, call.place)  # before it can exhaust the stack
        resolved: Node
        if call.function in MEASURE_FUNCTIONS:
            resolved = _written_out(self.measure(call))
        elif call.function == "age" and self.context is Context.AGE:
            resolved = self.age(call)
        else:
            self.check_function(call)
            resolved = self.operation(call)
        _refuse_too_large(resolved, call.place)
        return resolved

    def operation(self, call: Call) -> Call:
        def argument(index: int, node: Node) -> Node:
            is_tested = call.function in (*LOGIC, "->") or (call.function, index) == ("if", 0)
            return self.resolve(node, is_tested)

        return _with_arguments(call, argument)

    def check_function(self, call: Call) -> None:
        name, given = call.function, len(call.arguments)
        if name == "->":
            cure = "Write `frequency(a -> b)` or `count(a -> b)`."
            raise mistake(call.place, "`->` cannot stand here.", cure)
        if name in FUNCTIONS:
            least, most = FUNCTIONS[name]
            if not least <= given <= most:
                wanted = f"{least} argument{'s' * (least > 1)}{' or more' * (most > least)}"
                cure = "Put commas between arguments, and write decimals with a point."
                raise mistake(call.place, f"`{name}` takes {wanted}, not {given}.", cure)
        elif name not in OPERATORS:
            if self.scope.declares(name):
                cure = f"Write `{name}` with no brackets, or `{name} * (…)` to multiply."
            else:
                measures = MEASURE_FUNCTIONS if self.context is Context.MEASURE else ()
                cure = suggestion(_OTHER_NAMES.get(name, name), [*FUNCTIONS, *measures])
            raise mistake(call.place, f"`{name}` is not a function.", cure)

    def measure(self, call: Call) -> Call:
        name, wanted = call.function, MEASURE_FUNCTIONS[call.function].arguments
        if self.context is not Context.MEASURE:
            cure = "It belongs in `measures`, and not inside `P`, `mean`, `std` or a condition."
            raise mistake(call.place, f"`{name}(…)` cannot stand here.", cure)
        if len(call.arguments) != len(wanted):
            raise mistake(
                call.place, f"`{name}` has the wrong arguments.", f"Write `{_usage(name)}`."
            )
        kinds = list(wanted.values())
        return _with_arguments(call, lambda index, node: self.argument(call, kinds[index], node))

    def argument(self, measure: Call, kind: Argument, node: Node) -> Node:
        of_state, name = replace(self, context=Context.STATE), measure.function
        if kind in (CONDITION, QUANTITY):
            return of_state.resolve(node, is_condition=kind is CONDITION)
        if kind is not FIRINGS:
            return self.resolve(node)
        match node:
            case Call("->"):
                return of_state.operation(node)
            case Name():
                return self.scope.transition(node)
        message = f"`{name}` counts a named transition, or jumps between conditions."
        raise mistake(measure.place, message, f"Write `{_usage(name)}` or `{name}(a -> b)`.")

    def age(self, call: Call) -> Call:
        match call.arguments:
            case (Name() as name,) if clock := self.scope.clock(str(name)):
                return call.over(clock)
        raise mistake(call.place, "`age` takes a named clock.", "Write `age(name_of_the_clock)`.")

    def refuse_unquoted_state(self, number: Number) -> None:
        if number.text.isdigit() and number.text in self.scope.names.states.get(
            self.scope.component, ()
        ):
            raise mistake(
                number.place,
                f"`{number.text}` is a number here, and not the state of that name.",
                f"Put the state in quotes: `'{number.text}'`. If it is the whole value,"
                f" write `\"'{number.text}'\"`, since YAML takes one pair off.",
            )


def _with_arguments(call: Call, resolved: Callable[[int, Node], Node]) -> Call:
    """A mistake in one argument does not hide those in the others."""
    report, arguments = Report(), []
    for index, argument in enumerate(call.arguments):
        with report.collecting():
            arguments.append(resolved(index, argument))
    if len(arguments) < len(call.arguments):
        raise ModelError(*report.problems)
    return call.over(*arguments)


def _refuse_too_large(node: Node, place: Place) -> None:
    if isinstance(node, Call) and (node.size > MOST_SIZE or node.depth > MOST_DEPTH):
        message = "with its names written out, the expression is too long or too deep."
        raise mistake(
            place, message, f"Keep it within {MOST_SIZE:,} terms and {MOST_DEPTH} levels."
        )


def _usage(name: str) -> str:
    return f"{name}({', '.join(MEASURE_FUNCTIONS[name].arguments)})"


def _written_out(call: Call) -> Node:
    """A function that has a definition gives way to it, so no engine needs to know of it."""
    function = MEASURE_FUNCTIONS.get(call.function)
    if not function or not function.definition:
        return call
    meanings = dict(zip(function.arguments, call.arguments, strict=True), t=TIME)
    return filled(function.definition, meanings, call.place, finish=_written_out)
