"""The values that a slider stops at: round numbers, written as the user wrote theirs."""

import math
import re

from stategraph.expressions.tokens import NUMBER, with_decimal_point

_QUANTITY = re.compile(
    rf"(?P<before>1\s*/\s*|-)?(?P<number>{NUMBER})(?P<unit>\s*(?:/\s*|per\s+)?(?:[^\W\d_]+|%))?"
)
_DECADE = (1, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.8, 2, 2.2, 2.5, 2.8, 3, 3.5, 4, 4.5, 5, 6, 7, 8, 9)


def stops_around(value: str) -> list[str]:
    """Rising, with `value` itself among them. Empty unless it is one number, perhaps with a unit.

    They reach from a tenth to ten times the number. What may be a count stays whole, and what
    may be a probability stays below 1.
    """
    found = _QUANTITY.fullmatch(re.sub(r"[0-9,]+", lambda n: with_decimal_point(n[0]), value))
    if not found:
        return []
    before, written, unit = found["before"] or "", found["number"], found["unit"] or ""
    number, is_bare = float(written), not before and not unit
    if number and not 1e-290 < number < 1e290:
        return []
    whole = 100 if unit.strip() in ("%", "percent") else 1 if is_bare else 0
    if is_bare and written.isdecimal():
        numbers = _counts(number)
    elif number <= whole and whole:
        numbers = [whole * share for share in _shares(number / whole)]
    else:
        numbers = _decades(number or 1)
    texts = {
        float(f"{each:.12g}"): f"{before}{_like(written, each, is_bare)}{unit}" for each in numbers
    }
    return [text for _, text in sorted((texts | {number: value}).items())]


def _decades(middle: float) -> list[float]:
    power = math.floor(math.log10(middle))
    rounds = (float(f"{step}e{at}") for at in range(power - 1, power + 3) for step in _DECADE)
    return [each for each in rounds if 0.0999 * middle <= each <= 10.001 * middle]


def _counts(count: float) -> list[float]:
    return [*range(11)] if count <= 2 else [x for x in _decades(count) if x.is_integer()]


def _shares(share: float) -> list[float]:
    if share <= 0.1 and share:
        return [each for each in _decades(share) if each < 1]
    if 0.9 <= share < 1 - 1e-9:  # what matters of 0.999 is its distance from 1
        return [1 - each for each in _shares(round(1 - share, 12))]
    return [step / 50 for step in range(51)]


def _like(written: str, number: float, is_bare: bool) -> str:
    if "e" in written.lower() or not (number == 0 or 1e-4 <= number < 1e12):
        digits, power = f"{number:.11e}".split("e")
        return f"{digits.rstrip('0').removesuffix('.')}e{int(power)}"
    text = f"{number:.12g}"
    # Without its point, it would be taken for a count the next time.
    return f"{text}.0" if is_bare and "." in written and text.isdecimal() else text
