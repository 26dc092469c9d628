"""Tables show only the digits that are right."""

import math

import numpy as np
import pytest

import stategraph
from stategraph.render import digits
from stategraph.render.formats import TEXTS
from stategraph.render.views import result as view


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.123456789, 1e-15, "0.12345679"),
        (0.123456789, 1e-4, "0.123"),
        (1.23456789e-33, 1e-36, "1.23e-33"),
        (123456.0, 300, "1.23e+05"),
        (0.0, 0, "0"),
        (1e-20, 1e-16, "~0"),
        (1.0, 5, "?"),
        (math.inf, 0, "inf"),
    ],
)
def test_right_digits(value, error, text):
    assert digits.right_digits(value, error, 8) == text


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.96612, 0.006, "0.966"),
        (302.4, 2.7, "302"),
        (11583.0, 45, "1.158e+04"),
        (0.0, 3.8e-6, "<4e-06"),
        (0.25, 0, "0.25"),
        (0.5, math.inf, "?"),
    ],
)
def test_sampled_digits(value, error, text):
    assert digits.sampled_digits(value, error) == text


def test_a_mixed_result_says_what_was_simulated_and_why():
    exact = stategraph.Measure(0.123456789, 1e-12, "renewal", "", 1e-12)
    sampled = stategraph.Measure(0.456789, 3e-4, "simulation", "", 3e-4, "two ages run at once")
    result = stategraph.Result({"x": exact, "y": sampled}, np.zeros(0), "h", 1e-6)
    words = " ".join(view.text(result).split())
    assert "x 0.123457 1e-12 renewal y 0.4568 3e-04 simulation" in words
    assert "y: simulated, since two ages run at once." in words
    assert ["reason" in each for each in result.to_dict()["measures"].values()] == [False, True]


def test_error_is_rounded_up():
    assert [digits.error_text(x) for x in (0, 1.1e-9, 3e-9, 9.2e-9)] == [
        "0",
        "2e-09",
        "3e-09",
        "1e-08",
    ]


def test_many_curves_are_split_to_fit():
    states = [f"state_{k}" for k in range(20)]
    result = stategraph.Model(stategraph.Spec(states=states, times=[1])).solve()
    lines = view.text(result, width=60).splitlines()[:-1]
    assert max(map(len, lines)) <= 60
    assert sum(line.startswith("t [h]") for line in lines) > 1


def test_csv_heading_is_never_a_spreadsheet_formula():
    result = stategraph.loads("states: [a]\nmeasures: {'=1+1': long_run(P(a))}").solve()
    heading, row = TEXTS["csv"](result).splitlines()
    assert heading.startswith("'=1+1,")
    assert row.startswith("1.0,")
