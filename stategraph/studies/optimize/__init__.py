"""The best parameters by a model's `optimize` block."""

from stategraph.compiler.plan import Plan
from stategraph.measures.solve import Request
from stategraph.studies.optimize.results import Front, InfeasibleError, Optimum, Point

__all__ = ["Front", "InfeasibleError", "Optimum", "Point", "optimize"]


def optimize(plan: Plan, request: Request, workers: int | None = None) -> Optimum | Front:
    """With several goals, their Pareto front. Raises `InfeasibleError` if no point will do."""
    from stategraph.studies.optimize.answer import answer  # scipy.optimize is slow to import

    return answer(plan, request, workers)
