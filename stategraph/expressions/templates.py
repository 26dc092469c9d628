"""Formulas that the package itself writes in the model's language, with names to fill in."""

from collections.abc import Callable, Mapping
from functools import cache

from stategraph.errors import NOWHERE, Place
from stategraph.expressions.evaluate import CONSTANTS
from stategraph.expressions.parse import parse
from stategraph.expressions.tree import Call, Name, Node, Number


def filled(
    template: str,
    meanings: Mapping[str, Node],
    place: Place = NOWHERE,
    finish: Callable[[Call], Node] = lambda call: call,
) -> Node:
    """The template's tree, with its meaning for each name.

    Its own calls stand at `place`, and each is passed through `finish`.
    """

    def fill(node: Node) -> Node:
        if isinstance(node, Call):
            return finish(Call(node.function, *map(fill, node.arguments), place=place))
        if not isinstance(node, Name):
            return node
        name = str(node)
        return meanings[name] if name in meanings else Number(CONSTANTS[name], text=name)

    return fill(_parsed(template))


@cache
def _parsed(template: str) -> Node:
    return parse(template, NOWHERE, declared=lambda name: True)
