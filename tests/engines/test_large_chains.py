"""Chains past the sizes at which the dense methods give way to sparse ones."""

import json

import numpy as np
import pytest
from mpmath import exp, factorial, mpf

import stategraph
from stategraph.engines.large.walk import Walk

QUEUE = """
components:
  unit:
    count: {count}
    states: [up, down]
    transitions:
      - {{from: up, to: down, rate: 1 / self.up}}
      - {{from: down, to: up, rate: {repair} / self.down}}
measures: {measures}
times: [3, 40]
"""


@pytest.mark.parametrize("count", [100, 1600])
def test_a_poisson_stream(agrees, count):
    measures = "{sixty: P(unit.down == 60), life: mean_time_to(unit.up == 0)}"
    result = stategraph.loads(QUEUE.format(count=count, repair=0, measures=measures)).solve()
    agrees(result, sixty=lambda t: exp(-t) * t**60 / factorial(60), life=count)


def test_the_long_run_of_a_long_queue_is_geometric(agrees):
    measures = "{full: long_run(P(unit.up == 0)), life: mean_time_to(unit.up == 0)}"
    result = stategraph.loads(QUEUE.format(count=400, repair=2, measures=measures)).solve()
    agrees(result, full=1 / (mpf(2) ** 401 - 1), life=mpf(2) ** 401 - 402)


def solved(spec, **options):
    return stategraph.loads(json.dumps(spec)).solve(**options)


def sharing(loads, repairs, **measures):
    """Unlike units that share one repairer evenly. A state's weight is n! times its loads."""
    components = {
        f"u{k}": {
            "states": ["up", "down"],
            "transitions": [
                {"from": "up", "to": "down", "rate": f"{load} * {repair}", "name": "failure"},
                {"from": "down", "to": "up", "rate": f"{repair} / n"},
            ],
        }
        for k, (load, repair) in enumerate(zip(loads, repairs, strict=True))
    }
    define = {"n": " + ".join(f"{name}.down" for name in components)}
    return {"components": components, "define": define, "measures": measures}


@pytest.mark.parametrize(
    ("load", "spread"), [("1e-7", 1), ("0.2", 1), ("0.1", 2.5)], ids=["rare", "diffuse", "stiff"]
)
def test_a_wide_chain_against_its_product_form(agrees, load, spread):
    loads, repairs = [f"{load} * {k + 5} / 10" for k in range(13)], [spread**-k for k in range(13)]
    weights = [mpf(1)]
    for k in range(13):
        weights = [
            a + mpf(load) * (k + 5) / 10 * b
            for a, b in zip([*weights, 0], [0, *weights], strict=True)
        ]
    weights = [weight * factorial(n) for n, weight in enumerate(weights)]
    mean, square = (sum(n**k * w for n, w in enumerate(weights)) / sum(weights) for k in (1, 2))
    spec = sharing(
        loads, repairs, ten="long_run(P(n == 10))", m="long_run(mean(n))", s="long_run(std(n))"
    )
    agrees(solved(spec), ten=weights[10] / sum(weights), m=mean, s=(square - mean**2) ** 0.5)


MEASURES = {
    "held": "P({n} >= 4)",
    "level": "mean({n})",
    "spread": "std({n})",
    "failures": "count(failure)",
    "losses": "frequency({n} < 4 -> {n} >= 4)",
    "pace": "long_run(frequency({n} < 4 -> not {n} < 4))",
    "lost": "1 - reliability({n} < 9)",
    "life": "mean_time_to({n} >= 9)",
    "worth": "integral(exp(-t / 50) * (mean({n}) + frequency(failure)), 0, inf)",
}


@pytest.mark.parametrize("load", [1e-4, 0.05])
def test_like_units_told_apart_equal_the_same_units_counted(load):
    apart = sharing([load] * 12, [1] * 12, **{k: v.format(n="n") for k, v in MEASURES.items()})
    counted = {
        "components": {"unit": apart["components"]["u0"] | {"count": 12}},
        "define": {"n": "unit.down"},
        "measures": apart["measures"],
    }
    found, truth = (solved(spec, times=[0, 2, 1e5]) for spec in (apart, counted))
    for name, measure in found.items():
        assert np.all(abs(measure.value - truth[name].value) <= measure.errors + truth[name].errors)


def test_curves_of_one_chain_share_their_steps(monkeypatch):
    steps, after = [], Walk.after
    monkeypatch.setattr(Walk, "after", lambda *arguments: steps.append(1) or after(*arguments))

    def counted(**measures):
        steps.clear()
        return solved(sharing([0.05] * 11, [1] * 11, **measures), times=[1, 9]), len(steps)

    measures = {"held": "P(n >= 4)", "spread": "std(n)", "fails": "at(frequency(failure), 5)"}
    alone = {name: counted(**{name: text}) for name, text in measures.items()}
    together, taken = counted(**measures)
    assert taken == max(count for _, count in alone.values())
    for name, (result, _) in alone.items():
        assert np.array_equal(together[name].value, result[name].value)


def test_a_chain_of_several_blocks_of_rows(agrees):
    spec = sharing([0.1] * 16, [1] * 16, every="P(n == 16)")
    for unit in spec["components"].values():
        unit["transitions"][1]["when"] = "n > 16"
    agrees(solved(spec, times=[1, 20]), every=lambda t: (1 - exp(-t / 10)) ** 16)


def test_a_lattice_with_immediate_moves_and_two_fates(agrees):
    def queue(repair):
        transitions = [
            {"from": "up", "to": "hit", "rate": "1 / self.up", "when": "not fate.dead"},
            {"from": "hit", "to": "down", "after": 0, "name": "noticed"},
            {"from": "down", "to": "up", "rate": f"{repair} / self.down", "when": "not fate.dead"},
        ]
        return {"count": 45, "states": ["up", "hit", "down"], "transitions": transitions}

    fates = [{"from": "open", "to": "safe", "rate": 30}, {"from": "open", "to": "dead", "rate": 10}]
    spec = {
        "components": {
            "a": queue(2),
            "b": queue(3),
            "fate": {"states": ["open", "safe", "dead"], "transitions": fates},
        },
        "measures": {
            "full": "long_run(P(fate.safe and a.up == 0 and b.down == 1))",
            "pace": "long_run(frequency(a.noticed))",
        },
    }
    full = 1 / (mpf(2) ** 46 - 1)
    agrees(
        solved(spec), full=0.75 * full * (mpf(2) / 9) / (1 - mpf(3) ** -46), pace=0.75 * (1 - full)
    )


def test_more_units_than_a_key_has_bits(agrees):
    spec = sharing([0.001] * 70, [1] * 70, life="mean_time_to(n >= 2)")
    agrees(solved(spec), life=(mpf("0.07") + mpf("0.069") + 1) / (mpf("0.07") * mpf("0.069")))


def test_a_wide_chain_with_rates_in_time(agrees):
    spec = sharing(["t"] * 8, [1] * 8, none="P(n == 0)")
    for unit in spec["components"].values():
        unit["transitions"][1]["when"] = "n > 8"
    agrees(solved(spec, times=[0.5]), none=lambda t: exp(-4 * t**2))


def test_past_the_limit_it_approximates_or_refuses():
    text = QUEUE.replace("1 / self.up", "0.01").replace(
        "{repair} / self.down", "0.05 * self.up / 500"
    )
    model = stategraph.loads(
        text.format(count=500, measures="{up: mean(unit.up), r: reliability(unit.up > 480)}")
    )
    result = model.solve(max_states=10)
    assert [measure.method for measure in result.values()] == ["mean-field", "simulation"]
    assert all("more than 10 states" in measure.reason for measure in result.values())
    assert result.to_dict()["measures"]["up"]["error"] is None
    assert result["up"].value == pytest.approx(model.solve()["up"].value, rel=1e-3)
    with pytest.raises(stategraph.SolveError, match=r"--max-states.*mean-field.*simulate"):
        model.solve(max_states=10, method="exact")


def test_it_refuses_before_memory_runs_out(monkeypatch):
    monkeypatch.setattr("stategraph.compiler.counting.free_memory", lambda: 2e7)
    with pytest.raises(stategraph.SolveError, match="outgrows the free memory"):
        solved(sharing([0.1] * 18, [1] * 18, m="long_run(mean(n))"), method="exact")
