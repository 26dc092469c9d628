"""The model file: constants, formulas, and one module with every variable and command."""

import math
from collections.abc import Iterator
from contextlib import suppress

from stategraph.compiler.moves import counts_after
from stategraph.compiler.network import Component, Formula, full_name, state_name
from stategraph.compiler.plan import Plan
from stategraph.errors import Place, Problem, SolveError
from stategraph.expressions.tree import ZERO, Call, Occupancy, Variable, occupancies
from stategraph.render.prism.commands import (
    CURE,
    Command,
    Outcome,
    commands_of,
    constants_of,
    may_come_to_rest,
    occupied_states,
)
from stategraph.render.prism.expressions import Binding, InexpressibleError, Kind, Term, Writer
from stategraph.render.prism.names import Names, comment

_MOST_MEMBERS = 2**31 - 1


class Program:
    """Like members are counted, with a variable for each state. A single member is one variable."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.names = plan, Names()
        self._network, self._problems = plan.instance.network, list[Problem]()
        self.occupied = occupied_states(plan)
        self.writer = Writer(constants_of(plan, self.occupied), {})
        self._singles: dict[str, str] = {}
        """The variable of each component that has one member."""
        self._codes: dict[Occupancy, str] = {}
        """The constant that stands for each state of such a member."""

        self._constants = list(self._parameters())
        self._state_codes: list[str] = []
        components = self._network.components.values()
        self._variables = [line for component in components for line in self._declare(component)]
        self._formulas = list(self._definitions())
        self.commands = list(commands_of(plan, self.occupied, self._problems))
        self._command_lines = [self._command(command) for command in self.commands]
        if self._problems:
            raise SolveError(*self._problems)

    def sections(self) -> list[str]:
        head = [
            *([comment(self._network.name)] if self._network.name else []),
            comment(f"The unit of time is 1 {self._network.time_unit}."),
            "// What the parameters switch off is left out, so export again to change one.",
            "ctmc",
        ]
        # A module needs a variable, even if no member is there.
        variables = self._variables or [f"{self.names.new('empty')} : bool init true;"]
        body = [*variables, "", *self._command_lines, *self._idling()]
        indented = [f"  {line}".rstrip() for line in body]
        module = [f"module {self.names.new('graph')}", *indented, "endmodule"]
        parts = (head, self._constants, self._state_codes, self._formulas, module)
        return ["\n".join(lines) for lines in parts if lines]

    def _parameters(self) -> Iterator[str]:
        sizes = {each.count.node for each in self._network.components.values() if each.count}
        for variable, formula in self._network.parameters.items():
            if not math.isfinite(value := self.writer.values[variable]):
                continue
            term, name = self.writer.quantity(formula.node), self.names.new(variable.name)
            if variable in sizes:
                term = Term(str(round(value)), Kind.WHOLE)
            self.writer.known[variable] = Term(name, term.kind)
            line = f"const {'int' if variable in sizes else 'double'} {name} = {term.text};"
            is_plain = (name, term.text) == (variable.name, formula.text)
            yield line if is_plain else _noted(line, f"{variable.name} = {formula.text}")

    def _declare(self, component: Component) -> Iterator[str]:
        size = self.plan.instance.counts[component.name]
        states = [state for state in self.occupied if state.component == component.name]
        first, *others = self.plan.instance.initial[component.name]
        if size and others:
            reason = "PRISM has no distribution over initial states"
            self._refuse("`initial`", reason, component.initial_place, "Start in one state.")
        if size > _MOST_MEMBERS:
            reason = f"PRISM's integers end at {_MOST_MEMBERS:,}"
            self._refuse("the component", reason, component.place, "Use fewer members.")
        if size == 1:
            yield self._declare_single(component, states, first)
            return
        bound = self._size_text(component.count, size)
        for state in states:
            name = self.names.new(state_name(state))
            self.writer.known[state] = Term(name, Kind.WHOLE)
            line = f"{name} : [0..{bound}] init {bound if state.state == first else 0};"
            yield _noted(line, _meaning(component, state, name))

    def _declare_single(self, component: Component, states: list[Occupancy], first: str) -> str:
        variable = self._singles[component.name] = self.names.new(component.name or "state")
        for position, state in enumerate(states):
            code = self._codes[state] = self.names.new(state_name(state))
            self.writer.known[state] = Term(f"{variable} = {code}", Kind.TRUTH, Binding.COMPARISON)
            line = f"const int {code} = {position};"
            self._state_codes.append(_noted(line, _meaning(component, state, code)))
        start = self._codes[Occupancy(component.name, first)]
        return f"{variable} : [0..{max(1, len(states) - 1)}] init {start};"

    def _size_text(self, count: Formula | None, size: int) -> str:
        is_named = count is not None and isinstance(count.node, Variable)
        return self.writer.term(count.node).text if count and is_named else str(size)

    def _definitions(self) -> Iterator[str]:
        """The smallest come first, so that the larger can use them."""
        calls = [
            (name, formula.node)
            for name, formula in self._network.definitions.items()
            if isinstance(formula.node, Call) and occupancies(formula.node)
        ]
        for wish, call in sorted(calls, key=lambda entry: entry[1].size):
            with suppress(InexpressibleError):  # it is refused where it is used
                term, name = self.writer.term(call), self.names.new(wish)
                self.writer.known.setdefault(call, Term(name, term.kind))
                yield _noted(f"formula {name} = {term.text};", wish if wish != name else "")

    def _command(self, command: Command) -> str:
        transition = command.transition
        try:
            guard = self.writer.condition(command.guard).text
            outcomes = " + ".join(
                f"{self.writer.quantity(each.rate).within(Binding.PRODUCT)} : {self._update(each)}"
                for each in command.outcomes
            )
        except InexpressibleError as error:
            self._refuse("the transition", str(error), transition.place, CURE)
            return ""
        name = transition.name and full_name(transition.component, transition.name)
        note = ": ".join(filter(None, (name, transition.label)))
        return _noted(f"[] {guard} -> {outcomes};", note)

    def _idling(self) -> Iterator[str]:
        """Storm pays no reward in a state that has no command. A loop changes no probability."""
        if may_come_to_rest(self.commands, self.occupied, self.plan):
            guards = dict.fromkeys(command.guard for command in self.commands)
            guard = self.writer.condition(Call("not", Call("or", ZERO, *guards))).text
            yield f"[] {guard} -> 1 : true;  // idles where nothing else can happen"

    def _update(self, outcome: Outcome) -> str:
        changes = {
            self.writer.term(state).text: self.writer.quantity(count).text
            for state, count in counts_after(outcome.moves).items()
            if state.component not in self._singles
        }
        # The last one written wins: a move of one member before `all`, and the first `all`.
        for move in reversed(sorted(outcome.moves, key=lambda move: move.everyone)):  # noqa: C413
            if variable := self._singles.get(move.component):
                source = self.writer.term(Occupancy(move.component, move.source)).text
                target = self._codes[Occupancy(move.component, move.target)]
                choice = f"({source} ? {target} : {changes.get(variable, variable)})"
                changes[variable] = choice if move.everyone else target
        return " & ".join(f"({name}' = {value})" for name, value in changes.items()) or "true"

    def _refuse(self, subject: str, reason: str, place: Place, cure: str) -> None:
        self._problems.append(Problem(place, f"{subject} cannot be exported: {reason}.", cure))


def _meaning(component: Component, state: Occupancy, name: str) -> str:
    is_plain = name == state_name(state).replace(".", "_")
    parts = (None if is_plain else state_name(state), component.states[state.state])
    return ": ".join(filter(None, parts))


def _noted(line: str, note: str | None) -> str:
    return f"{line}  {comment(note)}" if note else line
