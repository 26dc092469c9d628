"""Ready a model's measures for evaluation: numbers in, and misuse refused."""

import math
from collections.abc import Callable

from stategraph.arrays import Floats
from stategraph.compiler.instance import even_times
from stategraph.compiler.network import Formula, full_name
from stategraph.compiler.plan import Plan
from stategraph.errors import NOWHERE, Report
from stategraph.expressions.dimensions import DURATION, Dimensions
from stategraph.expressions.evaluate import substitute
from stategraph.expressions.measure_functions import AT_INSTANTS, NUMBERS, OF_THE_STATE
from stategraph.expressions.tokens import quote
from stategraph.expressions.tree import (
    Call,
    Node,
    Number,
    Occupancy,
    fold,
    leaves,
    occupancies,
    rewrite,
    uses_time,
    walk,
)
from stategraph.expressions.units import unit_text


def measures_of(plan: Plan) -> dict[str, Formula]:
    """The model's own; or with none, each state's probability or mean count."""
    instance = plan.instance
    if instance.network.measures:
        return instance.network.measures
    curves, limits = {}, {}
    for component in instance.network.components.values():
        function = "mean" if component.count else "P"
        for state in component.states:
            name = (
                f"{function}({full_name(component.name and quote(component.name), quote(state))})"
            )
            curve = curves[name] = Call(function, Occupancy(component.name, state))
            if not _varies(curve, plan):
                limits[f"long_run({name})"] = Call("long_run", curve)
    return {name: Formula(node, node, name, NOWHERE) for name, node in (curves | limits).items()}


def unit_of(plan: Plan, formula: Formula) -> str:
    """Empty unless it is sure. Any bare factor but 1 might be a hidden conversion."""
    network = plan.instance.network
    reads_any = any(leaf in network.parameters for leaf in leaves(formula.node))
    parameters = {key: given.node for key, given in network.parameters.items()} if reads_any else {}
    dimensions = Dimensions(parameters, is_pure=lambda value: value == 1, time=DURATION)
    return unit_text(dimensions.of(formula.node), network.time_unit)


def round_times(horizon: float) -> Floats:
    """Evenly from 0 up to a round time that is no less than `horizon`."""
    decade = math.floor(math.log10(horizon))
    ends = (float(f"{leading}e{decade}") for leading in (1, 2, 4, 6, 10))
    return even_times(0.0, next(end for end in ends if end >= horizon))


def with_numbers(node: Node, plan: Plan) -> Node:
    """With the parameters' values. Only expressions of the state are simplified, so that the
    rounding of all other arithmetic is seen, and enters the error."""
    values, counts = plan.instance.values, plan.instance.counts

    def fill(part: Node) -> Node | None:
        if isinstance(part, Call) and part.function in OF_THE_STATE:
            absent = {leaf: 0.0 for leaf in occupancies(part) if not counts.get(leaf.component, 1)}
            return substitute(part, values | absent if absent else values)
        return Number(values[part]) if part in values else None

    return rewrite(node, fill)


def is_curve(node: Node) -> bool:
    """Whether a measure depends on the time at which it is read."""
    return fold(node, _is_curve)


def _is_curve(node: Node, of: Callable[[Node], bool]) -> bool:
    match node:
        case Call(function) if function in NUMBERS:
            return False
        case Call(function, (_, *bounds)) if function in AT_INSTANTS:
            return any(map(of, bounds))
        case Call(function, arguments):
            return function in OF_THE_STATE or any(map(of, arguments))
    return uses_time(node)


def check_long_runs(plan: Plan, report: Report) -> None:
    for formula in plan.instance.network.measures.values():
        for call in walk(with_numbers(formula.node, plan)):
            if isinstance(call, Call) and call.function == "long_run":
                _check_long_run(call, plan, report)


def _check_long_run(call: Call, plan: Plan, report: Report) -> None:
    for part in _read_at_that_time(call.arguments[0]):
        if _varies(part, plan):
            cure = "Ask for `at(curve, time)` or `average(curve, from, to)`."
            report.add(
                call.place,
                "`long_run` has no meaning here, since a rate or an age depends on `t`.",
                cure,
            )
        elif uses_time(part):
            cure = "Take `t` out. For firings per unit time, write `long_run(frequency(name))`."
            report.add(call.place, "`long_run` cannot take an expression of `t`.", cure)


def _read_at_that_time(node: Node) -> list[Node]:
    """The parts of a curve that change with the time: `t`, and calls such as `P(…)`."""
    if not is_curve(node):
        return []
    if not isinstance(node, Call) or node.function in OF_THE_STATE:
        return [node]
    arguments = node.arguments[1:] if node.function in AT_INSTANTS else node.arguments
    return [part for argument in arguments for part in _read_at_that_time(argument)]


def _varies(node: Node, plan: Plan) -> bool:
    return any(block.varies_in_time for block in plan.blocks_in(node))
