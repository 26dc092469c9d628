"""Smooth laws in one span, against a series and against the march in steps."""

import json
from unittest import mock

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stategraph
from stategraph.engines.renewal import RoughError


def solved(spec, by=None, **options):
    """`by` bars the other way: the steps with a failure, and the span by its own refusal."""
    barred = {"span": ("RenewalSolution", AssertionError), "steps": ("SpanSolution", RoughError)}
    model = stategraph.loads(json.dumps(spec))
    if by is None:
        return model.solve(**options)
    with mock.patch(f"stategraph.measures.exact.{barred[by][0]}", side_effect=barred[by][1]):
        return model.solve(**options)


def renewals(lifetime):
    return {"renewal": {"lifetime": lifetime}, "measures": {"m": "count(failure)"}}


def smith_and_leadbetter(shape, t, size=150):
    shape = mpmath.mpf(shape)
    moments = [mpmath.gamma(shape * n + 1) / mpmath.factorial(n) for n in range(size)]
    factors = [0]
    for n in range(1, size):
        factors.append(moments[n] - mpmath.fdot(moments[1:n], factors[:0:-1]))
    terms = (-((-(t**shape)) ** n) / mpmath.gamma(n * shape + 1) for n in range(size))
    return float(mpmath.fdot(factors, terms))


@pytest.mark.parametrize("shape", [0.3, 0.6, 1.5, 2.5])
@pytest.mark.parametrize("scale", [1e-6, 1e9])
def test_the_weibull_renewal_function(shape, scale):
    times = [0, 0.01, 1, 3]
    spec = renewals({"weibull": {"shape": shape, "scale": scale}})
    found = solved(spec, "span", times=[t * scale for t in times], tol=1e-8)["m"]
    exact = [smith_and_leadbetter(shape, mpmath.mpf(t)) for t in times]
    assert np.all(np.abs(found.value - exact) <= found.errors)


@pytest.mark.parametrize("weight", [1e-2, 1e-5, 1e-7])
def test_a_narrow_peak_cannot_hide(weight):
    parts = [
        {"weight": 1 - weight, "law": {"weibull": {"shape": 2, "scale": 1}}},
        {"weight": weight, "law": {"normal": {"mean": 0.7123, "sd": 1e-5}}},
    ]
    spec, options = renewals({"mixture": parts}), {"times": [1], "tol": 1e-8}
    either, steps = solved(spec, **options)["m"], solved(spec, "steps", **options)["m"]
    assert abs(either.value - steps.value) <= either.error + steps.error < 2e-8


def test_a_tiny_number_keeps_its_relative_accuracy():
    spec = renewals({"weibull": {"shape": 3, "scale": 1}})
    spec["measures"]["early"] = "at(count(failure), 1e-6)"
    assert solved(spec, times=[2])["early"].value == pytest.approx(1e-18, rel=1e-6, abs=0)


SIZE = st.floats(0.5, 3)
TRIGGERS = st.one_of(
    st.builds(lambda b, s: {"after": {"weibull": {"shape": b, "scale": s}}}, SIZE, SIZE),
    st.builds(lambda b, s: {"after": {"gamma": {"shape": b, "mean": s}}}, SIZE, SIZE),
    st.builds(lambda m, s: {"after": {"lognormal": {"median": m, "sigma": s / 2}}}, SIZE, SIZE),
    st.builds(lambda r: {"rate": r}, SIZE),
)
STATES = st.sampled_from("abc")


@settings(max_examples=3)
@given(st.lists(st.tuples(STATES, STATES, TRIGGERS), min_size=1, max_size=4), SIZE, SIZE)
def test_a_span_agrees_with_the_steps(edges, shape, horizon):
    first = {"after": {"weibull": {"shape": shape, "scale": 1}}, "name": "x"}
    spec = {
        "states": [*"abc", "d"],
        "initial": {"a": 0.7, "d": 0.3},
        "transitions": [
            {"from": "a", "to": {"b": 0.6, "d": 0.4}, **first},
            {"from": "d", "to": {"a": 0.5, "c": 0.5}, "after": 0, "name": "x"},
            *({"from": source, "to": target, **trigger} for source, target, trigger in edges),
        ],
        "measures": {
            "held": "P(b)",
            "flow": "frequency(x)",
            "fired": "count(x)",
            "mean": f"average(P(a), 0, {horizon})",
            "lasts": "reliability(not b)",
        },
    }
    times = horizon * np.array([0, 0.1, 0.5, 1])
    either, steps = solved(spec, times=times), solved(spec, "steps", times=times)
    for name, measure in either.items():
        is_same = measure.value == steps[name].value
        gap = np.abs(np.where(is_same, 0, measure.value) - np.where(is_same, 0, steps[name].value))
        assert np.all(gap <= measure.errors + steps[name].errors), name
