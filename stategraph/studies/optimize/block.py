"""The `optimize` block, checked and in numbers: axes, goals and constraints."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stategraph.compiler.network import Calendar, Formula, Law, Network, Study, Timer
from stategraph.compiler.plan import Plan
from stategraph.errors import NOWHERE, Report, mistake
from stategraph.expressions.evaluate import evaluate
from stategraph.expressions.tree import (
    COMPARISONS,
    LOGIC,
    ONE,
    Call,
    Named,
    Node,
    Number,
    Variable,
    leaves,
    walk,
)
from stategraph.measures.prepare import is_curve, unit_of

_TO_A_NUMBER = "Write `long_run(…)`, `at(…, time)` or `average(…, from, to)` around the curve."


@dataclass(frozen=True)
class Axis:
    """One searched parameter. A share from 0 to 1 runs along it, by logarithms if it is wide."""

    name: str
    low: float
    high: float
    is_integer: bool
    unit: str
    is_interval: bool
    """Whether it is the time until a planned action."""

    @property
    def is_logarithmic(self) -> bool:
        return self._shift == 0

    @property
    def _shift(self) -> float | None:
        """What to add before the logarithm is taken; None on a plain scale."""
        if self.low < 0 or self.high <= 10 * self.low or (self.is_integer and self.high <= 100):
            return None
        return 0.0 if self.low else self.high / 1000

    def value(self, share: float) -> float:
        if not 1e-12 < share < 1 - 1e-12:
            return self.low if share < 0.5 else self.high
        if (shift := self._shift) is None:
            return self.nearest(self.low + share * (self.high - self.low))
        ratio = (self.high + shift) / (self.low + shift)
        return self.nearest((self.low + shift) * ratio**share - shift)

    def share(self, value: float) -> float:
        if (shift := self._shift) is None:
            return (value - self.low) / (self.high - self.low or 1)
        low = self.low + shift
        return math.log((value + shift) / low) / math.log((self.high + shift) / low)

    def nearest(self, value: float) -> float:
        value = min(max(float(value), self.low), self.high)
        return float(round(value)) if self.is_integer else value

    def grid(self, size: int) -> list[float]:
        """Even on its own scale, with a few that are even on the plain one."""
        plain = np.linspace(self.low, self.high, size // 4 + 1).tolist()
        values = map(self.value, np.linspace(0, 1, size + 1).tolist())
        return sorted({*values, *(map(self.nearest, plain) if self._shift is not None else ())})


@dataclass(frozen=True)
class Constraint:
    """`left` compared with `right`. Any other condition is a yes or no, compared with a half."""

    text: str
    left: Formula
    operator: str
    right: Formula
    is_switch: bool = False


@dataclass(frozen=True)
class Block:
    axes: tuple[Axis, ...]
    goals: dict[str, Formula]
    signs: tuple[float, ...]
    """What makes each goal a cost: -1 for one that is maximised."""
    constraints: tuple[Constraint, ...]
    study: Study


def read_block(plan: Plan) -> Block:
    study, report = plan.instance.network.study, Report()
    if study is None:
        cure = "Add one, such as `optimize: {minimize: cost, over: {T: [1 month, 2 years]}}`."
        raise mistake(NOWHERE, "the model has no `optimize` block.", cure)
    if not study.over:
        report.add(study.place, "`over` names no parameter.", "Write `over: {name: [low, high]}`.")
    goals: dict[str, Formula] = {}
    for goal in (*study.minimize, *study.maximize):
        if is_curve(goal.node):
            report.add(
                goal.place, f"`{goal.text}` is a curve, but a goal is a number.", _TO_A_NUMBER
            )
        if goal.text in goals:
            report.add(goal.place, f"`{goal.text}` is a goal twice.", "Remove one.")
        goals[goal.text] = goal
    constraints = [each for given in study.subject_to for each in _constraints(given, report)]
    axes = tuple(_axis(name, study, plan, report) for name in study.over)
    report.raise_problems()
    signs = (1.0,) * len(study.minimize) + (-1.0,) * len(study.maximize)
    return Block(axes, goals, signs, tuple(constraints), study)


def _constraints(given: Formula, report: Report) -> Iterator[Constraint]:
    if is_curve(given.node):
        message = f"`{given.text}` changes with time, but a constraint is on numbers."
        report.add(given.place, message, _TO_A_NUMBER)
    if isinstance(given.node, Call) and given.node.function not in (*COMPARISONS, *LOGIC, "if"):
        cure = f"Compare it with a limit: `{given.text} <= limit`."
        report.add(given.place, f"`{given.text}` is not a condition.", cure)
    parts = list(_conjuncts(given.node))
    for index, part in enumerate(parts, 1):
        text = given.text if len(parts) == 1 else f"{given.text} (part {index})"
        match part:
            case Call("<" | "<=" | ">" | ">=" | "==" as operator, (left, right)):
                yield Constraint(
                    text, replace(given, node=left), operator, replace(given, node=right)
                )
            case _:
                truth, half = Call("and", part, ONE), Number(0.5)
                yield Constraint(
                    text, replace(given, node=truth), ">=", replace(given, node=half), True
                )


def _conjuncts(node: Node) -> Iterator[Node]:
    if isinstance(node, Call) and node.function == "and":
        for argument in node.arguments:
            yield from _conjuncts(argument)
    else:
        yield node


def _axis(name: str, study: Study, plan: Plan, report: Report) -> Axis:
    network, ends, variable = plan.instance.network, study.over[name], Variable(name)
    low, high = (float(evaluate(end.node, plan.instance.values)) for end in ends)
    for end, value in zip(ends, (low, high), strict=True):
        if not math.isfinite(value):
            cure = "Give the furthest value that you would consider."
            report.add(end.place, f"a bound of `{name}` is {value}, but must be finite.", cure)
        for other in study.over:
            if other != name and Variable(other) in _read_by(end.node, network):
                message = f"a bound of `{name}` depends on `{other}`, which is searched too."
                report.add(end.place, message, "Give a number, and relate them in `subject_to`.")
    if low > high:
        cure = f"Write `[{ends[1].text}, {ends[0].text}]`."
        report.add(ends[0].place, f"the bounds of `{name}` are the wrong way round.", cure)
    elif name in study.integer and math.isfinite(high - low):
        low, high = float(math.ceil(low - 1e-9)), float(math.floor(high + 1e-9))
        if low > high:
            message = f"no whole number lies within the bounds of `{name}`."
            report.add(ends[0].place, message, "Widen them.")
    elif low < high and name not in study.integer and _sets_a_count(variable, network):
        message = f"`{name}` sets a count, and so takes whole numbers only."
        report.add(ends[0].place, message, f"Add `integer: [{name}]` to `optimize`.")
    units = (unit_of(plan, each) for each in (network.parameters[variable], *ends))
    is_interval = variable in (_unaliased(delay, network) for delay in _planned_delays(network))
    unit = next(filter(None, units), network.time_unit if is_interval else "")
    return Axis(name, low, high, name in study.integer, unit, is_interval)


def _read_by(node: Node, network: Network) -> set[Any]:
    """The parameters in an expression, and those from which they are derived."""
    direct = [leaf for leaf in leaves(node) if isinstance(leaf, Variable)]
    known = (network.parameters[leaf].node for leaf in direct if leaf in network.parameters)
    return set(direct).union(*(_read_by(each, network) for each in known))


def _unaliased(node: Node, network: Network) -> Node:
    """The outer `T`, for a component's own under `with: {T: T}`."""
    given = network.parameters.get(node) if isinstance(node, Variable) else None
    is_searched = isinstance(node, Variable) and network.study and node.name in network.study.over
    if given and isinstance(given.node, Variable) and not is_searched:
        return _unaliased(given.node, network)
    return node


def _sets_a_count(variable: Variable, network: Network) -> bool:
    counts = (_unaliased(c.count.node, network) for c in network.components.values() if c.count)
    return any(
        variable in leaves(count)
        and all(
            part.function in ("+", "neg", "*") for part in walk(count) if isinstance(part, Call)
        )
        for count in counts
    )


def _planned_delays(network: Network) -> Iterator[Node]:
    """Calendar periods, and fixed delays that race something else out of an initial state."""
    for transition in network.transitions:
        trigger, source = transition.trigger, transition.sources[0]
        clock = network.clocks[trigger] if isinstance(trigger, Named) else trigger
        law = clock.law if isinstance(clock, Timer) else clock
        if isinstance(clock, Calendar):
            yield clock.every.node
        elif isinstance(law, Law) and law.family == "fixed":
            rivals = (other.sources[0] for other in network.transitions if other is not transition)
            if source.source in network.components[source.component].initial and any(
                (rival.component, rival.source) == (source.component, source.source)
                for rival in rivals
            ):
                yield from (formula.node for formula in law.parameters.values())
