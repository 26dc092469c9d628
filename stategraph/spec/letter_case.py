"""Bring the format's own keys to their one spelling. The user's names are left as they are."""

import re
from collections.abc import Iterator
from functools import cache
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin, get_type_hints

from stategraph.errors import Report
from stategraph.spec.fields import Section
from stategraph.spec.location import KeyPath, Location
from stategraph.spec.schema import Spec


def standard_key(key: str) -> str:
    """`Time unit` and `TIME-UNIT` are `time_unit`."""
    return re.sub(r"[- ‐‑–]", "_", key.lower())


def respell_keys(data: dict[str, Any], location: Location, report: Report) -> None:
    """In `data`, and in the paths of `location`."""
    renamed: dict[KeyPath, str] = {}
    _respell(data, Spec, location, renamed, report)
    for places in (location.keys, location.values) if renamed else ():
        moved = {
            tuple(renamed.get(path[: depth + 1], key) for depth, key in enumerate(path)): place
            for path, place in places.items()
        }
        places.clear()
        places.update(moved)


def _respell(
    data: Any, kind: Any, location: Location, renamed: dict[KeyPath, str], report: Report
) -> None:
    for form in _forms(kind) if isinstance(data, dict | list) else ():
        if get_origin(form) is type(data):  # a list, or a mapping of the user's names
            for key, part in data.items() if isinstance(data, dict) else enumerate(data):
                _respell(part, get_args(form)[-1], location / key, renamed, report)
        elif isinstance(data, dict) and isinstance(form, type) and issubclass(form, Section):
            kinds, typed, entries = _keys(form), dict[str, str](), dict(data)
            data.clear()
            for key, part in entries.items():
                meant = standard_key(key) if standard_key(key) in kinds else key
                if meant in typed:
                    first = (location / typed[meant]).key_place
                    message = f"`{key}` is given twice; first as `{typed[meant]}` {first.where}."
                    cure = "Remove one of the two. Letter case does not count in the format's keys."
                    report.add((location / key).key_place, message, cure)
                    continue
                _respell(part, kinds.get(meant), location / key, renamed, report)
                typed[meant], data[meant] = key, part
                if meant != key:
                    renamed[(*location.path, key)] = meant


def _forms(kind: Any) -> Iterator[Any]:
    """The members of a union, without their annotations."""
    if get_origin(kind) is Annotated:
        yield from _forms(get_args(kind)[0])
    elif get_origin(kind) in (Union, UnionType):
        for member in get_args(kind):
            yield from _forms(member)
    else:
        yield kind


@cache
def _keys(section: type[Section]) -> dict[str, Any]:
    kinds = get_type_hints(section)
    return {name.removesuffix("_"): kinds[name] for name in section.model_fields}
