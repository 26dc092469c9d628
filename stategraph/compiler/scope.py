"""What each name means where it is written."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from enum import Enum, auto

from stategraph.compiler.network import full_name
from stategraph.compiler.suggestions import Speller
from stategraph.errors import ModelError, in_latin, listed, mistake, suggestion
from stategraph.expressions.evaluate import CONSTANTS
from stategraph.expressions.tokens import quote
from stategraph.expressions.tree import TIME, Name, Named, Node, Number, Occupancy, Variable
from stategraph.expressions.units import find_unit
from stategraph.spec.location import BROKEN


class Context(Enum):
    """What an expression may read, besides parameters."""

    CONSTANT = auto()
    TIME = auto()
    AGE = auto()  # `t` and `age(clock)`
    HAZARD = auto()  # `age` and `resource`
    TRANSITION = auto()  # `t` and the state; a parameter wins over a state of the same name
    STATE = auto()  # `t` and the state
    MEASURE = auto()  # `t` and other measures; the state only inside `P`, `mean` and the like


@dataclass
class Names:
    """Everything that a model declares."""

    parameters: set[str] = field(default_factory=set)
    states: dict[str, Collection[str]] = field(default_factory=dict)
    clocks: set[Named] = field(default_factory=set)
    transitions: set[Named] = field(default_factory=set)
    definitions: dict[str, Node] = field(default_factory=dict)
    measures: dict[str, Node] = field(default_factory=dict)
    used: set[str] = field(default_factory=set)
    """The parameters and definitions that some expression has named so far."""

    def spelling_of(self, parameter: str) -> str:
        """As the file has it. Keyboards differ in whether they give the micro sign or mu."""
        micro, mu = "\N{MICRO SIGN}", "\N{GREEK SMALL LETTER MU}"
        spellings = (parameter, parameter.replace(micro, mu), parameter.replace(mu, micro))
        return next((name for name in spellings if name in self.parameters), parameter)

    speller: Speller = field(default_factory=Speller)


class AlreadyReportedError(ModelError):
    """The expression rests on something whose own mistake is reported elsewhere."""


@dataclass(frozen=True)
class Scope:
    names: Names
    component: str = ""
    state: str | None = None
    """The state that a transition leaves: inside a graph, a bare state name tests for it."""
    defining: str | None = None
    """The measure being defined, whose own name still means what it meant before."""

    def declares(self, word: str) -> bool:
        """Whether a word that might be a unit is the user's. `S` and `D` are often states."""
        if len(word) == 1 and word.isupper() and word in self.names.states.get(self.component, ()):
            return True
        return bool(
            self.parameter(word) or word in self.names.definitions or word in self.names.measures
        )

    def parameter(self, word: str) -> Variable | None:
        candidates = (full_name(self.component, word), word)
        return next((Variable(name) for name in candidates if name in self.names.parameters), None)

    def occupancy(self, name: Name) -> Node | None:
        own = self.names.states.get(self.component, ())
        if str(name) in own and (name.quoted or len(name.parts) == 1):
            if self.state is None:
                return Occupancy(self.component, str(name))
            return Number(float(str(name) == self.state), dimension=0)
        component, _, state = str(name).partition(".")
        if component == "self" or (
            component.lower() == "self" and component not in self.names.states
        ):
            component = self.component
        return (
            Occupancy(component, state) if state in self.names.states.get(component, ()) else None
        )

    def resolve(self, name: Name, context: Context, is_condition: bool) -> Node:
        word = str(name)
        state, parameter = self.occupancy(name), self.parameter(word)
        reads_state = context in (Context.STATE, Context.TRANSITION)
        if state and reads_state and (name.quoted or (is_condition and word != "t")):
            return state
        if context is Context.MEASURE and word in self.names.measures and word != self.defining:
            if parameter and self.names.measures[word] != parameter:
                raise _ambiguous(name, "a measure", "Rename the measure.")
            return self.names.measures[word]
        if parameter and state and context is Context.STATE:
            raise _ambiguous(name, "a state", f"Rename one, or write `'{word}'` for the state.")
        if parameter:
            self.names.used.add(parameter.name)
            return parameter
        if word == "t":
            return TIME
        if context is Context.HAZARD and word in ("age", "resource"):
            return Variable(f"({word})")  # brackets keep it apart from any parameter
        if word in self.names.definitions:
            self.names.used.add(word)
            return self.names.definitions[word]
        if state:
            return state
        if context is Context.HAZARD and word.lower() in ("age", "resource"):
            return Variable(f"({word.lower()})")
        if word.lower() in CONSTANTS:
            return Number(CONSTANTS[word.lower()], text=word, place=name.place)
        raise self.unknown(name, context)

    def unknown(self, name: Name, context: Context) -> ModelError:
        word, states = str(name), self.names.states
        if any(BROKEN in declared for declared in states.values()):
            return AlreadyReportedError()
        if word in self.names.measures and word != self.defining:
            message = f"`{word}` is a measure, which cannot stand here."
            return mistake(name.place, message, "Write a condition on states, or a `define` entry.")
        if word == self.defining:
            return mistake(name.place, f"`{word}` is defined by itself.", "Break the cycle.")
        owners = [owner for owner in states if owner and word in states[owner]]
        owners += [owner for owner in states if full_name(owner, word) in self.names.parameters]
        if owners:
            cure = f"Write {listed((f'{quote(owner)}.{quote(word)}' for owner in owners), 'or')}."
        elif word in states:
            cure = f"It is a component. Name a state: `{word}.{next(iter(states[word]), 'state')}`."
        elif find_unit(word):
            cure = f"If it is a unit, give it a number: `1 {word}`. Else add it to `parameters`."
        else:
            otherwise, latin = "Add it to `parameters` or `define`.", in_latin(word)
            if latin != word and (find_unit(latin) or latin.lower() in CONSTANTS):
                otherwise = suggestion(word, [latin])
            elif find_unit(word.lower()):
                otherwise += f" If it is a unit, write `{word.lower()}`."
            cure = self.names.speller.suggestion(word, self._visible(context), otherwise)
        return mistake(name.place, f"`{word}` is not defined.", cure)

    def _visible(self, context: Context) -> Iterator[str]:
        yield from (
            name.removeprefix(f"{self.component}.") for name in sorted(self.names.parameters)
        )
        yield from self.names.definitions
        yield from self.names.measures if context is Context.MEASURE else ()
        for component, states in self.names.states.items():
            yield from (full_name(component, state) for state in states)
            if component == self.component:
                yield from (f"self.{state}" for state in states)

    def clock(self, word: str) -> Named | None:
        candidates = (Named(self.component, word), Named("", word))
        return next((clock for clock in candidates if clock in self.names.clocks), None)

    def transition(self, name: Name) -> Named:
        component, _, rest = str(name).partition(".")
        for named in (Named(None, str(name)), Named(component, rest)):
            if named in self.names.transitions:
                return named
        if Named(None, BROKEN) in self.names.transitions:
            raise AlreadyReportedError
        known = sorted({full_name(named.component, named.name) for named in self.names.transitions})
        otherwise = f"Give a transition `name: {name.parts[-1]}`, or count jumps: `a -> b`."
        message = f"no transition is named `{name}`."
        raise mistake(
            name.place, message, self.names.speller.suggestion(str(name), known, otherwise)
        )


def _ambiguous(name: Name, other: str, cure: str) -> ModelError:
    return mistake(name.place, f"`{name}` is both a parameter and {other}.", cure)
