"""The curves of a large graph with no `measures`, which reports every state."""

import numpy as np

from stategraph.arrays import Floats
from stategraph.compiler.chain import Chain
from stategraph.engines.large import LargeSolution, Rates
from stategraph.expressions.intervals import Interval
from stategraph.measures.curves import Curve
from stategraph.numerics.estimate import Estimate


class StateTable:
    """The probability of every state of one large chain, at the times last asked."""

    def __init__(self, chain: Chain, rates: Rates) -> None:
        self.solution = LargeSolution(chain, rates, np.arange(chain.size), None)
        self._times, self._table = b"", Estimate.exact(np.zeros((0, chain.size)))

    def column(self, state: int, times: Floats) -> Estimate:
        if times.tobytes() != self._times:
            self._table, self._times = self.solution.probabilities(times), times.tobytes()
        return self._table[:, state].rounded()


class StateShare(Curve):
    """One state's probability, where all are asked for: one pass over the chain serves them all."""

    def __init__(self, table: StateTable, state: int) -> None:
        self.table, self.state, self.solutions = table, state, [table.solution]

    def at(self, times: Floats) -> Estimate:
        return self._at(times)

    def _at(self, times: Floats) -> Estimate:
        return self.table.column(self.state, times)

    def bound(self, cells: Interval) -> Floats:
        return np.ones(())
