"""Choose the form of each block's equations, and add what explains them."""

from collections.abc import Iterator, Sequence

from stategraph.compiler.engine_choice import choose_engine
from stategraph.compiler.events import Timing
from stategraph.compiler.methods import SIMULATION
from stategraph.compiler.plan import Block, Plan
from stategraph.compiler.structure import endless_loop
from stategraph.expressions.tree import ZERO
from stategraph.render.equations.counts import Counts
from stategraph.render.equations.document import (
    EndlessLoopError,
    Group,
    NoClosedFormError,
    Section,
    Sentence,
)
from stategraph.render.equations.kolmogorov import Kolmogorov
from stategraph.render.equations.members import spread
from stategraph.render.equations.notation import Notation
from stategraph.render.equations.renewal import Renewal
from stategraph.render.equations.rules import balance
from stategraph.render.equations.steps import Step, steps_of
from stategraph.render.equations.terms import Operation, Symbol, T, apply, at, parts

_TITLES = {
    "kolmogorov": "Kolmogorov equations",
    "mean-dynamics": "Mean dynamics",
    "renewal": "Markov renewal equations",
    "master": "Master equation of the counts",
    "rules": "Rules of motion",
    "balance": "Balance of probability",
    "empty": "No members",
}


def sections_of(plan: Plan) -> list[Section]:
    sections = [_section(plan, block) for block in plan.blocks]
    return [
        *sections,
        Section("notation", "Notation", [Group("legend", [], items=list(_legend(plan, sections)))]),
    ]


def _section(plan: Plan, block: Block) -> Section:
    notation = Notation(plan.instance, block.components)
    kind, groups = _form(plan, block, steps_of(block, notation), notation)
    if definitions := notation.definitions():
        groups.append(Group("definitions", ["The model defines:"], definitions))
    if parameters := list(notation.parameters()):
        groups.append(Group("parameters", ["The parameters are:"], parameters))
    names = ", ".join(block.components)
    return Section(kind, _TITLES[kind] + f": {names}" * bool(names), groups, block.components)


def _form(
    plan: Plan, block: Block, steps: Sequence[Step], notation: Notation
) -> tuple[str, list[Group]]:
    has_clocks = block.waits_for(Timing.GENERAL_CLOCK)
    if block.interacting:
        groups = list(Counts(block, steps, notation).groups())
        if not has_clocks:
            return "master", groups
        return "rules", [
            _apology(plan, block, "the counts alone do not hold the clocks' ages"),
            *groups,
        ]
    if block.copies == 0:
        return "empty", [Group("note", ["The count is 0, so every state is empty."])]
    try:
        if not has_clocks:
            kind = "kolmogorov" if block.copies == 1 else "mean-dynamics"
            return kind, list(Kolmogorov(block, steps, notation).groups())
        kind, groups = "renewal", list(Renewal(block.components[0], steps, notation).groups())
    except EndlessLoopError as error:
        step = next(s for s in steps if s.timing is Timing.IMMEDIATE and s.source in error.args)
        raise endless_loop(error.args, step.event.transition.place) from None
    except NoClosedFormError as error:
        kind, groups = (
            "balance",
            [_apology(plan, block, str(error)), *balance(block, steps, notation)],
        )
    if block.copies > 1:
        groups.append(spread(block.components[0], notation, from_chances=True))
    return kind, groups


def _apology(plan: Plan, block: Block, reason: str) -> Group:
    choice = choose_engine(plan, block)
    if choice.engine == SIMULATION:
        words = f"No closed equations are solved here. This is simulated: {choice.reason}."
    else:
        words = (
            f"No closed equations are written here, since {reason}. The solver builds them in"
            " numbers from the rules below."
        )
    return Group("note", [words])


def _legend(plan: Plan, sections: Sequence[Section]) -> Iterator[Sentence]:
    """Of just the signs that occur."""
    letter = Notation(plan.instance, ()).letter
    equations = [e for section in sections for group in section.groups for e in group.equations]
    found = [part for each in equations for side in each[:2] for part in parts(side)]
    used = {part.function if isinstance(part, Operation) else part for part in found}
    x, y, f, g = (Symbol(name, name) for name in "xyfg")
    unit = plan.instance.network.time_unit
    yield [f"Times and durations are in {unit}, and rates are per {unit}."]
    if len(plan.blocks) > 1:
        yield ["The parts under different headings are independent of one another."]
    if _omits(plan):
        yield ["What cannot happen at these parameter values is left out."]
    if "holds" in used:
        yield [
            apply("holds", Symbol("condition", "condition")),
            " is 1 where the condition holds. Elsewhere it is 0, and so is its whole product."
            " A condition on the time is read just after the instant.",
        ]
    if "if" in used:
        yield [apply("if", Symbol("c", "c"), x, y), " is ", x, " where c holds, and else ", y, "."]
    if "before" in used:
        yield [
            apply("before", T),
            " is just before ",
            T,
            ". A value at ",
            T,
            " is that just after.",
        ]
    if "conv" in used:
        integral = apply(
            "integral", apply("*", at(f, apply("+", T, apply("neg", y))), at(g, y)), y, 0.0, T
        )
        yield [apply("==", at(apply("conv", f, g), T), integral), " is a convolution."]
    if letter("delta") in used:
        yield [
            letter("delta"),
            " is Dirac's unit impulse. Integrals include impulses at both ends.",
        ]
    if letter("Gamma") in used:
        yield [
            letter("Gamma"),
            " is the gamma function; with two arguments, the upper incomplete one.",
        ]
    if letter("Phi") in used:
        yield [letter("Phi"), " is the standard normal distribution function."]
    if "log" in used:
        yield [apply("log", x), " is the natural logarithm."]


def _omits(plan: Plan) -> bool:
    kept = [event for block in plan.blocks for event in block.events]
    return (
        len(kept) < len(plan.instance.events)
        or any(ZERO in event.weights for event in kept)
        or any(structure.unreachable for structure in plan.structures.values())
    )
