"""A transition in symbols, and where those that take no time lead."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Protocol, TypeVar

from stategraph.compiler.events import Event, Timing
from stategraph.compiler.law_formulas import constant_rate
from stategraph.compiler.network import Branch, Formula, Law, Timer, full_name, source_of
from stategraph.compiler.plan import Block
from stategraph.expressions.evaluate import substitute
from stategraph.expressions.tree import ONE, ZERO, Named, Number, Occupancy
from stategraph.render.equations.document import EndlessLoopError, NoClosedFormError
from stategraph.render.equations.notation import Notation
from stategraph.render.equations.terms import (
    Term,
    add,
    apply,
    divide,
    holds,
    multiply,
    size,
    subtract,
)


class _InState(Hashable, Protocol):
    @property
    def state(self) -> str: ...


_Key = TypeVar("_Key")
_Place = TypeVar("_Place", bound=_InState)
_LONGEST_CHANCE, _MOST_PLACES = 400, 2000


@dataclass(frozen=True, eq=False)
class Step:
    event: Event
    conditions: tuple[Term, ...]
    """Those that do not always hold. The chances do not include them."""
    rate: Term
    """1, if it does not fire by a rate."""
    branches: tuple[tuple[Branch, Term], ...]

    @property
    def timing(self) -> Timing:
        return self.event.timing

    @property
    def source(self) -> str:
        return self.event.transition.sources[0].source

    @property
    def intensity(self) -> Term:
        return multiply(holds(*self.conditions), self.rate)

    @property
    def targets(self) -> list[tuple[str, Term]]:
        return [(branch.moves[0].target, chance) for branch, chance in self.branches]


def steps_of(block: Block, notation: Notation) -> list[Step]:
    """Branches that these parameter values switch off are left out."""
    steps, rivals = [], dict[object, list[Term]]()
    for event in block.events:
        transition = event.transition
        source = None if block.interacting else source_of(transition.sources[0])
        conditions = []
        if transition.when and event.guard != ONE and not _is_settled(transition.when, notation):
            conditions.append(notation.condition(transition.when, source))
        if event.timing is Timing.RATE and isinstance(transition.trigger, Named):
            # Of those on one exponential clock, the first listed that is enabled takes the firing.
            earlier = rivals.setdefault((transition.trigger, source_of(transition.sources[0])), [])
            own = conditions.copy()
            conditions += (apply("not", rival) for rival in earlier if event.guard != ONE)
            earlier += own
        branches = tuple(
            (branch, notation.term(branch.probability, source))
            for branch, weight in zip(transition.branches, event.weights, strict=True)
            if weight != ZERO
        )
        steps.append(Step(event, tuple(conditions), _rate(event, notation, source), branches))
    return steps


def _is_settled(condition: Formula, notation: Notation) -> bool:
    return isinstance(substitute(condition.node, notation.instance.values), Number)


def _rate(event: Event, notation: Notation, source: Occupancy | None) -> Term:
    trigger = event.transition.trigger
    if event.timing is not Timing.RATE:
        return 1.0
    if isinstance(trigger, Formula):
        return notation.term(trigger, source)
    return notation.term(constant_rate(law_of(event, notation)))


def law_of(event: Event, notation: Notation) -> Law:
    """Of the clock that it waits for."""
    trigger = event.transition.trigger
    clock = notation.network.clocks[trigger] if isinstance(trigger, Named) else trigger
    law = clock.law if isinstance(clock, Timer) else clock
    assert isinstance(law, Law)
    return law


def moves_text(branch: Branch) -> str:
    return ", ".join(
        f"{'all ' * move.everyone}{full_name(move.component, move.source)}"
        f" -> {full_name(move.component, move.target)}"
        for move in branch.moves
    )


def labels(wanted: Mapping[_Key, str]) -> dict[_Key, str]:
    """The same, with a number after each that is wanted twice."""
    counts, used = Counter(wanted.values()), set(wanted.values())
    found = {}
    for key, label in wanted.items():
        numbered = (f"{label} {number}" for number in itertools.count(1))
        found[key] = label if counts[label] == 1 else next(n for n in numbered if n not in used)
        used.add(found[key])
    return found


def passage(
    start: _Place, onward: Callable[[_Place], Iterable[tuple[_Place, Term]]]
) -> dict[_Place, Term]:
    """The chance of coming to rest in each place. Nothing leads onward from a place of rest."""
    links: dict[_Place, dict[_Place, Term]] = {}
    places, seen = [start], {start}
    for place in places:  # which grows meanwhile
        for target, chance in onward(place):
            _join(links.setdefault(place, {}), target, chance)
            if target not in seen:
                seen.add(target)
                places.append(target)
        if len(places) > _MOST_PLACES:
            raise NoClosedFormError("one instant can take too many courses to write out")
    ends: dict[_Place, Term] = {start: 1.0}
    while links:
        place, exits = links.popitem()
        if (loop := exits.pop(place, 0.0)) != 0:
            if not exits:
                raise EndlessLoopError(place.state)
            exits = {to: divide(chance, subtract(1.0, loop)) for to, chance in exits.items()}
        for row in (ends, *links.values()):
            if (arrival := row.pop(place, 0.0)) != 0:
                for target, chance in exits.items():
                    _join(row, target, multiply(arrival, chance))
    return dict.fromkeys(ends, 1.0) if len(ends) == 1 else ends


def _join(row: dict[_Place, Term], target: _Place, chance: Term) -> None:
    row[target] = add(row.get(target, 0.0), chance)
    if size(row[target]) > _LONGEST_CHANCE:
        raise NoClosedFormError("one instant can take too many courses to write out")
