"""Markov chains with constant rates that are too large for dense matrices.

No distribution is kept for each time. Each curve follows only the few sums that it reads.
"""

from stategraph.engines.large.moments import Moments
from stategraph.engines.large.rates import Rates
from stategraph.engines.large.series import Series
from stategraph.engines.large.solver import LargeSolution

__all__ = ["LargeSolution", "Moments", "Rates", "Series"]
