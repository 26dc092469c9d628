"""The one file that the editor may write."""

from __future__ import annotations

import difflib
import hashlib
import os
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import stategraph
from stategraph.errors import ModelError, Place, mistake
from stategraph.render.files import write_whole
from stategraph.spec.decoding import decode, read_text

ABSENT = "absent"
"""The version of a file that does not exist."""

_STARTER = Path(stategraph.__file__).parent / "starters" / "graph.yaml"
_AS_UTF8 = "Download the text, which gives UTF-8, and put that in place of the file."
_LINE_END = re.compile(r"(\r\n|\r|\n)")


class Snapshot(NamedTuple):
    text: str
    """With `\\n` for every line end, as the page holds it."""
    version: str
    """Names the bytes on disk. A time stamp would miss a quick change, and cry wolf at a touch."""


class ConflictError(Exception):
    """The file is no longer the one that the page read."""

    def __init__(self, version: str) -> None:
        self.version = version


@dataclass(frozen=True)
class Document:
    name: str
    """As the user gave it."""
    path: Path
    is_shipped: bool = False

    @classmethod
    def named(cls, name: str) -> Document:
        """The file of that name; or else the shipped model; or else a file yet to be made."""
        path, place = Path(name).absolute(), Place(name)
        if path.is_file():
            read_text(path, name)  # saving a misread encoding would destroy the text
            return cls(name, path)
        if shipped := stategraph.shipped().get(name):
            return cls(name, shipped, is_shipped=True)
        if path.exists():
            raise mistake(place, "this is not a file.", "Give the path of a model file.")
        if not path.parent.is_dir():
            raise mistake(place, f"there is no folder `{Path(name).parent}`.", "Create it first.")
        if not path.suffix:
            cure = (
                f"To start a new model, write `{name}.yaml`."
                " `stategraph models` lists the shipped ones."
            )
            raise mistake(place, "there is no such file, and no shipped model of that name.", cure)
        return cls(name, path)

    def read(self) -> Snapshot:
        # The version comes first: a change in between then shows as a conflict, and is not lost.
        version = _version_of(self._content())
        text = read_text(_STARTER if version == ABSENT else self.path, self.name).text
        return Snapshot(_LINE_END.sub("\n", text), version)

    def save(self, text: str, version: str) -> str:
        """Replace that version of the file, in its encoding and line ends. Gives the new one."""
        place = Place(self.name)
        if self.is_shipped:
            cure = "Download the text, or make a copy with `stategraph new`."
            raise mistake(place, "a shipped model is never changed.", cure)
        old = self._content()
        if old is not None and not os.access(self.path, os.W_OK):
            raise mistake(place, "the file is read-only.", "Allow writing, or download the text.")
        if _version_of(old) != version:
            raise ConflictError(_version_of(old))
        new = _encoded_like(old or b"", text, self.name)
        if (found := _version_of(self._content())) != version:
            raise ConflictError(found)
        write_whole(self.path, new)
        return _version_of(new)

    def _content(self) -> bytes | None:
        try:
            return self.path.read_bytes()
        except FileNotFoundError:
            return None
        except OSError as error:
            message = f"cannot be read: {error.strerror}."
            raise mistake(Place(self.name), message, "Check the file and its folder.") from None


def _version_of(content: bytes | None) -> str:
    return ABSENT if content is None else hashlib.sha256(content).hexdigest()


def _encoded_like(old: bytes, text: str, file: str) -> bytes:
    """A line that is unchanged keeps its own end, and any other takes the commonest."""
    old_text, encoding, is_guess = decode(old, file)
    _check_characters(text, encoding, file)
    mark = "\ufeff".encode(encoding, "ignore")
    parts = _LINE_END.split(old_text)
    old_lines, old_ends = parts[:-1:2], parts[1::2]
    *lines, last = text.split("\n")
    counts = Counter(old_ends)
    ends = [max(counts, key=counts.__getitem__, default="\n")] * len(lines)
    if len(counts) > 1:
        for was, now, size in difflib.SequenceMatcher(None, old_lines, lines).get_matching_blocks():
            ends[now : now + size] = old_ends[was : was + size]
    joined = "".join(line + end for line, end in zip(lines, ends, strict=True)) + last
    new = joined.encode(encoding)
    if mark and old.startswith(mark):
        return mark + new
    with suppress(ModelError):
        if encoding == "utf-8" or decode(new, file).text == joined:
            return new
    if not is_guess:
        return mark + new
    raise mistake(Place(file), f"in {encoding}, this text would not read back the same.", _AS_UTF8)


def _check_characters(text: str, encoding: str, file: str) -> None:
    """A code page is only a guess, so a change to UTF-8 could garble the text for good."""
    try:
        text.encode(encoding)
    except UnicodeEncodeError as error:
        line, character = text.count("\n", 0, error.start) + 1, text[error.start]
        message, cure = f"line {line} holds a broken character.", "Remove it."
        if character.encode(errors="ignore"):
            message, cure = f"line {line} holds `{character}`, which {encoding} lacks.", _AS_UTF8
        raise mistake(Place(file), message, cure) from None
