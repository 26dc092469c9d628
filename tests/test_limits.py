"""Past a limit, a refusal with a place and a cure. Below it, the right answer.

Nothing is timed, but without its guard each case would run for minutes or for ever.
"""

import mpmath
import numpy as np
import pytest

import stategraph
from stategraph.engines.markov import calendar

GRAPH = """\
states: [a, b]
transitions:
  - {from: b, to: a, rate: 2}
  - from: a
    to: b
    rate: %s
times: [1]
"""


def chain(section, first, step, length):
    steps = (f"  x{k + 1}: {step.format(f'x{k}')}\n" for k in range(length))
    return f"{section}:\n  x0: {first}\n{''.join(steps)}"


def laughs(form):
    levels = (f"a{k + 1}: &a{k + 1} {form % ', '.join([f'*a{k}'] * 9)}\n" for k in range(12))
    return f"a0: &a0 {{x: 1}}\n{''.join(levels)}"


def listed(form, count, between=", "):
    return between.join(form.format(k) for k in range(count))


def ring(size, rest=""):
    edges = (f"  - {{from: s{k}, to: s{(k + 1) % size}, rate: 1}}\n" for k in range(size))
    return f"states: [{listed('s{}', size)}]\ntransitions:\n{''.join(edges)}{rest}"


def ticking(measure, times, every="1 s", more=""):
    return f"""\
states: [a, b]
clocks: {{check: {{every: {every}{more}}}}}
transitions:
  - {{from: a, to: b, rate: 1e-3}}
  - {{from: b, to: {{a: 1e-9, b: 1 - 1e-9}}, clock: check, name: found}}
measures:
  m: {measure}
times: [{times}]
"""


WRONG = {
    "brackets": (lambda: "a: " + "[" * 100_000, "nested more than 40"),
    "dashes": (lambda: "- " * 50_000 + "a", "nested more than 40"),
    "own alias": (lambda: "a: &a [*a]", "nested more than 40"),
    "laughs": (lambda: laughs("[%s]"), "1,000,000 values"),
    "merges": (lambda: laughs("{<<: [%s]}"), "1,000,000 values"),
    "values": (lambda: f"times: [{'1,' * 1_000_001}]", "1,000,000 values"),
    "long aliases": (lambda: f"a: &a {'1+' * 20_000}1\nb: [{'*a, ' * 600}]", "aliases written out"),
    "expression's brackets": (lambda: GRAPH % ("(" * 500 + "1" + ")" * 500), "more than 40 deep"),
    "terms": (lambda: GRAPH % ("1+" * 200_001 + "1"), "200,000 terms"),
    "doubling": (lambda: GRAPH % "x60" + chain("define", "t", "{0} + {0}", 60), "too long"),
    "measures": (lambda: GRAPH % 1 + chain("measures", "P(a)", "{0} * {0}", 60), "too long"),
    "depth": (lambda: GRAPH % "x200" + chain("define", "t", "{0} + 1", 200), "too deep"),
    "tower": (lambda: GRAPH % "9^9^9^9", "infinite"),
    "tower as an answer": (lambda: GRAPH % 1 + "measures: {m: 9^9^9^9}", "too large"),
    "exponent": (lambda: GRAPH % "1e999", "out of range"),
    "digits": (lambda: GRAPH % ("9" * 10_000), "out of range"),
    "points": (lambda: "states: [a]\ntimes: {to: 1, points: 1e9}", "100,000"),
    "members": (lambda: "components: {p: {count: 1e16, states: [a]}}", "whole number"),
    "branches": (
        lambda: (
            f"states: &all [{listed('s{}', 1001)}]\n"
            f"transitions: [{{from: *all, rate: 1, to: {{{listed('s{}: 1/1001', 1001)}}}}}]"
        ),
        "states and branches",
    ),
}
TOO_MUCH = {
    "integrals": (GRAPH % 1 + chain("measures", "P(a)", "integral({}, 0, t)", 8), "nests too many"),
    "readings": (GRAPH % 1 + chain("measures", "P(a)", "at({}, P(a))", 20), "nests too many"),
    "counted ticks": (ticking("count(found)", "100 years"), "200,000 ticks"),
    "ticks": (ticking("P(a)", "1e12"), "1e12"),
    "blurred ticks": (ticking("long_run(P(a))", 1, 10, ", first: 1e30"), "too close"),
}


def assert_clear(error, words):
    (problem,) = error.problems
    assert words in str(problem)
    assert problem.place.line
    assert problem.cure
    assert len(str(problem)) < 400


@pytest.mark.parametrize("case", WRONG)
def test_a_file_past_a_limit_is_refused(case):
    text, words = WRONG[case]
    with pytest.raises(stategraph.ModelError) as caught:
        stategraph.loads(text())
    assert_clear(caught.value, words)


@pytest.mark.parametrize("case", TOO_MUCH)
def test_work_past_a_limit_is_refused(case):
    text, words = TOO_MUCH[case]
    with pytest.raises(stategraph.SolveError) as caught:
        stategraph.loads(text).solve(method="exact")
    assert_clear(caught.value, words)


def test_a_huge_number_that_does_no_harm_gets_a_warning():
    model = stategraph.loads(GRAPH % "1 + 1 / 9^9^9^9")
    assert "taken as `inf`" in str(*model.warnings)
    assert model.solve()["long_run(P(a))"].value == pytest.approx(2 / 3)
    assert not stategraph.loads(GRAPH % "1 + 1 / 0^-1 + 1 / inf^2").warnings


@pytest.mark.parametrize(
    "text",
    [
        GRAPH % listed("0.0002", 5_000, " + "),
        GRAPH % "x15 / 2^15" + chain("define", "1", "{0} + {0}", 15),
        GRAPH % "x15 / 2^15" + chain("define", "min(1, t + 1)", "{0} + {0}", 15),
        GRAPH % "x200" + chain("parameters", 1, "({0} + {0}) / 2", 200),
        GRAPH % f"min(1, {listed('t + 2 + {}', 200)})",
    ],
    ids=["sum", "doubling", "doubling in time", "parameters", "min"],
)
def test_long_ways_to_write_a_rate_of_one(text):
    assert stategraph.loads(text).solve()["P(b)"].value == pytest.approx([(1 - np.exp(-3)) / 3])


def test_three_billion_ticks(agrees):
    def unnoticed(time):
        """Just after tick k, P(a) is x_k, where x_k = kept x_(k-1) + found (1 - kept x_(k-1))."""
        ticks, found = mpmath.floor(time * 3600), mpmath.mpf("1e-9")
        step = mpmath.exp(-mpmath.mpf("1e-3") / 3600) * (1 - found)
        limit = found / (1 - step)
        return (limit + (1 - limit) * step**ticks) * mpmath.exp(-(time - ticks / 3600) / 1000)

    result = stategraph.loads(ticking("P(a)", "0, 1e-4, 1, 1000.00001, 100 years")).solve()
    assert result["m"].method == "markov"
    agrees(result, m=unnoticed)


def test_leaps_agree_with_going_from_tick_to_tick(monkeypatch):
    model = stategraph.loads("""\
states: [good, bad, shop]
clocks: {quick: {every: 0.3, first: 0.5}, slow: {every: 0.7}}
transitions:
  - {from: good, to: bad, rate: 0.01, name: drift}
  - {from: bad, to: {shop: 0.01, bad: 0.99}, clock: quick}
  - {from: shop, to: good, clock: slow}
measures: {bad: P(bad), shop: P(shop), drift: frequency(drift), kept: reliability(not shop)}
times: [0, 0.6, 2.8, 3, 70, 70.1, 100.1, 123.456, 199.7, 210]
""")
    leapt = model.solve()
    monkeypatch.setattr(calendar, "_FEW_TICKS", np.inf)
    walked = model.solve()
    for name in walked:
        assert leapt[name].value == pytest.approx(walked[name].value, rel=1e-11, abs=0)
    assert leapt["bad"].error != walked["bad"].error


def test_every_state_of_a_large_graph():
    result = stategraph.loads(ring(1_600, "times: [0, 5]")).solve()
    for state in (0, 5, 60):
        poisson = float(mpmath.exp(-5) * mpmath.mpf(5) ** state / mpmath.factorial(state))
        assert result[f"P(s{state})"].value == pytest.approx([float(state == 0), poisson], 1e-9, 0)
        assert result[f"long_run(P(s{state}))"].value == pytest.approx(1 / 1_600)


def test_many_mistakes_are_all_named_and_the_first_get_guesses():
    with pytest.raises(stategraph.ModelError) as caught:
        stategraph.loads(ring(400).replace("to: s", "to: ss"))
    problems = caught.value.problems
    assert len(problems) == 400
    assert problems[0].cure == "Did you mean `s1`?"
    assert problems[-1].cure == "Add it to `states`."
