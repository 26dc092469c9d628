"""Lower the transitions of a graph, the joint moves of a system, and renewal structures."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from stategraph import spec
from stategraph.compiler.formulas import Entry, FormulaReader
from stategraph.compiler.lower_laws import LawReader
from stategraph.compiler.network import (
    Branch,
    Calendar,
    Formula,
    Law,
    Move,
    Restart,
    Timer,
    Transition,
    Trigger,
    full_name,
)
from stategraph.compiler.resolve import UNKNOWN
from stategraph.compiler.scope import Context, Scope
from stategraph.errors import listed
from stategraph.expressions.dimensions import DURATION, PURE, RATE
from stategraph.expressions.tree import Call, Name, Named, Occupancy
from stategraph.spec.location import BROKEN, Location, each
from stategraph.spec.schema import Outcome

_TRIGGERS = ("rate", "after", "clock")


@dataclass(frozen=True)
class TransitionReader:
    formulas: FormulaReader
    scope: Scope
    clocks: dict[Named, Timer | Calendar]

    def local(self, given: spec.Transition, location: Location) -> Iterator[Transition]:
        """One transition from each of its sources."""
        if given.name == BROKEN:
            return
        component = self.scope.component
        if given.move is not None:
            cure = "Here, write `from` and `to`. Joint moves stand beside `components`."
            self._report((location / "move"), "`move` cannot stand inside a graph.", cure)
            return
        if missing := [
            key for key, value in (("from", given.from_), ("to", given.to)) if not value
        ]:
            cure = "Write `{from: state, to: state, rate: x}`."
            self._report(location, f"the transition has no {listed(missing)}.", cure)
        if isinstance(given.from_, list) and len(set(given.from_)) < len(given.from_):
            cure = "List each state once, or the transition would fire from it twice as often."
            self._report(location / "from", "a state is listed twice.", cure)
        for source, source_location in each(given.from_ or BROKEN, location / "from"):
            reader = replace(self, scope=replace(self.scope, state=source))
            outcome = reader.outcome(given.to or BROKEN, location / "to", Context.TRANSITION)
            branches = [Branch((Move(component, source, to),), p) for to, p in outcome.items()]
            transition = reader._completed(component, given, branches, location)
            if self._is_state(source, source_location) and transition:
                yield transition

    def joint(self, given: spec.Transition, location: Location) -> Iterator[Transition]:
        if given.name == BROKEN:
            return
        if not given.move or given.from_ or given.to:
            cure = "Write `move: [pump.up -> pump.down]`, or put the transition in a component."
            self._report(location, "beside `components`, a transition has `move` alone.", cure)
            return
        moves = [self._move(text, at) for text, at in each(given.move, location / "move")]
        branch = Branch(tuple(move for move in moves if move))
        transition = self._completed(None, given, [branch], location)
        if transition and all(moves):
            yield transition

    def renewal(self, given: spec.Renewal, location: Location) -> Iterator[Transition]:
        """A three-state graph whose `lifetime` clock restarts at each return to work."""
        component, laws = self.scope.component, LawReader(self.formulas, self.scope)
        life = Named(component, "lifetime")
        self.clocks[life] = Timer(laws.law(given.lifetime, location / "lifetime"))

        def step(name: str, source: str, target: str, trigger: Trigger, at: Location) -> Transition:
            branch = Branch((Move(component, source, target),))
            return Transition(component, trigger, (branch,), at.place, name=name)

        def return_to_work(name: str, source: str, away: spec.Repair, at: Location) -> Transition:
            if away.age is not None and away.spare is not None:
                self._report(at, "`age` and `spare` both set the age.", "Keep one of the two.")
            age = None if away.age is None else self._age(away.age, at / "age")
            spare = None if away.spare is None else laws.law(away.spare, at / "spare")
            duration = laws.law(away.duration or 0, at / "duration")
            transition = step(name, source, "working", duration, at)
            return replace(transition, restarts=(Restart(life, age, spare),))

        yield step("failure", "working", "repairing", life, location / "lifetime")
        yield return_to_work(
            "repair", "repairing", given.repair or spec.Repair(), location / "repair"
        )
        if given.verification:
            at = location / "verification"
            due = laws.law(given.verification.after, at / "after")
            yield step("verification", "working", "verifying", due, at)
            yield return_to_work("release", "verifying", given.verification, at)

    def outcome(
        self, given: Outcome, location: Location, context: Context
    ) -> dict[str, Formula | None]:
        """States with their probabilities; empty if there is a mistake."""
        if isinstance(given, str):
            return {given: None} if self._is_state(given, location) else {}
        known = [self._is_state(state, location / state, is_key=True) for state in given]
        probabilities: dict[str, Formula | None] = {
            state: self.formulas.read(value, location / state, self.scope, context, PURE)
            for state, value in given.items()
        }
        return probabilities if all(known) else {}

    def _completed(
        self,
        component: str | None,
        given: spec.Transition,
        branches: list[Branch],
        location: Location,
    ) -> Transition | None:
        trigger, when = self._trigger(given, location), None
        if given.when is not None:
            when = self.formulas.read(
                given.when, location / "when", self.scope, Context.STATE, is_condition=True
            )
        restarts = tuple(self._restarts(given, location / "restart"))
        if trigger is None or not branches:
            return None
        return Transition(
            component,
            trigger,
            tuple(branches),
            location.place,
            when,
            restarts,
            given.name,
            given.label,
        )

    def _trigger(self, given: spec.Transition, location: Location) -> Trigger | None:
        triggers: list[Formula | Law | Named | None] = []
        if given.rate is not None:
            triggers.append(
                self.formulas.read(
                    given.rate, location / "rate", self.scope, Context.TRANSITION, RATE
                )
            )
        if given.after is not None:
            triggers.append(
                LawReader(self.formulas, self.scope).law(given.after, location / "after")
            )
        if given.clock is not None:
            triggers.append(self._clock(given.clock, location / "clock"))
        if len(triggers) == 1:
            return triggers[0]
        found = listed(key for key in _TRIGGERS if getattr(given, key) is not None)
        cure = f"Give exactly one of {listed(_TRIGGERS, 'or')}."
        self._report(location, f"the transition has {found or 'nothing to make it fire'}.", cure)
        return None

    def _restarts(self, given: spec.Transition, location: Location) -> Iterator[Restart]:
        if isinstance(given.restart, dict):
            ages = {name: self._age(age, location / name) for name, age in given.restart.items()}
            named = [(name, location / name) for name in ages]
        else:
            ages, named = {}, list(each(given.restart or [], location))
        for name, at in named:
            clock = self._clock(name, at)
            if clock and isinstance(self.clocks[clock], Calendar):
                cure = "Only a clock with `after` restarts."
                self._report(at, f"`{name}` ticks by the calendar, whatever happens.", cure)
            elif clock:
                yield Restart(clock, ages.get(name))

    def _age(self, value: object, location: Location) -> Formula:
        return self.formulas.read(value, location, self.scope, Context.AGE, DURATION)

    def _clock(self, name: str, location: Location) -> Named | None:
        clock = self.scope.clock(name)
        if clock is None and name != BROKEN:
            known = (clock.name for clock in self.clocks if self.scope.clock(clock.name))
            cure = self.scope.names.speller.suggestion(name, known, "Add it to `clocks`.")
            self._report(location, f"`{name}` is not a clock.", cure)
        elif (
            clock
            and clock.component != self.scope.component
            and isinstance(self.clocks[clock], Timer)
        ):
            message = f"`{name}` is the whole system's clock, and a member sees only calendars."
            self._report(location, message, "Declare it in the component, or use a joint `move`.")
        return clock

    def _move(self, text: str, location: Location) -> Move | None:
        everyone = text.lower().startswith("all ")
        entry = Entry(f"    {text[4:]}" if everyone else text, location, self.scope)
        written = self.formulas.parsed(entry).written
        match written:
            case Call("->", (Name() as first, Name() as second)):
                source, target = (self._counted_state(name) for name in (first, second))
                if not source or not target:
                    return None
                if source.component == target.component:
                    return Move(source.component, source.state, target.state, everyone)
        if written != UNKNOWN:
            cure = "Write `pump.up -> pump.down`, perhaps with `all` before it."
            self._report(location, "a move goes between two states of one component.", cure)
        return None

    def _counted_state(self, name: Name) -> Occupancy | None:
        if isinstance(state := self.scope.occupancy(name), Occupancy):
            return state
        names = self.scope.names
        known = (full_name(owner, s) for owner, states in names.states.items() for s in states)
        cure = names.speller.suggestion(str(name), known)
        self.formulas.report.add(name.place, f"`{name}` is not a state.", cure)
        return None

    def _is_state(self, name: str, location: Location, is_key: bool = False) -> bool:
        states = self.scope.names.states[self.scope.component]
        if name not in states and name != BROKEN and BROKEN not in states:
            speller = self.scope.names.speller
            others = "" if speller.is_spent else f", or write {listed(states, 'or')}"
            cure = speller.suggestion(name, states, f"Add it to `states`{others}.")
            place = location.key_place if is_key else location.place
            self.formulas.report.add(place, f"`{name}` is not a state.", cure)
        return name in states

    def _report(self, location: Location, message: str, cure: str) -> None:
        self.formulas.report.add(location.place, message, cure)
