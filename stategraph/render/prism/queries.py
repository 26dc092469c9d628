"""Reduce a measure to the questions that a model checker answers, and arithmetic on them.

A query is a call: `instant(x, time)`, `cumulative(x, time)` and `steady(x)` are means of an
expression of the state; `earned(x, goal)` is its sum until a goal; `holds(condition, time)` and
`fails(condition, time)` are chances. What is linear moves into x, since Storm does no arithmetic.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from stategraph.compiler.moves import counts_after
from stategraph.expressions.evaluate import STEPS, substitute
from stategraph.expressions.tree import (
    ONE,
    TIME,
    ZERO,
    Call,
    Named,
    Node,
    Number,
    occupancies,
    rewrite,
    uses_time,
    walk,
)
from stategraph.measures.prepare import with_numbers
from stategraph.render.prism.commands import Command, Outcome
from stategraph.render.prism.expressions import InexpressibleError
from stategraph.render.prism.program import Program

QUERIES = ("instant", "cumulative", "steady", "earned", "holds", "fails")
_LONG_RUN = Number(math.inf)


def is_query(node: Node) -> bool:
    return isinstance(node, Call) and node.function in QUERIES


def has_query(node: Node) -> bool:
    return any(map(is_query, walk(node)))


@dataclass(frozen=True)
class Reducer:
    program: Program

    def at(self, node: Node, time: Node) -> Node:
        if not isinstance(node, Call):
            return time if node == TIME else node
        match node:
            case Call("P", (condition,)):
                return _mean(self.at(Call("and", condition), time), time)
            case Call("mean", (quantity,)):
                return _mean(self.at(quantity, time), time)
            case Call("std", (quantity,)):
                square = _mean(self.at(Call("*", quantity, quantity), time), time)
                squared = Call("^", _mean(self.at(quantity, time), time), Number(2.0))
                return Call("sqrt", Call("max", Call("+", square, Call("neg", squared)), ZERO))
            case Call("frequency", (counted,)):
                return _mean(self._intensity(counted), time)
            case Call("count" | "reliability") if time == _LONG_RUN:
                raise InexpressibleError(f"the limit of `{node.function}` is not exported")
            case Call("count", (counted,)):
                return _cumulative(self._intensity(counted), time)
            case Call("reliability", (condition,)):
                return Call("holds", condition, time)
            case Call("mean_time_to", (goal,)):
                return Call("earned", ONE, goal)
            case Call("long_run", (curve,)):
                return self.at(curve, _LONG_RUN)
            case Call("at", (curve, instant)):
                return self.at(curve, self._time(instant, time))
            case Call("integral" | "average", (curve, *bounds)):
                start, end = (self._time(bound, time) for bound in bounds)
                return self._integral(curve, start, end, node.function == "average")
            case Call(function) if function in STEPS and uses_time(node):
                raise InexpressibleError("it jumps with `t`")
        return self._merged(node.over(*(self.at(argument, time) for argument in node.arguments)))

    def _time(self, node: Node, now: Node) -> Node:
        time = substitute(self.at(node, now), self.program.writer.values)
        if isinstance(time, Call):
            raise InexpressibleError("a time in a property must be a constant")
        if isinstance(time, Number) and not 0 <= time.value < math.inf:
            raise InexpressibleError("a time in a property must be finite and at least 0")
        return time

    def _integral(self, curve: Node, start: Node, end: Node, is_average: bool) -> Node:
        if start == end:
            return self.at(curve, start) if is_average else ZERO
        match self.at(curve, TIME):
            case Call("instant", (quantity, time)) if time == TIME and not uses_time(quantity):
                length = end if start == ZERO else Call("+", end, Call("neg", start))
                quantity = Call("/", quantity, length) if is_average else quantity
                whole, early = (_cumulative(quantity, time) for time in (end, start))
                return whole if early == ZERO else Call("+", whole, Call("neg", early))
        raise InexpressibleError("PRISM integrates only sums of `P`, `mean` and `frequency`")

    def _merged(self, call: Call) -> Node:
        """One query, if the call is linear in queries that differ only in their x."""
        match call:
            case Call("+", (Number(1.0), Call("neg", (Call("holds", arguments),)))):
                return Call("fails", *arguments)
        queries = [each for each in call.arguments if isinstance(each, Call) and is_query(each)]
        others = [each for each in call.arguments if not is_query(each)]
        forms = {(query.function, query.arguments[1:]) for query in queries}
        if len(forms) != 1 or any(map(has_query, others)):
            return call
        ((function, rest),) = forms
        is_scaling = len(queries) == 1 and (
            call.function == "*" or (call.function == "/" and is_query(call.arguments[0]))
        )
        is_sum = call.function in ("+", "neg")
        is_linear = {
            "instant": is_scaling or is_sum,
            "steady": is_scaling or is_sum,
            "cumulative": is_scaling or (is_sum and not others),
            "earned": is_scaling and all((self.program.writer.value(x) or 0) > 0 for x in others),
        }
        if not is_linear.get(function):
            return call
        inside: dict[Node, Node] = {query: query.arguments[0] for query in queries}
        return Call(function, call.over(*(inside.get(x, x) for x in call.arguments)), *rest)

    def _intensity(self, counted: Node) -> Node:
        """The firings per unit time in each state."""
        flows = [
            Call("if", Call("and", command.guard, condition), outcome.rate, ZERO)
            for command in self.program.commands
            for outcome, condition in self._counted(command, counted)
        ]
        return Call("+", *flows) if len(flows) > 1 else flows[0] if flows else ZERO

    def _counted(self, command: Command, counted: Node) -> Iterator[tuple[Outcome, Node]]:
        """The outcomes that may count, and where they do."""
        if isinstance(counted, Named):
            if command.transition.answers_to(counted):
                yield from ((outcome, ONE) for outcome in command.outcomes)
            return
        assert isinstance(counted, Call)
        before, after = counted.arguments
        # As in `solve`, a firing counts only if it moves a component that the conditions read.
        jump = with_numbers(Call("count", counted), self.program.plan)
        read = {leaf.component for leaf in occupancies(jump)}
        if any(move.component in read for move in command.transition.sources):
            for outcome in command.outcomes:
                counts: dict[Node, Node] = dict(counts_after(outcome.moves).items())
                yield outcome, Call("and", before, rewrite(after, counts.get))


def _mean(quantity: Node, time: Node) -> Call:
    return Call("steady", quantity) if time == _LONG_RUN else Call("instant", quantity, time)


def _cumulative(quantity: Node, time: Node) -> Node:
    return ZERO if time == ZERO else Call("cumulative", quantity, time)
