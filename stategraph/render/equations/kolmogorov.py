"""The equations of a member that has no general clock: Kolmogorov's, or those of mean counts."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from stategraph.compiler.events import Timing
from stategraph.compiler.network import Calendar
from stategraph.compiler.plan import Block
from stategraph.expressions.tree import Named
from stategraph.render.equations.document import Equation, Group, Sentence
from stategraph.render.equations.members import initial_chances, size_of, spread
from stategraph.render.equations.notation import Notation
from stategraph.render.equations.steps import Step, passage
from stategraph.render.equations.terms import (
    Symbol,
    T,
    Term,
    add,
    apply,
    at,
    holds,
    multiply,
    subtract,
    varies,
)

_MOST_CALENDARS_TOGETHER = 3


class _Moment(NamedTuple):
    """Where a member stands within one instant."""

    state: str
    ticking: frozenset[object] = frozenset()
    """The calendars that have not moved it yet."""
    turn: int = 0
    """A tick has had its chance on the transitions listed before this one."""
    is_over: bool = False


class Kolmogorov:
    def __init__(self, block: Block, steps: Sequence[Step], notation: Notation) -> None:
        self.block, self.steps, self.notation = block, steps, notation
        (self.component,) = block.components
        self._leaving: dict[str, list[Step]] = {}
        for step in steps:
            self._leaving.setdefault(step.source, []).append(step)
        self._initial = initial_chances(self.component, notation)
        entered = {*self._initial, *(target for step in steps for target, _ in step.targets)}
        listed = notation.network.components[self.component].states
        self.fleeting = [state for state in listed if state in entered and self._is_fleeting(state)]
        self.states = [
            state for state in listed if state in entered and not self._is_fleeting(state)
        ]
        ticks = (step.event.clock for step in steps if step.timing is Timing.CALENDAR)
        self.calendars = [clock for clock in dict.fromkeys(ticks) if isinstance(clock, Named)]
        self._waits = any(step.timing is Timing.IMMEDIATE and step.conditions for step in steps)

    def groups(self) -> Iterator[Group]:
        yield Group("derivatives", self._introduction(), list(self._derivatives()))
        if self.fleeting:
            names = ", ".join(self.fleeting)
            yield Group("note", [f"No time is spent in {names}: what enters goes on at once."])
        yield from self._ticks()
        if self._waits:
            words = (
                "At an instant, with no tick, when a condition of an immediate transition changes:"
            )
            yield Group("switch", [words], self._jumps(frozenset()))
        yield self._start()
        if self.block.copies != 1:
            yield spread(self.component, self.notation)

    def unknown(self, state: str) -> Symbol:
        return self.notation.letter("P" if self.block.copies == 1 else "m", state)

    def _introduction(self) -> Sentence:
        between = " Between jumps:" if self.calendars or self._waits else ""
        if self.block.copies == 1:
            return [
                self.unknown("i"),
                f" is the probability of the state i at the time t.{between}",
            ]
        count = size_of(self.component, self.notation)
        meaning = " independent members that are in the state i at the time t."
        return [self.unknown("i"), " is the mean number of the ", count, meaning + between]

    def _derivatives(self) -> Iterator[Equation]:
        inflow: dict[str, dict[str, list[Term]]] = {state: {} for state in self.states}
        outflow: dict[str, list[Term]] = {state: [] for state in self.states}
        for step in self.steps:
            if step.timing is not Timing.RATE or step.source not in inflow:
                continue
            ends = self._ends(step.targets, frozenset())
            returns = ends.pop(step.source, None) is not None
            outflow[step.source].append(
                multiply(step.intensity, add(*ends.values()) if returns else 1.0)
            )
            for target, chance in ends.items():
                inflow[target].setdefault(step.source, []).append(multiply(step.intensity, chance))
        for state in self.states:
            gains = (multiply(add(*rates), self.unknown(s)) for s, rates in inflow[state].items())
            loss = multiply(add(*outflow[state]), self.unknown(state))
            yield Equation(apply("derivative", self.unknown(state), T), subtract(add(*gains), loss))

    def _ticks(self) -> Iterator[Group]:
        for clock in self.calendars:
            alone = ", if no other calendar ticks then" * (len(self.calendars) > 1)
            words = [
                f"At each tick of {clock.name}, ",
                *tick_times(clock, self.notation),
                f"{alone}:",
            ]
            yield Group(f"tick {clock.name}", words, self._jumps(frozenset([clock])))
        if len(self.calendars) > _MOST_CALENDARS_TOGETHER:
            words = ["Where ticks coincide, their transitions fire in the order listed."]
            yield Group("note", words)
            return
        for count in range(2, len(self.calendars) + 1):
            for clocks in itertools.combinations(self.calendars, count):
                names = " and ".join(clock.name for clock in clocks)
                words = [f"Where just {names} tick at once:"]
                yield Group(f"tick {names}", words, self._jumps(frozenset(clocks)))

    def _jumps(self, ticking: frozenset[object]) -> list[Equation]:
        before = {state: at(self.unknown(state), apply("before", T)) for state in self.states}
        after = self._moved(before, ticking)
        return [Equation(at(self.unknown(state), T), after[state]) for state in self.states]

    def _start(self) -> Group:
        calendars = self.notation.instance.clocks.calendars
        ticking = frozenset[object](c for c in self.calendars if calendars[c].first == 0)
        count = 1.0 if self.block.copies == 1 else size_of(self.component, self.notation)
        placed = {state: multiply(count, chance) for state, chance in self._initial.items()}
        after = self._moved(placed, ticking)
        words: list[str | Term] = ["At the start" + ", after the tick there" * bool(ticking)]
        if varies(*after.values()):
            words += [", with ", apply("==", T, 0.0)]
        equations = [Equation(at(self.unknown(state), 0.0), after[state]) for state in self.states]
        given = [equation for equation in equations if equation.right != 0]
        if len(equations) - len(given) > 1:
            return Group("initial", [*words, ", all are 0 but:"], given)
        return Group("initial", [*words, ":"], equations)

    def _moved(self, amounts: Mapping[str, Term], ticking: frozenset[object]) -> dict[str, Term]:
        after: dict[str, Term] = dict.fromkeys(self.states, 0.0)
        for state, amount in amounts.items():
            for target, chance in self._ends([(state, 1.0)], ticking).items():
                after[target] = add(after[target], multiply(chance, amount))
        return after

    def _ends(
        self, targets: Sequence[tuple[str, Term]], ticking: frozenset[object]
    ) -> dict[str, Term]:
        ends: dict[str, Term] = {}
        for state, weight in targets:
            for end, chance in passage(_Moment(state, ticking), self._onward).items():
                ends[end.state] = add(ends.get(end.state, 0.0), multiply(weight, chance))
        return ends

    def _onward(self, moment: _Moment) -> Iterator[tuple[_Moment, Term]]:
        """The first listed transition that is due and enabled fires."""
        if moment.is_over:
            return
        passed: list[Term] = []
        missed: dict[object, list[Term]] = {}  # a tick is spent on the first that is enabled
        for step in self._leaving.get(moment.state, ()):
            event = step.event
            if step.timing is Timing.IMMEDIATE:
                ticking, turn = moment.ticking, moment.turn
            elif event.clock in moment.ticking and event.index >= moment.turn:
                ticking, turn = moment.ticking - {event.clock}, event.index
            else:
                if event.clock in moment.ticking:
                    missed.setdefault(event.clock, []).extend(step.conditions)
                continue
            needs = [*step.conditions, *(apply("not", c) for c in missed.get(event.clock, ()))]
            for target, chance in step.targets:
                following = _Moment(target, ticking, turn if ticking else 0)
                yield following, multiply(holds(*passed, *needs), chance)
            if not needs:
                return
            passed.append(apply("not", apply("and", *needs) if len(needs) > 1 else needs[0]))
        yield _Moment(moment.state, is_over=True), holds(*passed)

    def _is_fleeting(self, state: str) -> bool:
        steps = self._leaving.get(state, ())
        return any(step.timing is Timing.IMMEDIATE and not step.conditions for step in steps)


def tick_times(clock: Named, notation: Notation) -> Sentence:
    calendar, k = notation.network.clocks[clock], notation.letter("k")
    assert isinstance(calendar, Calendar)
    if notation.instance.clocks.calendars[clock].every == float("inf"):
        return [apply("==", T, notation.term(calendar.first))]
    time = multiply(k, notation.term(calendar.every))
    if calendar.first is None:
        return [apply("==", T, time), " for ", k, " = 1, 2 and so on"]
    return [
        apply("==", T, add(notation.term(calendar.first), time)),
        " for ",
        k,
        " = 0, 1 and so on",
    ]
