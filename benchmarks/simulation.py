"""Simulated events a second on one core, beside the same model in SimPy.

Three machines wear by a Weibull law and share one repairer. An event is a failure or a repair.
"""

import math
import random
import statistics
from collections.abc import Iterator

import simpy

import stategraph
from benchmarks.measuring import CASES, in_turns
from benchmarks.table import Row, faster, gap_between

MACHINES, SHAPE, MEAN_LIFE, REPAIR_RATE = 3, 2, 100, 0.04
HORIZON, RUNS, PEER_RUNS = 100_000, 4096, 32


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
    text = (CASES / "systems" / "many_clocks.yaml").read_text()
    spec = stategraph.loads(text.replace("to: down,", "to: down, name: failure,")).spec
    measures = {  # over SimPy's horizon
        "running": f"average(mean(machine.up), 0, {HORIZON})",
        "failures": f"at(count(failure), {HORIZON})",
    }
    model = stategraph.Model(spec.model_copy(update={"measures": measures}))

    def ours() -> list[float]:
        result = model.simulate(runs=RUNS, workers=1, seed=1)
        return [result[name].value for name in measures]

    answers = list(zip(ours(), by_simpy(), strict=True))
    gap = max(gap_between(*pair, 0.01) for pair in answers)
    events = [2 * runs * each for runs, each in zip((RUNS, PEER_RUNS), answers[1], strict=True)]
    costs = [each / n for each, n in zip(in_turns(ours, by_simpy, seconds=10), events, strict=True)]
    yield faster("A simulated event", "SimPy", costs, 50, gap)
