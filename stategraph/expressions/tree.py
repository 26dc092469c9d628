"""Expression trees. Operators and functions alike are `Call`s; `a - b` is `a + neg(b)`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Generic, TypeAlias, TypeVar

from stategraph.errors import NOWHERE, Place


@dataclass(frozen=True)
class Number:
    value: float
    dimension: int | None = field(default=None, compare=False)
    """The power of time in its unit; None for a bare number."""
    text: str = field(default="", compare=False)
    place: Place = field(default=NOWHERE, compare=False)


@dataclass(frozen=True)
class Name:
    """A name as written, such as `pump.down`. The compiler turns it into one of the next three."""

    parts: tuple[str, ...]
    quoted: bool = False
    place: Place = field(default=NOWHERE, compare=False)

    def __str__(self) -> str:
        return ".".join(self.parts)


@dataclass(frozen=True)
class Variable:
    """A parameter, by its full name, or the time."""

    name: str


@dataclass(frozen=True, order=True)
class Occupancy:
    """The number of a component's members that are in one state."""

    component: str
    state: str


@dataclass(frozen=True)
class Named:
    """The transitions or the clock of some name, in one component or (None) anywhere."""

    component: str | None
    name: str


Leaf: TypeAlias = Name | Variable | Occupancy | Named


class Call:
    """A function applied to arguments. Trees share branches, so it remembers what is in them."""

    __slots__ = ("_hash", "arguments", "depth", "function", "leaves", "place", "size")
    __match_args__ = ("function", "arguments")

    def __init__(self, function: str, *arguments: Node, place: Place = NOWHERE) -> None:
        self.function = function
        self.arguments = arguments
        self.place = place
        self.leaves: frozenset[Leaf] = frozenset().union(*map(leaves, arguments))
        calls = [argument for argument in arguments if isinstance(argument, Call)]
        self.size: int = len(arguments) + sum(call.size for call in calls)
        self.depth: int = 1 + max((call.depth for call in calls), default=0)
        self._hash = hash((function, arguments))

    def over(self, *arguments: Node) -> Call:
        """The same call with other arguments."""
        return Call(self.function, *arguments, place=self.place)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Call)
            and self._hash == other._hash
            and self.function == other.function
            and self.arguments == other.arguments
        )

    def __reduce__(self) -> tuple[Any, ...]:
        # The hash of a string differs between processes, so it must not be pickled.
        return Call, (self.function, *self.arguments), (None, {"place": self.place})

    def __repr__(self) -> str:
        return f"Call({self.function!r}, {', '.join(map(repr, self.arguments))})"


Node: TypeAlias = Number | Leaf | Call

TIME = Variable("t")
ZERO, ONE = Number(0.0), Number(1.0)

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
LOGIC = ("and", "or", "not")
ASSOCIATIVE = ("+", "*", "and", "or", "min", "max")

_SMALL = 32
"""A call of this size is quicker to visit again than to remember."""
_Value = TypeVar("_Value")


def leaves(node: Node) -> frozenset[Leaf]:
    if isinstance(node, Call):
        return node.leaves
    return frozenset() if isinstance(node, Number) else frozenset([node])


def occupancies(*nodes: Node) -> list[Occupancy]:
    """The state counts that some expressions read, in a fixed order."""
    return sorted({leaf for node in nodes for leaf in leaves(node) if isinstance(leaf, Occupancy)})


def uses_time(*nodes: Node) -> bool:
    return any(TIME in leaves(node) for node in nodes)


def are_opposite(jump: Node) -> bool:
    """Whether `a -> b` has b hold just where a does not."""
    match jump:
        case Call("->", (before, after)):
            return after == Call("not", before) or before == Call("not", after)
    return False


def walk(node: Node) -> Iterator[Node]:
    """The node and everything under it. A large branch that is shared comes once."""
    waiting, seen = [node], set()
    while waiting:
        part = waiting.pop()
        if isinstance(part, Call):
            if id(part) in seen:
                continue
            if part.size > _SMALL:
                seen.add(id(part))
            waiting += reversed(part.arguments)
        yield part


def fold(node: Node, visit: Callable[[Node, Callable[[Node], _Value]], _Value]) -> _Value:
    """`visit(node, of)`, where `of` does the same for a part, and only once for a shared one.

    Names that each use the one before twice would otherwise double the work at every name.
    """
    return _Folding(visit).of(node)


class _Folding(Generic[_Value]):
    def __init__(self, visit: Callable[[Node, Callable[[Node], _Value]], _Value]) -> None:
        self._visit = visit
        # By identity, since equal trees may differ in units. Keeping the call keeps its id.
        self._known: dict[int, tuple[Call, _Value]] = {}

    def of(self, node: Node) -> _Value:
        if not isinstance(node, Call) or node.size <= _SMALL:
            return self._visit(node, self.of)
        if id(node) not in self._known:
            self._known[id(node)] = node, self._visit(node, self.of)
        return self._known[id(node)][1]


def rewrite(node: Node, rule: Callable[[Node], Node | None]) -> Node:
    """Replace the outermost nodes for which `rule` gives a replacement."""

    def rewritten(part: Node, of: Callable[[Node], Node]) -> Node:
        replacement = rule(part)
        if replacement is not None:
            return replacement
        return part.over(*map(of, part.arguments)) if isinstance(part, Call) else part

    return fold(node, rewritten)
