"""Fits to 100,000 rows, warm, beside ReLife's Weibull fit of the same arrays.

Our time includes checking the columns, the confidence limits and the test of fit. Lives are near
10, which suits ReLife: near 1000, its truncated fit stops at its first guess.
"""

from collections.abc import Iterator

import numpy as np
from relife.lifetime_models import Weibull

import stategraph
from benchmarks.measuring import in_turns
from benchmarks.table import Row, faster, gap_between

ROWS = 100_000


def lifetimes(is_truncated: bool) -> dict[str, np.ndarray]:
    random = np.random.default_rng(1)
    entry = random.uniform(0, 6, ROWS) * is_truncated
    life = 10 * ((entry / 10) ** 2.5 + random.exponential(size=ROWS)) ** (1 / 2.5)
    end = entry + random.uniform(0, 20, ROWS)
    return {"time": np.minimum(life, end), "failed": life <= end, "entry": entry}


def compared(title: str, records: dict[str, np.ndarray]) -> Row:
    def ours() -> list[float]:
        return list(stategraph.fit(records, laws="weibull").best.parameters.values())

    def theirs() -> list[float]:
        shape, rate = (
            Weibull().fit(records["time"], records["failed"], records["entry"]).get_params()
        )
        return [shape, 1 / rate]

    gap = max(gap_between(*pair, 1e-3) for pair in zip(ours(), theirs(), strict=True))
    return faster(f"Weibull fit, {ROWS:,} {title} lives", "ReLife", in_turns(ours, theirs), 1, gap)


def rows() -> Iterator[Row]:
    yield compared("censored", lifetimes(is_truncated=False))
    yield compared("truncated", lifetimes(is_truncated=True))
