"""Which engine a block gets, and why."""

from typing import NamedTuple

from stategraph.compiler.events import Timing
from stategraph.compiler.find_phases import phase_chain
from stategraph.compiler.methods import MARKOV, MEAN_DYNAMICS, RENEWAL, SIMULATION
from stategraph.compiler.plan import Block, Plan
from stategraph.errors import InexactError
from stategraph.expressions.tree import occupancies


class Choice(NamedTuple):
    engine: str
    reason: str


def choose_engine(plan: Plan, block: Block) -> Choice:
    rates = "rates that vary with t" if block.rates_vary else "constant rates"
    if block.waits_for(Timing.CALENDAR):
        rates += " and calendar ticks"
    engine, equations = MARKOV, "the Kolmogorov equations"
    if block.waits_for(Timing.GENERAL_CLOCK):
        try:
            if phase_chain(plan.instance, block.events, plan.sizes([block])).entries:
                engine, equations = RENEWAL, "the Markov renewal equations"
        except InexactError as error:
            return Choice(SIMULATION, error.problems[0].message.rstrip("."))
    clocks = "no clock but exponential ones"
    if engine == RENEWAL:
        clocks = "general clocks, and those that run together start together"
    if link := block.link:
        how = "reads the counts" if occupancies(*link.weights) else "moves them jointly"
        why = f"members interact, since the transition {link.transition.place.where} {how}"
        return Choice(engine, f"{why}; {equations} of the chain of counts, with {rates}")
    if block.copies == 1:
        return Choice(engine, f"{clocks}; {equations}, with {rates}")
    how = f"solve one by {equations}" if engine == RENEWAL else "solve one"
    members = f"{block.copies:,} independent members with {rates}"
    return Choice(MEAN_DYNAMICS, f"{members}; {how}, then combine exactly")
