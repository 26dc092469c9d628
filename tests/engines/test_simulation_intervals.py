"""The simulator's errors are honest, its results repeat, and it says what it cannot know."""

import math
import pickle

import numpy as np
import pytest

import stategraph
from stategraph.engines.simulation.batch import Batch
from stategraph.engines.simulation.layout import Layout
from stategraph.engines.simulation.probes import Gauge
from stategraph.engines.simulation.scope import Scope
from stategraph.expressions.tree import Occupancy
from stategraph.measures.simulated import sampling, stopping
from stategraph.render.views.result import text as as_text

REPAIRABLE = """
states: [up, down]
transitions:
  - {from: up, to: down, rate: 0.1, name: failure}
  - {from: down, to: up, rate: 0.4}
measures:
  curve: P(down)
  counts: count(failure)
  ratio: P(down) / P(up)
  long: long_run(P(down))
  mean_time: mean_time_to(down)
  few: at(count(failure), 0.1)
times: [3, 10]
"""


@pytest.fixture
def little_effort(monkeypatch):
    for module in (sampling, stopping):
        monkeypatch.setattr(module, "ORDINARY_EFFORT", 500_000)


def graph(*edges, **measures):
    named = ([source, *(to if isinstance(to, dict) else [to])] for source, to, _ in edges)
    states = list(dict.fromkeys(state for group in named for state in group))
    transitions = [{"from": source, "to": target, **keys} for source, target, keys in edges]
    spec = stategraph.Spec(states=states, transitions=transitions, measures=measures)
    return stategraph.Model(spec)


def test_intervals_cover_about_95_times_in_100():
    model = stategraph.loads(REPAIRABLE)
    exact, results = (
        model.solve(),
        [model.simulate(runs=300, seed=seed, workers=1) for seed in range(80)],
    )
    for name, truth in exact.items():
        misses = np.array(
            [(each[name].value - truth.value) / each[name].errors for each in results]
        )
        assert np.mean(np.abs(misses) <= 1) >= 0.9, name
        assert name == "few" or np.std(misses) > 0.35, name  # it is 0.51 if they are no wider


def test_a_seed_fixes_the_result_whatever_the_number_of_workers():
    model = stategraph.loads(REPAIRABLE)
    one, two, three = (model.simulate(seed=5, tol=0.05, workers=n).to_dict() for n in (1, 2, 3))
    assert one == two == three == model.solve(method="simulate", seed=5, tol=0.05).to_dict()
    assert one != model.simulate(seed=6, tol=0.05).to_dict()
    assert model.simulate(runs=50).to_dict() == model.simulate(runs=50).to_dict()


def test_a_batch_gives_the_same_after_pickling():
    down = Occupancy("", "down")
    layout = Layout(Scope(stategraph.loads(REPAIRABLE)._plan, [down]), [Gauge(down)])
    world = layout.world(np.array([0.0, 50.0]), np.zeros(0, dtype=np.int64))
    batch = Batch(world, key=3, runs=range(10), allowance=10**6)
    assert batch.run().tallies.any()
    np.testing.assert_array_equal(
        batch.run().tallies, pickle.loads(pickle.dumps(batch)).run().tallies
    )


def test_what_was_never_seen_gets_a_bound_and_what_is_certain_none():
    result = graph(
        ("up", "down", {"rate": 1e-9, "name": "failure"}),
        ("spare", "up", {"rate": 1}),
        never="at(P(down), 1)",
        always="at(reliability(up), 1)",
        none="at(count(failure), 1)",
        cost="average(mean(1 + 1e6 * down), 0, 1)",
        at_start="at(P(up), 0)",
        unreachable="at(P(spare), 1)",
    ).simulate(runs=1000)
    for name, size in (("never", 1), ("always", 1), ("none", 1), ("cost", 1e6)):
        assert 3e-3 * size <= result[name].error <= 4e-3 * size
        assert "upper bound" in result[name].remark
    assert result["at_start"].error == result["unreachable"].error == 0
    table = as_text(result)
    assert "<4e-03" in table
    assert "no event was seen" in table


def test_a_missed_precision_is_an_error_only_if_it_was_asked(little_effort):
    model = graph(("up", "down", {"rate": 1e-4}), x="at(P(down), 1)")
    assert "missed the relative precision 0.01" in model.simulate()["x"].remark
    with pytest.raises(stategraph.AccuracyError, match="missed") as caught:
        model.simulate(tol=1e-4)
    assert abs(caught.value.result["x"].value - 1e-4) < 2 * caught.value.result["x"].error


@pytest.mark.parametrize(
    "slow",
    [
        [("up", "scrap", {"rate": 1e-12})],
        [("up", "scrap", {"rate": 1e-12}), ("scrap", "up", {"rate": 1e-12})],
        [("up", "shop", {"rate": 1e-12}), ("shop", {"up": 0.9, "scrap": 0.1}, {"rate": 1})],
    ],
)
def test_a_long_run_out_of_reach_is_not_passed_off(slow, little_effort):
    fast = ("up", "down", {"rate": 1}), ("down", "up", {"rate": 1})
    found = graph(*fast, *slow, x="long_run(P(up))").simulate()["x"]
    assert found.error >= 1
    assert "long run was not reached" in found.remark


def test_a_delay_that_is_always_forestalled_leaves_the_long_run_alone():
    edges = ("up", "down", {"after": 1}), ("up", "scrap", {"after": 2}), ("down", "up", {"rate": 1})
    found = graph(*edges, x="long_run(P(up))").simulate()["x"]
    assert abs(found.value - 0.5) < 2 * found.error < 0.01
    assert not found.remark


def test_a_long_start_does_not_bias_the_long_run():
    found = graph(
        ("early", "rest", {"rate": 1}),
        ("rest", "early", {"rate": 1}),
        ("early", "up", {"rate": 1e-3}),
        ("up", "down", {"rate": 1}),
        ("down", "up", {"rate": 3}),
        x="long_run(P(up))",
    ).simulate(runs=16)["x"]
    assert abs(found.value - 0.75) < 2 * found.error < 0.02


@pytest.mark.parametrize(
    "edges",
    [
        [("up", "down", {"rate": 1}), ("up", "safe", {"rate": 0.1})],
        [("up", "down", {"rate": "exp(-t)"})],
        [("up", "down", {"rate": 1}), ("up", "a", {"rate": 0.1}), ("a", "a", {"after": 1})],
        [("up", "up", {"rate": 1}), ("up", "down", {"rate": 1, "when": "t < 1"})],
    ],
)
def test_a_mean_time_is_infinite_if_it_may_never_come(edges):
    found = graph(*edges, x="mean_time_to(down)").simulate(runs=200)["x"]
    assert (found.value, found.error) == (math.inf, 0)


def test_a_way_out_that_no_run_took_leaves_the_mean_time_open():
    edges = ("up", "down", {"rate": 1}), ("up", "safe", {"rate": 1e-12})
    found = graph(*edges, x="mean_time_to(down)").simulate(runs=200)["x"]
    assert found.error == math.inf
    assert "the mean is inf" in found.remark


def test_a_tail_too_heavy_for_a_mean_is_not_passed_off(little_effort):
    edges = ("up", "down", {"after": {"hazard": "1 / (1 + age)"}}), ("down", "up", {"rate": 1})
    result = graph(*edges, time="mean_time_to(down)", share="long_run(P(up))").simulate()
    assert result["time"].error == math.inf
    assert result["share"].error >= 1


def test_a_mean_time_is_never_cut_short(little_effort):
    edges = ("up", "up", {"rate": 1}), ("up", "down", {"rate": 1e-12})
    with pytest.raises(stategraph.SolveError, match="that long, or infinite"):
        graph(*edges, x="mean_time_to(down)").simulate()


def test_an_integral_that_keeps_growing_is_refused(little_effort):
    with pytest.raises(stategraph.SolveError, match="may be infinite"):
        graph(("up", "down", {"rate": 1}), x="integral(P(down), 0, inf)").simulate()


@pytest.mark.parametrize(
    ("transition", "message"),
    [
        ("{from: a, to: a, rate: 3 - t}", r":4:\d+: the rate `3 - t` is negative"),
        ("{from: a, to: a, rate: sqrt(3 - t)}", r":4:\d+: the rate .* is undefined"),
        ("{from: a, to: {a: t, b: 0}, rate: 1}", r":4:\d+: the (sum of the )?probabilit"),
        ("{from: a, to: a, clock: life, restart: {life: t}}", r":4:\d+: the age is 2 at t = 2"),
        ("{from: a, to: a, clock: life, restart: {life: -t}}", r":4:\d+: the age is negative"),
        ("{from: a, to: a, after: 0, when: t > 1}", r":4:\d+: .* time cannot pass"),
    ],
)
def test_a_bad_value_on_the_way_is_reported_at_its_place(transition, message):
    text = "states: [a, b]\nclocks: {life: {after: 2}}\ntransitions:\n"
    model = stategraph.loads(f"{text}  - {transition}\nmeasures: {{x: 'at(P(a), 10)'}}")
    with pytest.raises(stategraph.ModelError, match=message):
        model.simulate(runs=20)


def test_a_rate_with_no_integral_at_the_start_is_refused():
    with pytest.raises(stategraph.SolveError, match="no integral"):
        graph(("up", "down", {"rate": "1 / t"}), x="at(P(up), 1)").simulate()


def test_a_calendar_has_no_age():
    model = stategraph.loads("""
        states: [a]
        clocks: {life: {after: 5}, check: {every: 2}}
        transitions: [{from: a, to: a, clock: life, restart: {life: age(check)}}]
    """)
    with pytest.raises(stategraph.ModelError, match="has no age"):
        model.simulate(times=[1])


@pytest.mark.parametrize("option", [{"runs": 1}, {"runs": 2.5}, {"seed": -1}, {"workers": 0}])
def test_wrong_options_are_refused(option):
    with pytest.raises(stategraph.ModelError, match="whole number"):
        stategraph.loads(REPAIRABLE).simulate(**option)
