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
    # Neighbours in time meet the same load, so their ratio is steadier than that of the medians.
    ratio = statistics.median(command / imports for command, imports in rounds)
    return Row(
        f"Whole command, {title}",
        duration(ours),
        f"the imports {duration(theirs)}",
        f"{figure(ratio)}× as long",
        f"≤ {TARGET}",
        ratio <= TARGET,
        None,
    )


def rows() -> Iterator[Row]:
    yield compared("two states", "markov/two_state.yaml")
    yield compared("the instrument kit", "markov/instrument_kit.yaml")
    yield compared("Weibull renewals", "clocks/weibull_renewals.yaml")
