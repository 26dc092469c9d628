"""An expression with its rule. It is checked as soon as it is a number: now, or at each time."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stategraph.arrays import Floats
from stategraph.errors import Place, mistake
from stategraph.expressions.evaluate import substitute
from stategraph.expressions.rules import DEFINED, Rule
from stategraph.expressions.tree import ONE, Call, Node, Number


@dataclass(frozen=True)
class Requirement:
    node: Node
    rule: Rule
    subject: str
    place: Place

    def given(self, values: Mapping[Any, float]) -> "Requirement":
        return replace(self, node=substitute(self.node, values))

    def only_if(self, condition: Node) -> "Requirement":
        """1 satisfies every rule, so it stands in where the requirement does not apply."""
        return replace(self, node=substitute(Call("if", condition, self.node, ONE), {}))

    def verify(
        self, values: Floats | float, where: Callable[[int], str] = lambda index: ""
    ) -> None:
        values = np.atleast_1d(values)
        with np.errstate(all="ignore"):
            holds = self.rule.holds(values)
        if holds.all():
            return
        index = int(holds.argmin())
        value, cure = float(values[index]), self.rule.cure
        shown = "infinite" if value == np.inf else f"{value:.12g}"
        if np.isnan(value):
            shown, cure = "undefined", DEFINED.cure
        elif value < 0:
            shown = f"negative ({shown})"
        raise mistake(self.place, f"{self.subject} is {shown}{where(index)}.", cure)


def verify_constants(requirements: Iterable[Requirement], where: str = "") -> None:
    """Verify those that are numbers by now."""
    for requirement in requirements:
        if isinstance(requirement.node, Number):
            requirement.verify(requirement.node.value, lambda index: where)
