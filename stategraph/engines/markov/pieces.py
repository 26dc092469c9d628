"""A distribution over time, kept as a row of pieces that each give any time within them."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from stategraph.arrays import Floats
from stategraph.errors import inexact
from stategraph.machine import free_memory
from stategraph.numerics.estimate import Estimate

MOST_PIECES = 200_000

Piece: TypeAlias = Callable[[Floats], Estimate]
"""The distribution at some durations after its start."""


class Pieces:
    """They reach from 0 to `end`, over `size` states."""

    def __init__(self, size: int) -> None:
        self.size, self.end = size, 0.0
        self._starts: list[float] = []
        self._pieces: list[Piece] = []
        self._paces: list[float] = []

    def __len__(self) -> int:
        return len(self._pieces)

    def add(self, piece: Piece, end: float, pace: float = 0.0) -> None:
        """An exact piece has the `pace` of its fastest state."""
        is_large = self.size > 1_000  # a small chain need not ask for the free memory
        if is_large and not len(self) % 16 and self.size * 16 * 200 > free_memory() / 2:
            raise inexact(f"following {self.size:,} states in time outgrows the free memory.")
        if len(self) >= MOST_PIECES:
            raise inexact(
                f"following the rates up to t = {self.end:.6g} took {MOST_PIECES:,} steps,"
                " and the end is not reached.",
                "Shorten the times, or put in the average of a rate that changes so fast.",
            )
        self._starts.append(self.end)
        self._pieces.append(piece)
        self._paces.append(pace)
        self.end = end

    def at(self, times: Floats, last: Estimate) -> Estimate:
        """`last` is the distribution at the very end."""
        result = Estimate.exact(np.zeros((len(times), self.size)))
        result[times == self.end] = last
        order = np.flatnonzero(times < self.end)
        order = order[np.argsort(times[order])]
        pieces, firsts = np.unique(
            np.searchsorted(self._starts, times[order], side="right") - 1, return_index=True
        )
        for piece, rows in zip(pieces, np.split(order, firsts)[1:], strict=True):
            result[rows] = self._pieces[piece](times[rows] - self._starts[piece])
        return result

    def snapped(self, times: Floats) -> Floats:
        """A time that only rounding sets before the end of a piece is on it."""
        edges = np.append(self._starts, self.end)
        nearest = edges[np.searchsorted(edges, times + 3 * np.spacing(times), side="right") - 1]
        return np.asarray(np.maximum(times, nearest))

    def breakpoints(self, start: float, end: float) -> Floats:
        """The pieces' ends; and in an exact piece, times that double from its fastest scale."""
        first, last = np.searchsorted(self._starts, [start, end], side="right")
        points = [np.array(self._starts[first:last])]
        for piece in range(max(first - 1, 0), last):
            if pace := self._paces[piece]:
                begin = self._starts[piece]
                finish = min([end, *self._starts[piece + 1 : piece + 2]])
                doublings = np.arange(3, np.log2(1 + pace * (finish - begin)))
                points.append(begin + 2**doublings / pace)
        return np.concatenate(points)
