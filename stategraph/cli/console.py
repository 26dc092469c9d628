"""The command's arguments and standard streams, whatever the console's encoding."""

import io
import os
import re
import shutil
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from stategraph.cli.narrow import NarrowStream, from_raw_bytes
from stategraph.render.tables import WIDTH


def prepare() -> None:
    for name in ("stdout", "stderr"):
        if isinstance(stream := getattr(sys, name), io.TextIOWrapper):
            is_json = name == "stdout" and "--json" in sys.argv
            stream.reconfigure(encoding="utf-8" if is_json else None, errors="backslashreplace")
            if not stream.encoding.lower().startswith("utf"):
                setattr(sys, name, NarrowStream(stream))


def arguments() -> list[str]:
    """In the C locale, Python leaves UTF-8 as raw bytes. Only a file's name must stay so."""
    given = sys.argv[1:]
    return [
        word if option != "--set" and _is_path(word) else from_raw_bytes(word)
        for option, word in zip(["", *given], given, strict=False)
    ]


def _is_path(word: str) -> bool:
    has_extension = re.search(r"\.[A-Za-z]{2,5}$", word)
    return bool(has_extension or os.path.lexists(word) or ("/" in word and "=" not in word))


def print_utf8(text: str) -> None:
    """For programs and files, whatever the console's code page."""
    sys.stdout.buffer.write(text.encode(errors="backslashreplace"))
    sys.stdout.flush()


def print_aside(notes: Iterable[object]) -> None:
    """Standard output holds only the result."""
    for note in notes:
        print(note, file=sys.stderr)


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Print those of a study as a model's own are printed, without a line of Python."""
    with warnings.catch_warnings(action="always", category=UserWarning):
        warnings.showwarning = lambda message, *_, **__: print(message, file=sys.stderr)
        yield


def terminal_width() -> int:
    return shutil.get_terminal_size(fallback=(WIDTH, 24)).columns
