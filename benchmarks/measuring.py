"""Time and memory, of calls and of whole commands."""

import os
import subprocess
import sys
import sysconfig
import time
import timeit
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import stategraph

CASES = Path(__file__).parent.parent / "tests" / "cases"
STATEGRAPH = Path(sysconfig.get_path("scripts")) / "stategraph"


def on_grid(
    spec: stategraph.Spec, horizon: float, points: int, **parameters: float
) -> stategraph.Model:
    """Compiled for these times. `solve(times=...)` would add the compiling to every timed call."""
    times = stategraph.Times(to=horizon, points=points)
    return stategraph.Model(spec.model_copy(update={"times": times}), parameters=parameters)


def in_turns(*calls: Callable[[], object], seconds: float = 3) -> list[float]:
    """The best time of each, warm. They take turns, so that other load favours none."""
    for call in calls:
        call()
    repeats = [max(1, int(0.02 / timeit.timeit(call, number=1))) for call in calls]
    rounds: list[list[float]] = []
    end = time.perf_counter() + seconds
    while len(rounds) < 3 or time.perf_counter() < end:
        pairs = zip(calls, repeats, strict=True)
        rounds.append([timeit.timeit(call, number=number) / number for call, number in pairs])
    return [min(times) for times in zip(*rounds, strict=True)]


def peak_megabytes(call: Callable[[], object]) -> float:
    """Of what the call allocates through Python and NumPy."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


class Run(NamedTuple):
    output: str
    seconds: float
    megabytes: float


def run(*command: str | Path) -> Run:
    """A whole process, with its peak resident memory. Linux and macOS only."""
    # An installed package has its bytecode, so let a clone have it too.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"`{command[0]}` failed:\n{output}")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Run(output, time.perf_counter() - started, megabytes)
