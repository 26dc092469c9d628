"""Members that interact: the master equation of their counts, and its mean field."""

from collections import Counter
from collections.abc import Iterator, Sequence

from stategraph.compiler.events import Timing
from stategraph.compiler.moves import members_taken
from stategraph.compiler.network import Branch, source_of, state_name, target_of
from stategraph.compiler.plan import Block
from stategraph.expressions.tree import Occupancy
from stategraph.render.equations import terms
from stategraph.render.equations.document import Equation, Group, Sentence
from stategraph.render.equations.members import initial_chances, size_of
from stategraph.render.equations.notation import Notation
from stategraph.render.equations.rules import rules
from stategraph.render.equations.steps import Step, moves_text
from stategraph.render.equations.terms import Symbol, T, Term, add, apply, at, holds, multiply

_OF_JUMPS = (
    " Each jump moves one member along each of its arrows, or with “all” every one that is left."
    " It has the intensity below, or 0 if it would move none."
)


class Counts:
    def __init__(self, block: Block, steps: Sequence[Step], notation: Notation) -> None:
        self.block, self.steps, self.notation = block, steps, notation
        self.states = [
            Occupancy(name, state)
            for name in block.components
            for state in notation.network.components[name].states
        ]
        self.jumps = [
            (step, branch, multiply(step.rate, chance, self._enabled(step)))
            for step in steps
            if step.timing is Timing.RATE
            for branch, chance in step.branches
        ]
        self._varies = terms.varies(*(intensity for _, _, intensity in self.jumps))

    def groups(self) -> Iterator[Group]:
        letter = self.notation.letter
        words: Sentence = [
            "The members interact, so the state is the list ",
            letter("n"),
            " of the counts ",
            letter("n", "i"),
            " in each state i.",
            _OF_JUMPS * bool(self.jumps),
        ]
        yield Group("intensities", words, list(self._intensities()))
        yield from rules(self.steps, self.notation)
        if not self.block.waits_for(Timing.GENERAL_CLOCK) and self.jumps:
            yield self._master_equation()
        yield self._start()
        if not self.block.waits_for(Timing.GENERAL_CLOCK, Timing.IMMEDIATE) and self.jumps:
            yield self._mean_field()

    def _enabled(self, step: Step) -> Term:
        """How many times over the transition is there to fire."""
        moves, count = step.event.transition.sources, self.notation.count
        if step.event.transition.component is not None:
            return multiply(holds(*step.conditions), count(source_of(moves[0])))
        needed = members_taken(moves)
        enough = [apply(">=", count(state), float(least)) for state, least in needed.items()]
        anyone = apply(">=", add(*dict.fromkeys(count(source_of(move)) for move in moves)), 1.0)
        return holds(*(enough or [anyone]), *step.conditions)

    def _intensity(self, index: str, counts: Term) -> Term:
        return at(self.notation.letter("r", index), counts, *[T] * self._varies)

    def _intensities(self) -> Iterator[Equation]:
        for number, (step, branch, intensity) in enumerate(self.jumps, 1):
            name = step.event.transition.name
            remark = f"{name}: " * bool(name) + moves_text(branch)
            yield Equation(
                self._intensity(str(number), self.notation.letter("n")), intensity, remark
            )

    def _master_equation(self) -> Group:
        letter = self.notation.letter
        n, k, chance = letter("n"), letter("k"), letter("P")
        other = Symbol(f"{n.text}'", f"{n.head}′")
        jump = letter("J", k.text)
        leads_here = apply("==", at(jump, other), n)
        gain = multiply(self._intensity(k.text, other), at(chance, other))
        loss = multiply(self._intensity(k.text, n), at(chance, n))
        right = terms.subtract(
            apply("sum", apply("sum", gain, leads_here), k), apply("sum", loss, k)
        )
        words: list[str | Term] = [at(chance, n), " is the probability of those counts, and "]
        words += [at(jump, n), " is what the jump ", k, " makes of them"]
        if self.block.waits_for(Timing.IMMEDIATE):
            words.append(
                ", once the immediate transitions have fired. If those branch, each outcome is a"
                " jump, with its share of the intensity"
            )
        has_instants = self.block.waits_for(Timing.CALENDAR, Timing.IMMEDIATE)
        words.append(". Between the instants that the rules fix:" if has_instants else ". Exactly:")
        return Group("master", words, [Equation(apply("derivative", at(chance, n), T), right)])

    def _start(self) -> Group:
        equations = [
            Equation(
                at(self.notation.letter("m", state_name(Occupancy(name, state))), 0.0),
                multiply(size_of(name, self.notation), chance),
            )
            for name in self.block.components
            for state, chance in initial_chances(name, self.notation).items()
        ]
        words = (
            "Each member draws its first state by itself. Before anything fires, the mean counts "
        )
        return Group("initial", [words, self.notation.letter("m", "i"), " are 0 but:"], equations)

    def _mean_field(self) -> Group:
        letter = self.notation.letter
        means = {
            self.notation.count(state): letter("m", state_name(state)) for state in self.states
        }
        slopes: dict[Occupancy, list[Term]] = {}
        for number, (_, branch, _) in enumerate(self.jumps, 1):
            for state, change in self._changes(branch).items():
                amount = terms.renamed(change, lambda symbol: means.get(symbol, symbol))
                flow = multiply(amount, self._intensity(str(number), letter("m")))
                slopes.setdefault(state, []).append(flow)
        equations = [
            Equation(
                apply("derivative", means[self.notation.count(state)], T),
                add(*slopes[state]),
                is_exact=False,
            )
            for state in self.states
            if state in slopes
        ]
        words = (
            "The mean field is approximate: it puts the mean counts in place of the counts"
            + ", between ticks" * self.block.waits_for(Timing.CALENDAR)
            + ". It suits large counts, and is poor where a condition turns on a few members."
            " The mean-field solver refines it, and is used only where a result says so."
        )
        return Group("mean-field", [words], equations)

    def _changes(self, branch: Branch) -> dict[Occupancy, Term]:
        single, whole = Counter[Occupancy](), dict[Occupancy, list[Term]]()
        taken = members_taken(branch.moves)
        emptied = set()
        for move in branch.moves:
            source, target = source_of(move), target_of(move)
            if not move.everyone:
                single.update({target: 1})
                single.subtract({source: 1})
            elif source not in emptied:
                emptied.add(source)
                left = terms.subtract(self.notation.count(source), float(taken[source]))
                whole.setdefault(source, []).append(terms.negative(left))
                whole.setdefault(target, []).append(left)
        signed = {s: float(n) if n >= 0 else terms.negative(float(-n)) for s, n in single.items()}
        return {s: add(signed.get(s, 0.0), *whole.get(s, ())) for s in (*single, *whole)}
