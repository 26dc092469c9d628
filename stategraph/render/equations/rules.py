"""In words, the transitions that have no rate; and the balance that holds whatever the clocks."""

from collections.abc import Iterator, Sequence

from stategraph.compiler.clocks import ClockKey
from stategraph.compiler.events import Timing
from stategraph.compiler.network import Restart, Timer, full_name
from stategraph.compiler.plan import Block
from stategraph.expressions.tree import Named
from stategraph.render.equations.document import Equation, Group, Sentence
from stategraph.render.equations.kolmogorov import tick_times
from stategraph.render.equations.laws import Laws, clock_labels, transition_labels
from stategraph.render.equations.members import initial_chances
from stategraph.render.equations.notation import Notation
from stategraph.render.equations.steps import Step, moves_text
from stategraph.render.equations.terms import T, Term, add, apply, at, multiply, negative


def rules(steps: Sequence[Step], notation: Notation) -> Iterator[Group]:
    clocks, laws = clock_labels(steps), Laws(steps, notation)
    items = [
        list(_rule(step, clocks, laws, notation))
        for step in steps
        if step.timing is not Timing.RATE or _restarts(step, clocks)
    ]
    for key, label in clocks.items():
        timer = notation.network.clocks[key] if isinstance(key, Named) else None
        if isinstance(timer, Timer) and timer.age:
            age = notation.term(timer.age)
            items.append([f"If the clock {label} runs at the start, it has the age ", age, "."])
    if items:
        words = "These transitions follow rules. At one instant, they fire in the order listed."
        if clocks:
            words += (
                " A clock starts when a transition that waits for it becomes enabled, and is"
                " dropped when none is. In a component, each member has its own."
            )
        yield Group("rules", [words], items=items)
    yield from laws.groups()


def _restarts(step: Step, clocks: dict[ClockKey, str]) -> list[Restart]:
    return [restart for restart in step.event.transition.restarts if restart.clock in clocks]


def _rule(
    step: Step, clocks: dict[ClockKey, str], laws: Laws, notation: Notation
) -> Iterator[str | Term]:
    name, clock = step.event.transition.name, step.event.clock
    yield f"{name}: " * bool(name)
    for position, (branch, chance) in enumerate(step.branches):
        yield ", or " * bool(position) + moves_text(branch)
        yield from () if chance == 1 else (" with the chance ", chance)
    if step.timing is Timing.GENERAL_CLOCK:
        yield f", when the clock {clocks[clock]} runs out"
        yield "" if isinstance(clock, Named) else ", which starts afresh at each entry"
    elif step.timing is Timing.CALENDAR and isinstance(clock, Named):
        yield f", at each tick of {full_name(clock.component, clock.name)}, "
        yield from tick_times(clock, notation)
    else:
        yield ", at once" if step.timing is Timing.IMMEDIATE else ", by its rate"
    for condition in step.conditions:
        yield from (", if ", condition)
    for restart in _restarts(step, clocks):
        yield f"; it restarts {clocks[restart.clock]}"
        if (age := laws.age(restart, T)) != 0:
            yield from (" at the age ", age)
    yield "."


def balance(block: Block, steps: Sequence[Step], notation: Notation) -> Iterator[Group]:
    """Of one member: true, but not closed."""
    (component,) = block.components
    names, initial = transition_labels(steps), initial_chances(component, notation)
    flows: dict[str, list[Term]] = {state: [] for state in initial}
    for step in steps:
        flow: Term = at(notation.letter("omega", names[step]), T)
        if step.timing is Timing.RATE:
            flow = multiply(step.intensity, notation.letter("P", step.source))
        moving = [(target, chance) for target, chance in step.targets if target != step.source]
        share = 1.0 if len(moving) == len(step.targets) else add(*(p for _, p in moving))
        flows.setdefault(step.source, []).append(negative(multiply(share, flow)))
        for target, chance in moving:
            flows.setdefault(target, []).append(multiply(chance, flow))
    equations = [
        Equation(apply("derivative", notation.letter("P", state), T), add(*flows[state]))
        for state in notation.network.components[component].states
        if state in flows
    ]
    words: Sentence = [
        notation.letter("P", "i"),
        " is the probability of the state i, and ",
        notation.letter("omega", "k"),
        " the expected firings of the transition k per unit time, impulses included. This balance"
        " is exact, but not closed, since those firings follow from the rules below:",
    ]
    yield Group("balance", words, equations)
    before = apply("before", 0.0)
    start = [Equation(at(notation.letter("P", s), before), p) for s, p in initial.items()]
    yield Group("initial", ["Before anything fires, all are 0 but:"], start)
    yield from rules(steps, notation)
