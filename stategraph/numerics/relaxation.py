"""The steady state of a large sparse chain, by iteration, with a bound on each entry's error.

With h a likely state, the error e of x obeys e A = r, where r is the residual and A is the
generator less h, negated. A's inverse has no negative entry. So if |r| <= a x D, with D the rates
out, and y A >= x D, then |e| <= a y. The bound holds however x and y were found.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from stategraph.arrays import EPSILON, Floats
from stategraph.machine import Progress
from stategraph.numerics.balance import IN_CACHE, Balance, Restart, rows_of
from stategraph.numerics.estimate import Estimate

_KRYLOV = 20
_GONE = 1e-280


class Relaxation:
    """It gives up after about `most` sweeps. `is_direct` factorises the chain in their place."""

    def __init__(self, most: int, is_direct: bool) -> None:
        self.left, self.is_direct, self._progress = most, is_direct, Progress()

    def steady(self, balance: Balance, accuracy: float) -> Estimate:
        """The error is infinite if no bound could be found."""
        with self._progress, np.errstate(all="ignore"):
            guess = np.zeros(len(balance.leaving))
            guess[balance.members.argmax()] = 1
            shares = self._relaxed(balance, guess, 1e-3)
            busy = shares * balance.leaving
            jumps = 20 + busy.sum() / busy.max()  # between visits to h, roughly
            shares = self._relaxed(balance, shares, accuracy / jumps)
            spread = self._spread(balance, shares)
            jumps = float(np.max(spread / (shares + 1e16 * _GONE)))
            if _misfit(balance, shares) * jumps > 10 * accuracy and jumps < np.inf:
                shares = self._relaxed(balance, shares, accuracy / jumps)
            error = _misfit(balance, shares) * (spread + shares * spread.sum()) + 1e20 * _GONE
            error = np.nan_to_num(error, nan=np.inf, posinf=np.inf)
            return Estimate(shares, np.where(balance.members, error, 0.0)).rounded(8)

    def _spread(self, balance: Balance, shares: Floats) -> Floats:
        """y, with room for a small change in x. It is the steady state of a chain that starts
        again by x D whenever it reaches h."""
        busy = shares * balance.leaving
        home = int(busy.argmax())
        others, exits = (
            balance.members.copy(),
            rows_of(balance.incoming, home, home + 1).toarray()[0],
        )
        others[home] = busy[home] = 0
        exits += sum(restart.exits * restart.start[home] for restart in balance.restarts)
        if not busy.any():
            return np.zeros(len(shares))
        plain = replace(balance, members=others)
        away = replace(plain, restarts=[*balance.restarts, Restart(exits, busy / busy.sum())])
        found, is_held, closeness = shares * others, others & (shares > 1e16 * _GONE), 0.4
        while closeness > EPSILON and self.left > 0:
            closeness = min(closeness / 8, 0.2 * (exits @ found) / (found @ balance.leaving))
            found = self._relaxed(away, found, closeness)
            surplus = found * balance.leaving * (1 - _rounding(balance)) - plain.inflow(found)
            margin = float((surplus / busy)[is_held].min(initial=np.inf))
            if margin > 0.3 * (exits @ found) / busy.sum():
                return 1.1 * found / margin
        return np.full(len(shares), np.inf)

    def _relaxed(self, balance: Balance, shares: Floats, closeness: float) -> Floats:
        """Until a sweep changes no entry by more than that, relatively."""
        changes, stalls = [np.inf], 0
        while self.left > 0:
            self.left -= 1
            swept = balance.inverted(shares) if self.is_direct else balance.swept(shares)
            changes.append(_normalise(swept, shares))
            shares = swept
            self._progress.show(f"Balancing {len(shares):,} states: to {changes[-1]:.0e}")
            is_slow = len(changes) > 6 and changes[-1] > changes[-6] / 3
            if changes[-1] <= max(closeness, 4 * EPSILON) or (is_slow and changes[-1] < 1e-14):
                break
            if is_slow and not self.is_direct and (stalls or len(changes) > 20):
                stalls, changes = stalls + 1, [np.inf]
                self.left -= _KRYLOV
                shares = balance.aggregated(shares) if stalls % 3 else _accelerated(balance, shares)
        return shares


def _normalise(swept: Floats, before: Floats) -> float:
    """Make it add up to 1, in place, and give its largest relative change."""
    scale, changes = 1 / swept.sum(), []
    for first in range(0, len(swept), IN_CACHE):
        part = swept[first : first + IN_CACHE]
        part *= scale
        part[part < _GONE] = 0
        change = np.abs(part - before[first : first + IN_CACHE])
        change /= part + 1e16 * _GONE
        changes.append(change.max())
    return float(np.max(changes))


def _accelerated(balance: Balance, shares: Floats) -> Floats:
    """One cycle of GMRES, for the relative corrections."""
    scales = np.where(shares > 0, shares, np.inf)

    def unswept(relative: Floats) -> Floats:
        return relative - balance.swept(shares * relative) / scales

    operator = sparse.linalg.LinearOperator((len(shares), len(shares)), unswept, dtype=float)
    residual = -unswept((shares > 0).astype(float))
    if np.abs(residual).max() > 0.1:
        return shares
    relative, _ = sparse.linalg.gmres(operator, residual, rtol=1e-6, restart=_KRYLOV, maxiter=1)
    corrected = shares * np.maximum(1 + relative, 0.1)
    return np.asarray(corrected / corrected.sum())


def _rounding(balance: Balance) -> Floats:
    return np.asarray(EPSILON * (2 + np.sqrt(np.diff(balance.incoming.indptr))))


def _misfit(balance: Balance, shares: Floats) -> float:
    """The largest residual, relative to the flow through its state."""
    busy = shares * balance.leaving
    misfits = np.abs(balance.inflow(shares) - busy) / (busy + 1e16 * _GONE * balance.leaving)
    return float((misfits + _rounding(balance))[balance.members].max())
