"""Every mistake is reported in one run, once, at its place and with a cure."""

import pytest

import stategraph

GRAPH = """\
parameters: {lambda: 1e-3, T: 5 d}
states: [up, down]
transitions:
  - {from: up, to: down, rate: lambda, name: failure}
"""
SYSTEM = """\
graphs:
  unit: {parameters: {mu: 1}, states: [up, down]}
components:
  pump: {count: 2, graph: unit}
"""


def problems(text):
    with pytest.raises(stategraph.ModelError) as caught:
        stategraph.loads(text)
    return caught.value.problems


@pytest.mark.parametrize(
    ("start", "marked", "words"),
    [
        (GRAPH, "  - {from: ▶dwon, to: up, rate: 1}", "Did you mean `down`"),
        (GRAPH, "  - {from: down, to: ▶uр, rate: 1}", "different alphabets"),
        (GRAPH, "  - {from: down, to: up, ▶rtae: 1}", "Did you mean `rate`"),
        (GRAPH, "  - {▶source: down, to: up, rate: 1}", "Did you mean `from`"),
        (GRAPH, "  - {from: down, to: up, rate: 2 * ▶lamda}", "Did you mean `lambda`"),
        (GRAPH, "  - {from: down, to: up, rate: ▶-1}", "negative"),
        (GRAPH, "  - {from: down, to: up, rate: ▶ln(2)}", "Did you mean `log`"),
        (GRAPH, "  - {from: down, to: up, rate: ▶expm1(2)}", "not a function"),
        (GRAPH, "  - {from: down, to: up, rate: ▶P(up)}", "belongs in `measures`"),
        (GRAPH, "  - {from: down, to: up, clock: ▶due}", "Add it to `clocks`"),
        (GRAPH, "  - {from: down, to: up, after: {weibull: ▶[2, 5]}}", "by name"),
        (GRAPH, "  - {from: down, to: up, after: {weibull: ▶{shape: 2}}}", "`scale`"),
        (GRAPH, "  - {from: ▶[down, down], to: up, rate: 1}", "twice"),
        (GRAPH, "  - ▶{from: down, to: up}", "nothing to make it fire"),
        (GRAPH, "  - ▶{from: down, to: up, rate: 1, after: 1}", "exactly one"),
        (GRAPH, "initial: ▶{}", "names no state"),
        (GRAPH, "initial: {up: ▶0.5, down: 0.4}", "add up to 1"),
        (GRAPH, "time_unit: ▶fortnight", "not a unit of time"),
        (GRAPH, "stategraph: ▶2", "version 1"),
        (GRAPH, "define: {a: ▶b, b: a}", "cycle"),
        (GRAPH, "define: {▶T: 1}", "already a parameter"),
        (GRAPH, "measures: {a: ▶up}", "Write `P(up)`"),
        (GRAPH, "measures: {a: count(▶failur)}", "Did you mean `failure`"),
        (GRAPH, "measures: {a: ▶at(P(up))}", "at(curve, time)"),
        (GRAPH, "times: [▶-1]", "at least 0"),
        (GRAPH, "times: {from: 5, to: ▶1}", "later"),
        (GRAPH, "optimize: {minimize: T, over: {▶U: [1, 2]}}", "not a parameter"),
        (GRAPH, "optimize: {minimize: T, over: {T: ▶[1]}}", "[low, high]"),
        (GRAPH, "optimize: {minimize: T, over: {T: [1, 2]}, integer: [▶[T]]}", "a name"),
        ("states: [0, 1]\n", "measures: {a: P(▶1)}", "in quotes"),
        (SYSTEM, "  fan: {graph: ▶unti}", "Did you mean `unit`"),
        (SYSTEM, "  fan: {graph: unit, count: ▶2.5}", "whole number"),
        (SYSTEM, "  fan: {graph: unit, with: {▶mu2: 1}}", "Did you mean `mu`"),
        (SYSTEM, "measures: {a: mean(▶up)}", "`pump.up`"),
        (SYSTEM, "transitions: [{move: [all pump.up -> ▶pump.dwon], rate: 1}]", "`pump.down`"),
        (SYSTEM, "▶states: [a]", "beside `components`"),
    ],
)
def test_one_mistake_gives_one_message_at_the_mark(start, marked, words):
    (problem,) = problems(start + marked.replace("▶", ""))
    assert problem.place.line == start.count("\n") + 1
    assert problem.place.column == marked.index("▶") + 1
    assert words in str(problem)
    assert problem.cure


def test_mistakes_of_every_stage_come_in_one_run():
    found = problems("""\
time_unit: eon
parameters: {a: 1, a: 2}
states: [up, down]
clocks: {due: 5}
transitions:
  - {from: up, to: down, rat: 1}
  - {from: up, to: dwn, rate: 1}
  - {from: down, to: up, rate: 3 h}
  - {from: down, to: up, rate: -a}
  - [down, up]
measures: {x: P(nothing), y: 1 +}
""")
    assert [problem.place.line for problem in found] == [1, 2, 4, 6, 7, 8, 9, 10, 11, 11]


@pytest.mark.parametrize(
    "part",
    [
        "states: up",
        "states: [up]\ntransitions: {from: up}",
        "components: {pump: 3}\ntransitions: [{move: pump.a -> pump.b, rate: 1}]",
        "graphs: {unit: 3}\ncomponents: {pump: {graph: unit, with: {a: 1}}}",
        "renewal: 5",
        "renewal: {lifetime: 5, repair: 3}",
        "renewal: {lifetime: 5, verification: 3}",
    ],
)
def test_part_of_the_wrong_shape_hides_no_other_mistake(part):
    shape, other = problems(f"{part}\nparameters: {{x: 1 +}}")
    assert "belong" in shape.message
    assert "missing" in other.message


def test_mistake_in_python_is_placed_by_its_keys():
    spec = stategraph.Spec(states=["a"], transitions=[{"from": "a", "to": "b", "rate": 1}])
    with pytest.raises(stategraph.ModelError, match=r"^transitions\[0\]\.to: `b` is not a state"):
        stategraph.Model(spec)


def test_copied_transition_gets_a_warning():
    (warning,) = stategraph.loads(GRAPH + GRAPH.splitlines()[-1]).warnings
    assert (warning.place.line, "listed twice" in warning.message) == (5, True)


def test_the_deepest_expression_that_parses_is_refused_in_words():
    measure = "abs(p or p and p < p < p - p * " * 39 + "p" + "^2)" * 39
    with pytest.raises(stategraph.ModelError, match="too long or too deep"):
        stategraph.loads(f"parameters: {{p: 1}}\nstates: [a]\nmeasures: {{m: '{measure}'}}")
