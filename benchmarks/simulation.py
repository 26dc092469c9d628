"""Simulated events a second, beside the same model in SimPy.

Three machines wear by a Weibull law and share one repairer. An event is a failure or a repair.
"""

import math
import random
import statistics
from collections.abc import Iterator
from functools import partial

import simpy

import stategraph
from benchmarks.measuring import CASES, in_turns
from benchmarks.table import Row, faster, gap_between

MACHINES, SHAPE, MEAN_LIFE, REPAIR_RATE = 3, 2, 100, 0.04
HORIZON, RUNS, PEER_RUNS = 100_000, 2048, 32


def run_in_simpy(generator: random.Random) -> tuple[float, int]:
    """The mean number of machines that run, and the failures."""
    environment = simpy.Environment()
    repairer = simpy.Resource(environment, capacity=1)
    scale, worked, failures = MEAN_LIFE / math.gamma(1 + 1 / SHAPE), 0.0, 0

    def machine():
        nonlocal worked, failures
        while True:
            life = generator.weibullvariate(scale, SHAPE)
            worked += min(life, HORIZON - environment.now)
            yield environment.timeout(life)
            failures += 1
            with repairer.request() as turn:
                yield turn
                yield environment.timeout(generator.expovariate(REPAIR_RATE))

    for _ in range(MACHINES):
        environment.process(machine())
    environment.run(until=HORIZON)
    return worked / HORIZON, failures


def by_simpy() -> list[float]:
    generator = random.Random(1)
    runs = [run_in_simpy(generator) for _ in range(PEER_RUNS)]
    return [statistics.fmean(column) for column in zip(*runs, strict=True)]


def rows() -> Iterator[Row]:
    spec = stategraph.load(CASES / "systems" / "many_clocks.yaml").spec
    # Over the same horizon, a run has as many events here as in SimPy.
    measures = {"running": f"average(mean(machine.up), 0, {HORIZON})"}
    model = stategraph.Model(spec.model_copy(update={"measures": measures}))
    on_all = partial(model.simulate, runs=RUNS, seed=1)
    running, failures = by_simpy()
    gap = gap_between(on_all()["running"].value, running, 0.01)
    *ours, theirs = in_turns(partial(on_all, workers=1), on_all, by_simpy, seconds=20)
    for cores, seconds in zip(("one core", "all cores"), ours, strict=True):
        costs = [seconds / (2 * failures * RUNS), theirs / (2 * failures * PEER_RUNS)]
        yield faster(f"A simulated event, {cores}", "SimPy", costs, 50, gap)
