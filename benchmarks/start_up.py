"""`stategraph solve` on a small model, as a whole command, beside importing its libraries."""

import statistics
import sys
from collections.abc import Iterator

from benchmarks.measuring import CASES, STATEGRAPH, run
from benchmarks.table import Row, duration, figure

IMPORTS = "import numpy, scipy.linalg, networkx, pydantic"
TARGET, ROUNDS = 1.5, 15


def compared(title: str, model: str) -> Row:
    commands = (STATEGRAPH, "solve", CASES / model), (sys.executable, "-c", IMPORTS)
    rounds = [[run(*command).seconds for command in commands] for _ in range(ROUNDS)]
    ours, theirs = map(statistics.median, zip(*rounds, strict=True))
    return Row(
        f"Whole command, {title}",
        duration(ours),
        f"the imports {duration(theirs)}",
        f"{figure(ours / theirs)}× as long",
        f"≤ {TARGET}",
        ours <= TARGET * theirs,
        None,
    )


def rows() -> Iterator[Row]:
    yield compared("two states", "markov/two_state.yaml")
    yield compared("the instrument kit", "markov/instrument_kit.yaml")
    yield compared("Weibull renewals", "clocks/weibull_renewals.yaml")
