"""What is legal but probably wrong. Only `check` asks, so a solve pays nothing for it.

A graph that several components use is doubted only in what holds for all of them.
"""

from collections import defaultdict
from collections.abc import Iterator

import networkx as nx

from stategraph.compiler.network import Declaration, source_of, state_name, target_of
from stategraph.compiler.obstacles import Firing, Obstacle
from stategraph.compiler.plan import Plan
from stategraph.compiler.structure import possible_moves
from stategraph.errors import Place, Problem, Report
from stategraph.expressions.evaluate import substitute
from stategraph.expressions.tree import ZERO, Call, Number, Occupancy, occupancies, walk

_UNUSED = {
    "parameter": "Write it where its value belongs, or remove it.",
    "definition": "Use it in a rate, a condition or a measure, or remove it.",
    "clock": "Give a transition `clock: {}`, or remove it.",
    "graph": "Give a component `graph: {}`, or remove it.",
}


def find_doubts(plan: Plan) -> list[Problem]:
    """These and the warnings of the compiler, in the order of the file."""
    report, firing = Report(), Firing(plan.instance)
    dead_ends = set(_unintended_dead_ends(plan, firing))
    written: dict[tuple[Place, str, str], list[Declaration]] = defaultdict(list)
    for each in plan.instance.network.declarations:
        written[each.place, each.kind, each.name].append(each)
    for (place, kind, name), uses in written.items():
        states = {Occupancy(use.component, name) for use in uses}
        if kind != "state":
            if not any(use.is_used for use in uses):
                report.warn(
                    place, f"the {kind} `{name}` is never used.", _UNUSED[kind].format(name)
                )
        elif not (reached := states & firing.reached):
            cure = "Add a transition into it that can fire, or start there with `initial`."
            report.warn(place, f"the state `{name}` is unreachable.", cure)
        elif reached <= dead_ends:
            cure = "Add a transition out of it. If it is final, ask about it in a measure"
            asked = f"mean_time_to({_written(min(reached))})"
            message = f"the state `{name}` is a dead end: nothing leaves it."
            report.warn(place, message, f"{cure}, such as `{asked}`.")
    _doubt_transitions(plan, firing, report)
    return sorted({*plan.instance.network.warnings, *report.warnings})


def _written(state: Occupancy) -> str:
    name = state_name(state)
    return name if all(part.isidentifier() for part in name.split(".")) else f"'{name}'"


def _doubt_transitions(plan: Plan, firing: Firing, report: Report) -> None:
    written: dict[tuple[Place, str], dict[str, list[Obstacle | None]]] = defaultdict(dict)
    for event in plan.instance.events:
        transition = event.transition
        sources = written[transition.place, transition.name or ""]
        sources.setdefault(transition.sources[0].source, []).append(firing.obstacle(event))
    for (place, name), sources in written.items():
        what = f"the transition `{name}`" if name else "this transition"
        stopped = {state: found[0] for state, found in sources.items() if all(found) and found[0]}
        for state, obstacle in stopped.items():
            where = "" if len(stopped) == len(sources) else f" from `{state}`"
            report.warn(place, f"{what} can never fire{where}: {obstacle.reason}.", obstacle.cure)


def _unintended_dead_ends(plan: Plan, firing: Firing) -> Iterator[Occupancy]:
    """States with no way out written, where the measures or the rest of the graph expect one."""
    instance, network = plan.instance, plan.instance.network
    formulas = list(network.measures.values())
    if study := network.study:
        formulas += [*study.minimize, *study.maximize, *study.subject_to]
    measures = [formula.node for formula in formulas]
    calls = {part for node in measures for part in walk(node) if isinstance(part, Call)}
    long_runs = [call for call in calls if call.function == "long_run"]
    settled = {c for call in long_runs for block in plan.blocks_in(call) for c in block.components}
    branches = (branch for transition in network.transitions for branch in transition.branches)
    moves = [move for branch in branches for move in branch.moves]
    left = {source_of(move) for move in moves if source_of(move) != target_of(move)}
    cycles = (c for c in nx.strongly_connected_components(possible_moves(instance)) if len(c) > 1)
    repaired = {state.component for cycle in cycles for state in cycle & firing.reached}
    mentioned = set(occupancies(*measures))
    # A stock of members that is counted over a mission may well run down.
    counted = occupancies(*(call for call in calls if call.function == "mean"))
    stocks = {leaf.component for leaf in counted if leaf.component}
    stocks |= {name for name, count in instance.counts.items() if count != 1}
    for state in firing.reached - left:
        name = state.component
        if len(network.components[name].states) == 1 or any(
            _ends_in(c, state, plan) for c in calls
        ):
            continue
        if name in settled or not measures:  # with no measures, the long run is reported
            is_only_fate = len(plan.structures[name].closed_classes) == 1
            if is_only_fate or state not in mentioned:
                yield state
        elif name in repaired and name not in stocks and state not in mentioned:
            yield state


def _ends_in(call: Call, state: Occupancy, plan: Plan) -> bool:
    """Whether it is a first passage that is over once all of a component is in that state."""
    if call.function not in ("reliability", "mean_time_to"):
        return False
    count = plan.instance.counts[state.component]
    own = [leaf for leaf in occupancies(call) if leaf.component == state.component]
    counts = {leaf: count * (leaf == state) for leaf in own}
    holds = substitute(call.arguments[0], plan.instance.values | counts)
    if not own or not isinstance(holds, Number):
        return bool(own)
    return (holds == ZERO) == (call.function == "reliability")
