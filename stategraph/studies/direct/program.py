"""All the measures of a function, compiled."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stategraph.arrays import Floats
from stategraph.compiler.events import Timing, make_events
from stategraph.compiler.plan import Plan, make_plan
from stategraph.errors import Report, StategraphError
from stategraph.expressions.evaluate import substitute
from stategraph.expressions.tree import Node, Variable, leaves
from stategraph.measures.complements import with_complements
from stategraph.measures.prepare import is_curve, with_numbers
from stategraph.studies.direct.closures import POINTS, NotDirectError, Values, closure_of
from stategraph.studies.direct.readings import Readings

_CHUNK = 32
"""So many points at a time stay in the processor's cache."""
_STEP = 1e-40
_ONE_POINT = np.zeros(1)


class Program:
    """Of the measures of `plan`, whose parameters `over` move. It holds nothing that changes."""

    @staticmethod
    def of(plan: Plan, over: Sequence[str]) -> Program | None:
        """None if some measure needs the engines."""
        try:
            program = Program(plan, over)
            program.at(np.array([plan.instance.values[Variable(name)] for name in over]))
        except (NotDirectError, StategraphError):
            return None
        return program

    def __init__(self, plan: Plan, over: Sequence[str]) -> None:
        network, moving, self._over = plan.instance.network, set(map(Variable, over)), over
        fixed, self._derived = dict(plan.instance.values), {}
        for variable, formula in network.parameters.items():
            if variable not in moving and not moving.isdisjoint(leaves(formula.node)):
                self._derived[variable.name] = closure_of(substitute(formula.node, fixed))
                moving.add(variable)
            if variable in moving:
                del fixed[variable]
        counts = {name: part.count.node for name, part in network.components.items() if part.count}
        counts = {name: substitute(node, fixed) for name, node in counts.items()}
        self._counts = [closure_of(node) for node in counts.values() if leaves(node)]
        plan = _symbolic(plan, fixed, [name for name, node in counts.items() if leaves(node)])
        copies = {block: counts[block.components[0]] for block in plan.blocks if block.copies != 1}
        readings = Readings(plan, copies)
        self._measures = [
            readings.number(_prepared(each.node, plan)) for each in network.measures.values()
        ]
        self.is_analytic = not any(skeleton.stays for skeleton in readings.skeletons.values())
        """Whether complex steps pass through it. They do not pass through a law."""

    def values(self, points: Any) -> NDArray[Any]:
        """A row for each point. It is not finite where the engines must be asked."""
        found = np.empty((len(points), len(self._measures)), dtype=points.dtype)
        for first in range(0, len(points), _CHUNK):
            chunk = points[first : first + _CHUNK]
            for column, values in enumerate(self._columns(chunk.T, np.zeros_like(chunk[:, 0]))):
                found[first : first + _CHUNK, column] = values
        return found

    def at(self, point: Floats) -> list[float]:
        """Arithmetic on single numbers is several times as quick as on arrays of one."""
        return [each.item() for each in self._columns(point, _ONE_POINT)]

    def slopes(self, point: Floats) -> Floats:
        """By measure and parameter. f(x + i h) has h f'(x) as its imaginary part, to rounding."""
        steps = _STEP * np.where(point == 0, 1, np.abs(point))
        found = self.values(point + 1j * np.diag(steps))
        return np.asarray(np.where(np.isfinite(found), found.imag, np.nan).T / steps)

    @np.errstate(all="ignore")
    def _columns(self, parameters: Any, zeros: Any) -> list[Any]:
        values: Values = {POINTS: zeros}
        for index, name in enumerate(self._over):
            values[name] = parameters[index]
        for name, closure in self._derived.items():
            values[name] = closure(values)
        columns = [measure(values) for measure in self._measures]
        for closure in self._counts:
            count = closure(values).real
            columns = [np.where((count % 1 == 0) & (count >= 0), each, np.nan) for each in columns]
        return columns


def _symbolic(plan: Plan, fixed: dict[Any, float], recounted: Sequence[str]) -> Plan:
    """The plan with only the `fixed` values put in. A count that moves stands as 2."""
    instance, network = plan.instance, plan.instance.network
    counts = instance.counts | dict.fromkeys(recounted, 2)
    events = tuple(make_events(network, fixed, counts))

    def moves(node: Node) -> bool:
        return any(isinstance(leaf, Variable) and leaf not in fixed for leaf in leaves(node))

    settled = [event.guard for event in events if event.timing is not Timing.RATE]
    settled += [p.node for part in network.components.values() for p in part.initial.values() if p]
    settled += [
        age.node for clock in network.clocks.values() if (age := getattr(clock, "age", None))
    ]
    restarts = [restart for event in events for restart in event.transition.restarts]
    settled += [restart.age.node for restart in restarts if restart.age]
    is_retimed = any(
        new.timing is not old.timing for new, old in zip(events, instance.events, strict=True)
    )
    if is_retimed or any(map(moves, settled)) or any(restart.spare for restart in restarts):
        raise NotDirectError
    symbolic = make_plan(replace(instance, values=fixed, counts=counts, events=events), Report())
    if any(
        block.interacting and set(recounted) & set(block.components) for block in symbolic.blocks
    ):
        raise NotDirectError
    return symbolic


def _prepared(node: Node, plan: Plan) -> Node:
    if is_curve(node):
        raise NotDirectError
    return with_complements(with_numbers(node, plan))
