"""The Markov renewal equations, for models whose running clocks all started at one instant.

With m_e the rate of entry into epochs of kind e, and U_ej(s, a) the chance that one which began at
s is in phase j at age a,

    P_j(t) = sum over e of the integral of U_ej(s, t - s) dM_e(s),

and m_e is in turn the flow out of the phases. `epoch` and `ageing` give U, `march` solves for m,
and `cycles` gives long runs from the chain of entries. `span` solves smooth laws with no steps.
"""

from stategraph.engines.renewal.fineness import LEVELS, Fineness
from stategraph.engines.renewal.layout import Layout
from stategraph.engines.renewal.solver import RenewalSolution
from stategraph.engines.renewal.span_solver import SpanSolution
from stategraph.engines.renewal.stays import RoughError

__all__ = ["LEVELS", "Fineness", "Layout", "RenewalSolution", "RoughError", "SpanSolution"]
