"""Tell durations from rates. A dimension is a power of time: 1 for a duration, -1 for a rate."""

from collections.abc import Callable, Mapping

from stategraph.errors import mistake
from stategraph.expressions.evaluate import substitute
from stategraph.expressions.measure_functions import CURVE, MEASURE_FUNCTIONS, QUANTITY, taking
from stategraph.expressions.tree import (
    COMPARISONS,
    TIME,
    Call,
    Node,
    Number,
    Occupancy,
    Variable,
    leaves,
    walk,
)

DURATION, RATE, PURE = 1, -1, 0

_LIKE_FIRST = ("neg", "abs", "floor", "ceil", *taking(QUANTITY, CURVE))


class Dimensions:
    """Infers dimensions, and gives None where they cannot be known.

    A bare number may hide a unit, as 8760 does in `mttf / 8760`. `is_pure` says which bare
    numbers to take as plain factors. A parameter that is a bare number may have any dimension.
    """

    def __init__(
        self,
        parameters: Mapping[Variable, Node],
        is_pure: Callable[[float], bool],
        time: int | None = None,
    ) -> None:
        self._is_pure = is_pure
        self._known: dict[Node, float | None] = {TIME: time}
        # By identity, since equal trees may differ in their units.
        self._calls: dict[int, tuple[Call, float | None]] = {}
        for variable, node in parameters.items():  # each comes after those that it reads
            self._known[variable] = self.of(node)

    def of(self, node: Node) -> float | None:
        return None if _is_bare(node) else self._of_factor(node)

    def _of_factor(self, node: Node) -> float | None:
        if isinstance(node, Number):
            if node.dimension is None and self._is_pure(node.value):
                return PURE
            return node.dimension
        if isinstance(node, Call):
            if id(node) not in self._calls:
                self._calls[id(node)] = node, self._of_call(node)
            return self._calls[id(node)][1]
        return PURE if isinstance(node, Occupancy) else self._known.get(node)

    def _of_call(self, call: Call) -> float | None:
        function, arguments = call.function, call.arguments
        if function in ("+", "min", "max", "mod", "if"):
            terms = arguments[1:] if function == "if" else arguments
            if all(map(_is_bare, terms)):
                return PURE if all(self._of_factor(term) == PURE for term in terms) else None
            found = {self.of(term) for term in terms} - {None}
            return found.pop() if len(found) == 1 else None
        own = MEASURE_FUNCTIONS[function].dimension if function in MEASURE_FUNCTIONS else PURE
        if function not in ("*", "/", "^", "sqrt", *_LIKE_FIRST):
            return own
        if (first := self._of_factor(arguments[0])) is None:
            return None
        if function in _LIKE_FIRST:
            return first + own
        if function == "sqrt":
            return first / 2
        if function == "^":
            exponent = substitute(arguments[1], {})
            if isinstance(exponent, Number) and first:
                return first * exponent.value
            return None if first or _is_bare(arguments[0]) else PURE
        for argument in arguments[1:]:
            if (other := self._of_factor(argument)) is None:
                return None
            first += other if function == "*" else -other
        return first

    def refuse_mixtures(self, node: Node) -> None:
        for part in walk(node):
            if not isinstance(part, Call) or part.function not in ("+", "min", "max", *COMPARISONS):
                continue
            found = {self.of(argument) for argument in part.arguments}
            if found & {DURATION, RATE} and any(map(_is_percentage, part.arguments)):
                message = "a percentage is added to or compared with a duration or a rate here."
                raise mistake(part.place, message, "For 5 % more than `x`, write `x * (1 + 5 %)`.")
            if {DURATION, RATE} <= found:
                cure = "Make them alike: the rate of a mean time `T` is `1 / T`."
                raise mistake(part.place, "a duration and a rate are added or compared here.", cure)


def _is_percentage(node: Node) -> bool:
    if isinstance(node, Call):
        return node.function == "neg" and _is_percentage(node.arguments[0])
    return isinstance(node, Number) and node.dimension == PURE and node.text.endswith("%")


def _is_bare(node: Node) -> bool:
    """Whether it is made of numbers without units, and nothing else."""
    return not leaves(node) and all(
        part.dimension is None for part in walk(node) if isinstance(part, Number)
    )
