"""What is printed, before it is text, LaTeX or HTML."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from stategraph.render.equations.terms import Term

Sentence: TypeAlias = Sequence[str | Term]
"""Words, with formulas among them."""


class Equation(NamedTuple):
    left: Term
    right: Term
    remark: str = ""
    is_exact: bool = True


@dataclass(frozen=True)
class Group:
    """Some words, and the equations or the list that they introduce."""

    role: str
    """What programs know it by."""
    words: Sentence
    equations: Sequence[Equation] = ()
    items: Sequence[Sentence] = ()


@dataclass(frozen=True)
class Section:
    kind: str
    title: str
    groups: Sequence[Group]
    components: tuple[str, ...] = ()


class NoClosedFormError(Exception):
    """A form of equations does not fit a block. It holds the reason, as a clause."""


class EndlessLoopError(Exception):
    """Immediate transitions never let time pass. It holds a state of their loop."""
