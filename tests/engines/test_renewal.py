"""General clocks against closed forms, series and quadrature."""

import json

import mpmath
import numpy as np
import pytest
from mpmath import exp, gamma, gammainc, inf, mpf, ncdf, npdf, quad, sqrt

import stategraph

WEIBULL = {"weibull": {"shape": 2.5, "scale": 100}}


def survival(t):
    return exp(-((mpf(t) / 100) ** 2.5))


def renewal(lifetime, times=None, tol=None, *, more=None, **measures):
    spec = {"renewal": {"lifetime": lifetime, **(more or {})}, "measures": measures}
    return stategraph.loads(json.dumps(spec)).solve(times=times, tol=tol, method="exact")


def covers(result, tol=1e-6, **exact):
    """Each stated error covers the real one, and is within `tol` of the value or of peak / 100."""
    for name, truth in exact.items():
        truths = [truth(mpf(t)) for t in result.times] if callable(truth) else np.atleast_1d(truth)
        truths, measure = np.array(truths, dtype=float), result[name]
        assert np.all(np.abs(measure.value - truths) <= measure.errors + 1e-300), (measure, truths)
        assert np.all(measure.errors <= tol * np.maximum(truths, truths.max() / 100)), measure


def weibull_renewals(shape, t):
    """Smith and Leadbetter's power series, for the scale 1."""
    moments = [gamma(n * mpf(shape) + 1) / mpmath.factorial(n) for n in range(130)]
    terms = [0]
    for n in range(1, 130):
        terms.append(moments[n] - sum(moments[j] * terms[n - j] for j in range(1, n)))
    powers = (-((-(t**shape)) ** n) * terms[n] / gamma(n * mpf(shape) + 1) for n in range(1, 130))
    return sum(powers)


@pytest.mark.parametrize("tol", [1e-6, 1e-8])
@pytest.mark.parametrize("shape", [0.3, 0.6, 1.5, 2.5])
def test_the_weibull_renewal_function(shape, tol):
    law = {"weibull": {"shape": shape, "scale": 1}}
    result = renewal(law, [0.01, 1, 3], tol, n="count(failure)")
    covers(result, tol, n=lambda t: weibull_renewals(shape, t))


def test_an_infinite_density_is_infinite_at_the_start_and_right_just_after():
    law = {"weibull": {"shape": 0.3, "scale": 1}}
    result = renewal(law, [0, 1], w="frequency(failure)", n="at(count(failure), 1e-13)")
    assert result["w"].value[0] == np.inf
    covers(result, n=weibull_renewals(0.3, mpf("1e-13")))


@pytest.mark.parametrize("sd", [5, 1e-4])
def test_a_narrow_law(sd):
    result = renewal(
        {"normal": {"mean": 100, "sd": sd}},
        [100 - sd, 200, 300 + sd, 550],
        n="count(failure)",
        w="frequency(failure)",
    )
    covers(result, n=lambda t: sum(ncdf(t, 100 * k, sd * sqrt(k)) for k in range(1, 9)))
    covers(result, w=lambda t: sum(npdf(t, 100 * k, sd * sqrt(k)) for k in range(1, 9)))


@pytest.mark.parametrize("lifetimes", [1e4, 1e12])
def test_a_long_horizon_meets_the_asymptote(lifetimes):
    mean, square = 100 * gamma(1.4), 100**2 * gamma(1.8)
    result = renewal(WEIBULL, [100 * lifetimes], n="count(failure)")
    covers(result, n=lambda t: t / mean + square / (2 * mean**2) - 1)


@pytest.mark.parametrize("delay", ["10", "10 * sqrt(2)"])
def test_a_fixed_repair_shifts_each_convolution(delay):
    d = 10 * (sqrt(2) if "sqrt" in delay else 1)
    result = renewal(
        {"gamma": {"shape": 1.5, "scale": 8}},
        [5, 10, 17, 90],
        more={"repair": {"duration": delay}},
        n="count(failure)",
        down="P(repairing)",
    )

    def failures(t):
        ends = (max(t - (k - 1) * d, 0) / 8 for k in range(1, 12))
        return sum(gammainc(1.5 * k, 0, end, regularized=True) for k, end in enumerate(ends, 1))

    covers(result, n=failures, down=lambda t: failures(t) - failures(t - d))


def test_fixed_delays_that_meet_on_paper_meet():
    result = renewal(
        0.1,
        [0.1, 0.3, 0.7, 3],
        more={"repair": {"duration": 0.2}},
        up="P(working)",
        n="count(repair)",
        share="long_run(up)",
        pace="long_run(frequency(failure))",
    )
    covers(result, up=[0, 1, 0, 1], n=[0, 1, 2, 10], share=1 / 3, pace=10 / 3)


def test_a_law_with_atoms_at_zero_and_later():
    shares = [{"weight": 0.2, "law": 0}, {"weight": 0.8, "law": 30}]
    result = renewal({"mixture": shares}, [0, 29, 30, 100], n="count(failure)")
    covers(result, n=[0.25, 0.25, 1.5, 4])


def test_a_clock_that_may_never_run_out():
    result = renewal(
        {"hazard": "0.01 * exp(-age / 100)"},
        more={"repair": {"duration": 5}},
        ever="integral(frequency(failure), 0, inf)",
        share="long_run(P(working))",
        wait="mean_time_to(repairing)",
    )
    covers(result, ever=exp(1) - 1, share=1)
    assert result["wait"].value == np.inf


def test_a_clock_with_no_finite_mean_has_no_long_run():
    with pytest.raises(stategraph.SolveError, match="no finite mean"):
        renewal({"hazard": "1 / (1 + age)"}, share="long_run(frequency(failure))")


def test_a_very_rare_failure_keeps_its_digits():
    more = {"repair": {"duration": 10}, "verification": {"after": 5, "duration": 1}}
    law = {"weibull": {"shape": 8, "scale": 1000}}
    result = renewal(law, more=more, u="long_run(P(repairing))", m="mean_time_to(repairing)")
    chance = mpf("0.005") ** 8
    covers(result, u=10 * chance / 6, m=6 / chance)


def test_far_tails_are_relative_when_asked_for_alone(solve):
    edges = [("a", "b", {"after": WEIBULL})]
    result = solve(edges, late="at(P(a), 500)", early="at(P(b), 1e-3)")
    covers(result, late=survival(500), early=1 - survival(mpf("1e-3")))


def test_a_rare_way_out_after_a_fast_rate(solve):
    edges = [("a", "a", 2), ("a", "b", {"after": 50})]
    covers(solve(edges, m="mean_time_to(b)"), m=(exp(100) - 1) / 2)


def test_minimal_repair_counts_the_hazard():
    result = renewal(WEIBULL, [100, 3000], more={"repair": {"age": "t"}}, n="count(failure)")
    covers(result, n=lambda t: (t / 100) ** 2.5)


def test_minimal_repair_across_the_kink_of_a_law():
    law = {"triangular": {"min": 0, "mode": 4, "max": 10}}
    result = renewal(law, [3, 5, 9], more={"repair": {"age": "t"}}, n="count(failure)")
    covers(result, n=lambda t: -mpmath.log(1 - t**2 / 40 if t < 4 else (10 - t) ** 2 / 60))


def test_an_age_beyond_the_law_is_a_positioned_mistake():
    text = "renewal:\n  lifetime: {uniform: {min: 0, max: 10}}\n  repair: {age: 2 * t}\ntimes: [6]"
    with pytest.raises(stategraph.ModelError, match=r"<text>:3:\d+: the age is .* beyond 10"):
        stategraph.loads(text).solve()


def test_a_used_item_runs_by_its_remaining_life(solve):
    more = {"clocks": {"wear": {"after": WEIBULL, "age": 80}}}
    result = solve([("a", "b", {"clock": "wear"})], [10, 60], more, up="P(a)")
    covers(result, up=lambda t: survival(80 + t) / survival(80))


def test_a_drift_under_a_fixed_interval_with_shocks_in_time(solve):
    edges = [
        ("good", "drifted", {"after": WEIBULL}),
        ("good", "out", {"clock": "due"}),
        ("drifted", "out", {"clock": "due"}),
        ("drifted", "out", "t / 2000"),
        ("new", "good", 0.05),
    ]
    more = {"clocks": {"due": {"after": 70}}, "initial": "new"}
    result = solve(edges, [120], more, hidden="P(drifted)")

    def since(start):
        def drifting(age):
            hazard = 2.5 * age**1.5 / 100**2.5
            return hazard * survival(age) * exp(((start + age) ** 2 - 120**2) / 4000)

        return 0.05 * exp(-0.05 * start) * quad(drifting, [0, 120 - start])

    with mpmath.workdps(15):
        covers(result, hidden=[quad(since, [50, 120])])


def test_block_replacement_is_renewal_within_each_period(solve):
    law = {"weibull": {"shape": 2.5, "scale": 1}}
    edges = [("a", "a", {"clock": "block"}), ("a", "a", {"after": law, "name": "failure"})]
    more = {"clocks": {"block": {"every": 0.8}}}
    result = solve(edges, [2], more, n="count(failure)", pace="long_run(frequency(failure))")
    each = weibull_renewals(2.5, mpf("0.8"))
    covers(result, n=[2 * each + weibull_renewals(2.5, mpf("0.4"))], pace=each / mpf("0.8"))


def test_a_discounted_cost_is_the_same_with_and_without_its_curve():
    direct, by_curve = "exp(-t / 50) * frequency(failure)", "exp(-abs(t) / 50) * frequency(failure)"
    result = renewal(
        WEIBULL,
        more={"repair": {"duration": 10}},
        direct=f"integral({direct}, 0, inf)",
        by_curve=f"integral({by_curve}, 0, inf)",
    )
    first = 1 - quad(lambda t: exp(-t / 50) * survival(t), [0, 100, inf]) / 50
    total = first / (1 - first * exp(mpf(-10) / 50))
    covers(result, direct=total, by_curve=total)


def test_a_condition_on_time_starts_a_clock(solve):
    edges = [("a", "b", {"after": WEIBULL, "when": "t >= 40"})]
    result = solve(edges, [30, 90], up="P(a)", m="mean_time_to(b)")
    covers(result, up=lambda t: survival(max(t - 40, 0)), m=40 + 100 * gamma(1.4))


def members(count, transitions, times=None, **measures):
    unit = {"count": count, "states": ["up", "down"], "transitions": transitions}
    spec = {"components": {"unit": unit}, "measures": measures}
    return stategraph.loads(json.dumps(spec)).solve(times=times, method="exact")


def test_members_that_wear_out_together_have_one_age():
    wear = [{"from": "up", "to": "down", "after": WEIBULL}]
    result = members(3, wear, [50, 100], r="reliability(unit.up >= 2)", p="P(unit.up >= 2)")

    def voted(t):
        return 3 * survival(t) ** 2 - 2 * survival(t) ** 3

    covers(result, r=voted, p=voted)
    assert (result["r"].method, result["p"].method) == ("renewal", "mean-dynamics")


def test_members_that_swing_in_step_are_not_independent_in_the_long_run():
    cycle = [{"from": "up", "to": "down", "after": 10}, {"from": "down", "to": "up", "after": 2}]
    result = members(2, cycle, both="long_run(P(unit.down == 2))", sd="long_run(std(unit.up))")
    covers(result, both=mpf(1) / 6, sd=sqrt(5) / 3)


@pytest.mark.parametrize("unit", ["s", "year"])
def test_the_time_unit_changes_nothing(unit):
    def solved(time_unit):
        structure = {
            "lifetime": {"weibull": {"shape": 1.7, "scale": "100 h"}},
            "repair": {"duration": "10 h", "age": "0.2 * t"},
            "verification": {"after": "2 d", "duration": {"gamma": {"shape": 2, "mean": "2 h"}}},
        }
        measures = {"up": "P(working)", "n": "count(failure)"}
        spec = {"time_unit": time_unit, "renewal": structure, "measures": measures}
        return stategraph.loads(json.dumps(spec)).solve(times=["30 h", "2 d", "110 h"])

    hours, other = solved("h"), solved(unit)
    for name, measure in hours.items():
        assert np.all(
            np.abs(other[name].value - measure.value) <= measure.errors + other[name].errors
        )


def test_two_calendars_that_seldom_meet(solve):
    edges = [
        ("ok", "ok", {"clock": "full"}),
        ("ok", "bad", {"after": {"gamma": {"shape": 2, "scale": 5}}}),
        ("bad", "ok", {"clock": "full"}),
        ("bad", "ok", {"clock": "partial"}),
    ]
    staged = [
        ("ok", "worn", 0.2),
        ("worn", "bad", 0.2),
        ("worn", "ok", {"clock": "full"}),
        *edges[2:],
    ]
    more = {"clocks": {"partial": {"every": 3}, "full": {"every": 20}}}
    found, truth = (solve(each, None, more, u="long_run(P(bad))") for each in (edges, staged))
    covers(found, u=truth["u"].value)
    assert (found["u"].method, truth["u"].method) == ("renewal", "markov")


@pytest.mark.parametrize(("shape", "first"), [(2.5, 0), (1.05, 0), (1.0, 0.5), (0.999, np.inf)])
def test_a_frequency_at_the_start_alone(shape, first):
    model = stategraph.loads(f"""
        renewal:
          lifetime: {{weibull: {{shape: {shape}, scale: 2}}}}
          verification: {{after: 1, duration: {{gamma: {{shape: 0.7, mean: 0.1}}}}}}
        measures: {{omega: frequency(failure)}}
    """)
    assert model.solve(times=[0])["omega"].value == pytest.approx([first], rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("clock", "cause"),
    [
        ("{after: 1 s}", "would take more than"),
        ("{every: 1 s}", "would take more than"),
        ("{after: {gamma: {shape: 1e100, mean: 2}}}", "too narrow"),
    ],
)
def test_hopeless_clocks_are_refused_early(clock, cause):
    model = stategraph.loads(f"""
        states: [a, b]
        clocks: {{c: {clock}}}
        transitions: [{{from: a, to: b, clock: c}}, {{from: b, to: a, after: 0.25 s}}]
        measures: {{p: P(a)}}
    """)
    with pytest.raises(stategraph.SolveError, match=cause):
        model.solve(times=["100 years"], method="exact")
