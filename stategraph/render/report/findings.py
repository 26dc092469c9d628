"""What a report is made of. A part that cannot be had gives way to the reason for that."""

from dataclasses import dataclass

from stategraph.compiler.plan import Plan
from stategraph.errors import AccuracyError, Problem, SolveError
from stategraph.measures.result import Result
from stategraph.measures.solve import Request, solve
from stategraph.studies.optimize import Front, Optimum, optimize


@dataclass(frozen=True)
class Findings:
    result: Result
    best: Optimum | Front | None
    misses: tuple[Problem, ...]
    """Of the measures that fall short of the accuracy asked."""
    obstacles: tuple[Problem, ...]
    """To the optimum."""


def find(plan: Plan, request: Request, with_optimum: bool) -> Findings:
    """Raises `SolveError` only if there are no answers at all."""
    misses: tuple[Problem, ...] = ()
    obstacles: tuple[Problem, ...] = ()
    best = None
    try:
        result = solve(plan, request)
    except AccuracyError as error:
        result, misses = error.result, error.problems
    if with_optimum and plan.instance.network.study:
        try:
            best = optimize(plan, request, None)
        except SolveError as error:
            obstacles = error.problems
    return Findings(result, best, misses, obstacles)
