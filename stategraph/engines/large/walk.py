"""A large chain in even steps: P = I + Q / q, with q above every state's total rate."""

from functools import cached_property
from typing import Any

import numpy as np

from stategraph.arrays import Floats
from stategraph.numerics.balance import IN_CACHE, rows_of


class Walk:
    def __init__(self, incoming: Any, leaving: Floats) -> None:
        self._incoming, self._leaving = incoming, leaving
        self.pace = 1.05 * float(leaving.max()) or 1.0

    def after(self, now: Floats) -> Floats:
        """One step on. States are numbered as found, so the first steps reach only a few blocks."""
        reach = len(now) if now[-1] else len(now) - int((now != 0)[::-1].argmax())
        later = np.zeros(len(now))
        for rows, block, staying, first_source in self._blocks:
            if first_source < reach:
                part = np.divide(block @ now, self.pace, out=later[rows])
                part += staying * now[rows]
        return later

    @cached_property
    def _blocks(self) -> list[tuple[slice, Any, Floats, int]]:
        """Some rows, their rates in, their chances to stay, and the first state that feeds them."""
        blocks, size = [], len(self._leaving)
        for first in range(0, size, IN_CACHE):
            rows = slice(first, min(first + IN_CACHE, size))
            block = rows_of(self._incoming, first, rows.stop)
            staying = 1 - self._leaving[rows] / self.pace
            blocks.append((rows, block, staying, int(block.indices.min(initial=first))))
        return blocks
