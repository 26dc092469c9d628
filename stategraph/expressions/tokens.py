"""Cut an expression's text into numbers, names and signs."""

import re
from dataclasses import dataclass
from typing import Literal

from stategraph.errors import Place, mistake

NUMBER = r"(?:[0-9]+(?:_[0-9]{3})*(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_POWERS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺"
SUPERSCRIPTS = str.maketrans(_POWERS, "0123456789-+")
WORD = rf"[^\W\d{_POWERS}](?:[^\W{_POWERS}]|[\u0300-\u036f])*"
_QUOTED = r"""'[^']+'|"[^"]+\""""
_PART = re.compile(rf"{WORD}|{_QUOTED}|[0-9]+")
_TOKEN = re.compile(
    rf"(?P<number>{NUMBER})"
    rf"|(?P<name>(?:{WORD}|{_QUOTED})(?:\.(?:{_PART.pattern}))*)"
    r"|(?P<power>[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)"
    r"|(?P<sign>->|\*\*|[<>=!]=|[-+*/^(),<>%≤≥≠→])"
)
_LOOK_ALIKES = {
    "-": "−–—‐‑‒－",
    "*": "×·⋅∙∗✕＊",
    "/": "÷∕⁄／",
    "'": "‘’",
    '"': "“”",
    "≤": "⩽≦",
    "≥": "⩾≧",
    "→": "⟶➔\uf0e0",  # the last is what Word makes of `-->`
    **{sign: chr(ord(sign) + 0xFEE0) for sign in "0123456789.,()+^<>=!%"},  # full-width
}
_TYPOGRAPHY = {ord(other): sign for sign, others in _LOOK_ALIKES.items() for other in others}
# Quotes that a name in other quotes may hold, so that they count only where a name starts.
_NATIONAL_QUOTES = re.compile(r"«[^«»\"]+»|„[^„\"]+\"|‚[^‚']+'")
_DECIMAL_COMMA = re.compile(r"(?<![.,])[0-9]+,[0-9]+(?![0-9.,_])(?:[eE][-+]?[0-9]+)?")
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}")
_SYNONYMS = {"**": "^", "≤": "<=", "≥": ">=", "≠": "!=", "→": "->"}
KEYWORDS = ("and", "or", "not", "per")
COMMA_CURE = (
    "For two, put a space after the comma."
    " For one, write decimals with a point, and thousands with no separator."
)
_CURES = {
    "=": "To compare, write `==`.",
    "&": "Write `and`.",
    "|": "Write `or`.",
    "!": "Write `not`.",
    "'": "Close the quotation mark.",
    '"': "Close the quotation mark.",
    "[": "Use round brackets.",
    "{": "Use round brackets.",
    **dict.fromkeys(_POWERS, "Write a power with `^`, as in `x^2` or `10^-4`."),
}


@dataclass(frozen=True)
class Token:
    kind: Literal["number", "name", "sign", "power", "end"]
    text: str
    place: Place
    follows_space: bool = False

    @property
    def parts(self) -> tuple[str, ...]:
        """The parts of a dotted name, without their quotes."""
        parts = _PART.findall(self.text)
        return tuple(part[1:-1] if part[0] in "'\"" else part for part in parts)


def tokenize(text: str, place: Place) -> list[Token]:
    plain = text.translate(_TYPOGRAPHY)
    tokens, offset, depth = [], 0, 0
    while offset < len(text):
        if text[offset].isspace():
            offset += 1
            continue
        here = place.shifted(offset)
        # Between brackets, a comma may part arguments.
        if not depth and (number := _DECIMAL_COMMA.match(plain, offset)):
            tokens.append(Token("number", _with_point(number[0], here), here))
            offset = number.end()
            continue
        if quoted := _NATIONAL_QUOTES.match(plain, offset):
            tokens.append(Token("name", _in_quotes(text[offset + 1 : quoted.end() - 1]), here))
            offset = quoted.end()
            continue
        match = _TOKEN.match(plain, offset)
        if not match:
            cure = _CURES.get(plain[offset], "Use numbers, names, `+ - * / ^` and round brackets.")
            shown = text[offset] if text[offset].isprintable() else f"U+{ord(text[offset]):04X}"
            raise mistake(here, f"`{shown}` has no meaning in an expression.", cure)
        word, follows_space, offset = match.group(), text[offset - 1].isspace(), match.end()
        depth += (word == "(") - (word == ")")
        if match.lastgroup == "sign" or word in KEYWORDS:
            tokens.append(Token("sign", _SYNONYMS.get(word, word), here, follows_space))
        elif match.lastgroup == "number":
            tokens.append(Token("number", word, here, follows_space))
        elif match.lastgroup == "power":
            tokens.append(Token("power", word, here, follows_space))
        else:
            # A dash inside a quoted name is part of the name, and stays as it was typed.
            typed = zip(word, text[match.start() : offset], strict=True)
            name = "".join(letter if letter in "'\"" else raw for letter, raw in typed)
            tokens.append(Token("name", name, here, follows_space))
    return [*tokens, Token("end", "", place.shifted(len(text)))]


def _with_point(number: str, place: Place) -> str:
    if _THOUSANDS.fullmatch(number):
        message = f"the comma in `{number}` could mark decimals or thousands."
        cure = f"Write `{number.replace(',', '.')}` with a point, or `{number.replace(',', '')}`."
        raise mistake(place, message, cure)
    return number.replace(",", ".")


def with_decimal_point(text: str) -> str:
    """`0.005` for `0,005`. Any other text, and the ambiguous `1,000`, is left as it is."""
    digits = text.lstrip("+-")
    is_decimal = _DECIMAL_COMMA.fullmatch(digits) and not _THOUSANDS.fullmatch(digits)
    return text.replace(",", ".") if is_decimal else text


def splits_a_number(before: str, after: str, others_are_spaced: bool) -> bool:
    """Whether a comma with no space after it may be a decimal comma, or set off thousands."""
    if not (re.search(r"(?<![\w.])[0-9]+$", before) and re.match(r"[0-9]+(?![0-9.])", after)):
        return False
    return others_are_spaced or bool(re.match(r"0[0-9]", after))


def quote(name: str) -> str:
    """A name as an expression must write it."""
    return name if re.fullmatch(WORD, name) and name not in KEYWORDS else _in_quotes(name)


def _in_quotes(name: str) -> str:
    return f'"{name}"' if "'" in name else f"'{name}'"
