"""Write a model's data as YAML, laid out as a person would."""

import io
import re
from collections.abc import Mapping
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.scalarstring import DoubleQuotedScalarString

from stategraph.errors import NOWHERE, mistake
from stategraph.spec.distribution import Distribution
from stategraph.spec.typography import INVISIBLE, SPACES

_ORDER = (  # noqa: SIM905
    "stategraph name description time_unit count graph with parameters graphs components renewal"
    " states initial clocks transitions define measures times optimize uncertain"
).split()
_ONE_ENTRY_A_LINE = (
    "parameters",
    "clocks",
    "define",
    "measures",
    "renewal",
    "optimize",
    "uncertain",
)
# Left to itself, ruamel.yaml writes some text bare that does not read back the same.
_NEEDS_QUOTES = re.compile(r"^[?:]|[0-9],[0-9]|^<<$")


def to_yaml(data: Mapping[str, Any]) -> str:
    yaml = YAML()
    yaml.width = 10**6
    yaml.indent(mapping=2, sequence=4, offset=2)
    text = io.StringIO()
    yaml.dump(_body(_quoted(data)), text)
    # Left bare, these would be taken for what a word processor left behind. They are in quotes.
    return re.sub(f"[{SPACES}{INVISIBLE}]", lambda odd: f"\\u{ord(odd[0]):04X}", text.getvalue())


def _quoted(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {_quoted(key): _quoted(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_quoted(item) for item in value]
    if isinstance(value, Distribution):
        message = f"`{value}` is a scipy.stats distribution, which a model file cannot hold."
        cure = "Write it as one of the format's laws, or keep the model with `pickle`."
        raise mistake(NOWHERE, message, cure)
    if not isinstance(value, str):
        return value
    is_safe = value.isprintable() and value.count("(") == value.count(")")
    return value if is_safe and not _NEEDS_QUOTES.search(value) else DoubleQuotedScalarString(value)


def _body(data: Mapping[str, Any]) -> CommentedMap:
    """A model, a graph or a component."""
    body = CommentedMap()
    for key in sorted(data, key=_ORDER.index):
        value = data[key]
        if key in ("graphs", "components"):
            body[key] = {name: _body(part) for name, part in value.items()}
        elif key == "transitions":
            body[key] = [_on_one_line(transition) for transition in value]
        elif key in _ONE_ENTRY_A_LINE or (key == "states" and isinstance(value, dict)):
            body[key] = {name: _on_one_line(entry) for name, entry in value.items()}
        else:
            body[key] = _on_one_line(value)
    return body


def _on_one_line(value: Any) -> Any:
    if not isinstance(value, dict | list | tuple):
        return value
    collection = CommentedMap(value) if isinstance(value, dict) else CommentedSeq(value)
    collection.fa.set_flow_style()
    return collection
