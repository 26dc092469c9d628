"""The text of a file, whatever its encoding."""

import codecs
from pathlib import Path
from typing import NamedTuple

from stategraph.errors import ModelError, Place, Problem, mistake
from stategraph.spec import code_pages

MOST_BYTES = 20_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DOCUMENTS = {
    b"PK\x03\x04": "an office document or a zip archive",
    b"\xd0\xcf\x11\xe0": "an office document",
    b"{\\rtf": "rich text (RTF)",
    b"%PDF-": "a PDF document",
}
_CTRL_Z = "\x1a"
_SAVE_AS_UTF8 = "Save it with the encoding UTF-8."


class Decoded(NamedTuple):
    text: str
    """Without a byte-order mark, or a Ctrl-Z at the end. Line ends are as they were."""
    encoding: str
    """Python's name for it, with the byte order."""
    notice: Problem | None
    """A warning for the user, if the encoding is a guess."""


def read_text(path: Path, file: str) -> Decoded:
    return decode(read_bytes(path, file), file)


def read_bytes(path: Path, file: str) -> bytes:
    try:
        with path.open("rb") as stream:  # a pipe has no size to ask for, and may have no end
            content = stream.read(MOST_BYTES + 1)
    except OSError as error:
        message = f"cannot be read: {error.strerror}."
        raise mistake(Place(file), message, "Give the path of a model file.") from None
    if len(content) > MOST_BYTES:
        message = f"the file is larger than {MOST_BYTES // 10**6} MB."
        cure = "Check that it is the right file. Describe like members once, with `count`."
        raise mistake(Place(file), message, cure)
    return content


def decode(content: bytes, file: str) -> Decoded:
    """Raises a `ModelError` if `content` is not text, or its encoding cannot be told."""
    for start, kind in _DOCUMENTS.items():
        if content.startswith(start):
            raise mistake(Place(file), f"this is {kind}.", "Save it as plain text.")
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    encoding = marked or _wide_encoding(content) or "utf-8"
    if encoding != "utf-8" and len(content) % 2:  # `copy` appends one byte, whatever the encoding
        content = content.removesuffix(_CTRL_Z.encode())
    try:
        return Decoded(_trimmed(content.decode(encoding)), encoding, None)
    except UnicodeDecodeError as error:
        place = place_after(_trimmed(content[: error.start].decode(encoding, "replace")), file)
    if marked or encoding != "utf-8" or not (code_page := code_pages.guess(content)):
        name = encoding.upper().removesuffix("-LE").removesuffix("-BE")
        raise mistake(place, f"the file is not {name} text.", _SAVE_AS_UTF8)
    if key := code_pages.name_or_formula(content):
        raise _two_readings(key[1], place_after(key.string[: key.start()], file))
    message = f"warning: the file is not UTF-8, and is read as {code_pages.NAMES[code_page]}."
    notice = Problem(place, message, f"If that is wrong, names look garbled. {_SAVE_AS_UTF8}")
    return Decoded(_trimmed(content.decode(code_page)), code_page, notice)


def _wide_encoding(content: bytes) -> str | None:
    """With no mark, UTF-16 and UTF-32 show by where the zero bytes of ASCII characters fall."""
    lanes = [content[start:4000:4] for start in range(4)]
    zeros = [lane.count(0) for lane in lanes]
    for empty, full, name in ((3, 0, "utf-32-le"), (0, 3, "utf-32-be")):
        if zeros[empty] == len(lanes[empty]) > 0 and min(zeros[1:3]) > zeros[full]:
            return name
    even, odd = zeros[0] + zeros[2], zeros[1] + zeros[3]
    if max(even, odd) > 4 * min(even, odd) + len(lanes[0]) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _trimmed(text: str) -> str:
    ending = len(text.rstrip(f"{_CTRL_Z}\r\n"))
    return text[:ending].lstrip("\ufeff") + text[ending:].replace(_CTRL_Z, "")


def _two_readings(western: str, place: Place) -> ModelError:
    cyrillic = western.encode("cp1252").decode("cp1251")
    message = f"the file is not UTF-8, and this could be `{cyrillic}` or the formula `{western}`."
    return mistake(place, message, _SAVE_AS_UTF8)


def place_after(text: str, file: str) -> Place:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return Place(file, text.count("\n") + 1, len(text) - text.rfind("\n"))
