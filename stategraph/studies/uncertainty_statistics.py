"""The moments, quantiles and Sobol indices of one measure, each with its sampling error."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stategraph.arrays import Floats, Mask
from stategraph.compiler.methods import MEAN_FIELD, SIMULATION
from stategraph.measures.result import Measure
from stategraph.studies.uncertainty_draws import REPLICATES

LEVELS = (0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975)
_REMARKS = {
    MEAN_FIELD: "the errors leave out that of the mean field, which is not known",
    SIMULATION: "the errors of the indices leave out that of the simulation",
}
_HEAVY_TAIL = (
    "a few draws make much of the variance, so the mean, sd and indices may be further off than"
    " their errors say; the quantiles hold"
)


class Statistic(NamedTuple):
    """NaN where it is not defined."""

    value: float
    error: float
    """The 95 % half-width from sampling, and the solver's own error."""


@dataclass(frozen=True, eq=False)
class Spread:
    """The distribution of one measure."""

    mean: Statistic
    sd: Statistic
    quantiles: dict[float, Statistic]
    first_order: dict[str, Statistic]
    """The share of the variance that each parameter causes alone."""
    total: dict[str, Statistic]
    """The share that it has a part in, with the greatest first."""
    method: str
    unit: str
    remark: str

    def summary(self) -> dict[str, Statistic]:
        quantiles = {f"{100 * level:g} %": each for level, each in self.quantiles.items()}
        return {"mean": self.mean, "sd": self.sd, **quantiles}


def spread_of(
    values: Floats, is_valid: Mask, names: Sequence[str], typical: Measure, miss: float
) -> Spread:
    """`values` are by matrix, replicate and sample. `typical` is the measure at a central point."""
    solver_error = max(typical.error or 0.0, miss)
    drawn = values[:2][is_valid[:2]]
    remarks = [_REMARKS[typical.method]] if typical.method in _REMARKS else []
    indices = [Statistic(math.nan, math.nan)] * (2 * len(names))
    with np.errstate(all="ignore"):
        mean, sd, *quantiles = (
            Statistic(value, error + solver_error)
            for value, error in _estimates(lambda at: _summary(values[:2, at][is_valid[:2, at]]))
        )
        # Simulated values share their random numbers, so their errors are no noise among them.
        noise = 0.0 if typical.method == SIMULATION else solver_error
        if not np.isfinite(values[is_valid]).all():
            remarks.append("it is not finite at some draws, so it has no variance to share out")
        elif np.ptp(drawn) <= 2 * noise + 1e-14 * abs(mean.value):
            remarks.append("it does not vary by more than the solver's error")
        else:
            squares = ((drawn - mean.value) / np.ptp(drawn)) ** 2
            if squares.max() > 0.15 * squares.sum():
                remarks.append(_HEAVY_TAIL)
            if is_valid.all():
                scaled = (values - mean.value) / np.ptp(drawn)
                indices = _estimates(lambda at: _indices(scaled[:, at]))
    first, total = indices[: len(names)], indices[len(names) :]
    order = np.argsort([-index.value for index in total], kind="stable")
    return Spread(
        mean,
        sd,
        dict(zip(LEVELS, quantiles, strict=True)),
        {names[at]: first[at] for at in order},
        {names[at]: total[at] for at in order},
        typical.method,
        typical.unit,
        "; ".join(remarks),
    )


def _estimates(statistics_of: Callable[[slice], Floats]) -> list[Statistic]:
    """From all replicates. The scatter of single ones about that holds their bias too."""
    from scipy.special import stdtrit

    pooled = statistics_of(slice(None))
    single = np.array([statistics_of(slice(at, at + 1)) for at in range(REPLICATES)])
    gaps = np.where(single == pooled, 0.0, single - pooled)
    scatter = np.hypot.reduce(gaps) / math.sqrt(REPLICATES * (REPLICATES - 1))
    # Replicates are skewed, so it takes Student's 99 % interval to hold the truth 95 times in 100.
    errors = np.where(np.isnan(scatter), np.inf, stdtrit(REPLICATES - 1, 0.995) * scatter)
    errors = np.where(np.isnan(pooled), np.nan, errors)
    return list(map(Statistic, pooled.tolist(), errors.tolist()))


def _summary(values: Floats) -> Floats:
    if not values.size:
        return np.full(2 + len(LEVELS), np.nan)
    sd = np.hypot.reduce(values - values.mean()) / math.sqrt(values.size)  # squares may underflow
    return np.array([values.mean(), sd, *np.quantile(values, LEVELS, method="inverted_cdf")])


def _indices(values: Floats) -> Floats:
    """Those of the first order, and then the total ones."""
    from scipy.stats import sobol_indices

    first, second, *mixed = values.reshape(len(values), 1, -1).copy()  # scipy centres it in place
    if not mixed:
        return np.ones(2)
    found = sobol_indices(func={"f_A": first, "f_B": second, "f_AB": np.array(mixed)}, n=first.size)
    return np.hstack([found.first_order, found.total_order])
