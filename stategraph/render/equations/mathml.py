"""Equations as HTML with MathML. Browsers do not break a formula, so each term is its own."""

import html
import math
import re
from collections.abc import Iterator, Sequence
from typing import ClassVar

from stategraph.render.equations.document import Equation, Group, Section
from stategraph.render.equations.printer import Printer, digits, pieces, printable
from stategraph.render.equations.terms import Symbol

_LONGEST_TERM = 50
_INFIX = {"+": "+", "-": "−", "·": "⋅", "conv": "∗"}
_RELATIONS = {"<": "&lt;", "<=": "≤", ">": "&gt;", ">=": "≥", "==": "=", "!=": "≠"}
_THIN, _THICK = '<mspace width="0.17em"></mspace>', '<mspace width="0.35em"></mspace>'
_D = '<mi mathvariant="normal">d</mi>'
_FORMS = {
    "/": "<mfrac><mrow>{0}</mrow><mrow>{1}</mrow></mfrac>",
    "^": "<msup><mrow>{0}</mrow><mrow>{1}</mrow></msup>",
    "sqrt": "<msqrt>{0}</msqrt>",
    "before": "<msup><mrow>{0}</mrow><mo>−</mo></msup>",
    "derivative": f"<mfrac><mrow>{_D}{{0}}</mrow><mrow>{_D}{{1}}</mrow></mfrac>",
    "integral": "<msubsup><mo>∫</mo><mrow>{2}</mrow><mrow>{3}</mrow></msubsup>{0}"
    f"{_THIN}{_D}{{1}}",
    "sum": "<munder><mo>∑</mo><mrow>{1}</mrow></munder>{0}",
}
_STYLE = """<style>
.sg-equations math { font-family: "Latin Modern Math", "STIX Two Math", "Cambria Math", math;
  font-size: 1.1em; }
.sg-equations p, .sg-equations li { overflow-wrap: anywhere; }
.sg-equations .sg-lines { display: grid; grid-template-columns: auto minmax(0, 1fr);
  gap: .55em 0; align-items: baseline; margin: .7em 0 1.1em 1em; }
.sg-equations .sg-left { justify-self: end; white-space: nowrap; }
.sg-equations .sg-right { display: flex; flex-wrap: wrap; align-items: baseline; row-gap: .4em;
  break-inside: avoid; }
.sg-equations .sg-right small { padding-left: 2em; opacity: .7;
  overflow-wrap: anywhere; }
@media print { .sg-equations h3, .sg-equations p:has(+ .sg-lines) { break-after: avoid; } }
</style>"""


class MathML(Printer):
    signs: ClassVar[dict[str, str]] = {
        **{key: f'<mo form="infix">{sign}</mo>' for key, sign in (_INFIX | _RELATIONS).items()},
        **{word: f"{_THICK}<mtext>{word}</mtext>{_THICK}" for word in ("and", "or")},
        "not": f"<mtext>not</mtext>{_THIN}",
        "neg": '<mo form="prefix">−</mo>',
        "/": '<mo form="infix" stretchy="false">/</mo>',
        "*": _THIN,
        ",": "<mo>,</mo>",
    }

    def words(self, text: str) -> str:
        return html.escape(printable(text).replace("->", "→"))

    def inline(self, markup: str) -> str:
        return f"<math>{markup}</math>"

    def number(self, value: float) -> str:
        if not math.isfinite(value):
            return '<mi mathvariant="normal">∞</mi>'
        mantissa, exponent = digits(value)
        if not exponent:
            return f"<mn>{mantissa}</mn>"
        power = self.stacked("^", "<mn>10</mn>", f"<mn>{exponent}</mn>".replace("-", "−"))
        return power if mantissa == "1" else f"<mn>{mantissa}</mn><mo>×</mo>{power}"

    def symbol(self, symbol: Symbol) -> str:
        markup = f"<mi>{self.words(symbol.head.rstrip('′'))}</mi>"
        if primes := "′" * symbol.head.count("′"):
            markup = f"<msup>{markup}<mo>{primes}</mo></msup>"
        if symbol.index:
            markup = f"<msub>{markup}<mtext>{self.words(symbol.index)}</mtext></msub>"
        return f"<mtext>{self.words(symbol.owner)}.</mtext>" * bool(symbol.owner) + markup

    def function(self, name: str) -> str:
        return "<msub><mi>log</mi><mn>10</mn></msub>" if name == "log10" else f"<mi>{name}</mi>"

    def fenced(self, fences: str, markup: str, is_tall: bool) -> str:
        how = 'stretchy="false"'
        if is_tall:  # of a fixed size, since the other fence may be in another formula
            how = 'stretchy="true" symmetric="true" minsize="2em" maxsize="2em"'
        left, right = (f'<mo {how} lspace="0" rspace="0">{fence}</mo>' for fence in fences)
        return left + markup + right

    def stacked(self, form: str, *markups: str) -> str:
        return _FORMS[form].format(*markups)

    def page(self, sections: Sequence[Section]) -> str:
        body = []
        for section in sections:
            body.append(f"<h3>{self.words(section.title)}</h3>")
            body += (part for group in section.groups for part in self._group(group))
        return "\n".join(['<div class="sg-equations">', _STYLE, *body, "</div>"])

    def _group(self, group: Group) -> Iterator[str]:
        if group.words:
            yield f"<p>{self.sentence(group.words)}</p>"
        if group.equations:
            yield from ('<div class="sg-lines">', *map(self._equation, group.equations), "</div>")
        if group.items:
            yield from ("<ul>", *(f"<li>{self.sentence(i)}</li>" for i in group.items), "</ul>")

    def _equation(self, equation: Equation) -> str:
        sign = f'<mo form="infix">{"=" if equation.is_exact else "≈"}</mo>'
        left = _displayed(self.whole(equation.left) + sign)
        right = "".join(
            map(_displayed, pieces(self.markup(equation.right), _LONGEST_TERM, _length))
        )
        remark = f"<small>({self.words(equation.remark)})</small>" * bool(equation.remark)
        return f'<div class="sg-left">{left}</div><div class="sg-right">{right}{remark}</div>'


def _displayed(markup: str) -> str:
    return f'<math displaystyle="true">{markup}</math>'


def _length(markup: str) -> float:
    """About how many letters wide it is set; those of an index are small."""
    indices = sum(map(len, re.findall("<mtext>([^<]*)</mtext></msub>", markup)))
    return len(re.sub("<[^>]*>", "", markup)) - 0.4 * indices
