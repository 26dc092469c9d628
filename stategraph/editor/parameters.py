"""Where each parameter's value stands in the text, so that a slider or a field can rewrite it."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode

from stategraph.editor.sliders import stops_around
from stategraph.errors import Place
from stategraph.spec.typography import Tidied, tidy

_ANCHOR_OR_TAG = re.compile(r"(?:[&!]\S*\s+)*")


def parameters_in(text: str) -> list[dict[str, Any]] | None:
    """None if the text is not YAML. It need not be a valid model, so that a slider that went too
    far can be drawn back."""
    for source in (tidy(text), tidy(text, repairs=True)):
        with suppress(YAMLError, RecursionError, AssertionError, ValueError, OverflowError):
            declared = _declared(YAML(typ="safe", pure=True).compose(source.text))
            return [each for name, node in declared if (each := _control(text, source, name, node))]
    return None


def _declared(root: Node | None) -> Iterator[tuple[str, Node]]:
    model = _keys(root)
    yield from _entries(model.get("parameters")).items()
    components = {name: _keys(node) for name, node in _entries(model.get("components")).items()}
    for owner, graph in _entries(model.get("graphs")).items():
        users = [each for each in components.values() if _text_of(each.get("graph")) == owner]
        for name, node in _entries(_keys(graph).get("parameters")).items():
            # A default that every component replaces would be a slider that moves nothing.
            if not all(name in _entries(user.get("with")) for user in users):
                yield f"{owner}.{name}", node
    for owner, component in components.items():
        own = _entries(component.get("parameters")) | _entries(component.get("with"))
        for name, node in own.items():
            # Most of `with` only passes on outer parameters, which have controls already.
            if not _text_of(node).isidentifier():
                yield f"{owner}.{name}", node


def _entries(node: Node | None) -> dict[str, Node]:
    """Those written in place. An alias's text lies before its key, and belongs to another."""
    pairs = node.value if isinstance(node, MappingNode) else []
    return {
        key.value: value
        for key, value in pairs
        if isinstance(key, ScalarNode)
        and key.value != "<<"
        and value.start_mark.index >= key.end_mark.index
    }


def _keys(node: Node | None) -> dict[str, Node]:
    """The format's own, in any letter case."""
    return {key.lower(): value for key, value in _entries(node).items()}


def _control(text: str, source: Tidied, name: str, node: Node) -> dict[str, Any] | None:
    details = _keys(node)
    value = details.get("value", node)
    if not isinstance(value, ScalarNode) or not value.value or value.style in ("|", ">"):
        return None
    end = value.end_mark.index
    start = end - len(_ANCHOR_OR_TAG.sub("", source.text[value.start_mark.index : end], count=1))
    return {
        "name": name,
        "description": _text_of(details.get("description")),
        "value": value.value,
        "stops": stops_around(value.value),
        "from": _utf16_length(text[: _typed_index(text, source, start)]),
        "to": _utf16_length(text[: _typed_index(text, source, end)]),
    }


def _typed_index(text: str, source: Tidied, index: int) -> int:
    """Where a character of the tidied text is in the page's."""
    start = source.text.rfind("\n", 0, index) + 1
    line = source.text.count("\n", 0, start) + 1
    column = source.as_typed(Place("", line, index - start + 1)).column
    # Tidying keeps the length of every other line.
    return (
        start
        + column
        - 1
        + sum(
            columns[-1] - len(columns) for above, columns in source.columns.items() if above < line
        )
        + text.startswith("\ufeff")
    )


def _text_of(node: Node | None) -> str:
    return str(node.value) if isinstance(node, ScalarNode) else ""


def _utf16_length(text: str) -> int:
    """As JavaScript counts."""
    return len(text.encode("utf-16-le", "surrogatepass")) // 2
