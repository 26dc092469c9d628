"""One member's epochs, in symbols. An epoch begins when clocks start, and lasts while any runs."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from stategraph.compiler.clocks import ClockKey, Start
from stategraph.compiler.events import Timing
from stategraph.compiler.network import Timer
from stategraph.expressions.tree import Named, Number
from stategraph.render.equations.document import NoClosedFormError
from stategraph.render.equations.laws import Laws
from stategraph.render.equations.steps import Step, passage
from stategraph.render.equations.terms import T, Term, add, multiply

_MOST_PHASES = 600


class Clock(NamedTuple):
    key: ClockKey
    age: Term = 0.0
    """At which it started, with `t` the moment that it did."""


class Phase(NamedTuple):
    """A state with its running clocks, in the order listed."""

    state: str
    clocks: tuple[Clock, ...] = ()


class _Moment(NamedTuple):
    phase: Phase
    fresh: frozenset[Clock]

    @property
    def state(self) -> str:
        return self.phase.state


class Outcomes(NamedTuple):
    """Where a transition leads, each with its chance."""

    within: dict[Phase, Term]
    """Some clock runs on."""
    beyond: dict[Phase, Term]
    """A new epoch begins, or no clock runs."""


class Epochs:
    def __init__(self, steps: Sequence[Step], laws: Laws, initial: Mapping[str, Term]) -> None:
        self._laws, self._clocks = laws, laws.notation.instance.clocks
        self._leaving: dict[str, list[Step]] = {}
        self._starts: dict[Clock, Start] = {}
        for step in steps:
            if step.timing is Timing.CALENDAR:
                raise NoClosedFormError("calendar ticks cut across its general clocks")
            if step.conditions and step.timing is not Timing.RATE:
                raise NoClosedFormError("a condition on the time starts or stops a clock")
            self._leaving.setdefault(step.source, []).append(step)
        self.initial = self._settled(
            (self._wound(state, {}, frozenset(), at_start=True), chance)
            for state, chance in initial.items()
        ).beyond
        self.outcomes: dict[Phase, dict[Step, Outcomes]] = {}
        self.phases: dict[Phase, list[Phase]] = {}
        """Of each epoch, by its first. A state with no clock stands for itself."""
        waiting = list(self.initial)
        for first in waiting:  # which grows meanwhile
            if first not in self.phases:
                waiting += self._explore(first)

    def ties(self, phase: Phase) -> set[tuple[Clock, Clock]]:
        """The pairs of its clocks that may run out at one instant, the first listed first."""
        return {
            (first, second)
            for position, first in enumerate(phase.clocks)
            for second in phase.clocks[position + 1 :]
            if self._fixed_times(first) & self._fixed_times(second)
        }

    def _explore(self, first: Phase) -> list[Phase]:
        """Returns the phases that follow the epoch."""
        phases, following = [first], list[Phase]()
        for phase in phases:  # which grows meanwhile
            if phase not in self.outcomes:
                moment, steps = _Moment(phase, frozenset()), self._leaving.get(phase.state, ())
                self.outcomes[phase] = {s: self._settled(self._fired(moment, s)) for s in steps}
            for outcomes in self.outcomes[phase].values():
                phases += [each for each in outcomes.within if each not in phases]
                following += outcomes.beyond
        self.phases[first] = phases
        if sum(map(len, self.phases.values())) > _MOST_PHASES:
            raise NoClosedFormError("its states and clocks combine in too many ways")
        may_be_zero = any(0 in self._fixed_times(clock) for clock in first.clocks)
        if self.is_compound(first) and (may_be_zero or self.ties(first)):
            raise NoClosedFormError("clocks that run across states may end at one instant")
        return following

    def is_compound(self, first: Phase) -> bool:
        """Whether a clock outlasts some transition."""
        return any(outcomes.within for outcomes in self.outcomes[first].values())

    def _settled(self, arrivals: Iterable[tuple[_Moment, Term]]) -> Outcomes:
        outcomes = Outcomes({}, {})
        for moment, weight in arrivals:
            for (phase, fresh), chance in passage(moment, self._onward).items():
                if fresh and len(fresh) < len(phase.clocks):
                    raise NoClosedFormError("several ages run at once")
                ends = outcomes.within if phase.clocks and not fresh else outcomes.beyond
                ends[phase] = add(ends.get(phase, 0.0), multiply(weight, chance))
        return outcomes

    def _onward(self, moment: _Moment) -> Iterator[tuple[_Moment, Term]]:
        steps = self._leaving.get(moment.phase.state, ())
        if step := next((step for step in steps if step.timing is Timing.IMMEDIATE), None):
            if any(0 in self._fixed_times(clock) for clock in moment.fresh):
                raise NoClosedFormError("a clock may run out just as an immediate transition fires")
            yield from self._fired(moment, step)

    def _fired(self, moment: _Moment, step: Step) -> Iterator[tuple[_Moment, Term]]:
        running: dict[ClockKey, Clock] = {
            clock.key: clock
            for clock in moment.phase.clocks
            if isinstance(clock.key, Named) and clock.key != step.event.clock
        }
        fresh = moment.fresh
        starts = {start.clock: start for start in self._clocks.restarts[step.event.index]}
        for restart in step.event.transition.restarts:
            if restart.clock in self._laws.clocks and (start := starts.get(restart.clock)):
                is_new = start.age == Number(0.0) and start.spare is None
                clock = self._started(start, 0.0 if is_new else self._laws.age(restart, T))
                running[clock.key], fresh = clock, fresh | {clock}
        for target, chance in step.targets:
            yield self._wound(target, running, fresh), chance

    def _wound(
        self,
        state: str,
        running: Mapping[ClockKey, Clock],
        fresh: frozenset[Clock],
        at_start: bool = False,
    ) -> _Moment:
        """With just those clocks running that the state's transitions wait for."""
        steps, notation, clocks = self._leaving.get(state, ()), self._laws.notation, []
        for key in (step.event.clock for step in steps if step.timing is Timing.GENERAL_CLOCK):
            if (clock := running.get(key)) is None:
                timer = notation.network.clocks[key] if isinstance(key, Named) else None
                if at_start and isinstance(timer, Timer) and timer.age:
                    start = self._clocks.initial[key]
                    is_new = start.age == Number(0.0)
                    clock = self._started(start, 0.0 if is_new else notation.term(timer.age))
                else:
                    clock = self._started(self._clocks.fresh[key], 0.0)
                fresh |= {clock}
            clocks.append(clock)
        return _Moment(Phase(state, tuple(clocks)), fresh & set(clocks))

    def _started(self, start: Start, age: Term) -> Clock:
        if start.reads_ages:
            raise NoClosedFormError("a clock starts at an age that another had")
        if start.varies_in_time and len(start.law.atoms.ages):
            raise NoClosedFormError("an age moves a fixed duration with the time")
        clock = Clock(start.clock, age)
        self._starts[clock] = start
        return clock

    def _fixed_times(self, clock: Clock) -> set[float]:
        """How long after its start it may run out exactly, rounded so that ties show."""
        start = self._starts[clock]
        used = start.age.value if isinstance(start.age, Number) else math.inf
        ages = (age for age in start.law.atoms.ages.tolist() if age > used or not used)
        return {float(f"{age - used:.12g}") for age in ages}
