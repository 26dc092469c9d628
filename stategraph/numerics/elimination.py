"""Linear systems of Markov chains, by an elimination that never subtracts."""

from typing import Any

import numpy as np
from scipy import sparse

from stategraph.arrays import EPSILON, Floats, Mask
from stategraph.errors import inexact

MOST_DENSE = 8_000


def occupation(rates: Any, exits: Floats, inflow: Floats) -> Floats:
    """The expected time in each state until the chain exits, for each row of `inflow`.

    Solves x (D - R) = inflow, where R is `rates` without its diagonal, and D holds each state's
    total rate out, `exits` included. This is GTH elimination, a block of states at a time: a pivot
    is summed from rates, so a tiny entry of x keeps its relative accuracy, however stiff the chain.
    """
    size = len(exits)
    if size <= 1:
        return inflow / exits
    if not isinstance(rates, np.ndarray):
        rates = sparse.csr_array(rates - sparse.diags_array(rates.diagonal()))
        is_thin = size > 200 and rates.nnz < size**2 / 50
        if is_thin and (first := _unconnected(rates)).sum() > size / 100:
            stay: Any = sparse.diags_array(1 / (rates.sum(axis=1) + exits)[first])
            return _eliminate(
                rates, exits, inflow, np.flatnonzero(first), np.flatnonzero(~first), stay
            )
        if size > MOST_DENSE:
            message = (
                f"the chain's linear system keeps more than {MOST_DENSE:,} densely linked states."
            )
            raise inexact(message, "Use fewer members or states.")
        rates = rates.toarray()
    half, rest = slice(size // 2), slice(size // 2, None)
    stay = occupation(
        rates[half, half], exits[half] + rates[half, rest].sum(axis=1), np.eye(size // 2)
    )
    return _eliminate(rates, exits, inflow, half, rest, stay)


def visits_of_stack(links: Any) -> Any:
    """For each of a stack of small chains, the visits to each node between visits to the last.

    The same elimination, a node at a time in all chains at once. It spoils `links`, which may be
    complex.
    """
    for node in range(links.shape[1] - 1):
        # Its column becomes its visits from each later node, and those of earlier ones follow.
        row, later = links[:, node, None], links[:, node + 1 :]
        row[:, 0, node], back = 0, later[:, :, node, None]
        back /= np.add.reduce(row[:, :, node + 1 :], axis=2, keepdims=True)
        later += back * row
    links[:, -1, -1] = 1
    return links[:, -1]


def relative_error(size: int) -> float:
    """Of each entry that `occupation` gives: a product of up to `size` rounded ratios of rates."""
    return (16 + 4 * size) * EPSILON


def _eliminate(
    rates: Any, exits: Floats, inflow: Floats, first: Any, rest: Any, stay: Any
) -> Floats:
    """Solve for the `rest`, as seen with the time in `first` cut out. `stay` holds those times."""
    onward, back = stay @ rates[first][:, rest], rates[rest][:, first]
    times = np.empty(inflow.shape)
    times[:, rest] = occupation(
        rates[rest][:, rest] + back @ onward,
        exits[rest] + back @ (stay @ exits[first]),
        inflow[:, rest] + inflow[:, first] @ onward,
    )
    times[:, first] = (inflow[:, first] + times[:, rest] @ back) @ stay
    return times


def _unconnected(rates: Any) -> Mask:
    """States with no edge between any two. Those with few neighbours go first, to limit fill-in."""
    links = (rates + rates.T).tocoo()
    size = links.shape[0]
    rank = np.bincount(links.row, minlength=size) + np.random.default_rng(0).random(size)
    chosen, free = np.zeros(size, dtype=bool), rank < 2 * np.median(rank)
    for _ in range(3):
        beaten = free[links.col] & (rank[links.col] < rank[links.row])
        winners = free.copy()
        winners[links.row[beaten]] = False
        chosen |= winners
        free &= ~winners
        free[links.row[winners[links.col]]] = False
    return chosen
