"""Refuse a short file that stands for a network too large to build."""

from collections.abc import Sequence

from stategraph import spec
from stategraph.compiler.declarations import Body
from stategraph.errors import mistake

MOST_PARTS = 1_000_000


def refuse_too_many_parts(bodies: Sequence[Body]) -> None:
    """A graph counts for each component that uses it, and a transition for each source."""
    parts = 0
    for body in bodies:
        parts += len(body.states) + sum(map(_branches, body.graph.transitions))
        if parts > MOST_PARTS:
            at = body.use_location if body.use else body.location / "transitions"
            raise mistake(
                at.key_place,
                f"written out, the model has more than {MOST_PARTS:,} states and branches.",
                "Describe like members once, with `count`, and like states by their number.",
            )


def _branches(transition: spec.Transition) -> int:
    sources = len(transition.from_) if isinstance(transition.from_, list) else 1
    return sources * (len(transition.to) if isinstance(transition.to, dict) else 1)
