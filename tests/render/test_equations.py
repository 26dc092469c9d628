"""The printed equations, read back from their text, are those that the engines solve."""

import json
import math
import re
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special

import stategraph
from stategraph.compiler.make_laws import make_law
from stategraph.compiler.numbers import Numbers
from stategraph.compiler.state_space import member_chain
from stategraph.errors import Report

ROOT = Path(__file__).parents[2]
FILES = sorted(ROOT.glob("models/*.yaml")) + sorted(
    path
    for kind in ("markov", "clocks", "systems")
    for path in ROOT.glob(f"tests/cases/{kind}/*.yaml")
)
NAME = r"(?<![\w.])[^\W\d][\w.]*(?:\[[^\]]*\])?"
FUNCTIONS = {
    **{
        name: getattr(np, name)
        for name in ("exp", "log", "sqrt", "sin", "cos", "floor", "inf", "pi")
    },
    "min": min,
    "max": max,
    "abs": abs,
    "mod": np.mod,
    "Phi": special.ndtr,
    "if": lambda condition, then, otherwise: then if condition else otherwise,
    "integral": lambda body, start, end: integrate.fixed_quad(np.vectorize(body), start, end)[0],
    "Gamma": lambda k, x=0: special.gamma(k) * special.gammaincc(k, x),
}


@cache
def compiled(text):
    text = re.sub(r"integral\((.*), (\w+) = (.*?)\.\.(.*?)\)", r"integral(@\2: \1, \3, \4)", text)
    text = re.sub(r"(?<![\w\]])\[", "1 * (", text.replace("^", "**"))
    text = re.sub(NAME, lambda m: m[0] if m[0] in ("and", "or", "not") else f"V({m[0]!r})", text)
    text = re.sub(r"V\('.*?'\)|\]", lambda m: ")" if m[0] == "]" else m[0], text)
    text = re.sub(
        r"@V\('(\w+)'\): (.*), (.*), ", r"lambda z: (lambda V: \2)(bind(V, '\1', z)), \3, ", text
    )
    return compile(text, "printed", "eval")


class Printed:
    """One section of the printed text, as numbers and functions."""

    def __init__(self, section):
        self.groups = {
            group["role"]: {each["left"]: each["right"] for each in group["equations"]}
            for group in section["groups"]
        }
        self.known = FUNCTIONS | {k: float(v) for k, v in self.groups.get("parameters", {}).items()}
        for role in ("definitions", "kernels", "laws"):
            for left, right in self.groups.get(role, {}).items():
                self.define(left, right)

    def define(self, left, right):
        name, _, arguments = left.removesuffix(")").partition("(")
        if not arguments:
            self.known[name] = self.value(right)
            return
        self.known[name] = lambda *x: self.value(
            right, dict(zip(arguments.split(", "), x, strict=True))
        )
        if name.startswith("R["):
            law = self.known[name]
            self.known["f" + name[1:]] = lambda x: (
                (law(x * 0.99999) - law(x * 1.00001)) / (2e-5 * x)
            )

    def value(self, text, given=()):
        def bind(outer, name, value):
            return lambda asked: value if asked == name else outer(asked)

        return eval(compiled(text), {"V": (self.known | dict(given)).__getitem__, "bind": bind})


def sections(model):
    return model.equations().to_dict()["sections"]


def check_generators(model):
    """Returns how many blocks it checked."""
    checked = 0
    for block, section in zip(model._plan.blocks, sections(model), strict=False):
        if section["kind"] not in ("kolmogorov", "mean-dynamics"):
            continue
        if any(event.timing.name != "RATE" for event in block.events):
            continue
        chain, printed = member_chain(model._plan, block), Printed(section)
        letter = "P" if block.copies == 1 else "m"
        names = [f"{letter}[{chain.states.describe(i)}]" for i in range(chain.size)]
        amounts, edges = np.random.default_rng(1).random(chain.size), chain.edges
        for time in (0.3, 41.0):
            flows = chain.weights_at(np.array([time]))[0] * amounts[edges.sources]
            for state, name in enumerate(names):
                gain, loss = (
                    flows[edges.targets == state].sum(),
                    flows[edges.sources == state].sum(),
                )
                right = printed.groups["derivatives"][f"d{name}/dt"]
                found = printed.value(right, {**dict(zip(names, amounts, strict=True)), "t": time})
                assert found == pytest.approx(gain - loss, abs=1e-12 * (gain + loss)), right
        starts = [printed.value(printed.groups["initial"].get(f"{n}(0)", "0")) for n in names]
        assert starts == pytest.approx(chain.initial * block.copies)
        checked += 1
    return checked


def test_right_hand_sides_are_the_generators_of_shipped_and_case_models():
    models = [stategraph.load(path) for path in FILES]
    assert sum(map(check_generators, models)) >= 15
    for model in models:
        ElementTree.fromstring(model.equations().html)


STATES = st.sampled_from("abcd")
RATES = [
    "k",
    "2 / k",
    "k - p",
    "wave",
    "k ^ -p",
    "if(t < 5, k, 1 per day)",
    "k * a + p",
    "1 / (k / p)",
]
TARGETS = STATES | st.lists(STATES, min_size=2, max_size=2, unique=True).map(
    lambda pair: dict(zip(pair, ("p", "1 - p"), strict=True))
)


def graph(transitions, **more):
    body = {"parameters": {"k": 1.5, "p": 0.3}, "define": {"wave": "1 + sin(t) / 2"}}
    measures = {f"in_{state}": f"P({state})" for state in "abcd"}
    body |= {"states": list("abcd"), "transitions": transitions, "measures": measures}
    return stategraph.loads(json.dumps(body | more))


def curves(model, times):
    result = model.solve(times=list(times), method="exact")
    return {f"P[{state}]": result[f"in_{state}"].value for state in "abcd"}


@given(
    st.lists(
        st.fixed_dictionaries(
            {"from": STATES, "to": TARGETS, "rate": st.sampled_from(RATES)},
            optional={"when": st.sampled_from(["t > 1", "not b", "p > 0.5", "t < 1 or c"])},
        ),
        max_size=7,
    )
)
def test_right_hand_sides_are_the_generators_of_random_graphs(transitions):
    assert check_generators(graph(transitions)) == 1


def test_ticks_and_immediate_loops_move_probability_as_printed():
    model = graph(
        [
            {"from": "a", "to": {"b": "p", "d": "1 - p"}, "rate": "k"},
            {"from": "b", "to": {"c": "p", "d": "1 - p"}, "clock": "short"},
            {"from": "c", "to": "b", "clock": "long"},
            {"from": "a", "to": "b", "clock": "long"},
            {"from": "d", "to": {"a": 0.5, "c": 0.2, "d": 0.3}, "after": 0},
        ],
        clocks={"short": {"every": 1}, "long": {"every": 2}},
    )
    printed = Printed(sections(model)[0])
    found = curves(model, [0.4999, 0.5, 0.5001, 1 - 1e-9, 1, 2 - 1e-9, 2])
    for name in ("P[a]", "P[b]", "P[c]"):
        slope = printed.value(
            printed.groups["derivatives"][f"d{name}/dt"], {k: v[1] for k, v in found.items()}
        )
        assert slope == pytest.approx((found[name][2] - found[name][0]) / 2e-4, abs=1e-6)
        for role, row in (("tick short", 3), ("tick short and long", 5)):
            right = printed.groups[role][f"{name}(t)"].replace("(t-)", "")
            after = printed.value(right, {key: curve[row] for key, curve in found.items()})
            assert after == pytest.approx(found[name][row + 1], abs=1e-7)


def test_a_tick_that_has_passed_a_member_by_is_not_taken_by_a_later_rival():
    model = graph(
        [
            {"from": "b", "to": "c", "clock": "one", "when": "t > 0.5"},
            {"from": "a", "to": "b", "clock": "two"},
            {"from": "b", "to": "d", "clock": "one"},
        ],
        clocks={"one": {"every": 1}, "two": {"every": 1}},
    )
    printed, before = Printed(sections(model)[0]), dict.fromkeys(["P[b]", "P[c]", "P[d]"], 0)
    for name, (chance,) in curves(model, [1]).items():
        right = printed.groups["tick one and two"][f"{name}(t)"].replace("(t-)", "")
        assert printed.value(right, before | {"P[a]": 1, "t": 1}) == pytest.approx(chance)


def test_an_endless_loop_has_no_equations():
    transitions = [{"from": "a", "to": "b", "after": WEAR}, {"from": "a", "to": "a", "after": 0}]
    with pytest.raises(stategraph.ModelError, match="loop for ever through `a`"):
        graph(transitions).equations()


def test_the_table_of_jumps_gives_the_long_run_of_interacting_members():
    model = stategraph.loads("""
        parameters: {crews: 2}
        components:
          pump:
            count: 4
            states: [up, down]
            transitions:
              - {from: up, to: down, rate: 0.3}
              - {from: down, to: up, rate: busy / self.down}
        transitions: [{move: [all pump.up -> pump.down], rate: 0.1}]
        define: {busy: "min(crews, pump.down)"}
        measures: {down: long_run(mean(pump.down))}
    """)
    printed, generator = Printed(sections(model)[0]), np.zeros((5, 5))
    for down in range(5):
        printed.known |= {"n[pump.up]": 4 - down, "n[pump.down]": down, "n": None}
        rights = printed.groups["intensities"].values()
        for right, target in zip(rights, (down + 1, down - 1, 4), strict=True):
            if 0 <= target <= 4:
                generator[down, [target, down]] += np.array([1, -1]) * printed.value(right)
    chances = np.linalg.solve(np.vstack([generator.T[1:], np.ones(5)]), np.eye(5)[4])
    assert chances @ np.arange(5) == pytest.approx(model.solve()["down"].value)


def solved(printed, end, steps):
    """The printed renewal equations, by the trapezoidal rule. Their laws have densities."""
    step = end / steps
    times, equations = np.arange(steps + 1) * step + 1e-9, printed.groups["renewal"]
    unknown = {left: re.sub(r"^d(.*)/dt$|\(t\)$", r"\1", left) for left in equations}
    found = {name: np.zeros(steps + 1) for name in unknown.values()}
    quiet = {name: lambda t: 0 for name in found} | {"delta": lambda t: 1, "t": 0}
    starts = {unknown[k]: printed.value(v, quiet) for k, v in equations.items() if "delta" in v}
    slopes = {name: np.zeros(steps + 1) for name in found}
    kernel = cache(lambda name, *arguments: printed.known[name](*arguments))

    def response(name, entries, now, varies):
        ages = times[: now + 1][::-1]
        values = np.array([kernel(name, *[times[i]] * varies, u) for i, u in enumerate(ages)])
        smooth = integrate.trapezoid(values * found[entries][: now + 1], dx=step)
        return starts.get(entries, 0) * values[0] + smooth

    for now, time in enumerate(times):
        given = {name: lambda t, curve=curve, now=now: curve[now] for name, curve in found.items()}
        given |= {"delta": lambda t: 0, "t": time}
        for _ in range(5):
            for left, right in equations.items():
                right = re.sub(
                    r"conv\((\w\[.*?\]), (e\[.*?\])\)\(t\)"
                    r"|integral\((\w\[.*?\])\(s, t - s\) \* (e\[.*?\])\(s\), s = 0\.\.t\)",
                    lambda m, now=now: str(response(m[1] or m[3], m[2] or m[4], now, bool(m[3]))),
                    right,
                )
                name, value = unknown[left], printed.value(right, given)
                if left.endswith("/dt"):
                    slopes[name][now] = value
                    value = starts.get(name, 0) + integrate.trapezoid(
                        slopes[name][: now + 1], dx=step
                    )
                found[name][now] = value
    return found


def solve_weights(printed, end):
    """Gives `printed` the W of its differential equations, which do not read s."""
    equations = printed.groups.get("weights", {})
    slopes = {
        left[1:].partition("(")[0]: right for left, right in equations.items() if "/du" in left
    }

    def slope(age, weights):
        given = {name: lambda u, w=w: w for name, w in zip(slopes, weights, strict=True)}
        return [printed.value(right, given | {"u": age}) for right in slopes.values()]

    if slopes:
        first = [float(equations[f"{name}(0)"]) for name in slopes]
        course = integrate.solve_ivp(
            slope, (1e-9, 2 * end), first, rtol=1e-7, dense_output=True
        ).sol
        printed.known |= {
            name: lambda u, row=row: course(u)[row] for row, name in enumerate(slopes)
        }


WEAR = {"weibull": {"shape": 2, "scale": "k"}}
WORK = {"gamma": {"shape": 3, "mean": 1}}
CLOCKED = {
    "semi-Markov": [
        {"from": "a", "to": {"b": "p", "d": "1 - p"}, "after": WEAR},
        {"from": "a", "to": "c", "after": WORK},
        {"from": "a", "to": "a", "rate": "p"},
        {"from": "b", "to": "a", "after": WORK},
        {"from": "c", "to": "a", "rate": "wave"},
        {"from": "d", "to": {"a": "p", "c": "1 - p"}, "after": 0},
    ],
    "across states": [
        {"from": "a", "to": "b", "after": WEAR},
        {"from": ["a", "b", "d"], "to": {"c": "p", "a": "1 - p"}, "clock": "due"},
        {"from": ["a", "b"], "to": "d", "rate": "p"},
        {"from": "d", "to": "b", "rate": "k"},
        {"from": "c", "to": "a", "rate": "k"},
    ],
    "aged": [
        {"from": "a", "to": "b", "clock": "due"},
        {"from": "b", "to": "a", "after": WEAR, "restart": {"due": "p * t"}},
        {"from": "b", "to": "c", "rate": "wave"},
    ],
}


@pytest.mark.parametrize("name", CLOCKED)
def test_the_printed_renewal_equations_have_the_engines_solution(name):
    model = graph(CLOCKED[name], clocks={"due": {"after": WORK, "age": 0.2}})
    printed = Printed(sections(model)[0])
    solve_weights(printed, 2)
    coarse, fine, exact = solved(printed, 2, 20), solved(printed, 2, 40), curves(model, [2])
    for state, (chance,) in exact.items():
        found = (4 * fine[state][-1] - coarse[state][-1]) / 3 if state in fine else 0
        assert found == pytest.approx(chance, abs=1e-4), state


def test_a_renewal_structure_has_the_equation_of_the_papers():
    groups = Printed(sections(stategraph.load("verification"))[0]).groups
    assert groups["cycle"]["omega[failure](t)"] == (
        "q[failure](t) + conv(q[failure], q[repair], omega[failure])(t)"
        " + conv(q[verification], q[release], omega[failure])(t)"
    )
    assert groups["kernels"]["q[failure](u)"] == "f[lifetime](u) * R[verification](u)"


def test_the_engines_frequency_satisfies_that_equation_with_fixed_delays():
    model = stategraph.loads("""
        parameters: {T: 5, g: 1, v: 0.5}
        renewal:
          lifetime: {weibull: {shape: 3, scale: 4}}
          repair: {duration: g}
          verification: {after: T, duration: v}
        measures: {omega: frequency(failure)}
    """)
    printed, (nodes, weights) = Printed(sections(model)[0]), np.polynomial.legendre.leggauss(24)
    a, (due, g, v), time = printed.known["q[failure]"], map(printed.known.get, "Tgv"), 5.9
    ages = (time - g) * (nodes + 1) / 2
    times = np.concatenate([time - g - ages[::-1], [time - due - v, time]])
    order = np.argsort(times)
    omega = model.solve(times=times[order].tolist())["omega"].value[np.argsort(order)]
    repaired = (time - g) / 2 * weights @ ([a(age) for age in ages] * omega[-3::-1])
    verified = printed.known["R[lifetime]"](due) * omega[-2]
    assert omega[-1] == pytest.approx(a(time) + repaired + verified, rel=1e-5)


def test_the_first_listed_wins_a_tie():
    model = graph([{"from": "a", "to": to, "after": 2, "name": f"to_{to}"} for to in "bc"])
    kernels = Printed(sections(model)[0]).groups["kernels"]
    assert kernels["q[to_b](u)"] == "f[to_b](u) * R[to_c](u-)"
    assert kernels["q[to_c](u)"] == "f[to_c](u) * R[to_b](u)"


@pytest.mark.parametrize(
    "law",
    [
        {"weibull": {"shape": 2.5, "mean": "k"}},
        {"gamma": {"shape": 2.5, "rate": "k"}},
        {"lognormal": {"mean": "k", "sd": 1}},
        {"lognormal": {"median": "k", "sigma": "p"}},
        {"lognormal": {"mu": -0.2, "sigma": "p"}},
        {"normal": {"mean": 1, "sd": "k"}},
        {"inverse_gaussian": {"mean": "k", "shape": 2}},
        {"triangular": {"min": "p", "mode": 1, "max": 3}},
        {"empirical": [1, "k", 3]},
        {"max": [WEAR, {"min": [WORK, {"uniform": {"min": "p", "max": 3}}]}]},
        {
            "mixture": [
                {"weight": "p", "law": 1},
                {"weight": "1 - p", "law": {"exponential": {"mean": 2}}},
            ]
        },
    ],
    ids=lambda law: next(iter(law)),
)
def test_printed_survivals_are_those_of_the_laws(law):
    model = graph([{"from": "a", "to": "b", "after": law, "name": "end"}])
    instance, numbers = model._plan.instance, Numbers(Report())
    numbers.values.update(instance.values)
    made = make_law(instance.network.transitions[0].trigger, numbers)
    survival = Printed(sections(model)[0]).known["R[end]"]
    for age in (0.2, 0.7, 1.2, 2.5):
        assert survival(age) == pytest.approx(math.exp(-made.resource(np.array([age]))[0]))


def test_a_simulated_model_says_so():
    model = graph(
        [
            {"from": ["a", "b"], "to": "c", "clock": "due"},
            {"from": "a", "to": "b", "rate": 1},
            {"from": "b", "to": "a", "after": 1},
        ],
        clocks={"due": {"after": WEAR}},
    )
    assert sections(model)[0]["kind"] == "balance"
    assert "This is simulated: several ages run at once" in model.equations().text


ODD = r"""
name: '<b>\input{x} $ % # & _ ^ ~ Насос é 泵'
parameters: {λ: 1, lambda: 2, Ресурс_1: 3, P_1: 4}
states: ['<i>a & b_\}', Исправен]
transitions:
  - {from: '<i>a & b_\}', to: Исправен, rate: λ + lambda * P_1}
  - {from: Исправен, to: '<i>a & b_\}', after: Ресурс_1, name: '50% #1'}
"""


def test_a_users_text_stays_text():
    equations = stategraph.loads(ODD).equations()
    assert not {"b", "i"} & {
        element.tag for element in ElementTree.fromstring(equations.html).iter()
    }
    assert r"\input" not in equations.latex
    assert r"50\% \#1" in equations.latex
    assert "U+" not in stategraph.load("repair_crews").equations().latex


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_document_compiles(tmp_path):
    (tmp_path / "odd.tex").write_text(stategraph.loads(ODD).equations().latex, "utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "odd.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stdout[-800:]


def test_the_command_writes_by_extension_and_refuses_a_contradiction(tmp_path):
    def run(*arguments):
        command = [sys.executable, "-m", "stategraph", "equations", "verification", *arguments]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")

    assert json.loads(run("--json", "-o", "a.tex").stdout)["sections"][0]["kind"] == "renewal"
    assert (tmp_path / "a.tex").read_text("utf-8").startswith(r"\documentclass")
    assert run("--latex", "-o", "a.txt").returncode == 2
    assert not (tmp_path / "a.txt").exists()
