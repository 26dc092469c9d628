"""What happens within one epoch, by the time u since it began at s."""

from collections.abc import Iterable, Iterator

from stategraph.compiler.events import Timing
from stategraph.render.equations.document import Equation
from stategraph.render.equations.epochs import Clock, Epochs, Phase
from stategraph.render.equations.laws import Laws
from stategraph.render.equations.steps import Step, labels
from stategraph.render.equations.terms import (
    Symbol,
    T,
    Term,
    add,
    apply,
    at,
    decay,
    divide,
    multiply,
    replaced,
    subtract,
    varies,
)


class Kernels:
    def __init__(self, first: Phase, label: str, epochs: Epochs, laws: Laws) -> None:
        self.first, self.label, self.phases = first, label, epochs.phases[first]
        self._epochs, self._laws, self._letter = epochs, laws, laws.notation.letter
        self._s, self._u = self._letter("s"), self._letter("u")
        self.is_compound = epochs.is_compound(first)
        names = labels({phase: f"{phase.state} | {label}" for phase in self.phases})
        self.names = names if self.is_compound else {first: label}
        self.varies = varies(*(clock.age for clock in first.clocks)) or any(
            varies(step.intensity, *outcomes.within.values())
            for phase in self.phases
            for step, outcomes in epochs.outcomes[phase].items()
        )

    def of(self, function: Symbol, age: Term | None = None) -> Term:
        return at(function, *[self._s] * self.varies, self._u if age is None else age)

    def response(self, function: Symbol) -> Term:
        """What all epochs of this kind that have begun by t add up to."""
        entries = self._letter("e", self.label)
        if not self.varies:
            return at(apply("conv", function, entries), T)
        body = multiply(self.of(function, subtract(T, self._s)), at(entries, self._s))
        return apply("integral", body, self._s, 0.0, T)

    def staying(self, phase: Phase) -> Term:
        """The chance of being in that phase."""
        return multiply(*self._survivals(phase.clocks), self._weight(phase))

    def firing(self, phase: Phase, step: Step, running_on: tuple[Clock, ...] = ()) -> Term:
        """The density of a firing there, less the survival of clocks that run on after it."""
        clocks = [clock for clock in phase.clocks if clock not in running_on]
        if step.timing is Timing.RATE:
            return multiply(
                self._now(step.intensity), *self._survivals(clocks), self._weight(phase)
            )
        (own,) = (clock for clock in clocks if clock.key == step.event.clock)
        density = self._laws.density(self._laws.clocks[own.key], self._age(own))
        rivals = self._survivals((clock for clock in clocks if clock != own), own)
        return multiply(divide(density, self._reached(own)), *rivals, self._weight(phase))

    def weights(self) -> Iterator[Equation]:
        """Where a clock outlasts transitions, the equations of what they do meanwhile."""
        if not self.is_compound:
            return
        gains: dict[Phase, list[Term]] = {phase: [] for phase in self.phases}
        for phase in self.phases:
            for step, outcomes in self._epochs.outcomes[phase].items():
                for target, chance in outcomes.within.items():
                    firing = self.firing(phase, step, target.clocks)
                    gains[target].append(multiply(self._now(chance), firing))
        for phase in self.phases:
            loss = multiply(self._now(self._rate_out(phase)), self._weight(phase))
            slope = apply("derivative", self._weight(phase), self._u)
            yield Equation(slope, subtract(add(*gains[phase]), loss))
        for phase in self.phases:
            start = self.of(self._letter("W", self.names[phase]), 0.0)
            yield Equation(start, float(phase == self.first))

    def _weight(self, phase: Phase) -> Term:
        if self.is_compound:
            return self.of(self._letter("W", self.names[phase]))
        if not varies(rate := self._rate_out(phase)):
            return decay(multiply(rate, self._u))
        time = self._letter("xi")
        end = add(self._s, self._u)
        return decay(apply("integral", replaced(rate, T, time), time, self._s, end))

    def _rate_out(self, phase: Phase) -> Term:
        steps = self._epochs.outcomes[phase]
        return add(*(step.intensity for step in steps if step.timing is Timing.RATE))

    def _survivals(self, clocks: Iterable[Clock], fired: Clock | None = None) -> Iterator[Term]:
        """In a tie, one that is listed after the clock that fires need only last until then."""
        ties = self._epochs.ties(self.first)
        for clock in clocks:
            age = apply("before", self._age(clock)) if (fired, clock) in ties else self._age(clock)
            yield divide(
                self._laws.survival(self._laws.clocks[clock.key], age), self._reached(clock)
            )

    def _reached(self, clock: Clock) -> Term:
        if clock.age == 0:
            return 1.0
        return self._laws.survival(self._laws.clocks[clock.key], replaced(clock.age, T, self._s))

    def _age(self, clock: Clock) -> Term:
        return add(replaced(clock.age, T, self._s), self._u)

    def _now(self, term: Term) -> Term:
        return replaced(term, T, add(self._s, self._u))
