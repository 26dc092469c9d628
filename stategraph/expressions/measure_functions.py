"""The functions that a measure may call. A new one is an entry here: see `docs/architecture.md`."""

from enum import Enum, auto
from typing import NamedTuple


class Argument(Enum):
    CONDITION = auto()
    QUANTITY = auto()
    """Any expression of the state."""
    FIRINGS = auto()
    """The name of a transition, or a jump `a -> b`."""
    CURVE = auto()
    """Any measure."""
    INSTANT = auto()
    """A measure that says when the curve is read."""


CONDITION, QUANTITY, FIRINGS, CURVE, INSTANT = Argument


class MeasureFunction(NamedTuple):
    """With a `definition`, it needs nothing but its `arguments`: the compiler writes it out.

    With none, `measures/algebra.py` and `measures/simulated/algebra.py` each evaluate it.
    """

    arguments: dict[str, Argument]
    definition: str = ""
    """In the model's language: of its arguments, `t` and the other functions."""
    dimension: int = 0
    """The power of time in its unit, beyond that of a quantity or a curve that it takes."""
    is_number: bool = False
    """Whether it is the same at every time, whatever its arguments."""


_OVER_A_RANGE = {"curve": CURVE, "from": INSTANT, "to": INSTANT}

MEASURE_FUNCTIONS = {
    "P": MeasureFunction({"condition": CONDITION}),
    "mean": MeasureFunction({"x": QUANTITY}),
    "std": MeasureFunction({"x": QUANTITY}),
    "frequency": MeasureFunction({"name": FIRINGS}, dimension=-1),
    "count": MeasureFunction({"name": FIRINGS}),
    "reliability": MeasureFunction({"condition": CONDITION}),
    "at": MeasureFunction({"curve": CURVE, "time": INSTANT}),
    "integral": MeasureFunction(_OVER_A_RANGE, dimension=1),
    "average": MeasureFunction(_OVER_A_RANGE),
    "long_run": MeasureFunction({"curve": CURVE}, is_number=True),
    "mean_time_to": MeasureFunction({"condition": CONDITION}, dimension=1, is_number=True),
}


def taking(*kinds: Argument) -> tuple[str, ...]:
    """The functions that have an argument of any of these kinds."""
    functions = MEASURE_FUNCTIONS.items()
    return tuple(name for name, each in functions if set(kinds) & set(each.arguments.values()))


OF_THE_STATE = (*taking(CONDITION, QUANTITY, FIRINGS), "unreliability")
"""The last is internal: it is `1 - reliability`, with no subtraction."""
OF_A_CURVE = taking(CURVE)
AT_INSTANTS = taking(INSTANT)
NUMBERS = tuple(name for name, each in MEASURE_FUNCTIONS.items() if each.is_number)
