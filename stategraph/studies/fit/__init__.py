"""Laws from records of failures and calibrations, by maximum likelihood.

`study.fit` is the way in. What it needs is imported only when it is called.
"""

from stategraph.studies.fit.results import Fit, Fits, Target
from stategraph.studies.fit.study import fit

__all__ = ["Fit", "Fits", "Target", "fit"]
