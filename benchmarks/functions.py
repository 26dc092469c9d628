"""A call in an optimiser's loop, warm, beside ReLife and beside a hand-written script."""

from collections.abc import Iterator

import numpy as np
from relife.lifetime_models import Weibull
from relife.policies import AgeReplacementPolicy
from scipy import linalg, optimize

import stategraph
from benchmarks.measuring import in_turns
from benchmarks.table import Row, faster, gap_between

AGE_REPLACEMENT = """
parameters: {T: 400, discount: 1e-3}
renewal:
  lifetime: {weibull: {shape: 2.5, scale: 1000}}
  verification: {after: T}
measures:
  spending: 5 * frequency(failure) + frequency(verification)
  present_cost: integral(exp(-discount * t) * spending, 0, inf)
times: [100]
optimize: {minimize: present_cost, over: {T: [10, 5000]}}
"""
# Of each group: count, hidden, evident, T, tau, false alarm, missed, and whether it is checked.
GROUPS = [
    (40, 2e-4, 5e-5, 720, 4, 0.005, 0.025, 1),
    (25, 1.5e-4, 6e-5, 168, 0.5, 0.02, 0.4, 1),
    (35, 1e-4, 4e-5, 8760, 4, 0.005, 0.025, 0),
]


def first_year_by_hand(tau_replace: float) -> float:
    """States: good, hidden, the same two being checked, being replaced, unfit; and the integral."""
    total = 0.0
    for count, hidden, evident, interval, tau, false_alarm, missed, checked in GROUPS:
        rates, swapped = np.zeros((7, 7)), (1 - checked) / interval
        rates[0, 1], rates[4, 0] = hidden, 1 / tau_replace
        rates[0, 2] = rates[1, 3] = checked / interval
        rates[:2, 4:6] = 0.9 * evident + 0.95 * swapped, 0.1 * evident + 0.05 * swapped
        rates[2, 0], rates[2, 4], rates[2, 5] = 1 / tau, 0.8 * false_alarm, 0.2 * false_alarm
        rates[3, 1], rates[3, 4], rates[3, 5] = missed, 0.8 / tau, 0.2 / tau
        rates -= np.diag(rates.sum(axis=1))
        rates[0, 6] = 1
        total += count * linalg.expm(rates * 8760)[0, 6] / 8760
    return total


def beside_relife() -> Iterator[Row]:
    model, policy = stategraph.loads(AGE_REPLACEMENT), AgeReplacementPolicy(Weibull(2.5, 1e-3))
    cost, costs = model.function("present_cost"), {"cf": 5.0, "cp": 1.0, "discounting_rate": 1e-3}

    def theirs() -> float:
        return policy.asymptotic_expected_net_present_value(ar=400.0, **costs)

    def best() -> float:
        return optimize.minimize_scalar(cost, bounds=cost.bounds[0], options={"xatol": 1e-4}).x

    def their_best() -> float:
        return policy.compute_optimal_ar(**costs)

    gap = gap_between(cost([400]), theirs(), 1e-4)
    yield faster("A call: present cost", "ReLife", in_turns(lambda: cost([400]), theirs), 50, gap)
    gap = gap_between(best(), their_best(), 1e-3)
    yield faster("Its optimum, by SciPy on the call", "ReLife", in_turns(best, their_best), 1, gap)
    gap = gap_between(model.optimize().parameters["T"], their_best(), 1e-3)
    costs = in_turns(model.optimize, their_best)
    yield faster("Its optimum, by `optimize`", "ReLife", costs, 1, gap)


def beside_scipy() -> Iterator[Row]:
    first_year = stategraph.load("instrument_kit").function("first_year", over=["tau_replace"])
    points = np.linspace(1, 100, 10_000)[:, None]
    call, batch, theirs = in_turns(
        lambda: first_year([30]), lambda: first_year.batch(points), lambda: first_year_by_hand(30)
    )
    gap = gap_between(first_year([30]), first_year_by_hand(30), 1e-10)
    yield faster("A call: the kit's first year", "SciPy's `expm`", [call, theirs], 1, gap)
    gap = gap_between(first_year.batch(points)[-1], first_year_by_hand(100), 1e-10)
    costs = [batch / len(points), theirs]
    yield faster("A point in a batch of 10,000", "SciPy's `expm`", costs, 5, gap)


def rows() -> Iterator[Row]:
    yield from beside_relife()
    yield from beside_scipy()
