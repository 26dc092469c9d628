"""One goal, against optima that are known in closed form or by trying everything."""

import itertools
import json
import math

import numpy as np
import pytest
from scipy.optimize import brentq

import stategraph
from stategraph.errors import ModelError, SolveError
from stategraph.studies.optimize import InfeasibleError

UNIT = {
    "parameters": {"x": 1, "y": 1, "n": 1, "m": 1, "failing": "1e-3", "mending": 0.1},
    "states": ["up", "down"],
    "transitions": [
        {"from": "up", "to": "down", "rate": "failing"},
        {"from": "down", "to": "up", "rate": "mending"},
    ],
    "measures": {"availability": "long_run(P(up))"},
}
REPLACEMENT = """
parameters: {T: 400 h, shape: 2.5}
renewal: {lifetime: {weibull: {shape: shape, scale: 1000}}, verification: {after: T}}
measures: {cost: long_run(5 * frequency(failure) + frequency(verification))}
optimize: {minimize: cost, over: {T: [10, 1e5]}}
"""


def optimum(**block):
    return stategraph.loads(json.dumps(UNIT | {"optimize": block}, indent=1)).optimize(workers=1)


@pytest.mark.parametrize("bounds", [[1e-6, 1e6], [0, 50], [0.05, 0.2]])
@pytest.mark.parametrize("offset", [0, 1e3])
def test_a_smooth_optimum_has_six_digits_however_flat(bounds, offset):
    goal = f"{offset} + 100 * long_run(P(down)) + 10 * mending"
    found = optimum(minimize=goal, over={"mending": bounds})
    assert found.parameters["mending"] == pytest.approx(0.1 - 1e-3, rel=1e-6)
    assert found.at_bound == []


def test_the_deepest_of_many_valleys():
    found = optimum(minimize="sin(x) + (x - 140)^2 / 1e5", over={"x": [1, 300]})
    best = brentq(lambda x: math.cos(x) + (x - 140) / 5e4, 142, 144)
    assert found.parameters["x"] == pytest.approx(best, rel=1e-6)


def test_the_lowest_tooth_of_a_saw():
    """Each test within the mission costs, so the best interval just fits a whole number of them."""
    found = optimum(minimize="floor(1000 / x) + x / 2", over={"x": [5, 900]})
    assert found.parameters["x"] == pytest.approx(1000 / 22, rel=1e-6)
    assert "the goal jumps to 44.7273. Round it up only" in found.search.notes[0]


def test_a_kink():
    assert optimum(minimize="abs(x - 3.3)", over={"x": [1, 9]}).parameters["x"] == pytest.approx(
        3.3
    )
    found = optimum(minimize="abs(x - y) + (x + y - 5)^2 / 9", over={"x": [0, 9], "y": [1, 9]})
    assert found.parameters == pytest.approx({"x": 2.5, "y": 2.5}, rel=1e-4)


def test_a_curved_valley():
    goal = "7 + (2 - x)^2 + 30 * (y - x^2)^2"
    found = optimum(minimize=goal, over={"x": [-3, 3], "y": [0.1, 100]})
    assert found.parameters == pytest.approx({"x": 2, "y": 4}, rel=1e-6)


@pytest.mark.parametrize(
    "condition",
    ["availability >= 0.9999", "0.9999 < availability and x > 0", "not availability < 0.9999"],
)
def test_an_active_constraint_is_met_closely(condition):
    found = optimum(minimize="mending", over={"mending": [0.01, 1000]}, subject_to=[condition])
    assert found.parameters["mending"] == pytest.approx(9.999, rel=1e-7)
    assert found["availability"].value >= 0.9999
    assert not found.current.is_feasible


@pytest.mark.parametrize("operator", ["<=", "=="])
def test_an_optimum_along_a_constraint(operator):
    over = {"x": [0.1, 20], "y": [0.1, 20]}
    found = optimum(maximize="x * y^2", over=over, subject_to=[f"x^2 + y^2 {operator} 12"])
    assert found.parameters == pytest.approx({"x": 2, "y": math.sqrt(8)}, rel=1e-6)
    assert found.constraints[0].is_active


def test_a_feasible_window_narrower_than_the_grid():
    found = optimum(maximize="x", over={"x": [1, 9]}, subject_to=["(x - 4.4)^2 <= 1e-6"])
    assert found.parameters["x"] == pytest.approx(4.401, rel=1e-7)


def test_a_yes_or_no_region():
    over = {"x": [0, 4], "y": [0, 4]}
    found = optimum(minimize="(x - 1)^2 + (y - 1)^2", over=over, subject_to=["x > 3 or y > 2"])
    assert found.parameters == pytest.approx({"x": 1, "y": 2}, rel=1e-5)
    assert found.parameters["y"] > 2


@pytest.mark.parametrize(("condition", "best"), [("n * 0.1 <= 0.3", 3), ("n * 0.1 < 0.3", 2)])
def test_a_tie_is_judged_as_in_any_expression(condition, best):
    found = optimum(maximize="n", over={"n": [0, 9]}, integer=["n"], subject_to=[condition])
    assert found.parameters == {"n": best}
    assert found.search.is_exhaustive


def test_too_many_whole_numbers_to_try():
    found = optimum(minimize="n + 1e9 / n", over={"n": [1, 1e7]}, integer=["n"])
    assert found.parameters == {"n": 31623}
    over, limit = {"n": [0, 90], "m": [0, 90]}, "7 * n + 3 * m <= 200"
    found = optimum(maximize="n * m^2", over=over, integer=["n", "m"], subject_to=[limit])
    pairs = itertools.product(range(91), repeat=2)
    assert found["n * m^2"].value == max(n * m * m for n, m in pairs if 7 * n + 3 * m <= 200)
    assert not found.search.is_exhaustive


@pytest.mark.parametrize("most", [5, 60])
def test_whole_and_continuous_parameters_together(most):
    over = {"n": [1, most], "x": [0.01, 100]}
    found = optimum(minimize="3 * n + x", over=over, integer=["n"], subject_to=["n * x >= 50"])
    assert found.parameters == {"n": 4, "x": pytest.approx(12.5, rel=1e-7)}


def test_invalid_points_are_skipped_and_reported():
    found = optimum(minimize="long_run(P(down)) + (failing - 1)^2", over={"failing": [-2, 2]})
    best = brentq(lambda rate: 0.1 / (rate + 0.1) ** 2 + 2 * (rate - 1), 0.5, 1)
    assert found.parameters["failing"] == pytest.approx(best, rel=1e-6)
    assert found.search.skipped
    assert "failing = -2" in found.search.notes[0]
    with pytest.raises(ModelError, match="at any of the"):
        optimum(maximize="availability", over={"failing": [-2, -1]})


def test_nothing_is_feasible():
    with pytest.raises(InfeasibleError, match="nothing is feasible") as caught:
        optimum(
            minimize="mending", over={"mending": [0.01, 1]}, subject_to=["availability > 0.9999"]
        )
    assert isinstance(caught.value, SolveError)
    assert caught.value.parameters == {"mending": 1}
    assert "0.999000999 against 0.9999" in str(caught.value)


@pytest.mark.parametrize("shape", [0.8, 1])
def test_no_preventive_action_pays_where_the_cost_levels_out(shape):
    found = stategraph.loads(REPLACEMENT).optimize({"shape": shape}, workers=1)
    assert (found.parameters, found.at_bound) == ({"T": 1e5}, ["T"])
    assert "no preventive action pays" in found.search.notes[0]


def test_a_cost_that_levels_out_at_zero_is_judged_by_its_error():
    text = REPLACEMENT.replace("minimize: cost", "minimize: cost - 5 / 1000 h")
    assert stategraph.loads(text).optimize({"shape": 1}).at_bound == ["T"]


def test_an_optimum_at_which_the_model_is_invalid_is_refused_at_once():
    with pytest.raises(ModelError, match="negative"):
        optimum(minimize="failing", over={"failing": [-1, 1]})


def test_other_bounds_are_not_called_preventive():
    found = optimum(maximize="availability", over={"mending": [0.01, 1], "x": [0, 2]})
    assert (found.parameters, found.at_bound) == ({"mending": 1, "x": 1}, ["mending"])
    assert "a larger value may be better" in found.search.notes[0]
    assert found.search.notes[1] == "`x` has no effect on the goal."


def test_an_infinite_optimum():
    found = optimum(maximize="mean_time_to(down)", over={"failing": [0, 1]})
    assert found.to_dict()["goals"]["mean_time_to(down)"]["value"] == "inf"
    assert "at its lower bound" in found.search.notes[0]


def test_the_gain_and_the_near_optimal_range():
    found = optimum(minimize="x + 16 / x", over={"x": [0.1, 100]})
    assert found.current.gain == pytest.approx(17 - 8)
    assert found.near_optimal.ranges["x"] == pytest.approx(sorted(np.roots([1, -8.08, 16])), 1e-4)


def test_near_an_availability_of_one_the_range_is_set_by_the_downtime():
    found = optimum(maximize="availability", over={"mending": [0.01, 1]})
    assert found.near_optimal.ranges["mending"] == pytest.approx((1.001 / 1.01 - 1e-3, 1), 1e-4)


def test_a_simulated_goal_is_flagged_and_repeats():
    goal = "average(P(down), 0, 5) + mending / 20"
    block = {"minimize": goal, "over": {"mending": [1, 9]}}
    model = stategraph.loads(json.dumps(UNIT | {"optimize": block}), parameters={"failing": 1})
    found = model.optimize(method="simulate", seed=3, workers=1)
    assert found.search.is_simulated
    assert "same random numbers" in found.search.notes[0]
    best = found.parameters["mending"]
    assert model.function(goal)(best) == pytest.approx(model.optimize()[goal].value, rel=0.01)
    assert model.function(goal, method="simulate", seed=3)(best) == found[goal].value


@pytest.mark.parametrize(
    ("block", "words"),
    [
        ({"minimize": "P(up)"}, "is a curve"),
        ({"maximize": "x"}, "a goal twice"),
        ({"over": {"x": [2, 1]}}, "wrong way round"),
        ({"over": {"x": [1, "inf"]}}, "must be finite"),
        ({"over": {"x": [0, "y"], "y": [1, 2]}}, "searched too"),
        ({"over": {"x": [1.2, 1.8]}, "integer": ["x"]}, "no whole number"),
        ({"subject_to": ["P(up) > 0.9"]}, "changes with time"),
        ({"subject_to": ["availability"]}, "not a condition"),
    ],
)
def test_a_wrong_block_is_refused_at_its_place(block, words):
    with pytest.raises(ModelError, match=words) as caught:
        optimum(**{"minimize": "x", "over": {"x": [1, 2]}} | block)
    assert caught.value.problems[0].place.line


def test_a_count_must_be_declared_whole():
    text = """
        parameters: {n: 2}
        components:
          unit: {count: n, states: [up, down], transitions: [{from: up, to: down, rate: 1}]}
        optimize: {minimize: n, over: {n: [1, 5]}}
    """
    with pytest.raises(ModelError, match=r"integer: \[n\]"):
        stategraph.loads(text).optimize()


def test_a_model_with_no_block_is_told_what_to_write():
    with pytest.raises(ModelError, match=r"optimize: \{minimize"):
        stategraph.loads(json.dumps(UNIT)).optimize()
