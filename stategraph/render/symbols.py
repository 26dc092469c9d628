"""Typeset an expression as a paper would, in Graphviz's HTML-like markup: `lambda0 / T` as λ₀/T."""

import html
import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass

from stategraph.expressions.tokens import NUMBER
from stategraph.expressions.tree import (
    COMPARISONS,
    Call,
    Name,
    Named,
    Node,
    Number,
    Occupancy,
    Variable,
)

_LETTERS = (  # noqa: SIM905
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho"
    " sigma tau upsilon phi chi psi omega"
).split()
GREEK = dict(zip(_LETTERS, "αβγδεζηθικλμνξοπρστυφχψω", strict=True))
GREEK |= {name.capitalize(): letter.upper() for name, letter in GREEK.items()}
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_SUPERSCRIPTS = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")
_SIGNS = {"<": "&lt;", "<=": "≤", ">": "&gt;", ">=": "≥", "==": "=", "!=": "≠"}
_BINDING = {
    "or": 1,
    "and": 2,
    "not": 3,
    **dict.fromkeys(COMPARISONS, 4),
    "+": 5,
    "neg": 6,
    "*": 7,
    "/": 7,
    "^": 9,
}
_QUANTITY, _TIGHTEST = 7.5, 10


def escaped(text: str) -> str:
    """A user's text as markup that shows just that text."""
    printable = "".join(
        c if unicodedata.category(c) not in ("Cc", "Cs", "Cn") else " " for c in text
    )
    # Graphviz reads `\N` and the like as commands, even here.
    return html.escape(printable).replace("\\", "\\\\").replace("]", "&#93;")


def number_text(value: float, digits: int = 4) -> str:
    if abs(value) == float("inf"):
        return "∞"
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    if 0 < abs(value) < 1e-3:
        mantissa, _, exponent = f"{value:.{digits - 1}e}".partition("e")
        mantissa = mantissa.rstrip("0").rstrip(".")
    if not exponent:
        return mantissa
    power = "10" + str(int(exponent)).translate(_SUPERSCRIPTS)
    return power if mantissa == "1" else f"{mantissa}×{power}"


def head_and_index(name: str) -> tuple[str, str]:
    """How a paper would set a name: `lambda_c` as λ and c. A whole word has no index."""
    if name.lower().startswith("delta_") and len((rest := head_and_index(name[6:]))[0]) == 1:
        return "Δ" + rest[0], rest[1]
    match = re.fullmatch(r"([^\W\d_]+)(?:_?([0-9]+)|_(\w+))?", name)
    if not match or len(head := GREEK.get(match[1], match[1])) > (2 if name[0] == "Δ" else 1):
        return name, ""
    return head, match[2] or GREEK.get(match[3], match[3] or "")


def symbol(name: str) -> str:
    """Greek letters for their names, and a subscript for an index or for what follows `_`."""
    owner, dot, own = name.rpartition(".")
    if dot:
        return f"{escaped(owner)}.{symbol(own)}"
    if name.lower().startswith("delta_") and len(rest := symbol(name[6:])) <= 3:
        return "Δ" + rest
    match = re.fullmatch(r"([^\W\d_]+)(?:_?([0-9]+)|_(\w+))?", name)
    if not match or len(head := GREEK.get(match[1], match[1])) > (2 if name[0] == "Δ" else 1):
        return escaped(name)
    if match[3]:
        return f"{head}<sub>{escaped(GREEK.get(match[3], match[3]))}</sub>"
    return head + (match[2] or "").translate(_SUBSCRIPTS)


@dataclass(frozen=True)
class Typesetter:
    functions_of_time: Collection[str] = ()
    """Names to write as ν(t)."""

    def markup(self, node: Node, at_least: float = 0) -> str:
        """In brackets, if it binds less tightly than `at_least`."""
        text, binding = self._typeset(node)
        return text if binding >= at_least else f"({text})"

    def _typeset(self, node: Node) -> tuple[str, float]:
        match node:
            case Number():
                return _number(node)
            case Name(parts=(name,)) if not node.quoted:
                return symbol(name) + "(t)" * (name in self.functions_of_time), _TIGHTEST
            case Variable(name):
                return escaped(name.strip("()")), _TIGHTEST  # a hazard's own are in brackets
            case Named(_, name):
                return escaped(name), _TIGHTEST
            case Occupancy(component, state):
                return escaped(f"{component}.{state}".lstrip(".")), _TIGHTEST
            case Call(function) if function in _BINDING:
                return self._operation(node), _BINDING[function]
            case Call("expm1", (power,)):
                return f"exp({self.markup(power)}) − 1", _BINDING["+"]
            case Call(function, arguments):
                return f"{function}({', '.join(map(self.markup, arguments))})", _TIGHTEST
        return escaped(str(node)), _TIGHTEST

    def _operation(self, call: Call) -> str:
        binding, (first, *others) = _BINDING[call.function], call.arguments
        match call.function:
            case "neg" | "not":
                return ("−" if call.function == "neg" else "not ") + self.markup(
                    first, binding + 0.1
                )
            case "+":
                return self.markup(first, binding) + "".join(map(self._term, others))
            case "*":
                return "·".join(self.markup(factor, binding) for factor in call.arguments)
            case "/":
                return f"{self.markup(first, binding)}/{self.markup(others[0], binding + 1)}"
            case "^":
                base, exponent = self.markup(first, _TIGHTEST), self.markup(others[0], _TIGHTEST)
                return base + (
                    exponent.translate(_SUPERSCRIPTS) if exponent.isdecimal() else f"^{exponent}"
                )
        sign = _SIGNS.get(call.function, call.function)
        return f" {sign} ".join(self.markup(argument, binding + 0.1) for argument in call.arguments)

    def _term(self, node: Node) -> str:
        if isinstance(node, Call) and node.function == "neg":
            return f" − {self.markup(node.arguments[0], _BINDING['neg'])}"
        if isinstance(node, Number) and node.value < 0 and not node.text:
            return f" − {self.markup(Number(-node.value), _BINDING['neg'])}"
        return f" + {self.markup(node, _BINDING['+'])}"


def _number(number: Number) -> tuple[str, float]:
    written = re.match(rf"({NUMBER}) ?(.*)", number.text)
    if number.text and not written:  # a unit by itself
        return escaped(number.text), _TIGHTEST
    text = number_text(float(written[1]), 12) if written else number_text(number.value)
    text += f" {escaped(written[2])}" if written and written[2] else ""
    return text, _QUANTITY if set(text) & set(" ×-") or "⁻" in text else _TIGHTEST
