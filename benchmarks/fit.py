"""Fits to 100,000 rows, warm, beside ReLife's Weibull fit of the same arrays.

Run it as `python benchmarks/fit.py`, with the `bench` extra installed. Our time includes checking
the columns, the confidence limits and the test of fit. Lives are near 10, which suits ReLife: near
1000, its truncated fit stops at its first guess.
"""

import timeit
from collections.abc import Callable

import numpy as np
from relife.lifetime_models import Weibull

import stategraph

ROWS = 100_000


def lifetimes(is_truncated: bool) -> dict[str, np.ndarray]:
    random = np.random.default_rng(1)
    entry = random.uniform(0, 6, ROWS) * is_truncated
    life = 10 * ((entry / 10) ** 2.5 + random.exponential(size=ROWS)) ** (1 / 2.5)
    end = entry + random.uniform(0, 20, ROWS)
    return {"time": np.minimum(life, end), "failed": life <= end, "entry": entry}


def calibrations() -> dict[str, np.ndarray]:
    random = np.random.default_rng(2)
    time = random.uniform(100, 1000, ROWS)
    return {
        "time": time,
        "as_found": np.where(1000 * random.weibull(2.5, ROWS) < time, "fail", "pass"),
    }


def seconds(call: Callable[[], object], repeats: int = 3) -> float:
    return min(timeit.repeat(call, number=1, repeat=repeats))


def compare(title: str, records: dict[str, np.ndarray]) -> None:
    def ours() -> list[float]:
        return list(stategraph.fit(records, laws="weibull").best.parameters.values())

    def theirs() -> list[float]:
        shape, rate = (
            Weibull().fit(records["time"], records["failed"], records["entry"]).get_params()
        )
        return [shape, 1 / rate]

    difference = np.abs(np.divide(ours(), theirs()) - 1).max()
    own, peer = seconds(ours), seconds(theirs)
    print(
        f"Weibull, {title}: {own:.3f} s, ReLife {peer:.3f} s, ratio {own / peer:.2f};"
        f" the parameters differ by {difference:.0e}"
    )


def time_all_laws(title: str, records: dict[str, np.ndarray]) -> None:
    taken = seconds(lambda: stategraph.fit(records, target=0.95), repeats=2)
    print(f"Five laws and a target, {title}: {taken:.2f} s")


if __name__ == "__main__":
    samples = {"censored": lifetimes(False), "censored and truncated": lifetimes(True)}
    for each in samples.items():
        compare(*each)
    for each in (samples | {"calibrations": calibrations()}).items():
        time_all_laws(*each)
