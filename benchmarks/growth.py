"""Ten times the horizon, the time points or the members, beside ourselves.

Each job is run at three sizes, and the row shows the worse of the two steps.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import stategraph
from benchmarks.measuring import CASES, in_turns, on_grid, peak_megabytes
from benchmarks.table import Row, duration, figure

TARGET = 12
MACHINES = """
parameters: {machines: 10}
components:
  machine:
    count: machines
    states: [up, down]
    transitions:
      - {from: up, to: down, %s}
      - {from: down, to: up, rate: "0.04 * min(self.down, machines / 10) / self.down"}
measures: {running: "%s"}
times: [0, 10, 100, 1000]
"""
Call = Callable[[], object]


def over_horizon(model: stategraph.Model, horizon: float, **parameters: float) -> Call:
    return on_grid(model.spec, horizon, 101, **parameters).solve


def over_points(model: stategraph.Model, points: int) -> Call:
    return on_grid(model.spec, model.solve().times[-1], points).solve


def kit_of(members: int) -> Call:
    shares = {"n_checked": 40, "n_selfcal": 25, "n_exchanged": 35, "needed": 70}
    counts = {name: members * share // 100 for name, share in shares.items()}
    return stategraph.load("instrument_kit", parameters=counts).solve


def repaired(measure: str, machines: int) -> Call:
    text = MACHINES % ("rate: 0.004", measure)
    return partial(stategraph.loads(text, parameters={"machines": machines}).solve, method="exact")


def wearing(machines: int) -> Call:
    text = MACHINES % ("after: {weibull: {shape: 2, mean: 250}}", "mean(machine.up)")
    model = stategraph.loads(text, parameters={"machines": machines})
    return partial(model.simulate, runs=256, workers=1)


def grown(job: str, call_at: Callable[[int], Call], smallest: int) -> Row:
    calls = (call_at(smallest * factor) for factor in (1, 10, 100))
    costs = np.array([[*in_turns(call, seconds=1), peak_megabytes(call)] for call in calls]).T
    steps = costs[:, 1:] / costs[:, :-1]
    worse = steps.max(axis=0).argmax()
    before, after = (
        f"{duration(costs[0, k])}, {figure(costs[1, k])} MB at {smallest * 10**k:,}"
        for k in (worse, worse + 1)
    )
    ratio = "{}× the time, {}× the memory".format(*map(figure, steps[:, worse]))
    return Row(job, after, before, ratio, f"≤ {TARGET}", steps.max() <= TARGET, None)


def rows() -> Iterator[Row]:
    kit, gauge = stategraph.load("instrument_kit"), stategraph.load("drifting_gauge")
    verification = stategraph.load(CASES / "clocks" / "verification.yaml")
    renewals = partial(over_horizon, stategraph.load(CASES / "clocks" / "weibull_renewals.yaml"))
    yield grown("10× the horizon, the kit", partial(over_horizon, kit), 8760)
    yield grown("10× the horizon, renewals of shape 2.5", partial(renewals, shape=2.5), 4)
    yield grown("10× the horizon, renewals of shape 4", partial(renewals, shape=4), 4)
    yield grown("10× the horizon, a fixed interval", partial(over_horizon, gauge), 2000)
    yield grown("10× the time points, the kit", partial(over_points, kit), 100)
    yield grown("10× the time points, verification", partial(over_points, verification), 100)
    yield grown("10× the members, independent", kit_of, 1000)
    long_run, curve = "long_run(mean(machine.up))", "mean(machine.up)"
    yield grown("10× the members, shared repair, long run", partial(repaired, long_run), 100)
    yield grown("10× the members, shared repair, curve", partial(repaired, curve), 100)
    yield grown("10× the members, simulated", wearing, 100)
