"""The best parameters by a model's `optimize` block."""

from stategraph.compiler.plan import Plan
from stategraph.measures.solve import Request
from stategraph.studies.optimize.results import Front, InfeasibleError, Optimum, Point

__all__ = ["Front", "InfeasibleError", "Optimum", "Point", "optimize"]


def optimize(
    plan: Plan, request: Request, workers: int | None = None, may_defer: bool = False
) -> Optimum | Front:
    """With several goals, their Pareto front. Raises `InfeasibleError` if no point will do.

    If it `may_defer`, a quick search leaves its report to be worked out when that is first read.
    """
    from stategraph.studies.optimize.answer import answer  # scipy.optimize is slow to import

    return answer(plan, request, workers, may_defer)
