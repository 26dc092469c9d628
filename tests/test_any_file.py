"""Whatever a file holds, the outcome is a result or an error with a place. Never a NaN."""

import contextlib
import re

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import stategraph
from stategraph.expressions import partition

MODELS = [
    """\
parameters: {lambda: 1e-2 / h, p: {value: 5 %, description: Missed}}
states: {good: Good, bad: Bad, shop: In the shop}
initial: {good: 1 - p, bad: p}
clocks: {due: {every: 10, first: 1}}
transitions:
  - {from: good, to: bad, rate: lambda, name: drift}
  - {from: [bad], to: {shop: 1 - p, bad: p}, clock: due}
  - {from: shop, to: good, after: {exponential: {mean: 2}}}
define: {ok: not bad}
measures:
  a: P(ok)
  b: count(drift)
  c: long_run(P(ok))
  d: mean_time_to(shop)
times: {from: 0, to: 30, points: 3}
""",
    """\
graphs:
  unit:
    parameters: {mu: 1}
    states: [up, down]
    transitions: [{from: up, to: down, rate: mu * self.up, name: failure}]
components:
  pump: {count: 3, graph: unit, with: {mu: 2}}
  fan: {count: 2, states: [on, off], transitions: [{from: on, to: off, rate: 0.1}]}
transitions:
  - {move: [all pump.down -> pump.up], rate: 1 / 2 h, when: fan.on > 0}
measures:
  a: std(pump.up + fan.on)
  b: frequency(pump.failure)
  c: reliability(fan.on >= 1)
times: [0, 1]
""",
    """\
renewal:
  lifetime: {weibull: {shape: 2, scale: 100}}
  repair: {duration: {gamma: {shape: 2, mean: 5}}}
  verification: {after: 50, duration: 1}
measures:
  a: long_run(P(working))
  b: mean_time_to(repairing)
""",
]
EXTREMES = "0 -1 0.5 7 1e-290 1e-30 1e15 1e30 1e290 1e999 9^9^9^9 inf -inf 0/0 t".split()  # noqa: SIM905
TOKENS = [*"{} [] ~ , : - ' \" ( ) *a &a << ? | > ! % @ # --- é t".split(), "", "\n", "\t"]  # noqa: SIM905

GRAPH = """\
parameters:
  x: {parameter}
states: [a, b, c]
transitions:
  - from: a
    to: b
    name: f
    {trigger}
  - from: b
    to:
      a: {chance}
      c: 1 - ({chance})
    rate: 2
    when: {when}
  - {{from: c, to: a, rate: 1}}
measures:
  m: {measure}
  n: x * P(b)
times:
  - {time}
"""
PLAIN = {
    "parameter": 2,
    "trigger": "rate: x",
    "chance": 0.5,
    "when": 1,
    "measure": "P(a)",
    "time": 2,
}
_NUMBERS = ["0", "1", "0.5", "3", "2 h", "3 per d", "5 %", "inf", "1e200", "1e-200"]
_ARITHMETIC = [
    *(f"({{}} {sign} {{}})" for sign in ("+", "-", "*", "/", "<", "==", "and", "or")),
    *(f"{name}({{}})" for name in ("exp", "log", "sqrt", "abs", "floor", "-", "sin")),
    *["({})^({})", "mod({}, {})", "min({}, {})", "max({}, {})", "if({}, {}, {})"],
]
_CURVES = ["P(a)", "mean(b / a)", "std(b)", "count(f)", "frequency(a -> b)", "reliability(not c)"]
_READINGS = ["at({}, {})", "integral({}, {}, {})", "average({}, 0, {})", "long_run({})"]
_LAWS = [
    "{}",
    "\n      weibull:\n        shape: {}\n        scale: {}",
    "\n      gamma:\n        shape: {}\n        mean: {}",
    "\n      lognormal:\n        median: {}\n        sigma: {}",
    "\n      normal:\n        mean: {}\n        sd: {}",
    "\n      uniform:\n        min: {}\n        max: {}",
    "\n      inverse_gaussian:\n        mean: {}\n        shape: {}",
]


def expression(chance, names, forms=_ARITHMETIC, depth=2):
    if depth == 0 or chance.random() < 0.25:
        return chance.choice(chance.choice([_NUMBERS, names or _NUMBERS]))
    parts = (expression(chance, names, forms, depth - 1) for _ in range(3))
    return chance.choice(forms).format(*parts)


def generated(where, chance):
    """A good model, but for one expression."""
    if where == "law":
        law = chance.choice(_LAWS).format(*(expression(chance, ["x"], depth=1) for _ in range(2)))
        return GRAPH.format(**PLAIN | {"trigger": f"after: {law}", "measure": "mean_time_to(c)"})
    if where == "rate":
        return GRAPH.format(**PLAIN | {"trigger": f"rate: {expression(chance, ['x', 't', 'a'])}"})
    if where == "measure":
        names = [*_CURVES, "t", "mean_time_to(c)"]
        text = expression(chance, names, _ARITHMETIC + 3 * _READINGS)
    else:
        names = {"parameter": [], "time": ["x"]}.get(where, ["x", "t", "b"])
        text = expression(chance, names)
    return GRAPH.format(**PLAIN | {where: text})


def mutated(what, chance):
    text = chance.choice(MODELS)
    if what == "bytes":
        content = bytearray(text.encode())
        at = chance.randrange(len(content))
        content[at : at + chance.randint(0, 2)] = [chance.randrange(256)]
        return bytes(content)
    if what == "lines":
        lines = text.splitlines(keepends=True)
        line = chance.choice(["", " ", "  "]) + chance.choice(["", *lines])
        at = chance.randrange(len(lines))
        lines[at : at + chance.randint(0, 1)] = [line]
        return "".join(lines)
    pattern, pieces = r"(?<![\w.-])\d[\d.]*(?:e-\d)?", EXTREMES
    if what == "tokens":
        pattern, pieces = r"[\w.]+|\S", chance.choice([TOKENS, re.findall(r"\w+", text)])
    found = chance.choice(list(re.finditer(pattern, text)))
    return text[: found.start()] + chance.choice(pieces) + text[found.end() :]


def outcome(content, path):
    """Whether it was solved."""
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    try:
        model = stategraph.load(path)
        model.check()
        with contextlib.suppress(stategraph.SolveError):
            model.diagram(values=True)
            model.equations().to_dict()
        result = model.solve(method="exact")
    except stategraph.AccuracyError as error:
        result = error.result
    except stategraph.StategraphError as error:
        if not error.problems or not all(problem.place.line for problem in error.problems):
            raise
        return False
    for name in result:
        assert not np.isnan(result[name].value).any(), name
        assert not np.isnan(result[name].error), name
    return True


quick = settings(
    max_examples=25, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
MUTATIONS = ["bytes", "lines", "tokens", "values"]
PLACES = ["parameter", "rate", "chance", "when", "law", "measure", "time"]


@pytest.mark.parametrize("text", [*MODELS, GRAPH.format(**PLAIN)], ids=range(4))
def test_the_files_are_good_to_begin_with(text, tmp_path):
    assert outcome(text, tmp_path / "model.yaml")


@pytest.mark.parametrize("what", MUTATIONS)
@quick
@given(chance=st.randoms(use_true_random=True))
def test_mutated_files(what, tmp_path, chance):
    outcome(mutated(what, chance), tmp_path / "model.yaml")


@pytest.mark.parametrize("where", PLACES)
@quick
@given(chance=st.randoms(use_true_random=True))
def test_generated_expressions(where, tmp_path, monkeypatch, chance):
    monkeypatch.setattr(partition, "MOST_CELLS", 2_000)  # `mod(1, t)` is refused sooner
    outcome(generated(where, chance), tmp_path / "model.yaml")


@pytest.mark.parametrize(
    "changes",
    [
        {"parameter": 0, "trigger": "rate: 0 / x"},
        {"parameter": "inf", "trigger": "rate: 0 * x + t"},
        {"parameter": 0, "chance": "0 / x", "trigger": "rate: 1"},
    ],
)
def test_a_zero_does_not_hide_what_is_undefined(changes):
    with pytest.raises(stategraph.ModelError, match="is undefined"):
        stategraph.loads(GRAPH.format(**PLAIN | changes)).solve()


def test_an_average_of_a_count_inside_an_integral():
    measure = "integral(average(count(f), 0, 1), 0, t) / average(count(f), 0, 1)"
    result = stategraph.loads(GRAPH.format(**PLAIN | {"measure": measure})).solve()
    assert result["m"].value == pytest.approx([2])
