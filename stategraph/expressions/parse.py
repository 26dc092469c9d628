"""A recursive-descent parser. From the loosest binding to the tightest:

->    or    and    not    comparisons    + -    * / per    a sign    ^    a number with its unit
"""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from stategraph.errors import ModelError, Place, closest, listed, mistake
from stategraph.expressions.as_meant import as_meant
from stategraph.expressions.tokens import COMMA_CURE, Token, splits_a_number, tokenize
from stategraph.expressions.tree import (
    COMPARISONS,
    LOGIC,
    Call,
    Name,
    Node,
    Number,
    leaves,
    rewrite,
)
from stategraph.expressions.units import SECONDS, UNITS, Unit, find_unit

MOST_NESTING = 40
MOST_DEPTH = 100
MOST_SIZE = 200_000
OPERATORS = ("+", "neg", "*", "/", "^", *COMPARISONS, *LOGIC)
"""The calls that signs stand for."""
_JOINT = re.compile(r"(?<![eE])[-+]|\*+|[/^,]")
_DECIMAL = re.compile(r"[0-9]{1,20}(\.[0-9]{1,20})?")


def parse(
    text: str,
    place: Place,
    time_unit: str = "h",
    declared: Callable[[str], bool] = lambda name: False,
) -> Node:
    """The tree of `text`, with units converted to `time_unit`.

    After `/`, a name that is `declared` wins over a unit that is spelt the same.
    """
    if _DECIMAL.fullmatch(text):  # times and the rates of a listed graph come by the thousand
        return Number(float(text), None, text, place.shifted(0))
    if len(text) > MOST_SIZE and len(_JOINT.findall(text)) > MOST_SIZE:  # quicker than parsing it
        message = f"the expression has more than {MOST_SIZE:,} terms."
        raise mistake(place, message, "Work out its constant parts as parameters.")
    return _Parser(as_meant(tokenize(text, place), declared), time_unit, declared).whole()


class _Parser:
    def __init__(self, tokens: list[Token], time_unit: str, declared: Callable[[str], bool]):
        self.tokens = tokens
        self.time_unit = time_unit
        self.declared = declared
        self.position = 0
        self.nesting = 0

    def whole(self) -> Node:
        node = self.jump()
        if self.peek().kind != "end":
            raise self.unexpected()
        return node

    def jump(self) -> Node:
        node = self.disjunction()
        if arrow := self.accept("->"):
            return Call("->", node, self.disjunction(), place=arrow.place)
        return node

    def disjunction(self) -> Node:
        return self.chain("or", self.conjunction)

    def conjunction(self) -> Node:
        return self.chain("and", self.negation)

    def negation(self) -> Node:
        if sign := self.accept("not"):
            return Call("not", self.nested(self.negation), place=sign.place)
        return self.comparison()

    def comparison(self) -> Node:
        """`a < b < c` means `a < b and b < c`."""
        left, tests = self.sum(), []
        while sign := self.accept(*COMPARISONS):
            right = self.sum()
            tests.append(Call(sign.text, left, right, place=sign.place))
            left = right
        return _joined("and", list(tests), tests[0].place) if tests else left

    def sum(self) -> Node:
        place, terms = self.peek().place, [self.product()]
        while sign := self.accept("+", "-"):
            term = self.product()
            terms.append(term if sign.text == "+" else Call("neg", term, place=sign.place))
        return _joined("+", terms, place)

    def product(self) -> Node:
        place, factors = self.peek().place, [self.signed()]
        while sign := self.accept("*", "/", "per"):
            if sign.text == "*":
                factors.append(self.signed())
                continue
            dividend = _joined("*", factors, place)
            unit = self.unit_ahead()
            if unit and (sign.text == "per" or not self.declared(self.peek().text)):
                dividend, divisor = _pure(dividend), self.raised(self.lone_unit(unit))
            else:
                divisor = self.signed()
            quotient = Call("/", dividend, divisor, place=sign.place)
            if quotient.depth > MOST_DEPTH:
                message = f"the expression is more than {MOST_DEPTH} divisions deep."
                raise mistake(sign.place, message, "Divide once, by a product in brackets.")
            factors = [quotient]
        return _joined("*", factors, place)

    def signed(self) -> Node:
        if sign := self.accept("-", "+"):
            operand = self.nested(self.signed)
            return operand if sign.text == "+" else Call("neg", operand, place=sign.place)
        node = self.raised(self.atom())
        if unit := self.unit_ahead():  # as in `10^3 h` or `(a + b) days`
            return Call("*", _pure(node), self.lone_unit(unit))
        return node

    def raised(self, base: Node) -> Node:
        caret = self.accept("^")
        if not caret:
            return base
        if isinstance(base, Number) and " " in base.text and self.peek(-2).text != ")":
            raise mistake(
                caret.place,
                f"the power could be of all of `{base.text}`, or of its unit alone.",
                f"For all of it, write `({base.text})^…`."
                " For the unit alone, write `1e-4 / h`, `1e-4 / h^2` or `2 * (1 h)^2`.",
            )
        return Call("^", base, self.nested(self.exponent), place=caret.place)

    def exponent(self) -> Node:
        if sign := self.accept("-", "+"):
            operand = self.nested(self.exponent)
            return operand if sign.text == "+" else Call("neg", operand, place=sign.place)
        return self.raised(self.atom(with_unit=False))

    def atom(self, with_unit: bool = True) -> Node:
        token = self.peek()
        if token.kind == "number":
            return self.quantity(with_unit)
        if token.kind == "name":
            self.position += 1
            if self.accept("("):
                if token.text in OPERATORS:
                    message = f"`{token.text}` is not a function."
                    raise mistake(token.place, message, "To negate, write `-x`.")
                return Call(token.text, *self.arguments(token), place=token.place)
            return Name(token.parts, token.text[-1] in "'\"", token.place)
        if self.accept("("):
            node = self.nested(self.disjunction)
            self.close(token)
            return node
        where = "at the end" if token.kind == "end" else f"before `{token.text}`"
        raise mistake(token.place, f"something is missing {where}.", "Write a number or a name.")

    def arguments(self, function: Token) -> list[Node]:
        arguments = [] if self.peek().text == ")" else [self.nested(self.jump)]
        commas = []
        while self.accept(","):
            commas.append((self.peek(-2), self.peek(-1), self.peek()))
            arguments.append(self.nested(self.jump))
        self.close(function)
        if function.text in ("min", "max"):  # the others notice an argument too many
            _refuse_comma_in_number(commas)
        return arguments

    def quantity(self, with_unit: bool) -> Number:
        """A number and its unit, converted exactly and rounded once."""
        token = self.take()
        value, words = float(token.text), [token.text]
        if value > 1e290 or (value == 0 and token.text.lower().split("e")[0].strip("0._")):
            cure = "Keep numbers between 1e-290 and 1e290, or write `0` or `inf`."
            shown = token.text if len(token.text) <= 40 else f"{token.text[:20]}…"
            raise mistake(token.place, f"`{shown}` is out of range.", cure)
        exact, dimension = Fraction(repr(value)), None
        if with_unit and (unit := self.unit_ahead()):
            words.append(self.take().text)
            exact, dimension = exact * unit.scale(self.time_unit), unit.dimension
        if with_unit and self.peek().text == "per" and (unit := self.unit_ahead(1)):
            words += [self.take().text, self.take().text]
            exact, dimension = exact / unit.scale(self.time_unit), (dimension or 0) - unit.dimension
        value = float(exact) if exact < 1e308 else math.inf
        return Number(value, dimension, " ".join(words), token.place)

    def lone_unit(self, unit: Unit) -> Number:
        token = self.take()
        return Number(float(unit.scale(self.time_unit)), unit.dimension, token.text, token.place)

    def unit_ahead(self, skip: int = 0) -> Unit | None:
        is_call = self.peek(skip + 1).text == "("
        return None if is_call else find_unit(self.peek(skip).text)

    def chain(self, operator: str, operand: Callable[[], Node]) -> Node:
        place, operands = self.peek().place, [operand()]
        while self.accept(operator):
            operands.append(operand())
        return _joined(operator, operands, place)

    def nested(self, rule: Callable[[], Node]) -> Node:
        self.nesting += 1
        if self.nesting > MOST_NESTING:
            message = f"the expression is nested more than {MOST_NESTING} deep."
            raise mistake(self.peek().place, message, "Name its parts in `define`.")
        node = rule()
        self.nesting -= 1
        return node

    def close(self, opening: Token) -> None:
        if self.peek().kind == "end":
            raise mistake(opening.place, "a bracket is opened and not closed.", "Add `)`.")
        if not self.accept(")"):
            raise self.unexpected()

    def unexpected(self) -> ModelError:
        token, previous = self.peek(), self.peek(-1)
        if token.text == "," and previous.kind == self.peek(1).kind == "number":
            cure = "Write decimals with a point, as in `0.005`, and thousands with no separator."
            return mistake(token.place, "a comma cannot stand in a number.", cure)
        if token.text == ")":
            return mistake(token.place, "a bracket is closed and not opened.", "Remove it.")
        cure = "Put an operator before it, such as `*` or `+`."
        if token.kind == previous.kind == "number":
            cure += " Write thousands with no separator, and a rate as `1e-4 / h`."
        elif token.kind == "name" and previous.kind == "name":
            cure += " A name with spaces goes in quotes."
        elif token.kind == "name":
            # One or two letters are near to many units: `m` to minutes, months and milliseconds.
            unit = closest(token.text, UNITS) if len(token.text) > 3 else None
            units = listed([unit] if unit else SECONDS, "or")
            cure = f"If it is a unit, write {units}. To multiply, write `* {token.text}`."
        return mistake(
            token.place, f"`{token.text}` is not expected after `{previous.text}`.", cure
        )

    def peek(self, skip: int = 0) -> Token:
        return self.tokens[min(self.position + skip, len(self.tokens) - 1)]

    def take(self) -> Token:
        self.position += 1
        return self.peek(-1)

    def accept(self, *signs: str) -> Token | None:
        return self.take() if self.peek().kind == "sign" and self.peek().text in signs else None


def _joined(operator: str, operands: list[Node], place: Place) -> Node:
    return operands[0] if len(operands) == 1 else Call(operator, *operands, place=place)


def _refuse_comma_in_number(commas: list[tuple[Token, Token, Token]]) -> None:
    """`min(x, 0,5)`: each comma comes with the tokens on either side of it."""
    is_spaced = any(after.follows_space for _, _, after in commas)
    for before, comma, after in commas:
        is_tight = before.kind == after.kind == "number" and not after.follows_space
        if is_tight and splits_a_number(before.text, after.text, is_spaced):
            message = f"`{before.text},{after.text}` could be one number or two."
            raise mistake(comma.place, message, COMMA_CURE)


def _pure(node: Node) -> Node:
    """Numbers that stand before a unit have no dimension of their own."""

    def mark(part: Node) -> Node | None:
        is_bare = isinstance(part, Number) and part.dimension is None
        return replace(part, dimension=0) if isinstance(part, Number) and is_bare else None

    return node if leaves(node) else rewrite(node, mark)
