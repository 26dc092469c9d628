"""Find written numbers, such as `9^9^9^9`, that are finite on paper and infinite as floats."""

import math

from stategraph.expressions.evaluate import OPERATIONS, substitute
from stategraph.expressions.tree import Call, Node, Number, walk


def overflow_in(node: Node) -> Call | None:
    """The first power, product or `exp` of plain numbers whose value cannot be held."""
    for part in walk(node):
        if isinstance(part, Call) and part.function in ("^", "*", "exp") and not part.leaves:
            operands = (_value(argument) for argument in part.arguments)
            # A power of 0 may be infinite on paper too.
            if math.isinf(_value(part)) and all(0 < abs(x) < math.inf for x in operands):
                return part
    return None


def _value(node: Node) -> float:
    is_plain = all(part.function in OPERATIONS for part in walk(node) if isinstance(part, Call))
    number = substitute(node, {}) if is_plain else None
    return number.value if isinstance(number, Number) else math.nan
