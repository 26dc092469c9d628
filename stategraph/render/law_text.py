"""A law in a few words, for a diagram: `Weibull(shape 2, scale η)`."""

import html
import re
from collections.abc import Callable
from dataclasses import dataclass

from stategraph.compiler.network import Formula, Law
from stategraph.render.symbols import escaped, symbol
from stategraph.spec.laws import dimension_of, title_of

_MOST_PARTS = 6
_BREAK, _LAST_RESORT = "\x00", "\x01"
"""Where a line may end: between laws, and between parameters. No user's text can hold them."""


@dataclass(frozen=True)
class LawText:
    formula: Callable[[Formula, int], str]
    """The markup of a formula, given the power of time in its unit."""

    def lines(self, law: Law, before: str = "", width: int = 32) -> list[str]:
        """In markup, cut between parts where a line would grow beyond `width` letters."""
        lines = [""]
        for whole in (before + _BREAK + self._text(law)).split(_BREAK):
            pieces = whole.split(_LAST_RESORT)
            for piece in pieces if _length(whole) > width + 4 else ["".join(pieces)]:
                if lines[-1] and _length(lines[-1] + piece) > width:
                    lines.append("")
                lines[-1] += piece
        return [line.strip() for line in lines]

    def _text(self, law: Law) -> str:
        if law.distribution:
            return escaped(str(law.distribution)).replace(" ", f" {_LAST_RESORT}")
        if law.family in ("fixed", "hazard"):
            own = self._value(law, "delay" if law.family == "fixed" else "hazard")
            return own if law.family == "fixed" else f"hazard {_BREAK}{own}"
        if law.family == "empirical" and len(law.parts) > _MOST_PARTS:
            return f"empirical({len(law.parts):,} durations)"
        parts = [self._part(law, part) for part in law.parts[:_MOST_PARTS]]
        parts += ["…"] * (len(law.parts) > _MOST_PARTS)
        if law.family in ("sum", "stages"):
            return f"{' +' if law.family == 'sum' else ', then'} {_BREAK}".join(parts)
        named = [self._named(law, key) for key in law.own_parameters]
        inside = f", {_BREAK}".join(parts) or f", {_LAST_RESORT}".join(named)
        return f"{title_of(law.family)}({inside})"

    def _part(self, whole: Law, part: Law) -> str:
        text = self._text(part)
        if part.family in ("stages", "hazard") or (part.family, whole.family) == ("sum", "stages"):
            text = f"({text})"
        if "weight" in part.parameters:
            return f"{self._value(part, 'weight')}: {text}"
        if "until" in part.parameters:
            return f"{text} {_BREAK}until {self._value(part, 'until')}"
        return text

    def _named(self, law: Law, key: str) -> str:
        name, value = symbol(key), self._value(law, key)
        return value if value == name else f"{name} {value}"

    def _value(self, law: Law, key: str) -> str:
        return self.formula(law.parameters[key], dimension_of(law.family, key) or 0)


def _length(markup: str) -> int:
    return len(html.unescape(re.sub("<[^>]*>", "", markup)).rstrip())
