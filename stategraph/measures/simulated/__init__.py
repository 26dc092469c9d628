"""Measures by Monte Carlo. The kernel and numba are imported only when something is simulated."""

from collections.abc import Mapping

from stategraph.arrays import Floats
from stategraph.compiler.network import Formula
from stategraph.compiler.plan import Plan
from stategraph.measures.result import Result
from stategraph.measures.simulated.sampling import Sampling

__all__ = ["Sampling", "simulate"]


def simulate(
    plan: Plan, formulas: Mapping[str, Formula], times: Floats | None, sampling: Sampling
) -> Result:
    """With no `times`, curves get a horizon that shows the dynamics."""
    from stategraph.measures.simulated.solve import simulated_result

    return simulated_result(plan, formulas, times, sampling)
