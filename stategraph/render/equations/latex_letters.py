"""A user's text in LaTeX, with only the fonts that every TeX installation has."""

import unicodedata

from stategraph.render.equations.printer import printable
from stategraph.render.symbols import GREEK

_ESCAPES = {
    **{sign: f"\\{sign}" for sign in "$%#&_{}"},
    **{sign: rf"\texttt{{\char{ord(sign)}}}" for sign in '"^~\\'},
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "`": "{`}",
    "[": "{[}",
    "]": "{]}",
    "$": r"\char36{}",
}
_LIKE_LATIN = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
MATH_LETTERS = (
    {letter: f"\\{name}" for name, letter in GREEK.items()}
    | {letter: rf"\mathrm{{{latin}}}" for letter, latin in _LIKE_LATIN.items()}
    | {"ς": r"\varsigma", "µ": r"\mu", "ε": r"\varepsilon", "φ": r"\varphi"}
)
_SIGNS = {"→": r"\to", "≤": r"\le", "≥": r"\ge", "×": r"\times", "·": r"\cdot", "±": r"\pm"}
_SIGNS |= {"−": "-", "°": r"^\circ", "∞": r"\infty"}
_TEXT = {"–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''", "…": r"\dots{}"}
_TEXT |= {"«": "``", "»": "''", "\xa0": "~", "№": "No."}
_TEXT |= {
    letter: f"\\{name}{{}}"
    for letter, name in zip("ßæÆœŒøØłŁı", "ss ae AE oe OE o O l L i".split(), strict=True)  # noqa: SIM905
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_SLOTS = (  # in the font wncyr
    dict(zip("АБЦДЕФГХИЈКЛМНОПЧРСТУВЩШЫЗ", range(65, 91), strict=True))
    | dict(zip("абцдефгхијклмнопчрстувщшыз", range(97, 123), strict=True))
    | dict(zip("ЊЉЏЭІЄЂЋњљџэієђћЮЖЙЁ", range(20), strict=True))
    | dict(zip("ЅЯюжйё", range(22, 28), strict=True))
    | {"ѕ": 30, "я": 31, "Ь": 94, "Ъ": 95, "ь": 126, "ъ": 127}
)
_DECLARE = r"""\ifdefined\Umathcode
  \def\letter#1#2{\catcode"#1=13 \begingroup\lccode`~="#1 \lowercase{\endgroup\def~}{#2}}
\else
  \let\letter\DeclareUnicodeCharacter
\fi
\DeclareFontFamily{U}{wncy}{}
\DeclareFontShape{U}{wncy}{m}{n}{<->wncyr10}{}
\newcommand\cyrillic[1]{{\usefont{U}{wncy}{m}{n}\char#1}}"""


def escaped(text: str) -> str:
    """For text mode. Letters beyond ASCII stay, and need their `declarations`."""
    words = printable(text).replace("->", "→")
    return "".join(_ESCAPES.get(c, c) for c in words).replace("--", "-{}-")


def declarations(body: str) -> list[str]:
    """Lines of a preamble that give a shape to each letter beyond ASCII."""
    letters = sorted(c for c in set(body) if not c.isascii())
    shapes = [rf"\letter{{{ord(c):04X}}}{{{_shape(c)}}}" for c in letters]
    return [_DECLARE, *shapes] if shapes else []


def _shape(letter: str) -> str:
    if letter.isascii():
        return escaped(letter)
    if sign := MATH_LETTERS.get(letter) or _SIGNS.get(letter):
        return rf"\ensuremath{{{sign}}}"
    if letter in _SLOTS:
        return rf"\cyrillic{{{_SLOTS[letter]}}}"
    if letter in _TEXT:
        return _TEXT[letter]
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{_shape(base)}}}"
    return f"[U+{ord(letter):04X}]"
