"""Hands each question to the chains that it needs, and solves each chain once."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np

from stategraph.arrays import Floats
from stategraph.compiler.chain import Chain
from stategraph.compiler.counting import MOST_STATES, counts_chain
from stategraph.compiler.events import Timing
from stategraph.compiler.find_phases import phase_chain
from stategraph.compiler.plan import Block, Plan
from stategraph.compiler.requirements import Requirement
from stategraph.compiler.state_space import member_chain, with_sink
from stategraph.engines.large import LargeSolution, Rates
from stategraph.engines.markov import CalendarSolution, MarkovSolution
from stategraph.engines.mean_dynamics import Group, Population
from stategraph.engines.renewal import Layout, RenewalSolution
from stategraph.engines.solution import Solution
from stategraph.errors import InexactError, Place
from stategraph.expressions import rules
from stategraph.expressions.tree import ONE, Call, Named, Node, are_opposite, uses_time
from stategraph.measures.every_state import StateTable
from stategraph.measures.grouping import counted_edges, groups_for
from stategraph.numerics.estimate import Estimate
from stategraph.numerics.uniformisation import MOST_SQUARED

MOST_VARYING = 100_000
"""States of a chain whose rates depend on `t`, since each step keeps its whole distribution."""


class Large(NamedTuple):
    chain: Chain
    rates: Rates


Equations: TypeAlias = Solution | Layout | Large
_Key: TypeAlias = tuple[tuple[Block, ...], bool, Node | None]

_LAYOUTS: WeakKeyDictionary[Plan, dict[int, dict[_Key, Layout]]] = WeakKeyDictionary()
"""By the limit on states. A layout is structure alone, and serves every solve of its plan."""


class Chains:
    """The equations of some blocks: of one member, or of all; perhaps ending in a sink."""

    def __init__(self, plan: Plan, most: int = MOST_STATES, accuracy: float = 1e-10) -> None:
        self.plan, self.most, self.accuracy = plan, most, accuracy
        self._layouts = _LAYOUTS.setdefault(plan, {}).setdefault(most, {})
        self._known: dict[_Key, Equations | InexactError] = {**self._layouts}

    def of(
        self, blocks: tuple[Block, ...], is_joint: bool, until: Requirement | None = None
    ) -> Equations:
        if (key := (blocks, is_joint, until.node if until else None)) not in self._known:
            try:
                self._known[key] = self._made(blocks, is_joint, until)
            except InexactError as error:
                self._known[key] = type(error)(*error.problems)  # its frames hold the states
        if isinstance(known := self._known[key], InexactError):
            raise known
        if isinstance(known, Layout):
            self._layouts[key] = known
        return known

    def _made(
        self, blocks: Sequence[Block], is_joint: bool, until: Requirement | None
    ) -> Equations:
        plan = self.plan
        if any(block.waits_for(Timing.GENERAL_CLOCK, Timing.CALENDAR) for block in blocks):
            events = sorted((e for block in blocks for e in block.events), key=lambda e: e.index)
            sizes = plan.sizes(blocks, is_joint)
            phased = phase_chain(plan.instance, events, sizes, until, self.most)
            if phased.entries:
                return Layout(phased)
            return (CalendarSolution if phased.chain.schedule else MarkovSolution)(phased.chain)
        if is_joint or blocks[0].interacting:
            varies = any(block.rates_vary for block in blocks) or (until and uses_time(until.node))
            chain = counts_chain(
                plan, blocks, until, min(self.most, MOST_VARYING) if varies else self.most
            )
        else:
            chain = member_chain(plan, blocks[0])
        chain = with_sink(chain, until) if until else chain
        if chain.size <= MOST_SQUARED or chain.varying or not (is_joint or blocks[0].copies == 1):
            return MarkovSolution(chain)
        return Large(chain, Rates(chain, self.accuracy))


class System:
    """With its renewal equations solved in one way: in one span, or in steps of one fineness."""

    def __init__(self, chains: Chains, renew: Callable[[Layout], Solution]) -> None:
        self.plan, self._chains, self._renew = chains.plan, chains, renew
        self._solutions: dict[Layout, Solution] = {}
        self._tables: dict[Rates, StateTable] = {}

    def population(self, node: Node) -> Population:
        """The groups that an expression reads, or that have the transitions that it names."""
        blocks = self.plan.blocks_in(node)
        return Population(self._group((block,), False, node, block.copies) for block in blocks)

    def joint(self, node: Node) -> Group:
        """One chain for all that an expression reads."""
        blocks = self.plan.blocks_in(node)
        return self._group(blocks, _are_several(blocks), node, 1)

    def large(self, node: Node) -> Large | None:
        """The one chain that an expression reads, if that is large."""
        blocks = self.plan.blocks_in(node)
        found = None if _are_several(blocks) else self._chains.of(blocks, False)
        return found if isinstance(found, Large) else None

    def table(self, large: Large) -> StateTable:
        if large.rates not in self._tables:
            self._tables[large.rates] = StateTable(*large)
        return self._tables[large.rates]

    def passage(self, condition: Node, place: Place) -> Solution:
        """A chain that ends in a sink as soon as `condition` holds."""
        until = Requirement(Call("and", condition, ONE), rules.DEFINED, "the condition", place)
        blocks = self.plan.blocks_in(condition)
        found = self._chains.of(blocks, _are_several(blocks), until)
        if isinstance(found, Large):
            return LargeSolution(
                *found, np.arange(found.chain.size) // (found.chain.size - 1), None
            )
        return self._solved(found)

    def doubted(self, found: Estimate, times: Floats) -> Estimate:
        """With no accuracy claimed at times that the renewal equations have blurred."""
        for solution in self._solutions.values():
            if isinstance(solution, RenewalSolution):
                errors = np.where(solution.is_blurred(times), np.inf, found.error)
                found = Estimate(found.value, errors)
        return found

    def _group(self, blocks: tuple[Block, ...], is_joint: bool, node: Node, copies: int) -> Group:
        components = tuple(name for block in blocks for name in block.components)
        if not isinstance(found := self._chains.of(blocks, is_joint), Large):
            return Group(components, self._solved(found), copies)
        is_jump = isinstance(node, Call) and node.function == "->"
        if is_jump and found.rates.routing and not are_opposite(node):
            # A passage through states that take no time must be followed state by state.
            return Group(components, MarkovSolution(found.chain), copies)
        groups = groups_for(found.chain, components, node)
        is_flow = is_jump or isinstance(node, Named)
        flowing = counted_edges(found.chain, groups, node) if is_flow else None
        return Group(components, LargeSolution(*found, groups, flowing), copies)

    def _solved(self, equations: Solution | Layout) -> Solution:
        if not isinstance(equations, Layout):
            return equations
        if equations not in self._solutions:
            self._solutions[equations] = self._renew(equations)
        return self._solutions[equations]


def _are_several(blocks: Sequence[Block]) -> bool:
    return len(blocks) != 1 or blocks[0].copies != 1
