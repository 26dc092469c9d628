"""A transition once the parameters are numbers. Only then is it known how it fires."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

from stategraph.compiler.clocks import ClockKey
from stategraph.compiler.law_formulas import constant_rate
from stategraph.compiler.network import Calendar, Formula, Law, Network, Transition
from stategraph.compiler.requirements import Requirement
from stategraph.errors import mistake
from stategraph.expressions import rules
from stategraph.expressions.evaluate import substitute
from stategraph.expressions.tree import (
    ONE,
    TIME,
    ZERO,
    Call,
    Named,
    Node,
    Number,
    occupancies,
    walk,
)


class Timing(Enum):
    RATE = auto()
    IMMEDIATE = auto()
    GENERAL_CLOCK = auto()
    CALENDAR = auto()


@dataclass(frozen=True)
class Event:
    index: int
    """Its transition's position in the network."""
    transition: Transition
    timing: Timing
    guard: Node
    weights: tuple[Node, ...]
    """Of each branch: its rate, or with any other timing its probability. Zero unless `guard`."""
    requirements: tuple[Requirement, ...]

    def given(self, values: Mapping[Any, float]) -> Event:
        return replace(
            self,
            guard=substitute(self.guard, values),
            weights=tuple(substitute(weight, values) for weight in self.weights),
            requirements=tuple(requirement.given(values) for requirement in self.requirements),
        )

    @property
    def clock(self) -> ClockKey:
        """The one that it waits for, if its timing is that of a clock."""
        trigger = self.transition.trigger
        return trigger if isinstance(trigger, Named) else self.index

    @property
    def is_idle(self) -> bool:
        return all(weight == ZERO for weight in self.weights)


def make_events(
    network: Network, values: Mapping[Any, float], counts: Mapping[str, int]
) -> Iterator[Event]:
    rivals: dict[object, list[Node]] = {}
    for index, transition in enumerate(network.transitions):
        timing, rate = _timing(transition, network, values)
        guard = _truth(transition.when.node) if transition.when else ONE
        if isinstance(transition.trigger, Named) or timing is Timing.IMMEDIATE:
            # Of those that would fire at the same instant, the first listed does.
            clock = None if timing is Timing.IMMEDIATE else transition.trigger
            sources = tuple(
                (move.component, move.source, move.everyone) for move in transition.sources
            )
            earlier = rivals.setdefault((clock, transition.component, sources), [])
            earlier.append(guard)
            guard = Call("and", guard, *(Call("not", rival) for rival in earlier[:-1]))
        weights = tuple(
            Call(
                "if",
                guard,
                Call("*", rate, branch.probability.node) if branch.probability else rate,
                ZERO,
            )
            for branch in transition.branches
        )
        needs = tuple(_requirements(transition, guard, values))
        event = Event(index, transition, timing, guard, weights, needs).given(values)
        if transition.component is not None and counts[transition.component] == 1:
            event = _alone(event, transition.component)
        yield event


def refuse_instants(condition: Node) -> None:
    """A condition that is waited for is read just after each instant, so `t == 5` is lost."""
    for part in walk(condition):
        match part:
            case Call("==" | "!=", sides) if any(map(_never_rests, sides)):
                raise mistake(
                    part.place,
                    "this equality in `t` holds only for an instant, which cannot be waited for.",
                    "Write `t >= …`. For a tick, use a calendar clock: `{every: T}`.",
                )


def _never_rests(node: Node) -> bool:
    """Whether it moves with `t` all the time, unlike `floor(t / 24)` or `max(0, t - 5)`."""
    if not isinstance(node, Call):
        return node == TIME
    smooth = ("+", "neg", "*", "/", "^", "mod", "abs", "exp", "log", "log10", "sqrt", "sin", "cos")
    return node.function in smooth and any(map(_never_rests, node.arguments))


def _truth(condition: Node) -> Node:
    return Call("and", condition, ONE)


def _alone(event: Event, component: str) -> Event:
    """A component's only member knows its own counts: it is in the state that it leaves."""
    source = event.transition.sources[0].source
    read = occupancies(*event.weights, *(requirement.node for requirement in event.requirements))
    own = {leaf: float(leaf.state == source) for leaf in read if leaf.component == component}
    return event.given(own) if own else event


def _timing(
    transition: Transition, network: Network, values: Mapping[Any, float]
) -> tuple[Timing, Node]:
    trigger = transition.trigger
    if isinstance(trigger, Formula):
        return Timing.RATE, trigger.node
    if isinstance(trigger, Law):
        return _timing_of_law(trigger, values)
    clock = network.clocks[trigger]
    if isinstance(clock, Calendar):
        first = substitute((clock.first or clock.every).node, values)
        return (Timing.RATE, ZERO) if first == Number(math.inf) else (Timing.CALENDAR, ONE)
    timing, rate = _timing_of_law(clock.law, values)
    if transition.component is None and timing is Timing.RATE and rate != ZERO:
        return Timing.GENERAL_CLOCK, ONE  # unlike joint moves may race for its one firing
    return timing, rate


def _timing_of_law(law: Law, values: Mapping[Any, float]) -> tuple[Timing, Node]:
    if law.family not in ("fixed", "exponential"):
        return Timing.GENERAL_CLOCK, ONE
    ((key, formula),) = law.parameters.items()
    mean = substitute(Call("/", ONE, formula.node) if key == "rate" else formula.node, values)
    if mean == ZERO:
        return Timing.IMMEDIATE, ONE
    if mean == Number(math.inf):
        return Timing.RATE, ZERO
    rate = constant_rate(law)
    return (Timing.RATE, rate.node) if rate else (Timing.GENERAL_CLOCK, ONE)


def _requirements(
    transition: Transition, guard: Node, values: Mapping[Any, float]
) -> Iterator[Requirement]:
    if when := transition.when:
        yield Requirement(when.node, rules.DEFINED, f"the condition `{when.text}`", when.place)
    needs = probability_requirements([branch.probability for branch in transition.branches])
    if isinstance(rate := transition.trigger, Formula):
        needs.insert(0, Requirement(rate.node, rules.RATE, f"the rate `{rate.text}`", rate.place))
    # The numbers go in first, or `0 / x` would be shortened to 0 though x is 0.
    yield from (requirement.given(values).only_if(guard) for requirement in needs)


def probability_requirements(probabilities: list[Formula | None]) -> list[Requirement]:
    given = [formula for formula in probabilities if formula]
    each = [
        Requirement(p.node, rules.PROBABILITY, f"the probability `{p.text}`", p.place)
        for p in given
    ]
    if not given:
        return []
    total = Call("+", *(formula.node for formula in given))
    return [*each, Requirement(total, rules.TOTAL, "the sum of the probabilities", given[0].place)]
