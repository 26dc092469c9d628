"""What networkx tells of a model: what can be reached, where it ends, and what interacts."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import networkx as nx

from stategraph.compiler.events import Event, Timing
from stategraph.compiler.instance import Instance
from stategraph.compiler.network import Timer
from stategraph.errors import ModelError, Place, Problem, listed, mistake
from stategraph.expressions.tree import ONE, ZERO, Named, Occupancy, leaves, occupancies


@dataclass(frozen=True)
class Structure:
    """Of one component's member. A condition on counts or on `t` is taken to hold sometimes."""

    reachable: tuple[str, ...]
    unreachable: tuple[str, ...]
    closed_classes: tuple[tuple[str, ...], ...]
    """The sets of states that can be entered and never left."""


def possible_moves(instance: Instance) -> nx.DiGraph[Occupancy]:
    """The states of all components, and the moves that the numbers leave possible.

    An edge has the `place` of a transition if that fires at once, whatever else holds.
    """
    graph: nx.DiGraph[Occupancy] = nx.DiGraph()
    for name, component in instance.network.components.items():
        graph.add_nodes_from(Occupancy(name, state) for state in component.states)
    steps = [
        (Occupancy(move.component, move.source), Occupancy(move.component, move.target), event)
        for event in instance.events
        for branch, weight in zip(event.transition.branches, event.weights, strict=True)
        for move in branch.moves
        if weight != ZERO
    ]
    first_out = {
        source: event.index for source, _, event in reversed(steps) if fires_at_once(event)
    }
    for source, target, event in steps:
        if fires_at_once(event):
            graph.add_edge(source, target, place=event.transition.place)
        elif source not in first_out or may_come_first(event, first_out[source]):
            graph.add_edge(source, target)
    return graph


def fires_at_once(event: Event) -> bool:
    is_local = event.transition.component is not None
    return event.timing is Timing.IMMEDIATE and event.guard == ONE and is_local


def may_come_first(event: Event, immediate: int) -> bool:
    """Whether it may fire from a state that the transition at that position leaves at once."""
    if event.timing is Timing.IMMEDIATE or event.transition.component is None:
        return True
    return event.timing is not Timing.RATE and event.index < immediate


def analyse(instance: Instance) -> dict[str, Structure]:
    """Raises a `ModelError` for each loop of immediate transitions that has no way out."""
    graph = possible_moves(instance)
    starts = [
        Occupancy(name, state) for name, chances in instance.initial.items() for state in chances
    ]
    reached = {state for layer in nx.bfs_layers(graph, starts) for state in layer}
    position = {state: index for index, state in enumerate(graph)}
    classes = [
        sorted(members, key=position.__getitem__)
        for members in nx.attracting_components(graph.subgraph(reached))
    ]
    classes.sort(key=lambda members: position[members[0]])
    _refuse_endless_loops(graph, classes)
    closed: dict[str, list[tuple[str, ...]]] = {name: [] for name in instance.network.components}
    for members in classes:
        closed[members[0].component].append(tuple(member.state for member in members))
    return {
        name: Structure(
            reachable=tuple(s for s in component.states if Occupancy(name, s) in reached),
            unreachable=tuple(s for s in component.states if Occupancy(name, s) not in reached),
            closed_classes=tuple(closed[name]),
        )
        for name, component in instance.network.components.items()
    }


def _refuse_endless_loops(graph: nx.DiGraph[Occupancy], classes: list[list[Occupancy]]) -> None:
    loops: list[Problem] = []
    for members in classes:
        places = {
            source: data["place"] for source, _, data in graph.edges(members, data=True) if data
        }
        if len(places) == len(members):
            loops += endless_loop(
                [member.state for member in members], min(places.values())
            ).problems
    if loops:
        raise ModelError(*loops)


def endless_loop(states: Iterable[str], place: Place) -> ModelError:
    names = listed(dict.fromkeys(states))
    return mistake(
        place,
        f"immediate transitions loop for ever through {names}, and time cannot pass.",
        "Give one of them a delay or a rate, or a branch that leaves the loop.",
    )


def interactions(instance: Instance) -> nx.Graph[str]:
    """Components, joined where one reads another, or they share a move or a timer.

    An edge has its `event`. A loop marks a component whose own members affect one another.
    """
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(instance.network.components)
    keepers: dict[Named, str] = {}
    for event in instance.events:
        moved = [move.component for move in event.transition.sources]
        read = [leaf.component for leaf in occupancies(*event.weights)]
        if event.transition.component is None and not event.is_idle:
            read += [keepers.setdefault(clock, moved[0]) for clock in timers_of(event, instance)]
        others = read + (moved if event.transition.component is None else [])
        for other in () if event.is_idle else others:
            if not graph.has_edge(moved[0], other):
                graph.add_edge(moved[0], other, event=event)
    return graph


def timers_of(event: Event, instance: Instance) -> Iterator[Named]:
    """The named clocks that it waits for, restarts, or reads the age of."""
    named: list[object] = [event.transition.trigger]
    for restart in event.transition.restarts:
        named += [restart.clock, *(leaves(restart.age.node) if restart.age else ())]
    clocks = instance.network.clocks
    return (name for name in named if isinstance(name, Named) and isinstance(clocks[name], Timer))
