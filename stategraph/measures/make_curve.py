"""Choose the chains for one curve: independent ones wherever the answer stays exact."""

from functools import partial

import numpy as np

from stategraph.compiler.state_space import MemberStates
from stategraph.engines.large import Moments
from stategraph.engines.mean_dynamics import Population
from stategraph.expressions.tree import ONE, Call, Named, Occupancy, are_opposite, uses_time
from stategraph.measures.curves import Curve, Moment, Survival
from stategraph.measures.every_state import StateShare
from stategraph.measures.frequencies import Firings, Jumps, PopulationJumps
from stategraph.measures.grouping import values_in
from stategraph.measures.large_curves import LargeMoment, with_companions
from stategraph.measures.swinging import InStep
from stategraph.measures.system import System


def make_curve(call: Call, system: System) -> Curve:
    argument = call.arguments[0]
    if call.function in ("reliability", "unreliability"):
        passage = system.passage(Call("not", argument), call.place)
        return Survival(passage, complement=call.function == "unreliability")
    if not system.plan.instance.network.measures and (share := _share_of(call, system)):
        return share
    if system.large(argument):
        return with_companions(call, system, partial(_large_curve, system))
    return _curve(system, call)


def _large_curve(system: System, call: Call) -> Curve:
    is_moment = call.function in ("mean", "std") and not uses_time(call)
    if is_moment and (large := system.large(argument := call.arguments[0])):
        values = values_in(large.chain, argument)
        if np.isfinite(values).all():
            return LargeMoment(call, Moments(*large, values), system.plan.instance.counts)
    return _curve(system, call)


def _curve(system: System, call: Call) -> Curve:
    population = system.population(argument := call.arguments[0])
    if isinstance(argument, Named):
        return Firings(population.groups, argument)
    make = partial(_curve_of, call, system)

    def jointly() -> Curve:
        return make(Population([system.joint(argument)]))

    if call.function == "frequency" and not _jumps_come_apart(call, population):
        return jointly()
    curve = make(population)
    is_sum = call.function in ("P", "mean") and curve.members == 1
    if is_sum or sum(group.copies for group in population.groups) < 2:
        return curve
    return InStep(curve, population, make, jointly)


def _share_of(call: Call, system: System) -> StateShare | None:
    match call:
        case Call("P", (Occupancy() as leaf,)) if large := system.large(leaf):
            states = large.chain.states
            if isinstance(states, MemberStates) and leaf.state in states.positions:
                return StateShare(system.table(large), states.positions[leaf.state])
    return None


def _jumps_come_apart(call: Call, population: Population) -> bool:
    """Whether each jump can be put down to one transition of one member.

    Between opposite conditions it can, unless members make several transitions at a shared instant.
    Between any others, a jump may take several transitions that fire at once.
    """
    solutions = [group.solution for group in population.groups]
    timed = [solution for solution in solutions if solution.has_impulses]
    if not are_opposite(call.arguments[0]) or (timed and uses_time(call)):
        return not timed and not any(solution.has_cascades for solution in solutions)
    return not any(solution.has_cascades for solution in timed)


def _curve_of(call: Call, system: System, population: Population) -> Curve:
    argument = call.arguments[0]
    if call.function != "frequency":
        node = Call("and", argument, ONE) if call.function == "P" else argument
        return Moment(population, node, call.function == "std", system.plan.instance.counts)
    assert isinstance(argument, Call)
    if sum(group.copies for group in population.groups) == 1:
        return Jumps(population.groups[0], *argument.arguments)
    return PopulationJumps(population, *argument.arguments)
