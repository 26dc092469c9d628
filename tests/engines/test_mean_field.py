"""The mean field against closed forms and the exact engines, and what it doubts or refuses."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stategraph
from stategraph.errors import InexactError, ModelError
from stategraph.measures.mean_field import MeanField, doubts
from stategraph.measures.prepare import measures_of


def group(count, *edges, **more):
    """A component, of edges `(from, to, rate)` or `(from, to, {other keys})`."""
    named = [state for a, b, _ in edges for state in (a, *(b if isinstance(b, dict) else [b]))]
    transitions = [
        {"from": a, "to": b, **(keys if isinstance(keys, dict) else {"rate": keys})}
        for a, b, keys in edges
    ]
    states = list(dict.fromkeys(named))
    return {"count": count, "states": states, "transitions": transitions, **more}


class Case:
    """A system with some measures, which are looked up by their own text."""

    def __init__(self, components, *measures, times=(1, 10, 100), **more):
        self.names = {text: f"q{index}" for index, text in enumerate(measures)}
        spec = {"components": components, "times": list(times), **more}
        spec["measures"] = {name: text for text, name in self.names.items()}
        self.model = stategraph.loads(json.dumps(spec))
        self.field, self.times = MeanField(self.model._plan), np.array(times, dtype=float)
        self.formulas = {text: measures_of(self.field.plan)[n] for text, n in self.names.items()}

    def __getitem__(self, text):
        return self.field.measure(text, self.formulas[text], self.times)

    def values(self):
        return [self[text].value for text in self.names]

    def exact(self):
        return [measure.value for measure in self.model.solve(method="exact").values()]

    def suits(self, text):
        return self.field.suits(self.formulas[text])


def crews(size, share=0.1, hour=1):
    repair = f"{0.05 * hour} * min({share * size}, self.down) / self.down"
    failure = {"rate": 0.01 * hour, "name": "failure"}
    return {"m": group(size, ("up", "down", failure), ("down", "up", repair))}


def epidemic(size, contacts, ill):
    edges = ("well", "ill", f"{contacts} * self.ill / {size}"), ("ill", "well", 1)
    return {"m": group(size, *edges, initial={"well": 1 - ill, "ill": ill})}


def pool(size, spares, *measures):
    components = {
        "unit": group(size, ("working", "failed", 1e-3)),
        "spare": group(spares, ("shop", "ready", 1 / 240), initial="ready"),
    }
    move = ["unit.failed -> unit.working", "spare.ready -> spare.shop"]
    joint = [{"move": move, "rate": "unit.failed / 2", "name": "exchange"}]
    return Case(components, *measures, transitions=joint)


def close(found, expected, tolerance=1e-8):
    for value, truth in zip(found, expected, strict=True):
        np.testing.assert_allclose(value, truth, rtol=tolerance, atol=1e-11)


MOMENTS = "mean(m.down)", "std(m.down)", "long_run(mean(m.down))", "long_run(std(m.down))"


@pytest.mark.parametrize("size", [1e7, 1e15])
def test_machines_that_wait_for_crews(size):
    case = Case(crews(size), *MOMENTS, "long_run(frequency(failure))", times=[10, 100])
    early = (1 - math.exp(-0.6)) / 6
    all_busy = -math.log(0.4) / 0.06
    late = 0.5 - 0.4 * math.exp(-0.01 * (100 - all_busy))
    mean, spread, *limits = case.values()
    close(
        [mean, spread[0]], [size * np.array([early, late]), math.sqrt(size * early * (1 - early))]
    )
    close(limits, [size / 2, math.sqrt(size / 2), size / 200])
    assert all(case.suits(text) and not case[text].remark for text in case.names)


def test_a_measure_is_flagged_and_has_no_known_error():
    case = Case(crews(1e6), "mean(m.up)")
    found = case.field.measure("up", case.formulas["mean(m.up)"], case.times)
    assert (found.method, found.error) == ("mean-field", None)
    assert np.isnan(found.errors).all()


def test_an_epidemic_is_logistic_and_may_die_out_in_the_true_long_run():
    curve, limit, spread = "mean(m.ill)", "long_run(mean(m.ill))", "long_run(std(m.ill))"
    case = Case(epidemic(1e6, 2, 0.1), curve, limit, spread)
    close(case.values(), [5e5 / (1 + 4 * np.exp(-case.times)), 5e5, math.sqrt(5e5)])
    assert case.suits(curve)
    assert not case.suits(limit)
    assert doubts.OTHER_RESTS.remark in case[limit].remark


def test_an_epidemic_that_fades_has_a_finite_total():
    case = Case(epidemic(1e6, 0.5, 0.1), "integral(mean(m.ill), 0, inf)", "long_run(std(m.ill))")
    close(case.values(), [2e6 * math.log(1.1), 0])


def test_growth_from_one_member_is_left_to_chance():
    case = Case(epidemic(1e6, 2, 1e-6), "mean(m.ill)")
    assert doubts.CHANCE.remark in case["mean(m.ill)"].remark
    assert not case.suits("mean(m.ill)")


@pytest.mark.parametrize("size", [1e7, 1e15])
def test_an_exchange_pool_on_both_sides_of_stock_out(size):
    working, empty = "long_run(mean(unit.working))", "long_run(P(spare.ready == 0))"
    measures = working, empty, "long_run(frequency(exchange))", "long_run(std(unit.working))"
    short = pool(size, 0.15 * size, *measures, "long_run(mean(spare.ready))")
    share = 0.625e-3 / (0.375 / 2)
    expected = [0.625 * size, 1 - share, 0.625e-3 * size, math.sqrt(0.625 * size)]
    close(short.values()[:4], expected, 1e-7)
    assert [short.suits(text) for text in short.names] == [True] * 4 + [False]
    up = 1 / 1.002
    expected = [up * size, 0, 1e-3 * up * size, math.sqrt(size * up * (1 - up))]
    close(pool(size, 0.4 * size, *measures).values(), expected)


@pytest.mark.parametrize("size", [1e3, 1e15])
def test_the_flow_slides_along_a_threshold(size):
    above = f"m.down > {0.3 * size}"
    edges = ("up", "down", 0.1), ("down", "up", {"rate": 1, "when": above})
    case = Case({"m": group(size, *edges)}, MOMENTS[2], f"long_run(P({above}))", MOMENTS[3])
    close(case.values()[:2], [0.3 * size, 0.07 / 0.3], 2 / size + 1e-6)
    assert doubts.HANDFUL.remark in case[MOMENTS[3]].remark


def test_a_stock_that_drains_stops_at_nothing():
    case = Case({"m": group(1e12, ("up", "down", "5e10 / self.up"))}, "mean(m.up)")
    close(case.values(), [[9.5e11, 5e11, 0]])
    assert case.suits("mean(m.up)")


def test_a_narrow_window_of_counts_is_not_stepped_over():
    edge = "up", "down", {"rate": "1000 / self.up", "when": "m.down != 54321"}
    close(Case({"m": group(1e6, edge)}, "mean(m.down)").values(), [[1e3, 1e4, 54321]], 1e-6)
    visit = "integral(P(m.down == 7654321), 0, 100)"
    close(Case({"m": group(1e9, ("up", "down", "1e6 / self.up"))}, visit).values(), [1e-6], 1e-3)


INDEPENDENT = {
    "stiff": [
        ("up", "down", 1e-3),
        ("down", "up", 1e3),
        ("down", "lost", 1e-6),
        ("lost", "up", 1e-11),
    ],
    "two fates": [("up", {"down": 0.3, "lost": 0.7}, 0.1)],
    "immediate": [
        ("up", "test", 0.1),
        ("test", {"down": 0.5, "test": 0.2, "up": 0.3}, {"after": 0}),
        ("down", "up", 0.2),
    ],
    "calendars": [
        ("up", "down", 0.05),
        ("down", {"test": 0.9, "down": 0.1}, {"clock": "often"}),
        ("test", {"shop": 0.5, "up": 0.5}, {"after": 0}),
        ("shop", "up", {"clock": "seldom"}),
    ],
}


@pytest.mark.parametrize("kind", INDEPENDENT)
def test_independent_members_are_exact(kind):
    component = group(1e6, *INDEPENDENT[kind], initial={"up": 0.9, "down": 0.1})
    for transition in component["transitions"][:2]:
        transition["name"] = "move"
    measures = "count(move)", "long_run(frequency(move))", "average(mean(m.down), 5, 55)"
    discounted = "integral(exp(-t / 5) * (mean(m.up) + 9 * frequency(move)), 0, inf)"
    clocks = {"often": {"every": 10, "first": 0}, "seldom": {"every": 20}}
    more = {"clocks": clocks} if kind == "calendars" else {}
    case = Case({"m": component}, *MOMENTS[:3], *measures, discounted, **more)
    close(case.values(), case.exact())


def test_firings_at_ticks_alone_are_discounted():
    edges = ("up", "down", 0.05), ("down", "up", {"clock": "test", "name": "found"})
    total = "integral(exp(-t / 20) * frequency(found), 0, inf)"
    case = Case({"m": group(1e6, *edges)}, total, clocks={"test": {"every": 10}})
    close(case.values(), [1e6 * (1 - math.exp(-0.5)) / math.expm1(0.5)])


def test_no_pulse_is_missed():
    edges = ("up", "down", "if(t > 5 and t < 5.001, 100, 0.001 * t)"), ("down", "up", 0.1)
    case = Case({"m": group(1e6, *edges)}, *MOMENTS[:2])
    close(case.values(), case.exact())


def test_the_gap_to_the_exact_chain_shrinks_with_the_members():
    def gaps(size):
        edges = ("up", "down", f"0.01 * (1 + 3 * self.down / {size})"), ("down", "up", 0.05)
        case = Case({"m": group(size, *edges)}, *MOMENTS, times=[30])
        return np.hstack(case.values()) / np.hstack(case.exact()) - 1

    np.testing.assert_allclose(gaps(20) / gaps(200), 10, rtol=0.15)


def test_conditions_and_squares_come_near_the_exact_chain():
    quantities = [
        "P(m.down >= 205)",
        "P(m.down > 190 and m.up > 195)",
        "P(m.down == 200)",
        "1 - P(m.down / 400 < 0.52)",
        "mean((m.down - 200) ^ 2)",
        "std(m.down / (1 + m.up))",
    ]
    case = Case(crews(400), *(f"long_run({quantity})" for quantity in quantities))
    close(case.values(), case.exact(), 0.02)
    assert all(map(case.suits, case.names))


def test_a_small_block_stays_exact():
    components = {**crews(1e8), "c": group(1, ("up", "down", 0.01), ("down", "up", 0.09))}
    quantities = "P(m.down >= 5e7 and c.up)", "mean(m.up * c.up + c.down)", "std(m.up * c.up)"
    case = Case(components, *(f"long_run({quantity})" for quantity in quantities))
    above = (1 + math.erf(0.5 / 1e4)) / 2
    close(case.values(), [0.9 * above, 4.5e7 + 0.1, math.sqrt(0.09 * 25e14 + 4.5e7)])
    assert all(map(case.suits, case.names))


def test_the_time_unit_changes_nothing():
    hours = Case(crews(1e6), *MOMENTS)
    seconds = Case(crews(1e6, hour=1 / 3600), *MOMENTS, times=3600 * hours.times)
    close(seconds.values(), hours.values())
    horizons = [case.field.default_times(case.formulas.values())[-1] for case in (hours, seconds)]
    assert 200 <= horizons[0] <= 1000
    assert 0.5 < horizons[1] / 3600 / horizons[0] < 2


def ring(size, rate, **initial):
    pairs = zip(initial, [*initial][1:] + [*initial][:1], strict=True)
    edges = [(a, b, rate.format(f"(self.{b} / {size})")) for a, b in pairs]
    return {"m": group(size, *edges, initial=initial)}


GATED = {
    "m": group(1e6, ("up", "down", 0.1), ("down", "up", {"rate": 0.1, "when": "c.down == 0"})),
    "c": group(200, ("up", "down", 0.25), ("down", "up", 100)),
}
SLOWLY_GATED = {
    **GATED,
    "c": group(200, ("up", "down", 2.5e-6), ("down", "up", "1e-3 / self.down")),
}
DIVIDED = {
    "m": group(
        400,
        ("up", "down", {"rate": 7, "when": "m.down > 105"}),
        ("down", "up", 0.1),
        initial={"up": 0.7, "down": 0.3},
    )
}


@pytest.mark.parametrize(
    ("components", "measure", "doubt"),
    [
        (crews(6e6, 1 / 6), MOMENTS[3], doubts.CRITICAL),
        (crews(1000), "long_run(P(m.down > 620))", doubts.TAIL),
        (crews(1000), "long_run(mean(max(0, m.down - 500)))", doubts.BENT),
        (crews(10), MOMENTS[0], doubts.few_members("m", 10)),
        (ring(1e6, "0.01 + {}^2", up=0.6, down=0.4), MOMENTS[2], doubts.OTHER_RESTS),
        (GATED, MOMENTS[0], doubts.BIASED),
        (SLOWLY_GATED, MOMENTS[2], doubts.BIASED),
        (DIVIDED, MOMENTS[0], doubts.CHANCE),
        (GATED, MOMENTS[2], doubts.BIASED),
    ],
)
def test_a_doubtful_value_says_so(components, measure, doubt):
    case = Case(components, measure)
    assert doubt.remark in case[measure].remark
    assert not case.suits(measure)


AGEING = {"m": group(1e6, ("up", "down", {"after": 5}), ("down", "up", "9 / self.down"))}
GUARDED = {"m": group(1e6, ("up", "down", 1), ("down", "up", {"after": 0, "when": "m.down > 9"}))}
QUEUE = {"m": group(1e8, ("up", "down", 0.99e-8), ("down", "up", "1 / self.down"))}
SHOCK = {"transitions": [{"move": ["all m.up -> m.down"], "rate": 1e-3}]}


@pytest.mark.parametrize(
    ("components", "measure", "more", "reason"),
    [
        (crews(1e6), "reliability(m.up > 9)", {}, "no `reliability`"),
        (crews(1e6), "mean_time_to(m.up < 9)", {}, "no `reliability`"),
        (crews(1e6), "frequency(m.up > 9 -> m.up <= 9)", {}, "does not count jumps"),
        (crews(1e6), "mean(floor(m.up / 2))", {}, "no slope"),
        (crews(1e6), "mean(m.up)", SHOCK, "`all` move"),
        (AGEING, "mean(m.up)", {}, "general clock"),
        (GUARDED, "mean(m.up)", {}, "immediate transition"),
        (QUEUE, "long_run(P(m.down > 150))", {}, "a few members"),
        (QUEUE, "long_run(mean(max(0, m.down - 150)))", {}, "a few members"),
        (GATED, "long_run(P(c.down > 2))", {}, "a few members"),
        (ring(1e6, "{}", up=0.5, down=0.3, away=0.2), MOMENTS[2], {}, "keeps swinging"),
        (ring(1e6, "0.01 + {}^2", up=0.5, down=0.5), MOMENTS[2], {}, "no stable long run"),
    ],
)
def test_what_it_cannot_give_is_refused(components, measure, more, reason):
    case = Case(components, measure, **more)
    with pytest.raises(InexactError, match=reason):
        case[measure]
    assert not case.suits(measure)


def test_a_negative_rate_is_a_mistake_for_every_measure():
    edges = ("up", "down", 0.1), ("down", "up", "0.2 - self.down / 1e6")
    case = Case({"m": group(1e6, *edges)}, *MOMENTS[:2], times=[5])
    for text in case.names:
        with pytest.raises(ModelError, match="is negative"):
            case[text]


STATES = st.sampled_from("abc")
SHAPES = ["1", "self.{other} / N", "N / 9 / self.{own}", "min(N / 5, self.{own}) / self.{own}"]
SHAPES += ["self.{other} > N / 4", "self.{other} == 0", "1 + sin(t)"]
EDGES = st.tuples(STATES, STATES, STATES, st.sampled_from(SHAPES), st.sampled_from([0.1, 1, 30]))


@settings(max_examples=15)
@given(st.lists(EDGES, min_size=2, max_size=4), st.sampled_from([50, 1e6, 1e13]))
def test_members_are_conserved_and_never_negative(edges, size):
    rates = [(a, b, f"{k} * ({shape.format(own=a, other=c)})") for a, b, c, shape, k in edges]
    initial = {"a": 0.5, "b": 0.3, "c": 0.2}
    component = group(size, *rates, states=list(initial), initial=initial)
    plan = Case({"m": component}, "mean(m.a)", parameters={"N": size}).field.plan
    trajectory = MeanField(plan).solution(plan.blocks).trajectory
    for time in (3.0, 0.01, 0.5):
        _, counts, covariance = trajectory.at(time)
        assert counts.min() >= 0
        assert counts.sum() == pytest.approx(size, rel=1e-14)
        assert np.linalg.eigvalsh(covariance).min() >= -1e-7 * covariance.max() - 1e-9
