"""Equations as a LaTeX document that needs only `amsmath` and `geometry`."""

import math
import re
import textwrap
from collections.abc import Iterator, Sequence
from typing import ClassVar

from stategraph.render.equations.document import Equation, Group, Section
from stategraph.render.equations.latex_letters import MATH_LETTERS, declarations, escaped
from stategraph.render.equations.printer import BREAK, Printer, digits, lines, printable
from stategraph.render.equations.terms import Symbol

_WIDTH = 90
"""Of a line, in letters of ordinary width."""
_MOST_ROWS = 200
"""In one `align*`, which TeX holds in memory as a whole."""
_PREAMBLE = r"""\documentclass{article}
\usepackage[a4paper, margin=20mm]{geometry}
\usepackage{amsmath}
\allowdisplaybreaks
\setlength\parindent{0pt}
\setlength\parskip{6pt}
\sloppy"""
_FORMS = {
    "/": r"\frac{{{0}}}{{{1}}}",
    "^": "{{{0}}}^{{{1}}}",
    "sqrt": r"\sqrt{{{0}}}",
    "before": "{{{0}}}^{{-}}",
    "derivative": r"\frac{{\mathrm{{d}}{0}}}{{\mathrm{{d}}{1}}}",
    "integral": r"\int_{{{2}}}^{{{3}}} {0}\,\mathrm{{d}}{1}",
    "sum": r"\sum_{{{1}}} {0}",
}
_FENCES = {"⌊": r"\lfloor ", "⌋": r"\rfloor ", "⌈": r"\lceil ", "⌉": r"\rceil "}
_FENCES |= {"⟨": r"\langle ", "⟩": r"\rangle "}


class Latex(Printer):
    signs: ClassVar[dict[str, str]] = {
        **{sign: f" {sign} " for sign in "+-/<>"},
        "<=": r" \le ",
        ">=": r" \ge ",
        "==": " = ",
        "!=": r" \ne ",
        "conv": " * ",
        "and": r"\text{ and }",
        "or": r"\text{ or }",
        "not": r"\text{not}\,",
        "*": r"\,",
        "·": r" \cdot ",
        "neg": "-",
        ",": ", ",
    }

    def words(self, text: str) -> str:
        return escaped(text)

    def inline(self, markup: str) -> str:
        return rf"\({markup}\)"

    def number(self, value: float) -> str:
        if not math.isfinite(value):
            return r"\infty "
        mantissa, exponent = digits(value)
        if not exponent:
            return mantissa
        return (rf"{mantissa} \times " if mantissa != "1" else "") + f"10^{{{exponent}}}"

    def symbol(self, symbol: Symbol) -> str:
        head = symbol.head.rstrip("′")
        is_mathematical = all(c in MATH_LETTERS or (c.isascii() and c.isalpha()) for c in head)
        if is_mathematical and len(head.removeprefix("Δ")) <= 1:
            markup = " ".join(MATH_LETTERS.get(c, c) for c in head)
        else:
            markup = _text(head)
        markup += "'" * (len(symbol.head) - len(head))
        if symbol.index:
            markup += f"_{{{_text(symbol.index)}}}"
        return _text(f"{symbol.owner}.") * bool(symbol.owner) + markup

    def function(self, name: str) -> str:
        if name in ("if", "mod"):
            return rf"\operatorname{{{name}}}"
        return r"\log_{10}" if name == "log10" else f"\\{name}"

    def fenced(self, fences: str, markup: str, is_tall: bool) -> str:
        # Unlike `\left` and `\right`, these may stand on different lines.
        left, right = (_FENCES.get(fence, fence) for fence in fences)
        return rf"\Bigl{left}{markup}\Bigr{right}" if is_tall else left + markup + right

    def stacked(self, form: str, *markups: str) -> str:
        return _FORMS[form].format(*markups)

    def page(self, title: str | None, sections: Sequence[Section]) -> str:
        paragraphs = [rf"\section*{{{escaped(title)}}}"] if title else []
        for section in sections:
            paragraphs.append(rf"\subsection*{{{escaped(section.title)}}}")
            paragraphs += ("\n".join(self._group(group)) for group in section.groups)
        body = "\n\n".join(paragraphs)
        preamble = "\n".join([_PREAMBLE, *declarations(body)])
        return f"{preamble}\n\n\\begin{{document}}\n\n{body}\n\n\\end{{document}}\n"

    def _group(self, group: Group) -> Iterator[str]:
        if group.words:
            yield self.sentence(group.words)
        margin = max((_length(self.whole(each.left)) for each in group.equations), default=0)
        rows = [row for each in group.equations for row in self._rows(each, _WIDTH - margin - 3)]
        for first in range(0, len(rows), _MOST_ROWS):
            yield r"\begin{align*}"
            yield " \\\\\n".join(rows[first : first + _MOST_ROWS])
            yield r"\end{align*}"
        if group.items:
            yield r"\begin{itemize}\setlength\itemsep{0pt}"
            yield from (rf"  \item{{}} {self.sentence(item)}" for item in group.items)
            yield r"\end{itemize}"

    def _rows(self, equation: Equation, width: float) -> Iterator[str]:
        width, right = max(width, 30), self.markup(equation.right)
        remark = f"({printable(equation.remark)})" * bool(equation.remark)
        for part in textwrap.wrap(remark, int(width) - 6):
            right += rf"{BREAK} \qquad\text{{\small {escaped(part)}}}"
        first, *others = lines(right, width, _length)
        sign = "=" if equation.is_exact else r"\approx"
        yield f"  {self.whole(equation.left)} &{sign} {first}"
        yield from (rf"    &\quad{{}} {line.strip()}" for line in others)


def _text(words: str) -> str:
    return rf"\text{{{escaped(words)}}}"


def _length(markup: str) -> float:
    """About how wide it is set: an index is small, and a sign has room on each side."""
    indices = sum(map(len, re.findall(r"_\{\\text\{([^{}]*)\}\}", markup)))
    bare = re.sub(r"\\(text|mathrm|frac|small|Big[lr]|,)", "{", markup)
    return len(re.sub("[{}_^$]", "", re.sub(r"\\[A-Za-z]+", "x", bare))) - 0.25 * indices
