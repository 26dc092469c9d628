"""Say in the user's terms, and at its place, what bad value a run has met."""

import numpy as np

from stategraph.compiler.events import Event
from stategraph.compiler.network import state_name
from stategraph.compiler.requirements import Requirement
from stategraph.engines.simulation.batch import Outcome
from stategraph.engines.simulation.layout import Layout
from stategraph.engines.simulation.probes import Gauge
from stategraph.engines.simulation.world import (
    BAD_AGE,
    BAD_EVENT,
    BAD_PROBE,
    ENDLESS,
    JUST_AFTER_START,
    TOO_STEEP,
)
from stategraph.errors import mistake, unsolvable
from stategraph.expressions import rules
from stategraph.expressions.evaluate import evaluate_in_time
from stategraph.expressions.tree import Node, occupancies, uses_time


def raise_fault(layout: Layout, outcome: Outcome) -> None:
    """If the batch ended on one."""
    run = outcome.run[0]
    culprit, now = int(run["culprit"]), float(run["now"])
    counts = {state: float(outcome.counts[index]) for state, index in layout.states.items()}

    def where(node: Node) -> str:
        state = ", ".join(f"{state_name(leaf)} = {counts[leaf]:g}" for leaf in occupancies(node))
        return f" at t = {now:.6g}" * uses_time(node) + f" where {state}" * bool(state)

    if outcome.status == BAD_AGE:
        _, start = layout.clocks.starts[culprit]
        assert start is not None
        raise start.impossible(float(run["age"]), now)
    if outcome.status == BAD_PROBE:
        probe = layout.probes[culprit]
        what = "expression is undefined or infinite" if isinstance(probe, Gauge) else ""
        message = f"the {what or 'condition is undefined'}{where(probe.node)}."
        raise mistake(probe.place, message, rules.DEFINED.cure)
    if outcome.status not in (BAD_EVENT, ENDLESS, TOO_STEEP):
        return
    event = layout.scope.events[culprit]
    place = event.transition.place
    if outcome.status == ENDLESS:
        raise mistake(
            place,
            f"this transition fires again and again at t = {now:.6g}, and time cannot pass.",
            "Give one transition of its loop a delay or a rate, or a branch that leaves the loop.",
        )
    if outcome.status == TOO_STEEP:
        message = "this rate grows about as fast as `1 / t` toward t = 0, so it has no integral."
        raise unsolvable(message, "Start it at a small positive time, or soften it.", place)
    for need in _requirements(layout, event):
        value = evaluate_in_time(need.node, np.array([max(now, JUST_AFTER_START)]), counts)
        need.verify(value, lambda index, node=need.node: where(node))  # type: ignore[misc]
    message = f"a rate or a probability of this transition is out of range at t = {now:.6g}."
    raise mistake(place, message, rules.RATE.cure)


def _requirements(layout: Layout, event: Event) -> list[Requirement]:
    return [
        need for need in event.requirements if set(occupancies(need.node)) <= set(layout.states)
    ]
