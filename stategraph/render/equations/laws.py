"""The survival function of each general clock, written from the user's parameters."""

from collections import Counter
from collections.abc import Iterator, Sequence

from stategraph.compiler.clocks import ClockKey
from stategraph.compiler.events import Timing
from stategraph.compiler.law_formulas import hazard_of, survival_of
from stategraph.compiler.make_laws import make_law
from stategraph.compiler.network import Formula, Law, Restart, full_name
from stategraph.compiler.numbers import Numbers
from stategraph.errors import Report
from stategraph.expressions.tree import Named
from stategraph.render.equations.document import Equation, Group, Sentence
from stategraph.render.equations.notation import Notation
from stategraph.render.equations.steps import Step, labels, law_of
from stategraph.render.equations.terms import (
    T,
    Term,
    add,
    apply,
    at,
    decay,
    divide,
    holds,
    multiply,
    replaced,
    subtract,
)
from stategraph.spec.laws import title_of

_MOST_DURATIONS = 12


def transition_labels(steps: Sequence[Step]) -> dict[Step, str]:
    """Its name, if it has one of its own; else its arrow."""
    names = [step.event.transition.name for step in steps]
    uses = Counter(names)
    is_shared = len({step.event.transition.sources[0].component for step in steps}) > 1
    return labels(
        {
            step: name if name and uses[name] == 1 else _arrow(step, is_shared)
            for step, name in zip(steps, names, strict=True)
        }
    )


def _arrow(step: Step, with_component: bool) -> str:
    source = full_name(step.event.transition.sources[0].component * with_component, step.source)
    return f"{source}->{','.join(target for target, _ in step.targets)}"


def clock_labels(steps: Sequence[Step]) -> dict[ClockKey, str]:
    names, wanted = transition_labels(steps), dict[ClockKey, str]()
    is_shared = len({step.event.transition.component for step in steps}) > 1
    for step in steps:
        if step.timing is Timing.GENERAL_CLOCK and isinstance(clock := step.event.clock, Named):
            wanted[clock] = full_name(clock.component if is_shared else None, clock.name)
        elif step.timing is Timing.GENERAL_CLOCK:
            wanted[step.event.clock] = names[step]
    return labels(wanted)


class Laws:
    def __init__(self, steps: Sequence[Step], notation: Notation) -> None:
        self.notation, self.clocks = notation, clock_labels(steps)
        self._x = notation.letter("x")
        self._laws = {
            self.clocks[step.event.clock]: law_of(step.event, notation)
            for step in steps
            if step.timing is Timing.GENERAL_CLOCK
        }
        self._spares: list[Restart] = []
        self._numbers = Numbers(Report())
        self._numbers.values.update(notation.instance.values)

    def survival(self, label: str, age: Term) -> Term:
        return at(self.notation.letter("R", label), age)

    def density(self, label: str, age: Term) -> Term:
        return at(self.notation.letter("f", label), age)

    def age(self, restart: Restart, time: Term) -> Term:
        """At which a clock starts, if it is restarted at that time."""
        if restart.spare is None:
            return replaced(self.notation.term(restart.age), T, time) if restart.age else 0.0
        if restart not in self._spares:
            self._spares.append(restart)
        return at(self.notation.letter("x", self._spare(restart)), time)

    def groups(self) -> Iterator[Group]:
        letter, laws, ages = self.notation.letter, dict(self._laws), []
        for restart in self._spares:
            assert restart.spare
            laws[self._spare(restart)] = restart.spare
            left = self.survival(self.clocks[restart.clock], self.age(restart, T))
            ages.append(Equation(left, self.survival(self._spare(restart), T)))
        if ages:
            words = (
                "A spare has the least age at which its clock would have spent as much resource:"
            )
            yield Group("spares", [words], ages)
        found = [line for label, law in laws.items() for line in self._written(label, law)]
        introduction: Sentence = [
            self.survival("c", self._x),
            " is the chance that the clock c lasts beyond the age ",
            self._x,
            ". Its density is ",
            apply(
                "==", letter("f", "c"), apply("neg", apply("derivative", letter("R", "c"), self._x))
            ),
            ", with an impulse at each fixed duration.",
        ]
        if found:
            equations = [line for line in found if isinstance(line, Equation)]
            items = [line for line in found if not isinstance(line, Equation)]
            yield Group("laws", introduction, equations, items)

    def _spare(self, restart: Restart) -> str:
        number = self._spares.index(restart)
        label = f"spare {number + 1}" if number else "spare"
        return f"stored {label}" if label in self._laws else label

    def _written(self, label: str, law: Law) -> Iterator[Equation | list[str | Term]]:
        x, left = self._x, self.survival(label, self._x)
        made = make_law(law, self._numbers)
        assert made
        names = [f"{label}/{number}" for number in range(1, len(law.parts) + 1)]
        parts = [self.survival(name, x) for name in names]
        family = title_of(law.family)
        if law.distribution:
            yield [left, f" is that of {law.distribution}."]
        elif law.family == "empirical":
            yield self._empirical(left, law)
            return
        elif (hazard := hazard_of(law)) and not survival_of(law):
            yield from self._hazard(label, hazard, family)
        elif law.family == "stages":
            yield list(self._stages(left, law, names))
        elif law.family == "sum" and len(parts) > 1:
            densities = (self.notation.letter("f", name) for name in names)
            yield Equation(self.density(label, x), at(apply("conv", *densities), x), "in sequence")
        elif law.family == "max":
            ended = multiply(*(subtract(1.0, part) for part in parts))
            yield Equation(left, subtract(1.0, ended), "the last to end")
        elif law.family == "mixture":
            weights = (self.notation.term(part.parameters["weight"]) for part in law.parts)
            yield Equation(left, add(*map(multiply, weights, parts)), family)
        elif law.parts:
            yield Equation(left, multiply(*parts), "the first to end")
        elif law.family != "fixed" and made.support[0] == made.support[1]:
            yield Equation(left, holds(apply("<", x, made.support[0])), f"{family}, with no spread")
        else:
            yield Equation(left, self.notation.term(survival_of(law)), family)
        for name, part in zip(names, law.parts, strict=True):
            yield from self._written(name, part)

    def _empirical(self, left: Term, law: Law) -> Equation | list[str | Term]:
        count = len(law.parts)
        if count > _MOST_DURATIONS:
            return [
                left,
                f" is the share of the {count:,} listed durations that exceed ",
                self._x,
                ".",
            ]
        durations = (self.notation.term(part.parameters["delay"]) for part in law.parts)
        longer = add(*(holds(apply("<", self._x, duration)) for duration in durations))
        return Equation(left, divide(longer, float(count)), "empirical")

    def _hazard(self, label: str, formula: Formula, family: str) -> Iterator[Equation]:
        x, own = self._x, self.notation.letter("rho", label)
        hazard = replaced(self.notation.term(formula), self.notation.letter("rho"), at(own, x))
        note = "by the resource spent" if family == "hazard" else family
        yield Equation(self.survival(label, x), decay(at(own, x)), note)
        yield Equation(apply("derivative", own, x), hazard, "the hazard")
        yield Equation(at(own, 0.0), 0.0)

    def _stages(self, left: Term, law: Law, names: list[str]) -> Iterator[str | Term]:
        yield from (left, " follows ")
        for name, part in zip(names, law.parts, strict=True):
            yield self.notation.letter("R", name)
            if "until" in part.parameters:
                yield from (
                    " until the age ",
                    self.notation.term(part.parameters["until"]),
                    ", then ",
                )
        yield ". Each stage goes on from the age at which its own law has fallen as far."
