"""Read tokens as they were meant: words in any letter case, and numbers as print sets them.

A word is respelt only where no name of the user's could stand, so `OR` and `H` stay good names.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

from stategraph.errors import in_latin, mistake, other_alphabet
from stategraph.expressions.evaluate import FUNCTIONS
from stategraph.expressions.measure_functions import MEASURE_FUNCTIONS
from stategraph.expressions.tokens import KEYWORDS, SUPERSCRIPTS, Token
from stategraph.expressions.units import find_unit

_CALLS = {name.lower(): name for name in (*FUNCTIONS, *MEASURE_FUNCTIONS, "age")}
_BETWEEN_OPERANDS = ("and", "or", "per")


def as_meant(tokens: list[Token], declared: Callable[[str], bool]) -> list[Token]:
    meant: list[Token] = []
    for token, following in zip(tokens, [*tokens[1:], tokens[-1]], strict=True):
        if token.kind == "name":
            meant.append(_word(token, meant[-2:], following, declared))
        elif token.kind == "power":
            if following.text == "^":
                raise mistake(following.place, "this is a power of a power.", "Add brackets.")
            _raise_last(meant, token)
        else:
            meant.append(token)
    return meant


def _word(
    token: Token, before: list[Token], following: Token, declared: Callable[[str], bool]
) -> Token:
    word, lower = token.text, token.text.lower()
    if before and _ends_operand(before[-1]):
        _refuse_twins(token)
        if lower in _BETWEEN_OPERANDS:
            return replace(token, kind="sign", text=lower)
    elif lower == "not" and _starts_operand(following) and not declared(word):
        return replace(token, kind="sign", text=lower)
    if following.text == "(":
        # With a parameter `p`, `p(1 - q)` is likelier a product than a probability.
        is_call = lower in _CALLS and not (word == "p" and declared(word))
        return replace(token, text=_CALLS[lower]) if is_call else token
    if len(word) == 1 and find_unit(lower) and _takes_unit(before) and not declared(word):
        return replace(token, text=lower)
    return token


def _ends_operand(token: Token) -> bool:
    return token.kind in ("name", "number") or token.text in (")", "%")


def _starts_operand(token: Token) -> bool:
    is_word = token.kind in ("name", "number") or token.text in ("(", "not")
    return is_word and token.text.lower() not in _BETWEEN_OPERANDS


def _takes_unit(before: list[Token]) -> bool:
    """In `1 / D` and `x / D`, the letter is likelier a parameter that was forgotten."""
    if len(before) == 2 and before[1].text == "/":
        return before[0].text == "%" or (before[0].kind == "number" and before[0].text != "1")
    return bool(before) and (before[-1].text == "per" or _ends_operand(before[-1]))


def _refuse_twins(token: Token) -> None:
    """After an operand comes a unit, a keyword, or the `e` of an exponent."""
    latin = in_latin(token.text)
    is_known = find_unit(latin.lower()) or latin.lower() in KEYWORDS
    if latin != token.text and (is_known or re.fullmatch(r"[eE][0-9]*", latin)):
        message = f"`{token.text}` only looks like `{latin}`."
        raise mistake(token.place, message, other_alphabet(token.text, latin))


def _raise_last(tokens: list[Token], power: Token) -> None:
    """`2×10⁻⁴` becomes one number, `h⁻¹` after a number `per h`, and `x²` becomes `x^2`."""
    exponent = power.text.translate(SUPERSCRIPTS)
    texts = [token.text for token in tokens[-4:]]
    if texts[-1:] == ["10"]:
        start, mantissa = tokens.pop(), "1"
        if texts[-2:-1] == ["*"] and len(texts) > 2 and re.fullmatch(r"[0-9.]+", texts[-3]):
            start, mantissa = tokens[-2], texts[-3]
            del tokens[-2:]
            _refuse_loose_product(tokens, start, f"{mantissa}×10{power.text}")
        tokens.append(replace(start, text=f"{mantissa}e{exponent}"))
    elif (
        exponent == "-1" and len(texts) > 1 and tokens[-2].kind == "number" and _is_time(texts[-1])
    ):
        tokens.insert(-1, Token("sign", "per", tokens[-1].place))
    else:
        tokens.extend(_power_tokens(exponent, power))


def _is_time(word: str) -> bool:
    return bool((unit := find_unit(word)) and unit.dimension == 1)


def _refuse_loose_product(before: list[Token], start: Token, number: str) -> None:
    signs = (token.text for token in reversed(before) if token.text not in ("+", "-"))
    if (sign := next(signs, "")) in ("/", "per", "^"):
        message = f"`{sign}` could take all of `{number}`, or only `{start.text}`."
        raise mistake(start.place, message, f"For all of it, write `({number})`.")


def _power_tokens(exponent: str, power: Token) -> Iterator[Token]:
    yield Token("sign", "^", power.place)
    if exponent[0] in "+-":
        yield Token("sign", exponent[0], power.place)
    yield Token("number", exponent.lstrip("+-"), power.place)
