"""Curves between their times: each is checked against a closed form."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stategraph
from stategraph.measures.tracing.tracer import MOST_JUMPS

TESTED = """
parameters: {T: 100, rate: 1e-3}
states: [ok, hidden]
clocks: {test: {every: T}}
transitions:
  - {from: ok, to: hidden, rate: rate}
  - {from: hidden, to: ok, clock: test}
measures: {down: P(hidden), mean_down: long_run(down)}
times: {to: 500, points: 6}
"""


def jumps(trace):
    """A row for each: its time, the value before, and the value after."""
    at = np.flatnonzero(np.diff(trace.times) == 0)
    return np.column_stack([trace.times[at], trace.values[at], trace.values[at + 1]])


def drawn(trace, times):
    return np.interp(times, trace.times, trace.values)


@settings(max_examples=10)
@given(period=st.floats(3, 400), start=st.floats(0, 90))
def test_a_sawtooth_has_every_tooth(period, start):
    result = stategraph.loads(TESTED).solve({"T": period}, times=[1000.123, start])
    trace, ticks = result.traces()["down"], period * np.arange(1, 1000.123 // period + 1)
    peak = -np.expm1(-1e-3 * period)
    expected = [[tick, peak, 0] for tick in ticks[ticks > start]]
    assert jumps(trace) == pytest.approx(np.array(expected), rel=1e-4)
    times = np.random.default_rng(0).uniform(start, 1000, 500)
    exact = -np.expm1(-1e-3 * (times % period))
    assert drawn(trace, times) == pytest.approx(exact, abs=3e-3 * peak)


def test_times_that_all_fall_on_ticks_do_not_hide_the_teeth():
    result = stategraph.loads(TESTED).solve()
    before = result.to_dict()
    assert not result["down"].value.any()
    assert jumps(result.traces()["down"])[:, 0].tolist() == [100, 200, 300, 400, 500]
    assert list(result.traces()) == ["down"]
    assert result.to_dict() == before


def test_too_many_teeth_keep_their_envelope_and_say_so():
    trace = stategraph.loads(TESTED).solve({"T": 0.4}).traces()["down"]
    times, peaks, troughs = jumps(trace).T
    assert len(times) <= MOST_JUMPS
    assert len(trace.times) < 8 * MOST_JUMPS
    assert np.diff(times, prepend=0, append=500).max() < 4
    assert peaks == pytest.approx(4e-4, rel=1e-3)
    assert troughs == pytest.approx(0, abs=1e-15)
    assert "too often" in trace.remark


@pytest.mark.parametrize("method", ["exact", "simulate"])
def test_fixed_delays_add_up(method):
    text = """
states: [a, b]
transitions: [{from: a, to: b, after: 0.7}, {from: b, to: a, after: 0.1}]
measures: {resting: P(b)}
"""
    trace = stategraph.loads(text).solve(times=[0, 2], method=method).traces()["resting"]
    expected = [[0.7, 0, 1], [0.8, 1, 0], [1.5, 0, 1], [1.6, 1, 0]]
    assert jumps(trace) == pytest.approx(np.array(expected), abs=1e-6)


def test_a_step_in_a_rate_a_density_or_a_measure_is_a_jump(solve):
    edges = [("a", "b", "if(t < 3.3, 0.1, 0.5)")]
    traces = solve(
        edges, [0, 10], flow="frequency(a -> b)", left="P(a)", step="floor(t / 7.7)"
    ).traces()
    left = np.exp(-0.33)
    assert jumps(traces["flow"]) == pytest.approx(np.array([[3.3, 0.1 * left, 0.5 * left]]))
    assert jumps(traces["step"]) == pytest.approx(np.array([[7.7, 0, 1]]))
    assert not len(jumps(traces["left"]))
    edges = [("a", "b", {"after": {"uniform": {"min": 1.1, "max": 3.1}}})]
    trace = solve(edges, [0, 10], flow="frequency(a -> b)").traces()["flow"]
    assert jumps(trace) == pytest.approx(np.array([[1.1, 0, 0.5], [3.1, 0.5, 0]]), abs=1e-4)


def test_a_curve_read_late_jumps_late():
    text = TESTED.replace("mean_down: long_run(down)", 'late: "at(down, t - 30)"')
    trace = stategraph.loads(text).solve(times=[30, 300]).traces()["late"]
    assert jumps(trace)[:, 0].tolist() == [130, 230]


def test_two_times_give_a_smooth_curve_with_its_fast_start(solve):
    trace = solve([("a", "b", 1), ("b", "a", 2)], [0, 300], up="P(a)").traces()["up"]
    times = np.geomspace(1e-3, 300, 200)
    assert drawn(trace, times) == pytest.approx((2 + np.exp(-3 * times)) / 3, abs=2e-3)
    assert trace.is_probability
    assert not trace.is_logarithmic


def test_only_what_is_tiny_is_logarithmic(solve):
    traces = solve([("a", "b", 1e-9)], [0, 9], b="P(b)", a="P(a)", below="-P(b)").traces()
    assert [trace.is_logarithmic for trace in traces.values()] == [True, False, False]


def test_a_simulated_trace_has_jumps_and_follows_the_same_runs():
    model = stategraph.loads(TESTED.replace(", mean_down: long_run(down)", ""))
    with ThreadPoolExecutor(1) as executor:
        result = model.simulate(times=[0, 450], runs=4000, executor=executor)
    trace = pickle.loads(pickle.dumps(result)).traces()["down"]
    assert jumps(trace)[:, 0].tolist() == [100, 200, 300, 400]
    exact = -np.expm1(-1e-3 * ((trace.times - 1e-6 * (trace.values > 0)) % 100))
    assert np.mean(np.abs(trace.values - exact) <= trace.errors + 1e-9) > 0.75
    assert trace.values[-1] == result["down"].value[-1]


def test_a_curve_that_is_undefined_between_its_times_is_not_joined(solve):
    trace = solve([("a", "b", 1)], [0, 4], odd="sqrt((t - 1) * (t - 3))").traces()["odd"]
    assert trace.times.tolist() == [0, 4]
    assert not trace.is_joined
    assert "only at the times" in trace.remark
