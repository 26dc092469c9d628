"""Choose the times at which a curve is solved, so that straight lines between them look right."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stategraph.arrays import Floats
from stategraph.measures.trace import Trace
from stategraph.measures.tracing.instants import NEAR, distinct, thinned

_ROUNDS = 4
_PARTS = 4
"""A round cuts each stretch that bends into so many."""
_SOON = 2.0 ** -np.array([9, 7, 6, 5, 4])
_VISIBLE = 1e-3
"""Of a panel's height: less than a pixel."""


class Points(NamedTuple):
    times: Floats
    values: Floats
    errors: Floats

    def joined(self, other: "Points") -> "Points":
        """In the order of time. Where both have a time, these values are kept."""
        table = np.hstack([self, other])
        return Points(*table[:, np.unique(table[0], return_index=True)[1]])


def first_times(asked: Floats, instants: Floats, count: int) -> Floats:
    """Both sides of each instant, and about `count` times between them and those `asked`."""
    start, end = asked[0], asked[-1]
    marks = distinct([thinned(asked, count // 4), instants, asked[[0, -1]]])
    parts = int(np.clip(count // len(marks), 2, 8))
    # Even steps could all fall on one phase of a swing.
    shares = (np.arange(1, count) + 0.3 * np.sin(np.arange(1, count) ** 2)) / count
    between = np.concatenate([start + shares * (end - start), _cut(marks[:-1], marks[1:], parts)])
    # What an instant sets off may be over in a small part of the time until the next.
    onsets = np.append(start, instants) if len(instants) < count else np.zeros(0)
    soon = onsets + np.outer(_SOON, np.diff(onsets, append=end))
    return np.unique(np.concatenate([between, soon.ravel(), before(instants), instants]))


def before(instants: Floats) -> Floats:
    return instants * (1 - 8 * NEAR)


def refined(
    points: Points, solve: Callable[[Floats], Points], instants: Floats, most: int
) -> Points:
    """With up to `most` more, where the line bends."""
    for rounds_left in range(_ROUNDS, 0, -1):
        bends = _bends(points, instants)
        worst = np.argsort(-bends, kind="stable")[: most // (_PARTS - 1) // min(rounds_left, 2)]
        if not len(worst := worst[bends[worst] > _VISIBLE]):
            break
        times = np.unique(_cut(points.times[worst], points.times[worst + 1], _PARTS))
        points, most = points.joined(solve(times)), most - len(times)
    return points


def with_jumps(points: Points, instants: Floats, is_sampled: bool) -> Points:
    """The point just before each instant moves onto it; or goes, if nothing jumps there."""
    times, values, errors = (each.copy() for each in points)
    early, late = np.searchsorted(times, [before(instants), instants])
    size = np.fmax(np.abs(values[early]), np.abs(values[late]))
    # The two sides of a simulated jump come from the same runs, and so share their error.
    doubt = 0.0 if is_sampled else np.nan_to_num(errors[early] + errors[late])
    is_jump = np.abs(values[late] - values[early]) > doubt + 1e-5 * np.minimum(size, 1e300)
    is_kept = np.ones(len(times), dtype=bool)
    for first, last, jumps in zip(early, late, is_jump, strict=True):
        is_kept[first + jumps : last] = False
    times[early] = instants
    return Points(times[is_kept], values[is_kept], errors[is_kept])


def _cut(starts: Floats, ends: Floats, parts: int) -> Floats:
    return np.asarray(starts + np.outer(np.arange(1, parts) / parts, ends - starts)).ravel()


def _bends(points: Points, instants: Floats) -> Floats:
    """For each stretch, how far its ends lie off the line through their neighbours."""
    times, heights, errors = points
    trace = Trace(*points, unit="")
    if trace.is_logarithmic:
        shown = np.maximum(heights, trace.level(0.02) / 10)
        heights, errors = np.log(shown), errors / shown
    height = np.ptp(heights[np.isfinite(heights)]) if np.isfinite(heights).any() else 0.0
    widths = np.diff(times)
    share = widths[:-1] / (widths[:-1] + widths[1:])
    off = np.abs(heights[1:-1] - heights[:-2] - share * (heights[2:] - heights[:-2]))
    off = np.nan_to_num((off - 2 * np.nan_to_num(errors[1:-1])) / height, posinf=0.0)
    is_jump = np.isin(times[:-1], before(instants))
    off[is_jump[:-1] | is_jump[1:]] = 0
    bends = np.maximum(np.append(off, 0), np.append(0, off))
    return np.where(widths > 1000 * NEAR * times[1:], bends, 0.0)
