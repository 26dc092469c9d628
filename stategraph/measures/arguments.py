"""A caller's options, checked and put into the form that the solvers take."""

from collections.abc import Iterable, Mapping
from numbers import Real

from stategraph.compiler.counting import MOST_STATES
from stategraph.errors import Place, mistake, suggestion
from stategraph.measures.simulated import Sampling
from stategraph.measures.solve import METHODS, Request
from stategraph.spec import Times

Value = float | str
"""A number in the model's time unit, or an expression such as `"3 months"`."""
DEFAULT_SAMPLES = 1024
"""Of an uncertainty study."""


def request_of(
    method: str,
    tol: float | None,
    seed: int | None,
    max_states: float | None,
    runs: int | None = None,
) -> Request:
    sampling = Sampling(runs, seed, tol)
    if method not in METHODS:
        cure = suggestion(method, METHODS)
        raise mistake(Place(f"method={method}"), f"`{method}` is not a method.", cure)
    if max_states is not None and not max_states >= 1:
        place = Place(f"max_states={max_states}")
        raise mistake(place, "a limit on states is at least 1.", "Write `5e6`.")
    return Request(method, tol, int(min(max_states or MOST_STATES, 2**31)), sampling)


def times_of(times: Iterable[Value] | None) -> list[Value] | None:
    if isinstance(times, Mapping | Times):
        cure = "List them, as `numpy.linspace` does. A grid belongs in the model's `times`."
        raise mistake(Place("times"), "a list of times belongs here.", cure)
    if isinstance(times, str | Real):
        return [times]
    return None if times is None else list(times)
