"""Cut a stretch of time into cells in which some functions of time hold no surprise.

Samples can miss a pulse, however many there are. Interval bounds cannot, so the cuts come from
them: first at every jump and kink, and then until nothing inside a cell changes abruptly.
"""

from collections.abc import Callable, Sequence

import numpy as np

from stategraph.arrays import EPSILON, Floats, Mask
from stategraph.errors import SolveError, unsolvable
from stategraph.expressions import intervals
from stategraph.expressions.evaluate import OPERATIONS, STEPS
from stategraph.expressions.intervals import Interval, enclose
from stategraph.expressions.tree import LOGIC, TIME, Call, Node, fold, uses_time, walk

MOST_CELLS = 1_000_000
FIRST_INSTANT = 1e-120
"""Cells shrink toward a singularity at 0 down to this width."""
END_OF_TIME = 1e100
MARGIN = 8
"""A jump is located to within this many floats."""

_Test = Callable[[Call, list[Interval], Interval], Mask]


def partition(functions: Sequence[Node], start: float, end: float) -> Floats:
    """The edges of the cells, from `start` to `end`."""
    edges = np.unique([start, end])
    if not uses_time(*functions):
        return edges
    edges = np.union1d(edges, jumps(functions, start, end))
    low, high = edges[:-1], edges[1:]
    while len(low):
        is_wide = high - low > np.maximum(8 * MARGIN * np.spacing(high), FIRST_INSTANT)
        wild = _any(_is_wild, functions, interior(low, high)) & is_wide
        low, high = low[wild], high[wild]
        middle = np.where(low == 0, high / 4, (low + high) / 2)
        edges = np.concatenate([edges, middle])
        low, high = np.concatenate([low, middle]), np.concatenate([middle, high])
        if len(edges) > MOST_CELLS:
            raise _too_many(functions, end)
    return np.unique(edges)


def time_parts(node: Node) -> list[Node]:
    """The largest parts of an expression that are plain functions of `t` alone."""
    if not isinstance(node, Call) or not uses_time(node):
        return []
    calls = (part for part in walk(node) if isinstance(part, Call))
    if node.leaves == {TIME} and all(call.function in OPERATIONS for call in calls):
        return [node]
    return [part for argument in node.arguments for part in time_parts(argument)]


def interior(low: Floats, high: Floats) -> Interval:
    """Cells without their very ends, which may lie on the far side of a jump."""
    middle = (low + high) / 2
    return Interval(
        np.minimum(low + np.maximum(MARGIN * np.spacing(low), 1e-200), middle),
        np.maximum(high - MARGIN * np.spacing(high), middle),
    )


def are_constant(functions: Sequence[Node], cells: Interval) -> Mask:
    """In which cells no function changes by more than its rounding."""
    constant = np.ones(np.shape(cells.low), dtype=bool)
    for function in functions:
        low, high = enclose(function, {TIME: cells})
        constant &= np.isfinite(high) & (high * (1 - EPSILON * np.sign(high)) <= low)
    return constant


def constant_from(functions: Sequence[Node]) -> float:
    """A time after which no function changes again; infinite if there is none."""
    starts = 2.0 ** np.arange(-40, np.log2(END_OF_TIME), 0.5)
    constant = are_constant(functions, Interval(starts, np.full_like(starts, 1e300)))
    return float(starts[constant.argmax()]) if constant.any() else np.inf


def jumps(functions: Sequence[Node], start: float, end: float) -> Floats:
    """The times inside a range at which some function may jump or kink."""
    low, high, found = np.array([max(start, FIRST_INSTANT)]), np.array([end]), []
    while len(low):
        suspect = _any(_may_jump, functions, Interval(low, high))
        located = suspect & (np.nextafter(low, np.inf) >= high)
        # Of the two floats around a jump, the shorter to write is the one that was meant.
        around = zip(low[located].tolist(), high[located].tolist(), strict=True)
        found += [min(pair, key=lambda time: len(repr(time))) for pair in around]
        low, high = low[suspect & ~located], high[suspect & ~located]
        middle = (low + high) / 2
        low, high = np.concatenate([low, middle]), np.concatenate([middle, high])
        if len(low) > 4 * MOST_CELLS:
            raise _too_many(functions, end)
    times = np.unique(found)
    distinct = np.diff(times, prepend=start) > MARGIN * np.spacing(times)
    is_inside = (times > 2 * FIRST_INSTANT) & (end - times > MARGIN * np.spacing(end))
    return np.asarray(times[distinct & is_inside])


def _any(test: _Test, functions: Sequence[Node], cells: Interval) -> Mask:
    """In which cells `test` holds for some operation that the functions use there."""

    def visit(node: Node, of: Callable[[Node], tuple[Interval, Mask]]) -> tuple[Interval, Mask]:
        if not isinstance(node, Call) or not uses_time(node):
            return enclose(node, {TIME: cells}), nowhere
        visited = [of(argument) for argument in node.arguments]
        arguments, flags = [bounds for bounds, _ in visited], [flag for _, flag in visited]
        result = intervals.apply(node.function, *arguments)
        if node.function == "if":
            flags[1] = flags[1] & ~arguments[0].is_zero
            flags[2] = flags[2] & arguments[0].holds_zero
        flagged = np.logical_or.reduce(flags) | test(node, arguments, result)
        return result, flagged & ~(result.low == result.high)

    nowhere = np.zeros(len(cells.low), dtype=bool)
    with np.errstate(all="ignore"):
        return np.asarray(
            np.logical_or.reduce([fold(function, visit)[1] for function in functions])
        )


def _may_jump(call: Call, arguments: list[Interval], result: Interval) -> Mask:
    first = arguments[0]
    if call.function in STEPS or call.function in LOGIC:
        return result.low < result.high
    if call.function == "mod":
        return intervals.wraps(*arguments)
    if call.function == "if":
        return first.holds_zero & ~first.is_zero
    if call.function == "abs":
        return first.holds_zero
    if call.function in ("min", "max"):
        return _overlap(arguments)
    return np.zeros((), dtype=bool)


def _overlap(ranges: list[Interval]) -> Mask:
    """Whether any two do: then some range begins before as many have ended as began earlier."""
    ends = np.array(np.broadcast_arrays(*(end for each in ranges for end in each)))
    lows, highs = np.sort(ends[::2], axis=0), np.sort(ends[1::2], axis=0)
    return np.asarray((lows[1:] <= highs[:-1]).any(axis=0))


def _is_wild(call: Call, arguments: list[Interval], result: Interval) -> Mask:
    """Whether a smooth operation may do more in the cell than a polynomial can follow."""
    first = arguments[0]
    if call.function in ("exp", "expm1"):
        return np.clip(first.high, -750, 750) - np.clip(first.low, -750, 750) > 8
    if call.function in ("sin", "cos"):
        return first.high - first.low > 2 * np.pi
    if call.function == "/":
        return _spans(arguments[1], 5) & uses_time(call.arguments[1])
    if call.function in ("log", "log10", "sqrt"):
        return _spans(first, 5)
    if call.function == "^":
        low, high = arguments[1]
        is_whole = (low == high) & (low % 1 == 0) & (low >= 0)
        is_steep = _spans(result, 3000) & ~(is_whole & (low <= 8))
        return np.asarray((_spans(first, 5) & ~is_whole) | is_steep)
    return np.zeros((), dtype=bool)


def _spans(values: Interval, factor: float) -> Mask:
    """Whether the magnitude may change by more than a factor."""
    least, most = intervals.apply("abs", values)
    return np.asarray(np.minimum(most, 1e300) > factor * np.maximum(least, 1e-300))


def _too_many(functions: Sequence[Node], end: float) -> SolveError:
    calls = [function for function in functions if isinstance(function, Call)]
    return unsolvable(
        f"a function of `t` jumps or swings more than {MOST_CELLS:,} times before t = {end:.6g}.",
        "Shorten the times, or put in the average of what changes so fast.",
        max(call.place for call in calls),
    )
