"""The text of a file, whatever its encoding."""

import codecs
from pathlib import Path

from stategraph.errors import Place, mistake

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, file: str) -> str:
    try:
        content = path.read_bytes()
    except OSError as error:
        message = f"cannot be read: {error.strerror}."
        raise mistake(Place(file), message, "Give the path of a model file.") from None
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        place = place_after(content[: error.start].decode(encoding, "replace"), file)
        message = f"the file is not {encoding.upper()} text."
        raise mistake(place, message, "Save it with the encoding UTF-8.") from None


def place_after(text: str, file: str) -> Place:
    return Place(file, text.count("\n") + 1, len(text) - text.rfind("\n"))
