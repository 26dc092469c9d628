"""Functions of the parameters: against `solve`, against closed forms, and in the ways of users."""

import json
import pickle
import random
from concurrent.futures import ThreadPoolExecutor

import mpmath
import numpy as np
import pytest
from mpmath import exp, mpf

import stategraph
from stategraph.cli import main

UNIT = """
parameters: {lambda: 1e-3, mttr: 8, mu: 1 / mttr, p: 0.9, n: 3}
components:
  unit:
    count: n
    states: [up, down, lost]
    transitions:
      - {from: up, to: {down: p, lost: 1 - p}, rate: lambda, name: failure}
      - {from: [down, lost], to: up, rate: mu}
measures:
  working: mean(unit.up)
  steady: long_run(working)
optimize: {maximize: steady, over: {mttr: [1 h, 2 d]}}
"""


def random_model(seed):
    draw = random.Random(seed)
    laws = [
        {"weibull": {"shape": "x", "scale": "3 * y"}},
        {"weibull": {"shape": 0.6, "mean": "y"}},
        {"gamma": {"shape": 2.5, "mean": "x"}},
        {"lognormal": {"median": "y", "sigma": "x / 2"}},
        "x * y",
    ]
    triggers = [{"rate": rate} for rate in ("x", "1e-9 * y", "max(x, y) ^ 2", "300 / derived", 0.5)]
    triggers += [{"after": law} for law in laws] * (seed % 2)
    transitions = [
        {
            "from": source,
            "to": target,
            "name": draw.choice(["this", "that"]),
            **draw.choice(triggers),
        }
        for source, target in ["ab", "bc", "ca", "ce", *(draw.sample("abc", 2) for _ in range(2))]
    ]
    transitions[0] |= {"name": "this", "to": {"b": "1 / (1 + x)", "c": "x / (1 + x)"}}
    transitions.append({"from": "e", "to": {"a": 0.25, "b": 0.75}, "after": 0, "name": "this"})
    spec = {"parameters": {"x": 1.5, "y": 0.8, "derived": "x + y"}, "states": list("abce")}
    return stategraph.loads(
        json.dumps(spec | {"transitions": transitions, "initial": draw.choice("ae")})
    )


OVER_ALL_TIME = [
    "long_run(P(b) / (1 - P(a)))",
    "long_run(x * frequency(this) + mean(y * a + 2 * c))",
    "mean_time_to(c)",
    "integral(exp(-t / (9 * y)) * (frequency(this) - x * P(b)), 0, inf)",
    "integral(P(c) / (1 + x) ^ t, 0, inf)",
    "integral(exp(x - y * t) * (P(a) + 2) - P(b) / (3 * exp(t)), 0, inf)",
]
IN_TIME = [
    "at(1 - reliability(not c), y)",
    "average(P(a), 0, 40 * x)",
    "integral(frequency(this), 0, 1e-3)",
]


@pytest.mark.parametrize("seed", range(12))
def test_a_function_equals_solve_and_its_gradient_equals_differences(seed):
    model, points = random_model(seed), np.array([[1.5, 0.8], [0.7, 2.9], [4, 0.1]])
    compiled = 0
    for measure in OVER_ALL_TIME + IN_TIME * (1 - seed % 2):
        function = model.function(measure, over=["x", "y"])
        compiled += function._program is not None
        solved = [function.solve(point)[measure].value for point in points]
        assert function.batch(points) == pytest.approx(solved, rel=1e-9, abs=0), measure
        assert function(points[1]) == pytest.approx(solved[1], rel=1e-9, abs=0)
        if function._program:
            rise = function.batch(points[1] + 1e-4 * np.eye(2)) - function.batch(
                points[1] - 1e-4 * np.eye(2)
            )
            slack = 3e-8 * abs(solved[1])
            assert function.gradient(points[1]) == pytest.approx(rise / 2e-4, rel=1e-6, abs=slack)
    assert compiled >= 3 or seed % 2


@pytest.mark.parametrize("measure", ["at(working, 10)", "at(working + 0 * std(unit.up), 10)"])
def test_gradients_of_a_markov_model_with_and_without_compiling(measure):
    def working(rate, mttr):
        return 3 * (1 + rate * mttr * exp(-(rate + 1 / mttr) * 10)) / (1 + rate * mttr)

    point = mpf("2e-3"), mpf(5)
    truth = [float(mpmath.diff(working, point, order)) for order in ((1, 0), (0, 1))]
    function = stategraph.loads(UNIT).function(measure, over=["lambda", "mttr"])
    assert function.gradient([2e-3, 5]) == pytest.approx(truth, rel=1e-8)


def test_the_gradient_through_a_clock_that_runs_on():
    text = """
    parameters: {T: 70}
    states: [good, drifted]
    clocks: {due: {after: T}}
    transitions:
      - {from: good, to: drifted, after: {weibull: {shape: 2, scale: 100}}}
      - {from: [good, drifted], to: good, clock: due}
    """
    function = stategraph.loads(text).function("long_run(P(good))", over="T")
    truth = mpmath.diff(lambda t: mpmath.quad(lambda a: exp(-((a / 100) ** 2)), [0, t]) / t, 60)
    assert function.gradient([60]) == pytest.approx([float(truth)], rel=1e-7)


@pytest.mark.parametrize(
    "law",
    ["weibull: {shape: 0.6, mean: 9}", "gamma: {shape: 2, mean: 9}", "lognormal: {mean: 9, sd: 4}"],
)
def test_unlike_delays_share_a_batch(law):
    text = f"""
    parameters: {{T: 4}}
    renewal: {{lifetime: {{{law}}}, verification: {{after: T}}}}
    measures: {{failures: long_run(frequency(failure))}}
    """
    function, delays = stategraph.loads(text).function("failures", "T"), [1e-3, 2, 30, 1e7, np.inf]
    for delay, value in zip(delays, function.batch(delays), strict=True):
        solved = function.solve(delay)["failures"]
        assert value == pytest.approx(solved.value, rel=0, abs=solved.error + 1e-12 * value)
    with pytest.raises(stategraph.ModelError, match="negative"):
        function.batch([2, -1])


def test_a_parameter_may_change_the_structure():
    function = stategraph.loads(UNIT).function("steady", over=["lambda", "p", "n"])
    points = [[0, 0.9, 3], [1e-3, 1, 1], [1e-3, 0, 0], [1e-3, 0.5, 10**6]]
    assert function.batch(points) == pytest.approx([3, 1 / 1.008, 0, 10**6 / 1.008], rel=1e-12)
    assert function.gradient([0, 1, 3]) == pytest.approx([-24, 0, 1], abs=1e-6)


@pytest.mark.parametrize(
    ("point", "words"),
    [
        ([-1, 0.9, 3], "negative"),
        ([1, 1.5, 3], "probability"),
        ([1, 0.9, 2.5], "whole"),
        ([1], "one value"),
    ],
)
def test_a_point_outside_the_domain_is_a_mistake(point, words):
    function = stategraph.loads(UNIT).function("steady", over=["lambda", "p", "n"])
    with pytest.raises(stategraph.ModelError, match=words):
        function(point)


def test_lists_curves_and_bounds():
    model = stategraph.loads(UNIT)
    function = model.function(["steady", "working", "2 * mu"], times=[0, 1e9])
    assert function([4]) == pytest.approx([3 / 1.004, 3, 3 / 1.004, 0.5])
    assert (function.bounds, function.over, function.start) == ([(1, 48)], ("mttr",), [8])
    assert (function.gradient([4]).shape, function.batch([4, 5, 6]).shape) == ((4, 1), (3, 4))
    with pytest.raises(stategraph.ModelError, match="Did you mean `mttr`"):
        model.function("steady", over=["mtr"])


def test_it_pickles_and_threads_share_it():
    function = stategraph.loads(UNIT).function("steady")
    points = np.linspace(1, 9, 200)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(function, points))
    assert found == pytest.approx(3 / (1 + points / 1000), rel=1e-13)
    assert pickle.loads(pickle.dumps(function))([1]) == found[0]


def test_a_simulated_measure_shares_its_random_numbers():
    function = stategraph.loads(UNIT).function(
        "at(count(failure), 2000)", "lambda", method="simulate"
    )
    assert function([1e-3]) == function([1e-3])
    assert 0 <= function([1.001e-3]) - function([1e-3]) < 0.03


def test_sensitivities_are_ranked_and_derived_parameters_follow():
    found = stategraph.loads(UNIT).sensitivity()
    effects, part = found["steady"], 0.008 / 1.008
    truth = {"n": 1, "lambda": -part, "mttr": -part, "mu": part, "p": 0}
    assert {by: effect.elasticity for by, effect in effects.items()} == pytest.approx(
        truth, abs=1e-9
    )
    assert (next(iter(effects)), list(effects)[-1]) == ("n", "p")
    assert found.to_pandas().shape == (5, 5)


def test_a_gradient_at_a_jump_warns():
    text = """
    parameters: {T: 10}
    states: [a]
    clocks: {check: {every: T}}
    transitions: [{from: a, to: a, clock: check, name: check}]
    """
    function = stategraph.loads(text).function("at(count(check), 100)", "T")
    assert function.gradient([11]) == pytest.approx([0], abs=1e-9)
    with pytest.warns(UserWarning, match="a kink or a jump in `T`"):
        function.gradient([10])


def test_the_sensitivity_command(tmp_path, monkeypatch, capsys):
    (model := tmp_path / "unit.yaml").write_text(UNIT)
    for output in ([], ["-o", str(tmp_path / "effects.csv")]):
        monkeypatch.setattr(
            "sys.argv", ["stategraph", "sensitivity", str(model), "n", "mttr", *output]
        )
        with pytest.raises(SystemExit, match="0"):
            main()
    assert "mttr 8 -0.007937 -0.00295257" in " ".join(capsys.readouterr().out.split())
    assert (tmp_path / "effects.csv").read_text().splitlines()[1].startswith("steady,n,0.992063")


@pytest.mark.parametrize(
    ("law", "start"),
    [
        ("{exponential: {mean: x}}", 1),
        ("{weibull: {shape: 2, mean: x}}", "inf"),
        ("{weibull: {shape: 2, mean: x}}", 0),
        ("{lognormal: {mean: x, sd: x - 1}}", 1),
        ("x", "inf"),
        ("x", 0),
    ],
)
def test_a_law_that_starts_as_another_kind_still_moves(law, start):
    text = f"""
    parameters: {{x: {start}}}
    clocks: {{crew: {{after: {law}}}}}
    components: {{unit: {{states: [up, down], transitions: [{{from: up, to: down, rate: 1}}]}}}}
    transitions: [{{move: [unit.down -> unit.up], clock: crew}}]
    """
    function = stategraph.loads(text).function("long_run(P(unit.up))", "x")
    assert function([3]) == pytest.approx(1 / 4, rel=1e-9)


def test_a_long_run_notices_that_its_end_is_out_of_reach():
    text = "parameters: {x: 1}\nstates: [a, b]\ntransitions: [{from: a, to: b, rate: x}]"
    assert stategraph.loads(text).function("long_run(P(b))", "x").batch([2, 0]).tolist() == [1, 0]
