"""Polynomials on [−1, 1], known by their values at the Gauss nodes. Each row is one of them."""

import numpy as np
from numpy.polynomial import legendre

from stategraph.arrays import Floats, Indices

ORDER = 16
NODES, WEIGHTS = legendre.leggauss(ORDER)
_TO_SERIES = np.linalg.inv(legendre.legvander(NODES, ORDER - 1)).T
_TO_POWERS = np.array(
    [np.pad(legendre.leg2poly(row), (0, ORDER - 1 - k)) for k, row in enumerate(np.eye(ORDER))]
)
INTEGRALS: Floats = _TO_SERIES @ legendre.legval(NODES, legendre.legint(np.eye(ORDER), lbnd=-1))
"""`values @ INTEGRALS` are the integrals from −1 to each node."""
ENDS: Floats = _TO_SERIES @ legendre.legvander([-1.0, 1.0], ORDER - 1).T
SLOPES: Floats = _TO_SERIES @ legendre.legval(NODES, legendre.legder(np.eye(ORDER)))


def remainder(values: Floats) -> Floats:
    """The size of the last terms, which is more than the polynomial misses of a smooth function."""
    return np.asarray(np.abs((values - values[:, :1]) @ _TO_SERIES[:, -2:]).sum(axis=1))


def powers_of(values: Floats) -> Floats:
    """The coefficients, with a row for each power, as `value_at` takes them."""
    base = values[:, ORDER // 2]
    with np.errstate(invalid="ignore"):
        changes = np.where(np.isfinite(base)[:, None], values - base[:, None], 0.0)
    # In one product, the large entries of the second matrix would magnify rounding.
    powers = (changes @ _TO_SERIES) @ _TO_POWERS
    powers[:, 0] += base
    return np.ascontiguousarray(powers.T)


def value_at(powers: Floats, which: Indices, x: Floats) -> Floats:
    """Horner's rule, on the polynomial numbered `which` at each x."""
    total = np.zeros(x.shape)
    for row in powers[::-1]:
        total *= x
        total += row.take(which, mode="clip")
    return total
