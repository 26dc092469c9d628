"""Undo what word processors, web pages and e-mail do to YAML, and remember where things stood."""

import re
from dataclasses import dataclass, replace
from string import ascii_letters, digits

from stategraph.errors import Place

SPACES = "\xa0\u1680\u2000-\u200a\u202f\u205f\u3000"
INVISIBLE = "\xad\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff"
"""Both as in a character class. The joiners U+200C and U+200D belong to spelling, and stay."""

_RESIZED = re.compile(f"[{INVISIBLE}：，]")
_FULL_WIDTH = {ord(plain) + 0xFEE0: plain for plain in f"[]{{}}\"'#_{ascii_letters}{digits}"}
_WIDE_COLON = re.compile(r"((?:^|[{,，])[^:：,，{\n]*)：", re.MULTILINE)
_FREE_TEXT = r"^[ -]*(?i:name|description|label) *[:：] *[^\s\"'“”„«‘’‚].*"
_START = r"(?:^|(?<=[\[{,:]))(?P<lead> *(?:- +)*)"
_END = r"(?= *(?:[,\]}:]|$)| +#)"
_QUOTED = re.compile(
    rf"""{_FREE_TEXT}|(?<!\S)#.*|{_START}(?:"(?:[^"\\\n]|\\.)*"|'[^'\n]*'"""
    rf"""|[“”„«"](?P<double>[^“”„«»"\n]*)[“”»"]{_END}"""
    rf"""|[‘’‚'](?P<single>[^‘’‚'\n]*)[‘’']{_END})""",
    re.MULTILINE,
)
_BULLETS = re.compile(r"^ *(?:[-‐‑‒–—―−－•▪◦\uf0b7] +)+", re.MULTILINE)
# What becomes of `---` and `...`, and the fence round a block of Markdown.
_DOCUMENT_MARK = re.compile(r"^(?:-?[–—][-–—]*|…| *```\w*) *$", re.MULTILINE)


@dataclass(frozen=True)
class Tidied:
    text: str
    columns: dict[int, tuple[int, ...]]
    """For each line that changed its length: the column in which each character was typed."""

    def as_typed(self, place: Place) -> Place:
        """Where a place in `text` is in the user's file."""
        if not (columns := self.columns.get(place.line)):
            return place
        return replace(place, column=columns[0], _columns=columns).shifted(place.column - 1)


def tidy(text: str, repairs: bool = False) -> Tidied:
    """With plain line ends and spaces, and without what cannot be seen.

    The `repairs` put YAML's own punctuation in place of its look-alikes. They could change a good
    file, and so are for one that cannot be read without them.
    """
    text = re.sub(f"[{SPACES}]", " ", re.sub(r"\r\n?", "\n", text.removeprefix("\ufeff")))
    if repairs:
        text = re.sub("[\v\f\x85\u2028\u2029]", "\n", text).translate(_FULL_WIDTH)
        if "μ" in text:
            text = text.replace("\N{MICRO SIGN}", "μ")
    lines, columns = text.split("\n"), {}
    for index, line in enumerate(lines):
        if _RESIZED.search(line):
            pieces = _pieces(line, repairs)
            lines[index] = "".join(pieces)
            typed = (column for column, piece in enumerate(pieces, 1) for _ in piece)
            columns[index + 1] = (*typed, len(line) + 1)
    if not repairs:
        return Tidied("\n".join(lines), columns)
    text = "\n".join(map(_without_idle_tabs, lines))
    text = _BULLETS.sub(lambda bullets: re.sub(r"\S", "-", bullets[0]), text)
    text = _DOCUMENT_MARK.sub(lambda mark: " " * len(mark[0]), text)
    return Tidied(_QUOTED.sub(_with_straight_quotes, text), columns)


def _pieces(line: str, repairs: bool) -> list[str]:
    """What each character becomes. A full-width colon or comma holds its own space."""
    pieces = ["" if c not in "：，" and _RESIZED.match(c) else c for c in line]
    if repairs:
        for key in _WIDE_COLON.finditer(line):
            pieces[key.end() - 1] = ": "
        if not re.match(_FREE_TEXT, line):
            for comma in re.finditer("，", line):
                is_in_number = re.fullmatch(r"\d，\d", line[comma.start() - 1 : comma.end() + 1])
                pieces[comma.start()] = "," if is_in_number else ", "
    return pieces


def _without_idle_tabs(line: str) -> str:
    """A tab that indents stays, to be refused: how wide it is decides what the file means."""
    content = line.lstrip(" \t")
    indentation = line[: len(line) - len(content)] if content[:1] not in ("", "#") else ""
    return indentation + line[len(indentation) :].replace("\t", " ")


def _with_straight_quotes(match: re.Match[str]) -> str:
    for kind, mark in (("double", '"'), ("single", "'")):
        if match[kind] is not None:
            return f"{match['lead']}{mark}{match[kind]}{mark}"
    return match[0]
