"""Turn plain data into a `Spec`, and Pydantic's errors into messages with a place and a cure.

Each mistake is patched once it is reported, so that the compiler can go on to find the others.
"""

import re
from contextlib import suppress
from functools import reduce
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from stategraph.errors import ModelError, Report, closest, mistake, suggestion
from stategraph.spec.fields import UnknownKey, kind_of
from stategraph.spec.letter_case import respell_keys
from stategraph.spec.location import BROKEN, KeyPath, Location
from stategraph.spec.reading import read_yaml
from stategraph.spec.schema import Spec
from stategraph.spec.typography import tidy

_NOT_KEYS = ("<value>", "<list>", "<mapping>", "[key]")
MAY_BE_EMPTY = (
    *("parameters", "clocks", "transitions", "define", "measures", "graphs", "components"),
    *("with", "uncertain", "integer", "subject_to"),
)
# Nothing else refers to what is under these keys, so dropping a part causes no false alarms.
_DISPENSABLE = ("measures", "times", "optimize", "uncertain", "time_unit", "stategraph")
_LAW_KEYS = ("after", "lifetime", "duration", "spare", "law")
_SYNONYMS = {
    "source": "from",
    "target": "to",
    "edges": "transitions",
    "nodes": "states",
    "params": "parameters",
    "title": "name",
    "start": "initial",
    "condition": "when",
    "guard": "when",
    "delay": "after",
    "version": "stategraph",
}


def read_spec(text: str, file: str, report: Report, repairs: bool = False) -> tuple[Spec, Location]:
    """The spec in `text`. If `report` gains problems, it is only what could be saved of it."""
    data, location = read_yaml(tidy(text, repairs), file, report)
    if not isinstance(data, dict):
        cure = "Start from `states: [up, down]`, or copy a model that `stategraph models` lists."
        if isinstance(data, str) and re.match(r"\w+:[^\s\\/]", data):
            cure = "Put a space after each colon."
        what = "is empty" if data in (None, "") else "holds no `key: value` lines"
        raise mistake(location.place, f"the file {what}, so it is not a model.", cure)
    with suppress(ValidationError):
        return Spec.model_validate(data, by_alias=True, by_name=False), location
    respell_keys(data, location, report)
    while True:
        try:
            return Spec.model_validate(data, by_alias=True, by_name=False), location
        except ValidationError as failure:
            # Unknown keys come last, and putting one right may supply a key that is missing.
            errors = failure.errors()[::-1]
        if not all([_patch(error, data, location, report) for error in errors]):  # noqa: C419
            raise ModelError(*report.problems)


def _patch(error: ErrorDetails, data: Any, root: Location, report: Report) -> bool:
    """Report one error and put something valid in its place. False if that cannot be done."""
    path = tuple(key for key in error["loc"] if key not in _NOT_KEYS)
    location = reduce(Location.__truediv__, path, root)
    try:
        parent, key = _look_up(data, path[:-1]), path[-1]
    except (LookupError, TypeError):
        parent = None
    if parent is None or isinstance(parent, str):
        return True  # it went with a part that was dropped
    if error["loc"][-1] == "[key]":
        report.add(location.key_place, "a name is empty.", "Write a name before the `:`.")
        return False
    if error["type"] == "extra_forbidden":
        return _patch_unknown_key(error["input"], parent, location, report)
    if error["type"] == "missing" and isinstance(key, str):
        if key not in parent:  # else a misspelling of it was just put right
            report.add(location.place, f"`{key}` is missing.", f"Add `{key}:` here.")
            parent[key] = BROKEN
        return True
    if error["input"] is None and key in MAY_BE_EMPTY and error["type"].endswith("_type"):
        del parent[key]
        return True
    if error["input"] != BROKEN:
        message, cure = _explain(error)
        report.add(location.place, f"`{location.key}` {message}", cure)
        if error["type"] != "missing":
            parent[key] = BROKEN
            return True
    return _drop(data, path)


def _patch_unknown_key(unknown: Any, parent: Any, location: Location, report: Report) -> bool:
    key = location.key
    known = unknown.known if isinstance(unknown, UnknownKey) else (key.removesuffix("_"),)
    synonym = _SYNONYMS.get(key.lower())
    meant = synonym if synonym in known else closest(key, known)
    value, cure = parent.pop(key), suggestion(key, known)
    if meant and meant != closest(key, known):
        cure = f"Did you mean `{meant}`?"
    if value is None and ":" in key:
        meant, _, value = (part.strip() for part in key.partition(":"))
        cure = f"Put a space after the colon: `{meant}: {value}`."
    elif value is None and not meant:
        cure = "If it belongs to the text before the comma, put all of that text in quotes."
    report.add(location.key_place, f"`{key}` is not a key here.", cure)
    if meant in known and meant not in parent:
        parent[meant] = value
        _move_places(location, (*location.path[:-1], meant))
    return True


def _move_places(old: Location, new: KeyPath) -> None:
    for places in (old.keys, old.values):
        for path in [path for path in places if path[: len(new)] == old.path]:
            places[new + path[len(new) :]] = places[path]


def _drop(data: Any, path: KeyPath) -> bool:
    """Give up on a part that a stand-in cannot mend."""
    outer = path[-2] if len(path) > 1 else None
    if stand_in := _stand_in(outer, path[-1]):
        _look_up(data, path[:-1])[path[-1]] = stand_in
    elif outer in _LAW_KEYS:
        _look_up(data, path[:-2])[outer] = BROKEN
    elif path[0] in _DISPENSABLE:
        del data[path[0]]
    else:
        return False
    return True


def _stand_in(outer: str | int | None, key: str | int) -> object:
    """A part of the right shape, which keeps its name and place, and raises no false alarm."""
    entries: dict[object, object] = {
        "transitions": {"name": BROKEN},
        "clocks": {"after": BROKEN},
        "components": {"states": [BROKEN]},
        "graphs": {"states": [BROKEN]},
    }
    sections: dict[object, object] = {
        "states": [BROKEN],
        "transitions": [{"name": BROKEN}],
        "renewal": {"lifetime": BROKEN},
        "repair": {"duration": BROKEN},
        "verification": {"after": BROKEN},
    }
    return entries.get(outer) or sections.get(key)


def _look_up(data: Any, path: KeyPath) -> Any:
    return reduce(lambda part, key: part[key], path, data)


def _explain(error: ErrorDetails) -> tuple[str, str]:
    if error["type"] == "stategraph":
        return error["ctx"]["what"], error["ctx"]["cure"]
    found = kind_of(error["input"])
    if error["type"] == "list_type":
        return f"is {found}, but a list belongs here.", "Write `[a, b]`, or `- a` on each line."
    if error["type"] in ("dict_type", "model_type"):
        found = "nothing" if found == "empty" else found
        is_tight = isinstance(error["input"], str) and re.match(r"\w+:\S", error["input"])
        cure = "Put a space after each colon." if is_tight else "Write `{key: value, key: value}`."
        return f"has {found} where `key: value` pairs belong.", cure
    if error["type"] in ("tuple_type", "too_long", "missing"):
        return "needs a lower and an upper bound.", "Write `[low, high]`."
    return f"is not valid: {error['msg']}.", "See the reference of the format."
