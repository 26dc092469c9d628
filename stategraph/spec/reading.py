"""Read YAML into plain data, and keep the position of everything.

Scalars stay text. Only the schema knows whether `010`, `no` or `1e3` is a name or a number.
"""

import re
import unicodedata
from dataclasses import replace
from itertools import pairwise
from typing import Any

from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from stategraph.errors import ModelError, Place, Report, mistake
from stategraph.expressions.tokens import COMMA_CURE, splits_a_number
from stategraph.spec.composing import MOST_NESTING, MOST_VALUES, compose, too_deep
from stategraph.spec.location import BROKEN, KeyPath, Location
from stategraph.spec.typography import Tidied

_NULLS = ("", "~", "null", "Null", "NULL")
# Left blank, these would take their defaults unnoticed, and so change the answers.
_NEVER_BLANK = ("when", "initial", "restart", "age", "first", "duration", "spare")


def read_yaml(source: Tidied, file: str, report: Report) -> tuple[Any, Location]:
    try:
        root = compose(source.text, file)
    except ModelError as error:
        problems = (replace(each, place=source.as_typed(each.place)) for each in error.problems)
        raise ModelError(*problems) from None
    reader = _Reader(source, file, report)
    reader.location.values[()] = Place(file, 1, 1)
    return (None if root is None else reader.read(root, ())), reader.location


class _Reader:
    def __init__(self, source: Tidied, file: str, report: Report) -> None:
        self.source = source
        self.text = source.text
        self.file = file
        self.report = report
        self.location = Location()
        self.values_read = 0

    def read(self, node: Node, path: KeyPath) -> Any:
        place = self.location.values[path] = self.place(node)
        self.count(place, len(path))
        if not str(node.tag).startswith("tag:yaml.org,2002:") or "python" in str(node.tag):
            self.report.add(place, f"the YAML tag `{node.tag}` has no meaning here.", "Remove it.")
            return BROKEN
        if isinstance(node, MappingNode):
            return self.mapping(node, path)
        if isinstance(node, SequenceNode):
            items = self.rejoined(node.value) if node.flow_style else node.value
            if node.flow_style:
                self.refuse_split_numbers(items)
            else:
                self.refuse_run_on_items(items)
            return [self.read(item, (*path, index)) for index, item in enumerate(items)]
        return node.value

    def mapping(self, node: MappingNode, path: KeyPath) -> dict[str, Any]:
        data: dict[str, Any] = {}
        are_states = bool(path) and str(path[-1]).lower() == "states"
        if node.flow_style and are_states:
            self.doubt_split_labels(node)
        for key, (key_node, value) in self.entries(node, len(path)).items():
            self.location.keys[(*path, key)] = self.place(key_node)
            if _is_plain(value) and value.value in _NULLS:
                self.location.values[(*path, key)] = self.place(key_node)
                is_blank = not value.value and key.lower() in _NEVER_BLANK and not are_states
                data[key] = "" if is_blank else None
            else:
                data[key] = self.read(value, (*path, key))
                if key.lower() in ("minimize", "maximize"):
                    self.doubt_bullet(key_node, value)
        return data

    def entries(self, node: MappingNode, depth: int) -> dict[str, tuple[Node, Node]]:
        """The keys of a mapping, with those that `<<` merges in."""
        self.count(self.place(node), depth)
        own: dict[str, tuple[Node, Node]] = {}
        merged: dict[str, tuple[Node, Node]] = {}
        for key_node, value in self.rejoined_values(node) if node.flow_style else node.value:
            place = self.place(key_node)
            if not isinstance(key_node, ScalarNode):
                self.report.add(place, "a key must be a name.", "Write `name: value`.")
                continue
            key = unicodedata.normalize("NFC", key_node.value.strip())
            sources: list[Any] = value.value if isinstance(value, SequenceNode) else [value]
            is_merge = key == "<<" and _is_plain(key_node)
            if is_merge and all(isinstance(source, MappingNode) for source in sources):
                for source in sources:
                    merged = self.entries(source, depth + 1) | merged
            elif key in own:
                message = f"`{key}` is given twice; first on line {self.place(own[key][0]).line}."
                self.report.add(place, message, "Remove or rename one of the two.")
            else:
                own[key] = (key_node, value)
        return merged | own

    def rejoined_values(self, node: MappingNode) -> list[tuple[Node, Node]]:
        """Inside braces, a comma ends a value: the rest of it looks like a key with no value."""
        entries: list[tuple[Node, Node]] = []
        for key, value in node.value:
            previous = entries[-1][1] if entries else None
            if not (previous and _is_plain(previous, key, value) and value.value == ""):
                entries.append((key, value))
            elif _is_open(previous) or re.search(r"\d,\d", f"{previous.value[-1:]},{key.value}"):
                entries[-1] = (entries[-1][0], self.join(previous, key))
            else:
                entries.append((key, value))
        return entries

    def rejoined(self, nodes: list[Node]) -> list[Node]:
        items: list[Node] = []
        for node in nodes:
            if items and _is_plain(items[-1], node) and _is_open(items[-1]):
                items[-1] = self.join(items[-1], node)
            else:
                items.append(node)
        return items

    def join(self, head: Node, tail: Node) -> ScalarNode:
        is_call = _is_open(head)
        text = f"{head.value}{', ' if is_call else '.'}{tail.value}"
        joined = ScalarNode(head.tag, text, head.start_mark, tail.end_mark)
        if not is_call:
            message = f"the comma in `{head.value},{tail.value}` ends the value."
            cure = f"For a decimal, write `{text}`. Write thousands with no separator."
            self.report.add(self.place(head), message, cure)
        elif not _is_open(joined):
            message = "inside `{ }` or `[ ]`, a comma ends the value, even between brackets."
            self.report.add(self.place(head), message, f'Put it in quotes: "{text}".')
        return joined

    def refuse_split_numbers(self, items: list[Node]) -> None:
        """`[0,5, 1,5]` and `[1,000]` are good YAML, but hardly mean what YAML makes of them."""
        gaps = [self.between(head, tail) for head, tail in pairwise(items)]
        for (head, tail), gap in zip(pairwise(items), gaps, strict=True):
            is_tight = gap == "," and _is_plain(head, tail)
            if is_tight and splits_a_number(head.value, tail.value, ", " in gaps):
                message = f"`{head.value},{tail.value}` could be one value or two."
                self.report.add(self.place(head), message, COMMA_CURE)

    def refuse_run_on_items(self, items: list[Node]) -> None:
        """An item indented too far continues the one above, and its dash becomes a minus sign."""
        for item in filter(_is_plain, items):
            if re.search(r"\n\s*- ", self.text[item.start_mark.index : item.end_mark.index]):
                message = f"this item runs on into the next line, as `{item.value}`."
                cure = "Line up the dashes of a list. To subtract, end the line with the `-`."
                self.report.add(self.place(item), message, cure)

    def doubt_split_labels(self, states: MappingNode) -> None:
        for (_, label), (key, value) in pairwise(states.value):
            is_bare = _is_plain(key, value) and not value.value
            has_colon = self.text[key.end_mark.index :].lstrip().startswith(":")
            if is_bare and not has_colon and _is_plain(label) and label.value:
                message = f"the comma ends the label `{label.value}`, so `{key.value}` is a state."
                self.report.warn(self.place(key), message, "Put a label with a comma in quotes.")

    def doubt_bullet(self, key: Node, goal: Node) -> None:
        is_below = goal.start_mark.line > key.start_mark.line
        if is_below and _is_plain(goal) and re.match(r"[−–]\s", goal.value):
            message = f"`{goal.value[0]}` is read as a minus sign, which turns the goal round."
            self.report.warn(self.place(goal), message, "For an item of a list, type `-`.")

    def between(self, head: Node, tail: Node) -> str:
        return self.text[head.end_mark.index : tail.start_mark.index]

    def place(self, node: Node) -> Place:
        is_quoted = isinstance(node, ScalarNode) and node.style in ("'", '"')
        line, column = node.start_mark.line + 1, node.start_mark.column + 1 + is_quoted
        return self.source.as_typed(Place(self.file, line, column))

    def count(self, place: Place, depth: int) -> None:
        self.values_read += 1
        if depth > MOST_NESTING:
            raise too_deep(place)
        if self.values_read > MOST_VALUES:
            message = f"the file holds more than {MOST_VALUES:,} values, counting aliases in full."
            raise mistake(place, message, "Describe like members once, with `count`.")


def _is_plain(*nodes: Node) -> bool:
    return all(isinstance(node, ScalarNode) and not node.style for node in nodes)


def _is_open(node: Node) -> bool:
    return bool(node.value.count("(") > node.value.count(")"))
