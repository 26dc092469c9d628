import json
import math
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import stategraph
from stategraph.editor.answers import answer
from stategraph.editor.parameters import parameters_in
from stategraph.editor.sliders import stops_around


def spans(text):
    units = text.encode("utf-16-le")
    return {
        each["name"]: units[2 * each["from"] : 2 * each["to"]].decode("utf-16-le")
        for each in parameters_in(text)
    }


def test_numbers_and_curves_are_those_of_the_closed_form(unit):
    (number,), (curve,) = answer("solve", unit)["numbers"], answer("trace", unit)["curves"]
    assert (number["value"], number["method"]) == ("0.90000000", "markov")
    exact = [0.9 + 0.1 * math.exp(-0.1 * time) for time in curve["times"]]
    assert curve["values"] == pytest.approx(exact, rel=1e-8)


@pytest.mark.parametrize("name", ["drifting_gauge", "erring_checks"])
def test_the_early_numbers_are_those_of_the_whole_solve(name):
    text = stategraph.load(name).source
    early, whole = (
        {each["name"]: each["value"] for each in answer(question, text)["numbers"]}
        for question in ("preview", "solve")
    )
    assert early == whole != {}


def test_infinity_fits_in_json(unit):
    found = answer("solve", unit.replace("long_run(P(up))", "mean_time_to(up and down)"))
    assert json.loads(json.dumps(found, allow_nan=False))["numbers"][0]["value"] == "inf"


def test_a_missed_accuracy_comes_with_what_was_reached(unit, monkeypatch):
    error = stategraph.AccuracyError(stategraph.errors.Problem(stategraph.errors.NOWHERE, "off."))
    error.result = stategraph.loads(unit).solve()

    def miss(model):
        raise error

    monkeypatch.setattr(stategraph.Model, "solve", miss)
    found = answer("solve", unit + "# not solved before")
    assert [each["message"] for each in found["errors"]] == ["off."]
    assert found["numbers"]


def test_a_doubt_is_given_once_at_its_line(unit):
    found = answer("check", unit.replace("  mu:", "  spare: 3\n  mu:"))
    assert [(each["line"], "`spare`" in each["message"]) for each in found["warnings"]] == [
        (5, True)
    ]
    assert not found["errors"]


@pytest.mark.parametrize("text", ["", "[", "- 1", "parameters: 3", "\0", "&a [*a]"])
def test_any_text_gets_its_mistakes(text):
    assert answer("check", text)["errors"]


def test_each_value_is_found_where_it_is_written():
    text = """\
name: 😀 λ
parameters:
  a: &rate 1e-3 / h  # a: 5
  b: {description: "value: 7", value: '6 months'}
  alias: *rate
  c:
    value: max(a,
      2)
  blank:
  block: |
    3
graphs: {unit: {parameters: {a: 2, b: 3, c: 5}}}
components: {pump: {graph: unit, with: {a: 4, b: b}}}
"""
    assert spans(text) == {
        "a": "1e-3 / h",
        "b": "'6 months'",
        "c": "max(a,\n      2)",
        "unit.c": "5",
        "pump.a": "4",
    }
    assert parameters_in("parameters: {") is None


@pytest.mark.parametrize("name", stategraph.shipped())
def test_every_parameter_of_a_shipped_model_has_a_control(name):
    text = stategraph.shipped()[name].read_text("utf-8")
    assert set(stategraph.loads(text).spec.parameters) <= set(spans(text))


@pytest.mark.parametrize(
    ("value", "first", "last"),
    [
        ("6 months", "0.6 months", "60 months"),
        ("1e-4 / h", "1e-5 / h", "1e-3 / h"),
        ("1 / 2 d", "1 / 0.2 d", "1 / 20 d"),
        ("5 %", "0.5 %", "50 %"),
        ("88 %", "0 %", "100 %"),
        ("0.999", "0.99", "0.9999"),
        ("2", "0", "10"),
        ("2.0", "0.2", "20.0"),
        ("0 h", "0 h", "10 h"),
    ],
)
def test_a_slider_keeps_the_unit_and_a_sensible_range(value, first, last):
    stops = stops_around(value)
    assert (stops[0], stops[-1]) == (first, last)


@pytest.mark.parametrize("value", ["K * lambda0", "2 * x", "inf", "1e999", "", "2 + 3"])
def test_an_expression_has_no_slider(value):
    assert stops_around(value) == []


@given(
    st.floats(0, 1) | st.floats(1e-30, 1e30) | st.integers(0, 10**6),
    st.sampled_from(["", " %", " h", " / year", " FIT"]),
)
def test_stops_rise_and_hold_the_value_itself(number, unit):
    stops = stops_around(value := f"{number}{unit}")
    numbers = [float(re.fullmatch(f"(.*){unit}", stop)[1]) for stop in stops]
    assert numbers == sorted(set(numbers))
    assert (value in stops and len(stops) > 5) or number < 1e-290
