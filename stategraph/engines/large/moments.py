"""The mean and variance of a quantity that takes many values in a large chain."""

import numpy as np
from scipy import sparse

from stategraph.arrays import Floats
from stategraph.compiler.chain import Chain
from stategraph.engines.large.rates import Rates
from stategraph.engines.large.series import Series
from stategraph.engines.large.solver import LargeSolution
from stategraph.numerics.estimate import Estimate

_BINS = 48


class Moments(LargeSolution):
    """The values are sorted into bins, which are its groups. Each has its mass, and two moments
    about its lower end, so that a variance is no difference of two large numbers."""

    def __init__(self, whole: Chain, rates: Rates, values: Floats) -> None:
        distinct = np.unique(values)
        self._ends = distinct[:: 1 + len(distinct) // _BINS]
        bins = np.searchsorted(self._ends, values, side="right") - 1
        offsets, size = values - self._ends[bins], len(self._ends)
        rows = np.concatenate([bins, bins + size, bins + 2 * size])
        entries = np.concatenate([np.ones(len(values)), offsets, offsets**2])
        ends = rows, np.tile(np.arange(len(values)), 3)
        weights = sparse.csr_array((entries, ends), (3 * size, len(values)))
        weights.eliminate_zeros()
        super().__init__(whole, rates, bins, None)
        self._held = Series(rates, weights)

    def probabilities(self, times: Floats) -> Estimate:
        return self.series.at(times)[:, : len(self._ends)]

    def mean(self, sums: Estimate) -> Estimate:
        return sums.scaled(
            np.concatenate([self._ends, *np.outer([1, 0], np.ones(len(self._ends)))])
        ).sum()

    def variance(self, sums: Estimate) -> Estimate:
        likeliest = self._ends[sums.value[:, : len(self._ends)].argmax(axis=1), None]
        ends, ones = self._ends - likeliest, np.ones((len(likeliest), len(self._ends)))
        centre = sums.scaled(np.hstack([ends, ones, 0 * ones])).sum()
        ends = ends - centre.value[:, None]
        spread = sums.scaled(np.hstack([ends**2, 2 * ends, ones])).sum()
        return Estimate(np.maximum(spread.value, 0), spread.error + centre.error**2).rounded(8)
