"""Laws of a random duration, with numbers for their parameters."""

from stategraph.laws.combined import Maximum, Minimum, Mixture, mixture_of
from stategraph.laws.discrete import Discrete, Empirical, Fixed
from stategraph.laws.elementary import Exponential, Triangular, Uniform, Weibull
from stategraph.laws.from_scipy import law_of
from stategraph.laws.gamma import Gamma
from stategraph.laws.gaussian import InverseGaussian, Lognormal, Normal
from stategraph.laws.hazard import Hazard
from stategraph.laws.law import Atoms, Law, Wear
from stategraph.laws.shifted import Shifted
from stategraph.laws.stages import Stages
from stategraph.laws.sums import sum_of

__all__ = [
    "Atoms",
    "Discrete",
    "Empirical",
    "Exponential",
    "Fixed",
    "Gamma",
    "Hazard",
    "InverseGaussian",
    "Law",
    "Lognormal",
    "Maximum",
    "Minimum",
    "Mixture",
    "Normal",
    "Shifted",
    "Stages",
    "Triangular",
    "Uniform",
    "Wear",
    "Weibull",
    "law_of",
    "mixture_of",
    "sum_of",
]
