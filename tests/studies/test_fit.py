"""Fits and their limits, against scipy, ReLife and likelihoods that are written out here."""

import math

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import stategraph
from stategraph.studies.fit import climbing, nonparametric, sample
from stategraph.studies.fit.condensing import Ages, condensed
from stategraph.studies.fit.families import FAMILIES

SCIPY = {
    "exponential": lambda rate: (stats.expon, (0, 1 / rate)),
    "weibull": lambda shape, scale: (stats.weibull_min, (shape, 0, scale)),
    "gamma": lambda shape, scale: (stats.gamma, (shape, 0, scale)),
    "lognormal": lambda median, sigma: (stats.lognorm, (sigma, 0, median)),
    "inverse_gaussian": lambda mean, shape: (stats.invgauss, (mean / shape, 0, shape)),
}
KINDS = ("censored", "truncated", "calibrations")


def records(kind, size=60, seed=1):
    random = np.random.default_rng(seed)
    entry = random.uniform(0, 6, size) * (kind == "truncated") * (random.random(size) < 0.8)
    life = 10 * ((entry / 10) ** 2.5 + random.exponential(size=size)) ** (1 / 2.5)
    end = entry + random.uniform(1, 18, size)
    if kind == "calibrations":
        return {"time": end, "as_found": np.where(life < end, "fail", "pass")}
    return {"time": np.minimum(life, end), "failed": life < end, "entry": entry}


def log_likelihood(name, values, data):
    law, arguments = SCIPY[name](*values)
    time = np.asarray(data["time"], dtype=float)
    if "as_found" in data:
        failed = data["as_found"] == "fail"
        ended = law.logcdf(time[failed], *arguments).sum()
    else:
        failed = data["failed"]
        ended = law.logpdf(time[failed], *arguments).sum()
        ended -= law.logsf(data["entry"], *arguments).sum()
    return ended + law.logsf(time[~failed], *arguments).sum()


def profile(height, start):
    logs = math.log(start) + np.array([-2, 2])
    return -optimize.minimize_scalar(lambda log: -height(math.exp(log)), bounds=logs).fun


def simplex(function, start, args=(), disp=0):
    return optimize.fmin(function, start, args, xtol=1e-7, ftol=1e-10, disp=disp)


@pytest.fixture(scope="module")
def fits():
    return {kind: stategraph.fit(records(kind), target=0.9) for kind in KINDS}


@pytest.mark.parametrize("name", SCIPY)
@pytest.mark.parametrize("kind", ["censored", "calibrations"])
def test_scipy_finds_the_same(fits, kind, name):
    data = records(kind)
    if kind == "censored":
        censored = stats.CensoredData.right_censored(data["time"], ~data["failed"])
    else:
        failed = data["as_found"] == "fail"
        censored = stats.CensoredData(left=data["time"][failed], right=data["time"][~failed])
    law, ours = SCIPY[name](*fits[kind][name].parameters.values())
    theirs = law.fit(censored, *[2] * law.numargs, floc=0, scale=5, optimizer=simplex)
    assert ours == pytest.approx(theirs, rel=1e-5)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["exponential", "weibull", "gamma"])
@pytest.mark.parametrize("kind", ["censored", "truncated"])
def test_relife_finds_the_same(fits, kind, name):
    models = pytest.importorskip("relife.lifetime_models")
    data = records(kind)
    theirs = getattr(models, name.title())().fit(data["time"], data["failed"], data["entry"])
    *shape, last = fits[kind][name].parameters.values()
    assert [*shape, 1 / last if shape else last] == pytest.approx(theirs.get_params(), rel=1e-3)


@pytest.mark.parametrize("name", SCIPY)
@pytest.mark.parametrize("kind", KINDS)
def test_the_likelihood_is_greatest_there_and_falls_to_each_limit(fits, kind, name):
    fit, data = fits[kind][name], records(kind)
    best = list(fit.parameters.values())
    assert fit.log_likelihood == pytest.approx(log_likelihood(name, best, data), abs=1e-9)
    assert fit.aic == 2 * len(best) - 2 * fit.log_likelihood
    slope = [
        log_likelihood(name, best * np.exp(step), data)
        - log_likelihood(name, best * np.exp(-step), data)
        for step in 1e-5 * np.eye(len(best))
    ]
    assert np.abs(slope).max() / 2e-5 < 1e-4
    for at, ends in enumerate(fit.intervals.values()):
        for end in ends:

            def height(other, at=at, end=end):
                values = [other, end] if at else [end, other]
                return log_likelihood(name, values[: len(best)], data)

            fall = fit.log_likelihood - profile(height, best[at - 1])
            assert fall == pytest.approx(stats.chi2.ppf(0.95, 1) / 2, abs=1e-5)


@pytest.mark.parametrize("name", ["weibull", "gamma"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_target_and_its_one_sided_bound(fits, kind, name):
    fit, data = fits[kind][name], records(kind)
    law, arguments = SCIPY[name](*fit.parameters.values())
    assert law.sf(fit.target.interval, *arguments) == pytest.approx(0.9, rel=1e-10)

    def height(shape):
        return log_likelihood(name, [shape, fit.target.lower_bound / law.isf(0.9, shape)], data)

    fall = fit.log_likelihood - profile(height, fit.parameters["shape"])
    assert fall == pytest.approx(stats.norm.ppf(0.95) ** 2 / 2, abs=1e-5)


@pytest.mark.parametrize(
    ("target", "is_outside"), [(0.5, False), ("99.9999 %", True), (1e-9, True)]
)
def test_extrapolation_is_flagged(target, is_outside):
    fit = stategraph.fit(records("censored"), laws="weibull", target=target).best
    assert fit.target.is_extrapolated is is_outside


@settings(max_examples=6)
@given(st.sampled_from(KINDS), st.sampled_from([1e-6, 3600, 1e9]), st.sampled_from(list(SCIPY)))
def test_the_unit_of_time_does_not_matter(fits, kind, factor, name):
    data = {k: v * factor if k in ("time", "entry") else v for k, v in records(kind).items()}
    fit, plain = stategraph.fit(data, laws=name, target=0.9).best, fits[kind][name]
    for key, quantity in FAMILIES[name].parameters.items():
        expected = np.array([plain.parameters[key], *plain.intervals[key]])
        expected *= float(factor) ** quantity.dimension
        assert [fit.parameters[key], *fit.intervals[key]] == pytest.approx(expected, 1e-5, 0)
    assert fit.target.lower_bound / factor == pytest.approx(plain.target.lower_bound, rel=1e-5)


@settings(max_examples=6)
@given(st.sampled_from(KINDS), st.integers(0, 1000))
def test_a_count_is_so_many_rows(kind, seed):
    data, counts = records(kind), np.random.default_rng(seed).integers(1, 9, 60)
    counted = stategraph.fit(data | {"count": counts}, laws="lognormal").best
    listed = stategraph.fit({k: v.repeat(counts) for k, v in data.items()}, laws="lognormal").best
    assert counted.parameters == pytest.approx(listed.parameters, rel=1e-6)
    assert counted.log_likelihood == pytest.approx(listed.log_likelihood)


@pytest.mark.parametrize("sigma", [1e-5, 1e-2, 1, 8])
def test_lives_that_are_close_together_or_far_apart(sigma):
    logs = np.random.default_rng(2).normal(5, sigma, 30)
    time = np.exp(logs)
    found = stategraph.fit({"time": time, "failed": [True] * 30})
    assert found["exponential"].parameters["rate"] == pytest.approx(1 / time.mean(), 1e-6, 0)
    exact = {"median": np.exp(logs.mean()), "sigma": logs.std()}
    assert found["lognormal"].parameters == pytest.approx(exact, rel=1e-6)
    if sigma < 8:
        exact = {"mean": time.mean(), "shape": 1 / np.mean(1 / time - 1 / time.mean())}
        assert found["inverse_gaussian"].parameters == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize("kind", KINDS)
def test_condensing_many_rows_changes_nothing(kind, monkeypatch):
    data = records(kind, size=3000)
    quick = stategraph.fit(data, laws="weibull").best
    monkeypatch.setattr(sample, "condensed", lambda group: group)
    whole = stategraph.fit(data, laws="weibull").best
    for key, ends in whole.intervals.items():
        assert quick.parameters[key] == pytest.approx(whole.parameters[key], rel=1e-6)
        assert quick.intervals[key] == pytest.approx(ends, rel=1e-6)


def test_a_poor_condensation_is_noticed(monkeypatch, fits):
    monkeypatch.setattr(sample, "condensed", lambda group: Ages(group.ages * 1.01, group.counts))
    found = stategraph.fit(records("censored"), laws="weibull").best
    assert found.parameters == pytest.approx(fits["censored"]["weibull"].parameters)


@given(st.integers(0, 1000), st.floats(1e-3, 3))
def test_condensed_ages_keep_smooth_sums(seed, sigma):
    random = np.random.default_rng(seed)
    group = Ages(np.sort(random.lognormal(0, sigma, 5000)), random.integers(1, 99, 5000) * 1.0)
    few = condensed(group)
    assert len(few.ages) < 600
    for function in (np.ones_like, np.sqrt, np.log1p):
        exact = function(group.ages) @ group.counts
        assert function(few.ages) @ few.counts == pytest.approx(exact, rel=1e-10)


@example(peak=-18, start=38)
@example(peak=0.25, start=0)
@given(st.floats(-49.9, 49.9), st.floats(-50, 50))
def test_a_peak_is_found_from_afar(peak, start):
    def height(x):
        return -math.cosh(x - peak) if abs(x - peak) < 40 else -math.inf

    assert climbing.climb(height, start, 0.5, (-50, 50), 1e-8) == pytest.approx(peak, abs=1e-5)


def test_a_search_that_does_not_converge_gives_no_number(monkeypatch):
    stuck = optimize.OptimizeResult(success=False, x=1.0)
    monkeypatch.setattr(optimize, "minimize_scalar", lambda *_, **__: stuck)
    with pytest.raises(stategraph.SolveError, match="did not converge"):
        stategraph.fit(records("censored"))


def test_kaplan_meier_is_scipys(fits):
    data = records("censored")
    theirs = stats.ecdf(stats.CensoredData.right_censored(data["time"], ~data["failed"])).sf
    ages, reliability, low, high = np.array(
        nonparametric.kaplan_meier(fits["censored"]._sample, 0.95)
    )[:, 1:-2]
    with pytest.warns(RuntimeWarning):
        limits = theirs.confidence_interval(0.95, method="log-log")
    for ours, curve in ((reliability, theirs), (low, limits.low), (high, limits.high)):
        assert ours == pytest.approx(curve.evaluate(ages * (1 + 1e-12)))


def test_kaplan_meier_counts_an_item_only_after_its_entry():
    data = {"time": [1, 4, 5, 7, 9], "failed": [1, 1, 1, 1, 0], "entry": [0, 2, 2, 4, 3]}
    found = nonparametric.kaplan_meier(stategraph.fit(data, laws="exponential")._sample, 0.95)
    assert found.ages == pytest.approx([2, 4, 5, 7, 9])
    assert found.reliability == pytest.approx([1, 2 / 3, 4 / 9, 2 / 9, 2 / 9])


def test_the_isotonic_estimate_pools_shares_that_rise():
    data = {"time": [1, 2, 2, 3, 3, 4], "as_found": ["pass", *["pass", "fail"] * 2, "fail"]}
    kept = stategraph.fit(data | {"count": [5, 1, 1, 5, 1, 2]}, laws="exponential")._sample
    assert nonparametric.isotonic(kept)[1] == pytest.approx([1, 0.75, 0.75, 0])
    _, _, low, high = nonparametric.shares(kept, 0.95)
    assert (low[2], high[2]) == pytest.approx(tuple(stats.binomtest(5, 6).proportion_ci()))
