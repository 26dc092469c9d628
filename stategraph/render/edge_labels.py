"""What stands on an edge: its trigger, probability, condition and restarts, by symbol or value."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from stategraph.compiler.events import Event, Timing
from stategraph.compiler.law_formulas import constant_rate
from stategraph.compiler.network import Branch, Calendar, Formula, Law, Network, Restart, full_name
from stategraph.expressions.evaluate import substitute
from stategraph.expressions.tree import ONE, ZERO, Call, Named, Node, Number, uses_time
from stategraph.render.law_text import LawText
from stategraph.render.symbols import Typesetter, escaped
from stategraph.render.triggers import is_fixed, mark_of_clock

_CLAUSES_IN_A_LINE = 4


@dataclass(frozen=True)
class EdgeLabels:
    network: Network
    values: Mapping[Any, float] | None
    """The parameters, if edges show values in place of symbols."""
    is_specific: bool
    """Whether the diagram is of one component, so that a condition on parameters is settled."""
    noted: Collection[Named] = ()
    """Clocks that are explained once beside the graph, and only named on their edges."""
    names_owners: bool = False
    """Whether a clock is named with its component, since no cluster shows that."""

    def lines(self, event: Event, branch: Branch) -> list[str]:
        transition = event.transition
        if transition.label is not None and self.values is None:
            return [escaped(line) for line in transition.label.splitlines()]
        chance = self._node(branch.probability) if branch.probability else None
        if rate := rate_of(event, self._node):
            rate = Call("*", chance, rate) if chance else rate
            lines = [self._quantity(rate if self.values is None else substitute(rate, {}), -1)]
        else:
            lines = self._trigger(event) + ([f"chance {self._markup(chance)}"] if chance else [])
        if transition.when and not (self.is_specific and event.guard == ONE):
            lines += _wrapped(f"if {self.formula(transition.when)}")
        return lines + [line for restart in transition.restarts for line in self._restart(restart)]

    def notes(self) -> Iterator[str]:
        for name in self.noted:
            first, *others = self._clock(name, width=70)
            yield from (f"{mark_of_clock(self.network.clocks[name]).sign} {first}", *others)

    def formula(self, formula: Formula, power: int = 0) -> str:
        """`power` is that of time in its unit."""
        return self._quantity(self._node(formula), power)

    def clock_name(self, clock: Named) -> str:
        owner = clock.component if self.names_owners else None
        return f"<i>{escaped(full_name(owner, clock.name))}</i>"

    def _trigger(self, event: Event) -> list[str]:
        trigger = event.transition.trigger
        if event.timing is Timing.IMMEDIATE:
            return ["at once"]
        if isinstance(trigger, Law):
            return LawText(self.formula).lines(trigger, _after(trigger))
        assert isinstance(trigger, Named)
        return [self.clock_name(trigger)] if trigger in self.noted else self._clock(trigger)

    def _clock(self, name: Named, width: int = 32) -> list[str]:
        clock, head = self.network.clocks[name], f"{self.clock_name(name)}: "
        if isinstance(clock, Calendar):
            first = f", first at {self.formula(clock.first, 1)}" if clock.first else ""
            return [f"{head}every {self.formula(clock.every, 1)}{first}"]
        aged = [f"of age {self.formula(clock.age, 1)} at t = 0"] if clock.age else []
        return LawText(self.formula).lines(clock.law, head + _after(clock.law), width) + aged

    def _restart(self, restart: Restart) -> list[str]:
        head = f"restart {self.clock_name(restart.clock)}"
        if restart.spare:
            return [head, *LawText(self.formula).lines(restart.spare, "aged in store by ")]
        if restart.age is None or self._node(restart.age) == ZERO:
            return [head]
        return [head, f"at age {self.formula(restart.age, 1)}"]

    def _node(self, formula: Formula) -> Node:
        if self.values is None:
            return formula.written
        value = substitute(formula.node, self.values)
        return Number(value.value) if isinstance(value, Number) else value

    def _quantity(self, node: Node, power: int) -> str:
        if self.values is None or not isinstance(node, Number) or not power:
            return self._markup(node)
        return f"{self._markup(node)} {'/' * (power < 0)}{self.network.time_unit}"

    def _markup(self, node: Node) -> str:
        varying = [
            name for name, formula in self.network.definitions.items() if uses_time(formula.node)
        ]
        return Typesetter(varying).markup(node)


def rate_of(event: Event, read: Callable[[Formula], Node]) -> Node | None:
    """None unless its edge is drawn as a rate."""
    trigger = event.transition.trigger
    if isinstance(trigger, Formula):
        return read(trigger)
    rate = constant_rate(trigger) if isinstance(trigger, Law) else None
    return read(rate) if rate and event.timing is Timing.RATE else None


def _wrapped(condition: str) -> list[str]:
    """Cut before an `and` or an `or`, where no tag of the markup is open."""
    clauses = re.split(r" (?=(?:and|or) )", condition)
    starts = range(0, len(clauses), _CLAUSES_IN_A_LINE)
    return [" ".join(clauses[start : start + _CLAUSES_IN_A_LINE]) for start in starts]


def _after(law: Law) -> str:
    """A bare duration could be taken for a rate, and a law's name cannot."""
    return "after " if is_fixed(law) or law.family == "sum" else ""
