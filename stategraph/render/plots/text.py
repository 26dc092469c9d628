"""A user's words in a picture: never read as mathematics, and set in a font that has them."""

import textwrap
import unicodedata
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

FONT = "DejaVu Sans"
"""It comes with matplotlib, and has Greek and Cyrillic."""


def literal(text: str, width: int = 0, lines: int = 3) -> str:
    """In so many `lines` of that `width` at most, if there is one."""
    text = "".join(map(_printable, " ".join(text.split())))
    if width:
        wrapped = textwrap.wrap(text, width, break_on_hyphens=False)
        text = "\n".join(wrapped[:lines]) + "…" * (len(wrapped) > lines)
    return text.replace("$", r"\$")


def set_fonts(figure: Figure) -> None:
    """Add an installed font wherever the usual one lacks a letter."""
    for text in figure.findobj(Text):
        if others := {_font_with(letter) for letter in text.get_text()} - {FONT, None}:
            text.set_fontfamily([FONT, *sorted(filter(None, others))])


def missing_letters(figure: Figure) -> str:
    letters = {letter for text in figure.findobj(Text) for letter in text.get_text()}
    return "".join(sorted(letter for letter in letters if _font_with(letter) is None))


def _printable(letter: str) -> str:
    """XML cannot hold a control character."""
    is_control = unicodedata.category(letter) in ("Cc", "Cs") or letter in "\ufffe\uffff"
    return "\ufffd" if is_control else letter


@cache
def _font_with(letter: str) -> str | None:
    if letter.isascii():
        return FONT
    upright = (
        f for f in font_manager.fontManager.ttflist if (f.style, f.weight) == ("normal", 400)
    )
    for font in sorted(upright, key=lambda f: (f.name != FONT, "Sans" not in f.name, f.name)):
        if not font.name.startswith("Last Resort") and ord(letter) in _letters_of(font.fname):
            return font.name
    return None


@cache
def _letters_of(file: str) -> frozenset[int]:
    with suppress(OSError, RuntimeError):
        if (font := FT2Font(file)).scalable:
            return frozenset(font.get_charmap())
    return frozenset()
