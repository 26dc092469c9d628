"""A few hundred weighted ages that stand for any number of them.

A log-likelihood is a sum of a smooth function over the ages. Over a narrow panel of ages, the Gauss
rule of their own distribution gives that sum to rounding, with four ages and positive weights.
"""

from typing import NamedTuple

import numpy as np

from stategraph.arrays import Floats, Indices

_PANELS, _NODES = 32, 4
_FEW = 4 * _NODES
"""A panel of so few distinct ages is kept as it is."""


class Ages(NamedTuple):
    """Distinct, and in ascending order."""

    ages: Floats
    counts: Floats


def tally(ages: Floats, counts: Floats) -> Ages:
    if not len(ages):
        return Ages(ages, counts)
    order = np.argsort(ages)
    ages = ages[order]
    starts = np.flatnonzero(np.diff(ages, prepend=-np.inf))
    return Ages(ages[starts], np.add.reduceat(counts[order], starts))


def condensed(group: Ages) -> Ages:
    if len(group.ages) <= 2 * _PANELS * _NODES or group.ages[0] == 0:
        return group
    logs = np.log(group.ages)
    by_width = np.searchsorted(logs, np.linspace(logs[0], logs[-1], _PANELS, endpoint=False))
    by_number = np.linspace(0, len(logs), _PANELS + 1).astype(np.intp)
    edges = np.union1d(by_width, by_number)
    sizes = np.diff(edges)
    is_full = (sizes > _FEW) & (logs[edges[1:] - 1] - logs[edges[:-1]] > 1e-9)
    kept = np.repeat(~is_full, sizes)
    if kept.all():
        return group
    nodes, weights = _gauss_rules(logs[~kept], group.counts[~kept], sizes[is_full])
    return tally(np.append(group.ages[kept], np.exp(nodes)), np.append(group.counts[kept], weights))


def _gauss_rules(points: Floats, counts: Floats, sizes: Indices) -> tuple[Floats, Floats]:
    """Of each run of so many points, by Stieltjes's recurrence and Golub and Welsch's matrix."""
    starts = np.cumsum(sizes) - sizes
    masses, origins = np.add.reduceat(counts, starts), points[starts]
    points = points - np.repeat(origins, sizes)
    matrices = np.zeros((len(sizes), _NODES, _NODES))
    current, behind = np.sqrt(counts / np.repeat(masses, sizes)), np.zeros_like(points)
    for degree in range(_NODES):
        ahead = points * current - behind
        matrices[:, degree, degree] = centres = np.add.reduceat(ahead * current, starts)
        if degree + 1 < _NODES:
            ahead -= np.repeat(centres, sizes) * current
            matrices[:, degree + 1, degree] = norms = np.sqrt(np.add.reduceat(ahead**2, starts))
            each = np.repeat(norms, sizes)
            current, behind = ahead / each, current * each
    nodes, vectors = np.linalg.eigh(matrices)
    return nodes + origins[:, None], masses[:, None] * vectors[:, 0, :] ** 2
