"""How often the 95 % limits of a Weibull fit hold the truth, on small samples.

Run it as `python benchmarks/fit_coverage.py [SAMPLES]`. Samples that determine no law are left out.
"""

import sys

import numpy as np

import stategraph

SHAPE, TARGET = 2.0, 0.9
INTERVAL = (-np.log(TARGET)) ** (1 / SHAPE)


def records(kind: str, size: int, random: np.random.Generator) -> dict[str, np.ndarray]:
    """The scale is 1, and about half of the items fail."""
    life, end = random.weibull(SHAPE, size), random.uniform(0.2, 1.5, size)
    if kind == "calibrations":
        return {"time": end, "as_found": np.where(life < end, "fail", "pass")}
    return {"time": np.minimum(life, end), "failed": life < end}


def measure(kind: str, size: int, samples: int) -> None:
    random, held = np.random.default_rng(size), []
    for _ in range(samples):
        try:
            fit = stategraph.fit(records(kind, size, random), laws="weibull", target=TARGET).best
        except stategraph.SolveError:
            continue
        truths = zip((SHAPE, 1.0), fit.intervals.values(), strict=True)
        within = [low <= truth <= high for truth, (low, high) in truths]
        held.append([*within, fit.target.lower_bound <= INTERVAL])
    shape, scale, bound = 100 * np.mean(held, axis=0)
    print(
        f"{size} {kind}, {len(held)} fits:"
        f" shape {shape:.1f} %, scale {scale:.1f} %, lower bound {bound:.1f} %",
        flush=True,
    )


if __name__ == "__main__":
    for each in (("lifetimes", 10), ("lifetimes", 40), ("calibrations", 40)):
        measure(*each, samples=int(sys.argv[1]) if sys.argv[1:] else 1000)
