"""Each function of a measure is one entry of a table, and every method follows from that."""

import json
from pathlib import Path

import numpy as np
import pytest

import stategraph
from stategraph.expressions.measure_functions import (
    CONDITION,
    CURVE,
    FIRINGS,
    INSTANT,
    MEASURE_FUNCTIONS,
    QUANTITY,
    MeasureFunction,
)

EXAMPLES = {CONDITION: "up", QUANTITY: "3 * down", FIRINGS: "failure", CURVE: "P(up)"}
WAITS = {"markov": {"rate": 0.5}, "renewal": {"after": {"weibull": {"shape": 2, "scale": 2}}}}


def model_of(wait=WAITS["markov"], **measures):
    transitions = [
        {"from": "up", "to": "down", "name": "failure", **wait},
        {"from": "down", "to": "up", "rate": 1},
    ]
    data = {"states": ["up", "down"], "initial": {"up": 0.7, "down": 0.3}, "times": [0.5, 2]}
    return stategraph.loads(json.dumps(data | {"transitions": transitions, "measures": measures}))


def call_of(name):
    kinds = MEASURE_FUNCTIONS[name].arguments.values()
    return f"{name}({', '.join(EXAMPLES.get(kind, str(k)) for k, kind in enumerate(kinds))})"


def agree(model):
    exact, simulated = model.solve()["m"], model.simulate(runs=4000, seed=1)["m"]
    is_near = abs(exact.value - simulated.value) <= 2 * simulated.error
    return exact.unit == simulated.unit and np.all(
        is_near & (simulated.error < 0.2 * np.max(exact.value))
    )


@pytest.mark.parametrize("method", WAITS)
@pytest.mark.parametrize("name", MEASURE_FUNCTIONS)
def test_the_engines_and_the_simulator_agree_on_every_function(name, method):
    assert agree(model_of(WAITS[method], m=call_of(name)))


@pytest.mark.parametrize("name", MEASURE_FUNCTIONS)
def test_every_function_is_documented_and_may_be_in_any_case(name):
    assert f"`{name}(" in (Path(__file__).parents[2] / "docs/format.md").read_text("utf-8")
    result = model_of(m=call_of(name), loud=call_of(name).replace(name, name.swapcase(), 1)).solve()
    assert np.array_equal(result["m"].value, result["loud"].value)


@pytest.fixture
def _defined(monkeypatch):
    over = {"condition": CONDITION, "from": INSTANT, "to": INSTANT}
    entries = {
        "time_in": MeasureFunction(over, "integral(P(condition), from, to)"),
        "so_far": MeasureFunction({"condition": CONDITION}, "time_in(condition, 0, t)"),
        "between": MeasureFunction({"name": FIRINGS}, "1 / long_run(frequency(name))"),
    }
    for name, entry in entries.items():
        monkeypatch.setitem(MEASURE_FUNCTIONS, name, entry)


@pytest.mark.usefixtures("_defined")
@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("time_in(down, 0, later)", "integral(P(down), 0, later)"),
        ("so_far(not up)", "integral(P(not up), 0, t)"),
        ("between(up -> down)", "1 / long_run(frequency(failure))"),
    ],
)
def test_a_definition_is_all_that_a_function_needs(text, meaning):
    model = model_of(m=text, meaning=meaning, later="mean_time_to(down)")
    result = model.solve()
    assert result["m"].value == pytest.approx(result["meaning"].value, rel=1e-12)
    assert result["m"].unit == "h"
    assert agree(model)


@pytest.mark.usefixtures("_defined")
def test_a_defined_function_has_its_arguments_checked():
    with pytest.raises(stategraph.ModelError, match=r"Write `time_in\(condition, from, to\)`"):
        model_of(m="time_in(down)")
    with pytest.raises(stategraph.ModelError, match="`up` is a state"):
        model_of(m="time_in(down, 0, up)")
