"""Where a chain with constant rates ends up, and how long it takes to get there."""

import numpy as np
from scipy import sparse

from stategraph.arrays import UNDERFLOW, Floats, Indices
from stategraph.errors import unsolvable
from stategraph.numerics.elimination import occupation, relative_error
from stategraph.numerics.estimate import Estimate
from stategraph.numerics.reachability import closed_classes, reachable


def limit(rates: sparse.csr_array, start: Floats) -> Estimate:
    """Each closed class's stationary distribution, weighted by the chance of reaching it."""
    classes = closed_classes(*_ends(rates), len(start))
    transient, closed = np.flatnonzero(classes < 0), np.flatnonzero(classes >= 0)
    exits = rates[transient][:, closed]
    result = np.where(classes < 0, 0.0, start)
    labels, sizes = np.unique(classes[closed], return_counts=True)
    if len(labels) == 1:
        result[closed] = 1 / len(closed)
    else:
        result[closed] += (
            _times_in(rates[transient][:, transient], exits.sum(axis=1), start[transient]) @ exits
        )
    for label in labels[sizes > 1]:
        members = np.flatnonzero(classes == label)
        result[members] = result[members].sum() * stationary_distribution(
            rates[members][:, members]
        )
    return Estimate(result, relative_error(len(start)) * result + UNDERFLOW * (classes >= 0))


def stationary_distribution(rates: sparse.csr_array) -> Floats:
    """Solve pi Q = 0 for an irreducible chain, given Q's off-diagonal rates.

    pi is proportional to the time spent in each state between visits to a chosen one. A likely
    one is chosen, since the times between visits to a very rare one would overflow.
    """
    size = rates.shape[0]
    with np.errstate(all="ignore"):
        weights = _between_visits(rates, 0)
    if not weights.sum() < 1e100:
        slow_death = np.full(size, 1e-30 * rates.data.min())
        likely = int(occupation(rates, slow_death, np.ones((1, size))).argmax())
        weights = _between_visits(rates, likely)
    return weights / float(weights.sum())


def _between_visits(rates: sparse.csr_array, home: int) -> Floats:
    away = np.delete(np.arange(rates.shape[0]), home)
    back, out = rates[:, [home]].toarray()[away, 0], rates[[home]].toarray()[:, away]
    return np.insert(occupation(rates[away][:, away], back, out).ravel(), home, 1.0)


def mean_time_to(rates: sparse.csr_array, start: Estimate, target: int) -> Estimate:
    """The mean time until an absorbing `target` is reached; infinite if it may never be."""
    sources, targets = _ends(rates)
    is_target = np.arange(rates.shape[0]) == target
    before = np.flatnonzero(reachable(sources, targets, start.value > 0) & ~is_target)
    if not reachable(targets, sources, is_target)[before].all():
        return Estimate.exact(np.inf)
    inner, exits = rates[before][:, before], rates[before] @ (is_target * 1.0)
    time, error = _times_in(inner, exits, np.array([start.value[before], start.error[before]])).sum(
        axis=1
    )
    return Estimate(time, error + relative_error(len(before)) * time)


def off_diagonal(matrix: Floats) -> sparse.csr_array:
    """A dense matrix as the rates of a chain, to which a step from a state to itself is nothing."""
    return sparse.csr_array(np.where(np.eye(len(matrix)) == 0, matrix, 0))


def _ends(rates: sparse.csr_array) -> tuple[Indices, Indices]:
    sources, targets = rates.nonzero()
    return sources.astype(np.intp), targets.astype(np.intp)


def _times_in(rates: sparse.csr_array, exits: Floats, start: Floats) -> Floats:
    with np.errstate(all="ignore"):
        times = occupation(rates, exits, np.atleast_2d(start)).reshape(start.shape)
    if not times.sum() < 1 / UNDERFLOW:
        message = "a mean time in this model is finite, but above 1e300, and cannot be held."
        raise unsolvable(message, "Ask for the probability by a given time.")
    return times
