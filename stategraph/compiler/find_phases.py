"""Explore the situations that a block with clocks can reach, and build its `PhaseChain`."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

import numpy as np

from stategraph.compiler.chain import EXIT, Chain, Edges, Profiles
from stategraph.compiler.clocks import Start
from stategraph.compiler.events import Event, Timing
from stategraph.compiler.initial import initial_counts
from stategraph.compiler.instance import Instance
from stategraph.compiler.phases import Hazard, Outcome, Phase, PhaseChain
from stategraph.compiler.requirements import Requirement, verify_constants
from stategraph.compiler.schedule import SILENCE, Cue, Schedule, Series, exact, merged_instants
from stategraph.compiler.situation_rules import NewConditionError, Reading, Rules
from stategraph.compiler.situations import (
    WHOLE,
    Member,
    Situation,
    Situations,
    Stage,
    drawn_from,
)
from stategraph.errors import inexact
from stategraph.expressions.tree import Node, Number, Occupancy, occupancies

MOST_SITUATIONS = 50_000
_SINK = -1


def phase_chain(
    instance: Instance,
    events: Sequence[Event],
    counts: Mapping[str, int],
    until: Requirement | None = None,
    most: int = MOST_SITUATIONS,
) -> PhaseChain:
    """For so many members of each component. It ends in a sink as soon as `until` holds."""
    conditions: list[Node] = []
    while True:
        try:
            return _Explorer(Rules(instance, events, conditions), until, most).explore(counts)
        except NewConditionError as found:
            conditions.append(found.condition)


class _Explorer:
    def __init__(self, rules: Rules, until: Requirement | None, most: int) -> None:
        self.rules, self.until, self.most = rules, until, min(most, MOST_SITUATIONS)
        calendars = rules.instance.clocks.calendars
        series = (
            Series.of(ticks)
            for key in rules.calendars
            for name, ticks in calendars.items()
            if name == key
        )
        self.schedule = Schedule(tuple(series), tuple(rules.conditions))
        self.situations: list[Situation] = []
        self.numbers: dict[Situation, int] = {}
        self.edges: list[tuple[int, int, float, int, int, bool]] = []
        self.profiles = Profiles()
        self.phases: dict[int, Phase] = {}
        self.entries: dict[int, int] = {}
        self.cues: dict[Cue, dict[int, int]] = {}

    def explore(self, counts: Mapping[str, int]) -> PhaseChain:
        first = list(self._initial(counts))
        for node, situation in enumerate(self.situations):  # which grows meanwhile
            self._expand(node, situation)
        size = len(self.situations) + (self.until is not None)
        if self.until:
            self.phases[size - 1] = Phase({}, (), {})
        initial = np.zeros(size)
        for chance, node in first:
            initial[node] += chance
        columns = zip(*self.edges, strict=True) if self.edges else [[]] * 6
        kinds = np.intp, np.intp, float, np.intp, np.intp, bool
        edges = Edges(*(np.array(c, dtype=kind) for c, kind in zip(columns, kinds, strict=True)))
        edges.targets[edges.targets == _SINK] = size - 1
        cues = {cue: np.array([to.get(n, n) for n in range(size)]) for cue, to in self.cues.items()}
        transitions = self.rules.instance.network.transitions
        states = Situations(self.situations)
        chain = Chain(states, initial, edges, self.profiles.all, transitions, self.schedule, cues)
        return PhaseChain(chain, self.phases, self.entries)

    def _initial(self, counts: Mapping[str, int]) -> Iterator[tuple[float, int]]:
        instance, opening = self.rules.instance, self.schedule.opening
        columns = [Occupancy(name, state) for name in counts for state in instance.initial[name]]
        table, chances = initial_counts(instance, counts, columns, self.most)
        for row, chance in zip(table.tolist(), chances.tolist(), strict=True):
            members = {Member(c.component, c.state): n for c, n in zip(columns, row, strict=True)}
            members[WHOLE] = int(self.rules.has_joint_events)
            situation = self.rules.wound(Situation.of(members, opening.regime or ()), at_start=True)
            yield chance, self._number(self.rules.cued(situation, Cue(opening.calendars)))

    def _number(self, situation: Situation) -> int:
        if situation in self.numbers:
            return self.numbers[situation]
        is_ticking = any(member.ticks for member, _ in situation.members)
        if is_ticking and not situation.clocks_at(Stage.NEW) and not self.rules.firing(situation):
            node = self._number(situation.with_each(lambda m: m._replace(ticks=(), turn=0)))
        elif (node := len(self.situations)) < self.most:
            self.situations.append(situation)
        else:
            raise inexact(
                f"its states and clocks combine in more than {self.most:,} ways.",
                "Use fewer members or states.",
            )
        self.numbers[situation] = node
        return node

    def _expand(self, node: int, situation: Situation) -> None:
        if self._has_ended(situation):
            self._link(node, _SINK, 1.0)
        elif new := situation.clocks_at(Stage.NEW):
            draws = {
                start: (self.rules.starts[start].law.atoms.chances[0], Stage.DUE) for start in new
            }
            for chance, drawn in drawn_from(situation, Stage.NEW, draws):
                self._link(node, self._number(drawn.restaged(Stage.NEW, Stage.FRESH)), chance)
        elif firing := self.rules.firing(situation):
            total = sum(count for _, _, count, _ in firing)
            for event, member, count, reading in firing:
                self._fire(node, event, member, count / total, reading)
        elif fresh := situation.clocks_at(Stage.FRESH):
            self._require_one_age(situation, fresh)
            self.entries[node] = self._number(situation.restaged(Stage.FRESH, Stage.OLD))
        else:
            self._rest(node, situation)

    def _has_ended(self, situation: Situation) -> bool:
        if self.until is None:
            return False
        counts = situation.counts
        condition = self.until.given({leaf: counts[leaf] for leaf in occupancies(self.until.node)})
        verify_constants([condition], f" in the state {situation.describe()}")
        return self.rules.holds(condition.node, situation.regime)

    def _require_one_age(self, situation: Situation, fresh: Counter[int]) -> None:
        for start in (self.rules.starts[index] for index in fresh):
            if start.reads_ages:
                raise inexact(f"the age {start.place.where} depends on the age that a clock had.")
            if start.varies_in_time and len(start.law.atoms.ages):
                raise inexact(f"the age {start.place.where} moves a fixed duration with `t`.")
        if old := situation.clocks_at(Stage.OLD):
            late, early = (
                self.rules.instance.clocks.fresh[self.rules.starts[min(c)].clock]
                for c in (fresh, old)
            )
            other = "another member's" if late is early else f"the one {early.place.where}"
            raise inexact(
                f"several ages run at once: in the state {situation.describe()}, the clock"
                f" {late.place.where} starts while {other} is running."
            )

    def _rest(self, node: int, situation: Situation) -> None:
        for event, member, count, reading in self.rules.enabled(situation, Timing.RATE):
            self._fire(node, event, member, count, reading)
        cues = self.schedule.cues_from(situation.regime)
        for cue in cues:
            self.cues.setdefault(cue, {})[node] = self._number(self.rules.cued(situation, cue))
        running = {self.rules.starts[k]: n for k, n in situation.clocks_at(Stage.OLD).items()}
        # An epoch cannot stay in this phase beyond the longest duration of any of its clocks.
        longest = min((_span(start)[1] for start in running), default=np.inf)
        hazards = []
        for member, count in situation.members:
            for clock in member.clocks:
                start = self.rules.starts[clock.start]
                is_wearing = start.law.has_density and _span(start)[0] < longest
                if clock.stage is Stage.MEMORYLESS or (clock.stage is Stage.OLD and is_wearing):
                    due = self._number(
                        situation.changed([(member, member.with_stage(clock, Stage.DUE), 1)])
                    )
                    if clock.stage is Stage.OLD:
                        hazards.append(Hazard(start, count, due))
                    else:
                        rate = count * float(start.law.wear(np.ones(1)).hazard[0])
                        self.edges.append((node, due, rate, 0, EXIT, False))
        atoms = dict(self._atoms(situation, [SILENCE, *cues], longest))
        self.phases[node] = Phase(running, tuple(hazards), atoms)

    def _atoms(
        self, situation: Situation, cues: list[Cue], longest: float
    ) -> Iterator[tuple[Fraction, tuple[Outcome, ...]]]:
        found = [
            (age, index, draw)
            for index in situation.clocks_at(Stage.OLD)
            for age, draw in _fixed_ages(self.rules.starts[index])
            if age <= longest * (1 + 1e-13)
        ]
        instants = merged_instants([age for age, _, _ in found])
        by_age: dict[Fraction, dict[int, tuple[float, Stage]]] = {}
        for age, index, draw in found:
            by_age.setdefault(instants[age], {})[index] = draw
        for age, draws in sorted(by_age.items()):
            outcomes = (
                Outcome(chance, {cue: self._number(self.rules.cued(drawn, cue)) for cue in cues})
                for chance, drawn in drawn_from(situation, Stage.OLD, draws)
            )
            yield age, tuple(outcomes)

    def _fire(
        self, node: int, event: Event, member: Member, share: float, reading: Reading
    ) -> None:
        situation, is_immediate = self.situations[node], event.timing is not Timing.RATE
        for branch, formula in zip(event.transition.branches, reading.weights, strict=True):
            weight, profile = self.profiles.split(formula, reading.requirements)
            for chance, outcome in (
                self.rules.outcomes(situation, event, member, branch.moves) if weight else ()
            ):
                edge = self._number(outcome), share * weight * chance, profile, event.index
                self.edges.append((node, *edge, is_immediate))

    def _link(self, node: int, target: int, chance: float) -> None:
        """A step that is no transition of the model."""
        self.edges.append((node, target, chance, 0, EXIT, True))


def _span(start: Start) -> tuple[float, float]:
    """The least and the greatest time that a clock may run."""
    least, most = start.law.support
    if start.varies_in_time or not isinstance(start.age, Number):
        return 0.0, most
    return least - start.age.value, most - start.age.value


def _fixed_ages(start: Start) -> Iterator[tuple[Fraction, tuple[float, Stage]]]:
    """How long after its start a clock may change its stage, with what chance, and to which."""
    if start.varies_in_time or not isinstance(start.age, Number):
        return
    law, used = start.law, exact(start.age.value)
    for age, chance in zip(law.atoms.ages.tolist(), law.atoms.chances.tolist(), strict=True):
        if age > start.age.value * (1 + 1e-14):
            yield exact(age) - used, (chance, Stage.DUE)
    if law.never > 0:
        # By then, all but a part in 1e15 of what it can ever spend is spent.
        spent = law.age_at(np.array([-math.log(law.never) * (1 - 1e-15)]))
        ages = np.concatenate([spent[np.isfinite(spent)], law.atoms.ages, law.breaks])
        yield exact(2 * float(ages.max(initial=start.age.value)) or 1.0), (1.0, Stage.RETIRED)
