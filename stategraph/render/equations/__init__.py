"""The equations that a model compiles to, in its own symbols.

`sections` chooses a form for each block, and builds it of `terms`. Three printers set the result.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from stategraph.compiler.plan import Plan
from stategraph.render.equations.document import Group, Section
from stategraph.render.equations.latex import Latex
from stategraph.render.equations.mathml import MathML
from stategraph.render.equations.sections import sections_of
from stategraph.render.equations.text import Text

__all__ = ["Equations", "equations_of"]


@dataclass(frozen=True, repr=False)
class Equations:
    """A model's equations. It prints as text, and a notebook typesets it."""

    _name: str | None
    _sections: Sequence[Section]

    @property
    def text(self) -> str:
        return Text().page(self._name, self._sections)

    @property
    def latex(self) -> str:
        """A whole document."""
        return Latex().page(self._name, self._sections)

    @property
    def html(self) -> str:
        """A fragment with MathML, and headings from `h3` down."""
        return MathML().page(self._sections)

    def to_dict(self) -> dict[str, Any]:
        sections = [
            {
                "kind": section.kind,
                "title": section.title,
                "components": [name for name in section.components if name],
                "groups": [_as_dict(group) for group in section.groups],
            }
            for section in self._sections
        ]
        return {"name": self._name, "sections": sections}

    def __repr__(self) -> str:
        return self.text

    def _repr_html_(self) -> str:
        return self.html


def equations_of(plan: Plan) -> Equations:
    return Equations(plan.instance.network.name, sections_of(plan))


def _as_dict(group: Group) -> dict[str, Any]:
    text, latex = Text(), Latex()
    equations = [
        {
            "left": text.whole(left),
            "right": text.whole(right),
            "latex": (" = " if is_exact else r" \approx ").join(map(latex.whole, (left, right))),
            "exact": is_exact,
            "remark": remark,
        }
        for left, right, remark, is_exact in group.equations
    ]
    items = [text.sentence(item) for item in group.items]
    return {
        "role": group.role,
        "text": text.sentence(group.words),
        "equations": equations,
        "items": items,
    }
