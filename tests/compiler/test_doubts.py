"""`check` warns of what is probably wrong, and of nothing else."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

import stategraph
from stategraph import catalogue

UNIT = """\
states: [up, down]
transitions:
  - {from: up, to: down, rate: 1}
  - {from: down, to: up, after: 5}
"""
SYSTEM = """\
graphs:
  unit:
    parameters: {k: 1}
    states: [up, down, shop]
    transitions:
      - {from: up, to: down, rate: 1}
      - {from: down, to: shop, rate: k}
      - {from: [down, shop], to: up, rate: 1}
components:
  a: {count: 2, graph: unit, with: {k: 0}}
  b: {count: 2, graph: unit}
"""
MORTAL = UNIT.replace("down]", "down, lost]") + "  - {from: down, to: lost, rate: 1}\n"
JOINT = SYSTEM + "transitions:\n  - {rate: 1, "


def doubts(text, **parameters):
    return stategraph.loads(text, parameters=parameters).check()["doubts"]


@pytest.mark.parametrize(
    ("text", "line", "column", "words"),
    [
        (UNIT.replace("down]", "down, idle]"), 1, 20, "`idle` is unreachable"),
        (MORTAL, 1, 20, "`lost` is a dead end"),
        (MORTAL + "measures: {a: P(up)}", 1, 20, "dead end"),
        (MORTAL + "measures: {a: long_run(P(lost))}", 1, 20, "dead end"),
        (UNIT + "parameters: {x: 1}", 5, 14, "parameter `x` is never used"),
        (UNIT + "define: {x: up}", 5, 10, "definition `x` is never used"),
        (UNIT + "clocks: {x: {every: 1}}", 5, 10, "clock `x` is never used"),
        (SYSTEM.replace("{k: 1}", "{k: 1, j: 1}"), 3, 24, "`j` is never used"),
        (SYSTEM.replace("components", "  x: {states: [s]}\ncomponents"), 9, 3, "graph `x`"),
        (UNIT + "  - {from: up, to: down, rate: 0}", 5, 5, "rate is always 0"),
        (UNIT + "  - {from: up, to: down, rate: 1, when: down}", 5, 5, "never holds"),
        (UNIT + "  - {from: up, to: down, rate: 1, when: t < 0}", 5, 5, "never holds"),
        (UNIT + "  - {from: up, to: down, after: inf}", 5, 5, "infinite"),
        (UNIT + "  - {from: down, to: up, after: 5, name: tie}", 5, 5, "line 4 always leaves"),
        (UNIT + "  - {from: down, to: up, after: {uniform: {min: 6, max: 7}}}", 5, 5, "first"),
        (UNIT + "  - {from: down, to: up, after: 2}", 4, 5, "line 5 always leaves"),
        (UNIT + "  - {from: up, to: down, after: 0}", 3, 5, "at once"),
        (JOINT + "move: a.shop -> a.up}", 13, 5, "`a.shop` is never reached"),
        (JOINT + f"move: [{'a.up -> a.down, ' * 3}]}}", 13, 5, "`count` is 2"),
        (JOINT + "move: a.up -> a.down, when: b.up + b.down > 2}", 13, 5, "never holds"),
    ],
)
def test_one_warning_at_its_place(text, line, column, words):
    (doubt,) = doubts(text)
    assert (doubt["line"], doubt["column"]) == (line, column)
    assert words in doubt["message"]
    assert doubt["cure"]
    assert stategraph.loads(text).warnings == ()  # `solve` stays quiet


@pytest.mark.parametrize(
    "text",
    [
        SYSTEM,
        UNIT + "measures: {a: '1 + at(2, 3)'}",
        MORTAL + "measures: {a: P(lost)}",
        MORTAL + "measures: {a: reliability(up or down)}",
        MORTAL + "measures: {a: mean_time_to(not up)}",
        "states: [a, b]\ntransitions: [{from: a, to: b, rate: 1}]\nmeasures: {r: P(a)}",
        "renewal: {lifetime: 5}",
        "renewal: {lifetime: 9, verification: {after: 5, age: age(lifetime)}}",
        UNIT + "  - {from: up, to: down, rate: 1, when: t > 1e9}",
        UNIT + "  - {from: down, to: up, clock: c}\n  - {from: up, to: up, clock: c}\n"
        "clocks: {c: {after: 7}}",
        UNIT + "  - {from: up, to: down, rate: x}\nparameters: {x: 0}\n"
        "optimize: {minimize: long_run(P(up)), over: {x: [0, 1]}}",
    ],
)
def test_no_false_alarm(text):
    assert doubts(text) == []


def test_an_override_leaves_the_file_its_parameters():
    assert doubts(UNIT.replace("rate: 1", "rate: x") + "parameters: {x: 1 / m, m: 2}", x=3) == []


def test_a_graph_switched_off_everywhere_is_doubted():
    assert [doubt["line"] for doubt in doubts(SYSTEM, **{"b.k": 0})] == [4, 7, 8]


@pytest.mark.parametrize("name", catalogue.shipped())
def test_shipped_models_get_no_warning(name):
    assert stategraph.load(name).check()["warnings"] == []


@given(st.lists(st.tuples(*[st.sampled_from("abcd")] * 2, st.integers(0, 2)), max_size=7))
def test_never_fires_is_what_the_solver_counts(edges):
    transitions = [
        {"from": source, "to": target, "rate": rate, "name": f"e{index}"}
        for index, (source, target, rate) in enumerate(edges)
    ]
    measures = {each["name"]: f"at(count({each['name']}), 1)" for each in transitions}
    spec = {"states": list("abcd"), "transitions": transitions, "measures": measures}
    model = stategraph.loads(json.dumps(spec))
    result, warnings = model.solve(times=[1]), " ".join(model.check()["warnings"])
    for name in measures:
        assert (f"`{name}` can never fire" in warnings) == (result[name].value == 0)


def test_the_size_of_a_chain():
    text = SYSTEM + "transitions: [{move: [a.down -> a.up, b.down -> b.up], rate: 1}]"
    (block,) = stategraph.loads(text).check()["blocks"]
    assert block["chain"] == {"at_least": 3 * 6, "at_most": 3 * 6, "limit": 5_000_000}
