"""The ways in which the counts of the mean field change, and the transitions that it refuses."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from stategraph.arrays import Floats
from stategraph.compiler.events import Event, Timing
from stategraph.compiler.moves import members_taken
from stategraph.compiler.network import Branch, target_of
from stategraph.engines.mean_field.instants import Instant
from stategraph.errors import inexact
from stategraph.expressions.evaluate import substitute
from stategraph.expressions.tree import (
    TIME,
    ZERO,
    Call,
    Node,
    Number,
    Occupancy,
    leaves,
    occupancies,
)


class Channel(NamedTuple):
    """One way in which the counts change: a branch, and where immediate transitions take it."""

    intensity: Node
    sources: list[Occupancy]
    change: Floats
    firings: Floats
    """Of each event, on average."""


def channels_of(
    states: Sequence[Occupancy], events: Sequence[Event], at_once: Instant
) -> Iterator[Channel]:
    """`at_once` is what the immediate transitions do."""
    ends, firings = at_once
    columns = {state: column for column, state in enumerate(states)}
    for position, event in enumerate(events):
        if event.timing is not Timing.RATE:
            continue
        for branch, weight in zip(event.transition.branches, event.weights, strict=True):
            if not set(_targets(branch)) <= set(states):
                continue
            targets = [columns[target] for target in _targets(branch)]
            fired = firings[targets].sum(axis=0) + np.eye(len(events))[position]
            sources = list(members_taken(event.transition.sources).elements())
            for rests in itertools.product(*(np.flatnonzero(ends[k]) for k in targets)):
                change = np.zeros(len(states))
                np.add.at(change, list(rests), 1)
                np.add.at(change, [columns[source] for source in sources], -1)
                chance = Number(float(math.prod(ends[targets, list(rests)])))
                rate = substitute(Call("*", chance, weight), {})
                is_each = event.transition.component is not None
                intensity = Call("*", rate, sources[0]) if is_each else rate
                yield Channel(intensity, sources, change, fired)


def _targets(branch: Branch) -> list[Occupancy]:
    return [target_of(move) for move in branch.moves]


def reached(states: set[Occupancy], events: Sequence[Event]) -> tuple[list[Occupancy], list[Event]]:
    """What can fill and fire. Left in, an empty state could grow from a rounding error."""
    while True:
        given = (
            event.given(dict.fromkeys(set(occupancies(*event.weights)) - states, 0.0))
            for event in events
            if set(members_taken(event.transition.sources)) <= states
        )
        live = [event for event in given if not event.is_idle]
        targets = {
            target
            for event in live
            for branch, weight in zip(event.transition.branches, event.weights, strict=True)
            for target in _targets(branch)
            if weight != ZERO
        }
        if targets <= states:
            return sorted(states), live
        states = states | targets


def refuse_unfit(event: Event) -> None:
    transition, where = event.transition, event.transition.place.where
    if event.timing is Timing.GENERAL_CLOCK:
        raise inexact(
            f"the mean field keeps no ages, and the transition {where} waits for a general clock.",
            "Give it a rate, or stages with rates.",
        )
    if any(move.everyone for move in transition.sources):
        raise inexact(
            f"the `all` move {where} shifts a whole population at a random instant,"
            " which no mean field follows."
        )
    if event.timing is Timing.RATE:
        return
    is_tick = event.timing is Timing.CALENDAR
    read = {leaf for weight in event.weights for leaf in leaves(weight)}
    if transition.component is None or read - ({TIME} if is_tick else set()):
        kind, what = ("calendar", "counts") if is_tick else ("immediate", "counts or `t`")
        raise inexact(
            f"the mean field cannot follow the {kind} transition {where},"
            f" since it is a joint move or reads {what}.",
            "Give it a rate.",
        )
