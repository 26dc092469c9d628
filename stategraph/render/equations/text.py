"""Equations as plain text, with names as the user typed them."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from typing import ClassVar

from stategraph.expressions.tree import COMPARISONS
from stategraph.render.equations.document import Equation, Group, Section
from stategraph.render.equations.printer import (
    ATOM,
    BREAK,
    POWER,
    PRODUCT,
    Printer,
    digits,
    lines,
    printable,
    unbroken,
)
from stategraph.render.equations.terms import Operation, Symbol

WIDTH = 100
_WIDEST_LEFT = 36
_FORMS = {
    "^": "{0}^{1}",
    "before": "{0}-",
    "derivative": "d{0}/d{1}",
    "integral": "integral({0}, {1} = {2}..{3})",
    "sum": "sum({0}, over {1})",
}


class Text(Printer):
    signs: ClassVar[dict[str, str]] = {
        **{sign: f" {sign} " for sign in (*COMPARISONS, "+", "-", "*", "/", "and", "or")},
        "·": " * ",
        "neg": "-",
        "not": "not ",
        ",": ", ",
    }

    def words(self, text: str) -> str:
        return printable(text)

    def inline(self, markup: str) -> str:
        return markup.replace(" == ", " = ")

    def number(self, value: float) -> str:
        if not math.isfinite(value):
            return str(value)
        mantissa, exponent = digits(value)
        return f"{mantissa}e{exponent}" if exponent else mantissa

    def symbol(self, symbol: Symbol) -> str:
        return printable(symbol.text)

    def function(self, name: str) -> str:
        return name

    def fenced(self, fences: str, markup: str, is_tall: bool) -> str:
        return fences[0] + markup + fences[1]

    def stacked(self, form: str, *markups: str) -> str:
        return _FORMS[form].format(*markups)

    def layout(self, term: Operation) -> tuple[str, int]:
        function, (first, *others) = term.function, term.arguments
        match function:
            case "/":
                return self.slashed(first, others[0])[0], PRODUCT
            case "^":
                return self.stacked(
                    "^", *(self.whole(part, ATOM) for part in term.arguments)
                ), POWER
            case "integral" | "sum":
                return self.stacked(function, self.markup(first), *map(self.whole, others)), ATOM
            case "before" | "derivative" | "holds":
                return super().layout(term)
        return function + self.arguments(term.arguments), ATOM

    def page(self, title: str | None, sections: Sequence[Section]) -> str:
        paragraphs = [printable(title)] if title else []
        for section in sections:
            heading = printable(section.title)
            paragraphs.append(f"{heading}\n{'-' * min(len(heading), WIDTH)}")
            paragraphs += (part for group in section.groups for part in self._group(group) if part)
        return "\n\n".join(paragraphs) + "\n"

    def _group(self, group: Group) -> Iterator[str]:
        yield _filled(self.sentence(group.words))
        lefts = [len(self.whole(equation.left)) for equation in group.equations]
        margin = max((left for left in lefts if left <= _WIDEST_LEFT), default=0)
        yield "\n".join(self._equation(equation, margin) for equation in group.equations)
        yield "\n".join(_filled(self.sentence(item), "  - ") for item in group.items)

    def _equation(self, equation: Equation, margin: int) -> str:
        left = f"  {self.whole(equation.left):<{margin}} {'=' if equation.is_exact else '≈'} "
        right = self.markup(equation.right)
        if equation.remark:
            right += f"{BREAK}   # {printable(equation.remark)}"
        broken = lines(right, WIDTH - margin - 5, len)
        return left + ("\n" + " " * (margin + 5)).join(unbroken(line).strip() for line in broken)


def _filled(text: str, bullet: str = "") -> str:
    return textwrap.fill(
        text,
        WIDTH,
        initial_indent=bullet,
        subsequent_indent=" " * len(bullet),
        break_long_words=False,
        break_on_hyphens=False,
    )
