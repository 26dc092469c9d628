"""Refuse the times in `at`, `integral` or `average` at which no curve can be read."""

import numpy as np

from stategraph.arrays import Floats
from stategraph.compiler.requirements import Requirement
from stategraph.errors import mistake
from stategraph.expressions import rules
from stategraph.expressions.tree import Call


def check_times(call: Call, *instants: Floats) -> None:
    def check(subject: str, values: Floats) -> None:
        Requirement(call, rules.INSTANT, f"{subject} `{call.function}`", call.place).verify(values)

    if len(instants) == 1:
        check("the time in", instants[0])
        return
    start, end = instants
    check("the start of", start)
    check("the end of", end[(end != np.inf) | (call.function == "average")])
    if (end < start).any():
        message = f"`{call.function}` ends before it starts."
        raise mistake(call.place, message, f"Write `{call.function}(curve, earlier, later)`.")
