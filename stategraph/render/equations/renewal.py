"""The Markov renewal equations of a member whose clocks, where several run, started together."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from stategraph.compiler.events import Timing
from stategraph.render.equations.document import Equation, Group
from stategraph.render.equations.epochs import Epochs, Phase
from stategraph.render.equations.kernels import Kernels
from stategraph.render.equations.laws import Laws, transition_labels
from stategraph.render.equations.members import initial_chances
from stategraph.render.equations.notation import Notation
from stategraph.render.equations.steps import Step, labels
from stategraph.render.equations.terms import Symbol, T, Term, add, apply, at, multiply, subtract


class _Flow(NamedTuple):
    """The firings of a transition, from those phases in which it has the same effect."""

    step: Step
    ends: tuple[tuple[Phase, Term], ...]


class Renewal:
    def __init__(self, component: str, steps: Sequence[Step], notation: Notation) -> None:
        self._letter, self._laws = notation.letter, Laws(steps, notation)
        self._states = list(notation.network.components[component].states)
        self._epochs = Epochs(steps, self._laws, initial_chances(component, notation))
        firsts = sorted(self._epochs.phases, key=lambda phase: self._states.index(phase.state))
        names = labels({first: _epoch_name(first, firsts) for first in firsts})
        self._kernels = {f: Kernels(f, names[f], self._epochs, self._laws) for f in firsts}
        self._flows: dict[_Flow, dict[Phase, list[Phase]]] = {}
        """The phases that each fires from, by epoch."""
        for first in firsts:
            for phase in self._epochs.phases[first]:
                for step, outcomes in self._epochs.outcomes[phase].items():
                    flow = _Flow(step, tuple(outcomes.beyond.items()))
                    self._flows.setdefault(flow, {}).setdefault(first, []).append(phase)
        self._effects = Counter(flow.step for flow in self._flows)
        self._arrivals: dict[Phase, list[tuple[_Flow, Term]]] = {first: [] for first in firsts}
        for flow in self._flows:
            for end, chance in flow.ends:
                self._arrivals[end].append((flow, chance))
        transitions = transition_labels(steps)
        self._names = labels({flow: transitions[flow.step] for flow in self._flows})
        self._written: dict[Symbol, Equation] = {}

    def groups(self) -> Iterator[Group]:
        letter = self._letter
        words: list[str | Term] = [
            letter("P", "i"),
            " is the probability of the state i, ",
            letter("omega", "k"),
            " the frequency of the transition k, and ",
            letter("e", "j"),
            " that of entries to the state j that start its clocks. All are 0 before the start.",
        ]
        equations = [*self._entries(), *self._frequencies(), *self._probabilities()]
        yield Group("renewal", words, equations)
        if cycle := list(self._cycle()):
            opening = "All cycles return to the start, so each frequency has its own equation:"
            yield Group("cycle", [opening], cycle)
        words = ["At the time ", letter("u"), " after an entry"]
        if any(kernels.varies for first, kernels in self._kernels.items() if first.clocks):
            words += [" at ", letter("s")]
        words += [
            ", ",
            letter("q", "k"),
            " is the density of a firing of k, and ",
            letter("S", "i"),
        ]
        words += [" the chance of being in i, before all the clocks of that entry have stopped:"]
        yield Group("kernels", words, list(self._written.values()))
        if weights := [each for kernels in self._kernels.values() for each in kernels.weights()]:
            words = ["A clock runs on from state to state. ", letter("W", "i | j")]
            words += [" is the chance of being in i after an entry to j, if the clocks of i last:"]
            yield Group("weights", words, weights)
        yield from self._laws.groups()

    def _inflow(self, first: Phase) -> Term:
        start = multiply(self._epochs.initial.get(first, 0.0), at(self._letter("delta"), T))
        flows = self._arrivals[first]
        return add(start, *(multiply(chance, self._frequency(flow)) for flow, chance in flows))

    def _entries(self) -> Iterator[Equation]:
        for first, kernels in self._kernels.items():
            if first.clocks:
                yield Equation(at(self._letter("e", kernels.label), T), self._inflow(first))

    def _is_plain(self, flow: _Flow) -> bool:
        """Whether it is just a rate times a state's probability."""
        return flow.step.timing is Timing.RATE and self._effects[flow.step] == 1

    def _frequency(self, flow: _Flow) -> Term:
        if self._is_plain(flow):
            return multiply(flow.step.intensity, at(self._letter("P", flow.step.source), T))
        return at(self._letter("omega", self._names[flow]), T)

    def _frequencies(self) -> Iterator[Equation]:
        for flow, firsts in self._flows.items():
            if not self._is_plain(flow):
                parts = (self._kernels[f].response(self._kernel(flow, f)) for f in firsts)
                yield Equation(self._frequency(flow), add(*parts))

    def _kernel(self, flow: _Flow, first: Phase) -> Symbol:
        kernels, firsts = self._kernels[first], self._flows[flow]
        symbol = self._letter("q", self._names[flow] + f" | {kernels.label}" * (len(firsts) > 1))
        density = add(*(kernels.firing(phase, flow.step) for phase in firsts[first]))
        self._written[symbol] = Equation(kernels.of(symbol), density)
        return symbol

    def _probabilities(self) -> Iterator[Equation]:
        shares: dict[str, list[Term]] = {}
        for first, kernels in self._kernels.items():
            for phase in kernels.phases if first.clocks else ():
                symbol = self._letter("S", kernels.names[phase])
                self._written[symbol] = Equation(kernels.of(symbol), kernels.staying(phase))
                shares.setdefault(phase.state, []).append(kernels.response(symbol))
        for state in self._states:
            chance = self._letter("P", state)
            if state in shares:
                yield Equation(at(chance, T), add(*shares[state]))
            elif (phase := Phase(state)) in self._kernels:
                rate = add(*(step.intensity for step in self._epochs.outcomes[phase]))
                slope = subtract(self._inflow(phase), multiply(rate, at(chance, T)))
                yield Equation(apply("derivative", chance, T), slope)

    def _cycle(self) -> Iterator[Equation]:
        """ω = a + (a * g) * ω + (b * v) * ω, if each way out of the start leads straight back."""
        (home, *others), ways = self._epochs.initial, list[list[tuple[_Flow, Phase]]]()
        if others or any(each.varies or each.is_compound for each in self._kernels.values()):
            return
        leaving = {
            f: [flow for flow in self._flows if f in self._flows[flow]] for f in self._kernels
        }
        for flow in leaving[home]:
            if len(flow.ends) != 1:
                return
            ((away, _),) = flow.ends
            back = [] if away == home else leaving[away]
            if away != home and [[end for end, _ in each.ends] for each in back] != [[home]]:
                return
            ways.append([(flow, home), *((each, away) for each in back)])
        for flow in leaving[home]:
            if not self._is_plain(flow):
                omega = self._letter("omega", self._names[flow])
                cycles = ([self._kernel(*leg) for leg in way] for way in ways)
                later = (at(apply("conv", *cycle, omega), T) for cycle in cycles)
                yield Equation(at(omega, T), add(at(self._kernel(flow, home), T), *later))


def _epoch_name(first: Phase, firsts: Sequence[Phase]) -> str:
    is_aged = any(clock.age != 0 for clock in first.clocks)
    has_twin = sum(other.state == first.state for other in firsts) > 1
    return first.state + ", aged" * (is_aged and has_twin)
