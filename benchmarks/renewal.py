"""The Weibull renewal function on [0, 4] to 1e-8, beside ReLife and voles.

A peer has no error control, so it is given the coarsest grid on which it is right to 1e-8 of the
function's largest value. The time to find that grid is not counted.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import voles
from relife.lifetime_models import Weibull
from relife.stochastic_processes import RenewalProcess

import stategraph
from benchmarks.measuring import CASES, in_turns, on_grid
from benchmarks.table import Row, faster, gap_between

ACCURACY, HORIZON, INTERVALS = 1e-8, 4.0, 40


def by_relife(shape: float, steps: int) -> np.ndarray:
    _, renewals = RenewalProcess(Weibull(shape, 1.0)).renewal_function(HORIZON, steps + 1)
    return np.ravel(renewals)


def by_voles(shape: float, steps: int, **settings: object) -> np.ndarray:
    times = np.linspace(0, HORIZON, steps + 1)
    hazard = shape * times ** (shape - 1)
    survival = np.exp(-hazard * times / shape)
    return voles.solve_VIE_2(
        kernel_values=hazard * survival,
        g_values=1 - survival,
        time_step=HORIZON / steps,
        **settings,
    )


def compared(name: str, peer: Callable[..., np.ndarray], shape: float, target: float) -> Row:
    spec = stategraph.load(CASES / "clocks" / "weibull_renewals.yaml").spec
    ours = partial(on_grid(spec, HORIZON, INTERVALS + 1, shape=shape).solve, tol=ACCURACY)
    found = ours()["renewals"].value
    for power in range(12, 36):
        steps = 2 * INTERVALS * round(2 ** (power / 3))
        theirs = peer(shape, steps)[:: steps // INTERVALS]
        if np.abs(theirs - found).max() <= ACCURACY * found[-1]:
            break
    gap = gap_between(found, theirs, ACCURACY)
    costs = in_turns(ours, partial(peer, shape, steps))
    job = f"Weibull renewal function, shape {shape}"
    return faster(job, f"{name} ({steps:,} steps)", costs, target, gap)


def rows() -> Iterator[Row]:
    yield compared("ReLife", by_relife, 2.5, target=30)
    yield compared("voles, its defaults", by_voles, 2.5, target=1)
    # The quadrature that its manual calls the faster, at the order that is quickest on this job.
    tuned = partial(by_voles, coll_divs=4, quadrature="collocation")
    yield compared("voles, tuned", tuned, 2.5, target=1)
    yield compared("ReLife", by_relife, 0.6, target=100)
