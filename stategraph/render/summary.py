"""What `check` reports: the structure of a model, and how it will be solved."""

import math
import textwrap
from collections.abc import Mapping
from typing import Any

from stategraph.compiler.counting import MOST_STATES, fewest_states
from stategraph.compiler.doubts import find_doubts
from stategraph.compiler.engine_choice import choose_engine
from stategraph.compiler.plan import Block, Plan

_COUNTLESS = 10**15


def summarise(plan: Plan) -> dict[str, Any]:
    instance, network, doubts = plan.instance, plan.instance.network, find_doubts(plan)
    return {
        "name": network.name,
        "time_unit": network.time_unit,
        "parameters": {
            variable.name: value if abs(value) < float("inf") else str(value)
            for variable, value in instance.values.items()
        },
        "components": [
            {
                "name": name,
                "count": instance.counts[name],
                "states": list(component.states),
                "transitions": sum(
                    transition.component == name for transition in network.transitions
                ),
                "initial": instance.initial[name],
                "unreachable": list(plan.structures[name].unreachable),
                "closed_classes": [list(states) for states in plan.structures[name].closed_classes],
            }
            for name, component in network.components.items()
        ],
        "blocks": [
            {
                "components": list(block.components),
                **choose_engine(plan, block)._asdict(),
                "chain": _chain_size(plan, block),
            }
            for block in plan.blocks
        ],
        "measures": list(network.measures),
        "warnings": [str(warning) for warning in doubts],
        "doubts": [
            {
                "line": doubt.place.line,
                "column": doubt.place.column,
                "message": doubt.message.removeprefix("warning: "),
                "cure": doubt.cure,
            }
            for doubt in doubts
        ],
    }


def _chain_size(plan: Plan, block: Block) -> dict[str, int | None]:
    """Bounds that take no search. `at_most` is None where it is too great to be of use."""
    sizes = plan.sizes([block])
    others = {name: len(plan.structures[name].reachable) - 1 for name in sizes}
    most = math.prod(math.comb(sizes[name] + others[name], others[name]) for name in sizes)
    return {
        "at_least": min(fewest_states(plan, sizes, block.events), _COUNTLESS),
        "at_most": most if most <= _COUNTLESS else None,
        "limit": MOST_STATES,
    }


def _size_text(at_least: int, at_most: int | None, limit: int) -> str:
    past = f"past the limit of {limit:,} for an exact solve (--max-states)"
    if at_least > limit:
        return f"{'' if at_least == at_most else 'at least '}{at_least:,} states, {past}"
    if at_most is None:
        return f"perhaps {past}"
    size = f"{'' if at_least == at_most else 'at most '}{_counted(at_most, 'state')}"
    return size if at_most <= limit else f"{size}, and so perhaps {past}"


def as_text(summary: Mapping[str, Any], width: int = 100) -> str:
    def line(key: str, text: str) -> str:
        return textwrap.fill(text, width, initial_indent=f"  {key:<16}", subsequent_indent=" " * 18)

    lines = [summary["name"], ""] if summary["name"] else []
    for part in summary["components"]:
        heading = f"{part['name']}: {_counted(part['count'], 'member')}, " if part["name"] else ""
        initial = (
            state if p == 1 else f"{state} ({p:.6g})" for state, p in part["initial"].items()
        )
        classes = ("{" + ", ".join(states) + "}" for states in part["closed_classes"])
        heading += f"{_counted(len(part['states']), 'state')}, "
        lines += [
            heading + _counted(part["transitions"], "transition"),
            line("initial", ", ".join(initial)),
            line("unreachable", ", ".join(part["unreachable"]) or "none"),
            line("closed classes", ", ".join(classes)),
            "",
        ]
    lines.append(f"Plan: {_counted(len(summary['blocks']), 'independent block')}")
    for block in summary["blocks"]:
        who = ", ".join(block["components"])
        lines += [line("block", who)] * bool(who)
        lines += [
            line("engine", block["engine"]),
            line("reason", block["reason"]),
        ]
        lines += [line("chain", _size_text(**block["chain"]))] * bool(who)
    measures = ", ".join(summary["measures"]) or "none given, so every state is reported"
    return "\n".join([*lines, "", textwrap.fill(f"Measures: {measures}", width)])


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
