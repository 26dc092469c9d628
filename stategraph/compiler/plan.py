"""Split a model into blocks that can be solved apart."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import networkx as nx

from stategraph.compiler.events import Event, Timing, refuse_instants
from stategraph.compiler.instance import Instance
from stategraph.compiler.requirements import verify_constants
from stategraph.compiler.structure import Structure, analyse, interactions
from stategraph.errors import Report
from stategraph.expressions.tree import Named, Node, leaves, occupancies, uses_time


@dataclass(frozen=True, eq=False)
class Block:
    """Components that interact with one another and with nothing else."""

    components: tuple[str, ...]
    events: tuple[Event, ...]
    link: Event | None
    """One that makes members interact. With none, it is one component of independent members."""
    copies: int
    """How many independent copies of the block's chain there are."""
    ages_vary: bool

    @property
    def interacting(self) -> bool:
        return self.link is not None

    @cached_property
    def rates_vary(self) -> bool:
        return any(uses_time(*event.weights) for event in self.events)

    @property
    def varies_in_time(self) -> bool:
        return self.rates_vary or self.ages_vary

    def waits_for(self, *timings: Timing) -> bool:
        return any(timing in self._timings for timing in timings)

    @cached_property
    def _timings(self) -> set[Timing]:
        return {event.timing for event in self.events}


@dataclass(frozen=True, eq=False)
class Plan:
    instance: Instance
    structures: dict[str, Structure]
    blocks: tuple[Block, ...]

    def blocks_in(self, node: Node) -> tuple[Block, ...]:
        """Those whose states an expression reads, or whose transitions it names."""
        keys: list[str | Named] = [leaf.component for leaf in occupancies(node)]
        keys += [leaf for leaf in leaves(node) if isinstance(leaf, Named)]
        found = {index for key in keys for index in self._owners.get(key, ())}
        return tuple(self.blocks[index] for index in sorted(found))

    @cached_property
    def _owners(self) -> dict[str | Named, set[int]]:
        """The positions of the blocks that hold each component, and each named transition."""
        owners: dict[str | Named, set[int]] = {}
        for index, block in enumerate(self.blocks):
            keys: list[str | Named] = [*block.components]
            keys += (
                Named(component, transition.name)
                for transition in (event.transition for event in block.events)
                if transition.name
                for component in (None, transition.component)
            )
            for key in keys:
                owners.setdefault(key, set()).add(index)
        return owners

    def sizes(self, blocks: Iterable[Block], is_joint: bool = False) -> dict[str, int]:
        """How many members of each component one chain follows."""
        return {
            name: self.instance.counts[name] if is_joint or block.interacting else 1
            for block in blocks
            for name in block.components
        }


def make_plan(instance: Instance, report: Report) -> Plan:
    """Also reports each wrong rate and probability of a transition that can fire."""
    structures: dict[str, Structure] = {}
    is_whole = not report.problems  # else a transition may be missing, and a state cut off
    with report.collecting():
        structures = analyse(instance)
    reachable = {name: set(structure.reachable) for name, structure in structures.items()}
    possible = [
        event
        for event in instance.events
        if not (is_whole and structures)
        or all(
            move.everyone or move.source in reachable[move.component]
            for move in event.transition.sources
        )
    ]
    for event in possible:
        with report.collecting():
            verify_constants(event.requirements)
            if event.timing is Timing.IMMEDIATE:
                refuse_instants(event.guard)

    graph = interactions(instance)
    position = {name: index for index, name in enumerate(instance.network.components)}
    groups = [sorted(group, key=position.__getitem__) for group in nx.connected_components(graph)]
    group_of = {name: index for index, group in enumerate(groups) for name in group}
    events: list[list[Event]] = [[] for _ in groups]
    for event in possible:
        if not event.is_idle:
            events[group_of[event.transition.sources[0].component]].append(event)
    blocks = (_block(*pair, graph, instance) for pair in zip(groups, events, strict=True))
    return Plan(instance, structures, tuple(blocks))


def _block(
    components: list[str], events: list[Event], graph: nx.Graph[str], instance: Instance
) -> Block:
    link = next((data["event"] for _, _, data in graph.edges(components, data=True)), None)
    restarts = (start for event in events for start in instance.clocks.restarts[event.index])
    return Block(
        tuple(components),
        tuple(events),
        link,
        copies=1 if link else instance.counts[components[0]],
        ages_vary=any(start.varies_in_time for start in restarts),
    )
