"""From text to YAML's nodes, within limits, with a cure for each slip of syntax."""

import re
import warnings
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode
from ruamel.yaml.reader import ReaderError
from ruamel.yaml.scanner import Scanner

from stategraph.errors import ModelError, Place, mistake
from stategraph.spec.decoding import MOST_BYTES, place_after

MOST_NESTING = 40
MOST_VALUES = 1_000_000


class _ShallowScanner(Scanner):
    """It looks ahead over open brackets in a time that grows as their square, so it stops early."""

    def fetch_flow_collection_start(self, *arguments: Any, **named: Any) -> None:
        if self.flow_level > MOST_NESTING + 1:
            raise _TooDeepError(self.reader.line + 1, self.reader.column + 1)
        super().fetch_flow_collection_start(*arguments, **named)


class _TooDeepError(Exception):
    """Holds a line and a column."""


def compose(text: str, file: str) -> Node | None:
    """The pure parser is used: the one in C reads YAML 1.1, and is not always installed."""
    if len(text) > MOST_VALUES:  # parsing so many values would take a minute, and gigabytes
        bare = re.sub(r"(?m)(?:^|\s)#.*", "", text)
        if max(bare.count(","), len(re.findall(r"(?m)^ *- |: +[^\s\[{]", bare))) > MOST_VALUES:
            raise _too_many(Place(file, 1, 1))
    root = _parsed(text, file)
    if root is not None and "*" in text:
        _written_out(root, 0, {}, file)
    return root


def _written_out(
    node: Node, depth: int, known: dict[int, tuple[int, int]], file: str
) -> tuple[int, int]:
    """The values and the characters under a node, with each alias in full, but measured once."""
    if isinstance(node, ScalarNode):
        return 1, len(node.value)
    if id(node) not in known:
        place = Place(file, node.start_mark.line + 1, node.start_mark.column + 1)
        if depth > 2 * MOST_NESTING:  # a list of merged mappings is two levels here, and one later
            raise too_deep(place)
        parts = [value for _, value in node.value] if isinstance(node, MappingNode) else node.value
        sizes = [_written_out(part, depth + 1, known, file) for part in parts]
        values, characters = 1 + sum(size[0] for size in sizes), sum(size[1] for size in sizes)
        if values > MOST_VALUES:
            raise _too_many(place)
        if characters > MOST_BYTES:
            message = f"with its aliases written out, this is over {MOST_BYTES // 10**6} MB."
            raise mistake(place, message, "Name a long expression once, in `define`.")
        known[id(node)] = values, characters
    return known[id(node)]


def _too_many(place: Place) -> ModelError:
    message = f"the file holds more than {MOST_VALUES:,} values, counting aliases in full."
    return mistake(place, message, "Describe like members once, with `count`.")


def _parsed(text: str, file: str) -> Node | None:
    parser = YAML(typ="safe", pure=True)
    parser.Scanner = _ShallowScanner
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # a reused anchor is legal
            root: Node | None = parser.compose(text)
            return root
    except MarkedYAMLError as error:
        raise _syntax_error(error, text, file) from None
    except ReaderError as error:
        place = place_after(text[: error.position], file)
        message = f"the character U+{error.character:04X} cannot stand in a model file."
        raise mistake(place, message, "Remove it, and save the file as UTF-8 text.") from None
    except _TooDeepError as error:
        raise too_deep(Place(file, *error.args)) from None
    except RecursionError:
        raise too_deep(Place(file, 1, 1)) from None
    except (AssertionError, ValueError, OverflowError) as error:  # a bad directive or escape
        message = f"this is not valid YAML: {error}."
        raise mistake(
            Place(file, 1, 1), message, "Check any `%YAML` line and `\\` escapes."
        ) from None


def _syntax_error(error: MarkedYAMLError, text: str, file: str) -> ModelError:
    mark, context = error.problem_mark or error.context_mark, error.context or ""
    line = "".join(text.split("\n")[mark.line : mark.line + 1])
    if "\t" in line[: mark.column + 1]:
        cure = "YAML does not take tabs here. Indent with spaces."
    elif "flow" in context or "quoted" in context:
        opened = error.context_mark.line + 1 if error.context_mark else mark.line + 1
        cure = (
            f"Close the bracket or quote opened on line {opened}, and put commas between entries."
            ' Put a value in "quotes" if it starts with a quote or holds `{`, `[`, `,` or `: `.'
        )
    elif "single document" in context:
        cure = "Keep one model in a file."
    else:
        cure = (
            "Check the indentation, and that a space follows each `:`."
            ' Put a value in "quotes" if it starts with a quote or a sign, or holds `: `.'
        )
    message = f"this is not valid YAML: {error.problem or context}."
    return mistake(Place(file, mark.line + 1, mark.column + 1), message, cure)


def too_deep(place: Place) -> ModelError:
    message = f"the file is nested more than {MOST_NESTING} deep."
    return mistake(place, message, "Flatten it, and let no alias refer to itself.")
