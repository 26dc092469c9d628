"""The tree of a formula on a page, and builders that leave out what a person would not write."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TypeAlias


@dataclass(frozen=True)
class Symbol:
    text: str
    """As plain text has it: `lambda_c`, `P[good]`."""
    head: str
    index: str = ""
    owner: str = ""


@dataclass(frozen=True)
class Operation:
    """An operator or function of the model's language, or one of these:

    `holds(condition)`, `at(function, *arguments)`, `conv(*functions)`, `before(time)`,
    `derivative(of, by)`, `integral(body, variable, from, to)`, `sum(body, over)`, `mean(x)`.
    """

    function: str
    arguments: tuple[Term, ...]
    size: int = field(compare=False)
    """Of the tree written out, which may share its branches."""


Term: TypeAlias = float | Symbol | Operation

T = Symbol("t", "t")


def size(term: Term) -> int:
    return term.size if isinstance(term, Operation) else 1


def apply(function: str, *arguments: Term) -> Operation:
    return Operation(function, arguments, 1 + sum(map(size, arguments)))


def at(function: Term, *arguments: Term) -> Operation:
    return apply("at", function, *arguments)


def operands(function: str, *terms: Term) -> Iterator[Term]:
    """The terms, with those that are themselves such an operation opened up."""
    for term in terms:
        if isinstance(term, Operation) and term.function == function:
            yield from term.arguments
        else:
            yield term


def add(*terms: Term) -> Term:
    kept = [term for term in operands("+", *terms) if term != 0]
    return apply("+", *kept) if len(kept) > 1 else kept[0] if kept else 0.0


def negative(term: Term) -> Term:
    match term:
        case Operation("neg", (inner,)):
            return inner
    return 0.0 if term == 0 else apply("neg", term)


def subtract(first: Term, second: Term) -> Term:
    return add(first, negative(second))


def multiply(*factors: Term) -> Term:
    kept = [factor for factor in operands("*", *factors) if factor != 1]
    if 0 in kept:
        return 0.0
    for position, factor in enumerate(kept):
        match factor:
            case Operation("neg", (inner,)):
                return negative(multiply(*kept[:position], inner, *kept[position + 1 :]))
    return apply("*", *kept) if len(kept) > 1 else kept[0] if kept else 1.0


def divide(top: Term, bottom: Term) -> Term:
    return top if bottom == 1 or top == 0 else apply("/", top, bottom)


def decay(exponent: Term) -> Term:
    return 1.0 if exponent == 0 else apply("exp", negative(exponent))


def holds(*conditions: Term) -> Term:
    """1 where all hold, and else 0."""
    kept = list(dict.fromkeys(operands("and", *conditions)))
    return apply("holds", apply("and", *kept) if len(kept) > 1 else kept[0]) if kept else 1.0


def parts(term: Term) -> Iterator[Term]:
    """The term and everything under it."""
    yield term
    if isinstance(term, Operation):
        for argument in term.arguments:
            yield from parts(argument)


def varies(*terms: Term) -> bool:
    return any(part == T for term in terms for part in parts(term))


def replaced(term: Term, old: Symbol, new: Term) -> Term:
    return renamed(term, lambda symbol: new if symbol == old else symbol)


def renamed(term: Term, rule: Callable[[Symbol], Term]) -> Term:
    if isinstance(term, Operation):
        return apply(term.function, *(renamed(argument, rule) for argument in term.arguments))
    return rule(term) if isinstance(term, Symbol) else term
