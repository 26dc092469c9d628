"""What the three printers share: where brackets go, and where a line may end."""

import math
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import ClassVar

from stategraph.expressions.tree import COMPARISONS
from stategraph.render.equations.document import Sentence
from stategraph.render.equations.terms import Operation, Symbol, Term, apply, multiply, parts, size

BREAK, LAST_RESORT = "\x00", "\x01"
"""Where a line may end: between the terms of the outermost sum, and elsewhere."""

LOOSE, SUM, PRODUCT, POWER, ATOM = 0, 5, 7, 9, 10
_BINDING = {"or": 1, "and": 2, "not": 3, **dict.fromkeys(COMPARISONS, 4)}
_LONGEST_FRACTION = 24
_FENCES = {"abs": "||", "floor": "⌊⌋", "ceil": "⌈⌉", "holds": "[]", "mean": "⟨⟩"}


def printable(text: str) -> str:
    """A user's text on one line, with none of the marks above."""
    hidden = ("Cc", "Cf", "Cs", "Cn", "Zl", "Zp")
    return "".join(" " if unicodedata.category(c) in hidden else c for c in text)


def unbroken(markup: str) -> str:
    return markup.replace(BREAK, "").replace(LAST_RESORT, "")


def pieces(markup: str, width: float, length: Callable[[str], float]) -> list[str]:
    """The terms of a sum; one that is too long for a line comes in smaller pieces."""
    return [
        piece
        for term in markup.split(BREAK)
        for piece in (
            term.split(LAST_RESORT) if length(unbroken(term)) > width else [unbroken(term)]
        )
        if piece
    ]


def lines(markup: str, width: float, length: Callable[[str], float]) -> list[str]:
    found = [""]
    for piece in pieces(markup, width, length):
        if found[-1] and length(found[-1] + piece) > width:
            found.append("")
        found[-1] += piece
    return found


def digits(value: float) -> tuple[str, int]:
    """The mantissa and the power of ten of a number that is finite."""
    mantissa, _, exponent = f"{value:.14g}".partition("e")
    return mantissa, int(exponent or 0)


class Printer(ABC):
    """Formulas in two dimensions. Plain text overrides what it cannot stack."""

    signs: ClassVar[dict[str, str]]
    """The markup of each operator."""

    @abstractmethod
    def words(self, text: str) -> str: ...

    @abstractmethod
    def inline(self, markup: str) -> str:
        """A formula among words."""

    @abstractmethod
    def number(self, value: float) -> str:
        """One that is not negative."""

    @abstractmethod
    def symbol(self, symbol: Symbol) -> str: ...

    @abstractmethod
    def function(self, name: str) -> str: ...

    @abstractmethod
    def fenced(self, fences: str, markup: str, is_tall: bool) -> str: ...

    @abstractmethod
    def stacked(self, form: str, *markups: str) -> str:
        """The form is `/`, `^`, `sqrt`, `before`, `derivative`, `integral` or `sum`."""

    def sentence(self, sentence: Sentence) -> str:
        return "".join(
            self.words(part) if isinstance(part, str) else self.inline(self.whole(part))
            for part in sentence
        )

    def whole(self, term: Term, at_least: int = LOOSE) -> str:
        return unbroken(self.markup(term, at_least))

    def markup(self, term: Term, at_least: int = LOOSE) -> str:
        """In brackets, if it binds less tightly than `at_least`."""
        if isinstance(term, Operation):
            markup, binding = self.operation(term)
        elif isinstance(term, Symbol):
            markup, binding = self.symbol(term), ATOM
        elif term < 0:
            markup, binding = self.signs["neg"] + self.number(-term), SUM
        else:
            is_plain = not math.isfinite(term) or not digits(term)[1]
            markup, binding = self.number(term), ATOM if is_plain else PRODUCT + 1
        return markup if binding >= at_least else self._around("()", markup, term)

    def operation(self, term: Operation) -> tuple[str, int]:
        function, (first, *others) = term.function, term.arguments
        match function:
            case "+":
                return self.markup(first, SUM) + "".join(map(self._summand, others)), SUM
            case "neg":
                return self.signs["neg"] + self.markup(first, SUM + 1), SUM
            case "not":
                return self.signs["not"] + self.markup(first, ATOM), _BINDING["not"]
            case "*":
                return self.markup(first, PRODUCT) + "".join(map(self.factor, others)), PRODUCT
            case "at":
                return self.markup(first, ATOM) + self.arguments(others), ATOM
            case _ if function in _BINDING:
                binding, sign = _BINDING[function], LAST_RESORT + self.signs[function]
                return sign.join(self.markup(part, binding + 1) for part in term.arguments), binding
        return self.layout(term)

    def layout(self, term: Operation) -> tuple[str, int]:
        function, (first, *others) = term.function, term.arguments
        match function:
            case "/" if size(term) > _LONGEST_FRACTION:
                return self.slashed(first, others[0])
            case "/" if isinstance(first, Operation) and first.function == "/":
                top, bottom = first.arguments
                return self.layout(apply("/", top, multiply(bottom, others[0])))
            case "/" | "sqrt" | "derivative":
                return self.stacked(function, *map(self.whole, term.arguments)), POWER
            case "^" | "before":
                base = self.markup(first, ATOM)
                return self.stacked(function, unbroken(base), *map(self.whole, others)), POWER
            case "integral" | "sum":
                body = self.markup(first, PRODUCT - (function == "sum"))
                return self.stacked(function, body, *map(self.whole, others)), PRODUCT - 1
            case "conv":
                return self.signs["conv"].join(map(self.whole, term.arguments)), PRODUCT
            case _ if function in _FENCES:
                return self._around(_FENCES[function], self.markup(first), first), ATOM
        return self.function(function) + self.arguments(term.arguments), ATOM

    def slashed(self, top: Term, bottom: Term) -> tuple[str, int]:
        sign = LAST_RESORT + self.signs["/"]
        return self.markup(top, PRODUCT) + sign + self.markup(bottom, POWER), PRODUCT - 1

    def factor(self, term: Term) -> str:
        """One that follows another. A bare number or bracket might be read as part of that."""
        is_clear = isinstance(term, Symbol) or (
            isinstance(term, Operation) and term.function not in ("+", "/", "^", "neg")
        )
        return LAST_RESORT + self.signs["*" if is_clear else "·"] + self.markup(term, PRODUCT)

    def arguments(self, terms: Iterable[Term]) -> str:
        terms = list(terms)
        inside = (self.signs[","] + LAST_RESORT).join(map(self.markup, terms))
        return self._around("()", inside, *terms)

    def _summand(self, term: Term) -> str:
        match term:
            case Operation("neg", (inner,)):
                return BREAK + self.signs["-"] + self.markup(inner, SUM + 1)
        return BREAK + self.signs["+"] + self.markup(term, SUM + 1)

    def _around(self, fences: str, markup: str, *terms: Term) -> str:
        is_tall = any(
            isinstance(part, Operation) and part.function in ("/", "integral", "sum")
            for term in terms
            for part in parts(term)
        )
        return self.fenced(fences, markup.replace(BREAK, LAST_RESORT), is_tall)
