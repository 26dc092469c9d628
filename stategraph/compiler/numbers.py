"""The value of a formula, checked against what it must satisfy."""

from dataclasses import dataclass, field
from typing import Any

from stategraph.compiler.network import Formula
from stategraph.compiler.requirements import Requirement
from stategraph.errors import Report
from stategraph.expressions.evaluate import substitute
from stategraph.expressions.rules import Rule
from stategraph.expressions.tree import Number


@dataclass
class Numbers:
    """Gives None for a value that has a mistake in it, or rests on one."""

    report: Report
    values: dict[Any, float] = field(default_factory=dict)
    """Of each parameter."""

    def of(self, formula: Formula | None, rule: Rule, subject: str) -> float | None:
        if formula is None:
            return None
        return self.checked(Requirement(formula.node, rule, subject, formula.place))

    def checked(self, requirement: Requirement) -> float | None:
        if isinstance(node := substitute(requirement.node, self.values), Number):
            with self.report.collecting():
                requirement.verify(node.value)
                return node.value
        return None
