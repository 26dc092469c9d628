"""Pictures of results and studies, and their tables in a notebook."""

import csv
import io
import json
import pickle
import re
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import stategraph
from stategraph.render.formats import TEXTS, csv_text
from stategraph.render.plots import as_bytes, as_svg
from stategraph.studies.optimize.profiles import profiles_of

UNIT = {
    "parameters": {"life": "100 h", "repair": "10 h", "n": 1},
    "states": ["up", "down"],
    "transitions": [
        {"from": "up", "to": "down", "rate": "1 / life", "name": "failure"},
        {"from": "down", "to": "up", "rate": "1 / repair"},
    ],
    "measures": {
        "ready": "P(up)",
        "idle": "P(down)",
        "flow": "frequency(failure)",
        "rare": "1e-9 * P(down)",
        "outage": "long_run(idle)",
        "uptime": "mean_time_to(down)",
    },
    "times": [0, 10, 50],
    "uncertain": {
        "life": {"uniform": {"min": 50, "max": 150}},
        "repair": {"uniform": {"min": 5, "max": 15}},
    },
}
BEST = {
    "minimize": "(repair - 4)^2 + (n - 2)^2",
    "over": {"repair": [1, 20], "n": [0, 5]},
    "integer": ["n"],
    "subject_to": ["outage <= 0.1"],
}
FRONT = {"minimize": "n", "maximize": "n^2", "over": {"n": [0, 3]}, "integer": ["n"]}
ODD_NAMES = ["_first", "$x^{$ <b>&", r"a\$b $\c$", "url(#a) =1", "温度"]


def model(**changes):
    return stategraph.loads(json.dumps(UNIT | changes))


def words(figure):
    return [each.text for each in ElementTree.fromstring(as_svg(figure)).iter("text")]


@pytest.fixture(scope="module")
def result():
    return model().solve()


@pytest.fixture(scope="module")
def best():
    return model(optimize=BEST).optimize(workers=1)


def test_panels_have_units_scales_and_marks(result):
    both, flow, rare = result.plot().axes
    assert [text.get_text() for text in both.get_legend().texts] == ["ready", "idle"]
    assert (flow.get_xlabel(), flow.get_ylabel()) == ("t [h]", "flow [1/h]")
    assert [each.get_yscale() for each in (both, flow, rare)] == ["linear", "linear", "log"]
    (line,) = flow.lines
    assert line.get_xdata()[line.get_markevery()].tolist() == [0, 10, 50]
    assert not flow.collections


def test_a_curve_that_dies_away_keeps_a_readable_axis():
    found = model(measures={"left": "reliability(up)"}).solve(times=[0, 2e5])
    bottom, top = found.plot().axes[0].get_ylim()
    assert 1e-14 < bottom < 1 < top < 10


def test_a_simulated_curve_has_its_band():
    result = model().simulate(runs=300)
    (panel,), trace = result.plot(measures="idle").axes, result.traces()["idle"]
    edge = panel.collections[0].get_paths()[0].vertices[:, 1]
    assert edge.max() == pytest.approx((trace.values + trace.errors).max())
    assert "95 %" in panel.figure.get_supxlabel()


def test_numbers_alone_are_drawn_with_their_values():
    found = model(measures={"a": "mean_time_to(down)", "b": "inf", "c": "-2"}).solve()
    assert {"100.000 h", "inf", "-2.00000", "value [h]"} <= set(words(found.plot()))
    assert "Curves are read at t = 10 h." in words(model().solve(times=[10]).plot())


def test_many_curves_are_spread_over_panels():
    names = {f"m{k}": f"P(down) * {1 + k / 99}" for k in range(20)}
    assert [len(p.lines) for p in model(measures=names).solve().plot().axes] == [6, 6, 6, 2]


def test_files_are_written_whole_and_alike(result, tmp_path):
    for name, start in (("a.png", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.PDF", b"%PDF")):
        assert isinstance(result.plot(tmp_path / name, measures="flow"), Figure)
        assert (content := (tmp_path / name).read_bytes()).startswith(start)
        assert content == as_bytes(result.plot(measures="flow"), name[2:].lower())
    with pytest.raises(stategraph.ModelError, match=r"\.png"):
        result.plot(tmp_path / "a.gif")
    with pytest.raises(stategraph.ModelError, match="ready"):
        result.plot(tmp_path / "b.png", measures=["redy"])
    assert len(list(tmp_path.iterdir())) == 3
    assert result.plot(measures="flow")._repr_png_().startswith(b"\x89PNG")


def test_solving_needs_no_matplotlib_and_plotting_no_pyplot():
    program = """
import sys, stategraph, stategraph.cli
result = stategraph.load("partial_failures").solve()
assert "matplotlib" not in sys.modules
result.plot()
assert "matplotlib.pyplot" not in sys.modules
"""
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_two_figures_can_share_a_page(result):
    first, second = (as_svg(result.plot(measures=name)) for name in ("flow", "idle"))
    assert first == as_svg(result.plot(measures="flow"))
    assert first.startswith("<svg ")
    assert not re.search("http|<style|<metadata", first)
    ids, others = (set(re.findall(r' id="(.*?)"', each)) for each in (first, second))
    assert ids == set(re.findall(r'(?:url\(|href=")#([\w-]+)', first))
    assert ids.isdisjoint(others)


def test_names_stay_text():
    curves = model(measures=dict.fromkeys(ODD_NAMES, "P(up)"))
    numbers = model(measures=dict.fromkeys(ODD_NAMES, "long_run(P(up))"))
    scenarios = [{"scenario": name, "life": 5} for name in ODD_NAMES]
    swept = model().sweep(scenarios=scenarios, measures="ready", workers=1)
    for found in (curves.solve(), numbers.solve(), swept):
        assert set(ODD_NAMES) <= set(words(found.plot()))
        assert "&lt;b&gt;&amp;" in found._repr_html_()
        assert "<b>" not in found._repr_html_()


def test_a_letter_that_no_font_has_is_told_of_once(tmp_path):
    swept = model().sweep(scenarios=[{"scenario": "a\U000e0fff", "life": 5}], workers=1)
    with pytest.warns(UserWarning, match="no installed font") as said:
        swept.plot(tmp_path / "a.png")
    assert len(said) == 1


def test_the_goal_is_drawn_through_the_optimum(best):
    real, whole = pickle.loads(pickle.dumps(best)).plot().axes
    x, y = real.lines[0].get_data()
    assert y == pytest.approx((x - 4) ** 2, abs=1e-9)
    assert (x[0], x[-1], real.get_xlabel()) == (1, 20, "repair [h]")
    (star,) = (line for line in real.lines if line.get_marker() == "*")
    assert star.get_xydata()[0] == pytest.approx([4, 0], abs=1e-3)
    shade = real.patches[0]  # repair / (100 + repair) <= 0.1
    assert shade.get_x() == pytest.approx(100 / 9, rel=5e-3)
    assert shade.get_x() + shade.get_width() == pytest.approx(20)
    assert whole.lines[0].get_linestyle() == "None"
    assert whole.lines[0].get_ydata() == pytest.approx([4, 1, 0, 1, 4, 9], abs=1e-5)


def test_where_the_model_is_invalid_the_goal_has_a_gap():
    study = {"minimize": "outage + 1 / repair", "over": {"repair": [-10, 30]}}
    found = model(optimize=study).optimize(workers=1)
    (profile,) = profiles_of(found)
    assert np.isnan(profile.goals[profile.places < 0]).all()
    assert "cannot be solved" in words(found.plot())


def test_a_front_shows_its_goals_and_parameters():
    found = model(optimize=FRONT).optimize(workers=1)
    goals, parameter = found.plot().axes
    assert goals.lines[0].get_xydata().tolist() == [[n, n**2] for n in range(4)]
    assert "more is better" in goals.get_ylabel()
    assert parameter.get_ylabel() == "n"
    assert found._repr_html_().count("<tr>") == 5


def test_a_tornado_ranks_elasticities():
    found = model(measures={"x": "life^2 / repair"}).sensitivity()
    (panel,) = found.plot().axes
    assert [bar.get_width() for bar in panel.patches] == pytest.approx([2, -1])
    assert [text.get_text() for text in panel.get_yticklabels()] == ["life", "repair"]
    assert "no effect: n" in found._repr_html_()


def test_uncertainty_shows_quantiles_and_causes():
    found = model().uncertainty(samples=256, workers=1)
    spread, causes = found.plot(measures="uptime").axes
    assert spread.lines[0].get_xdata() == pytest.approx([52.5, 147.5], rel=0.02)
    assert causes.get_yticklabels()[0].get_text() == "life"
    assert "uptime [h]" in found._repr_html_()


def test_a_table_has_units_errors_and_methods_and_abridges_long_curves(best):
    page = ElementTree.fromstring(model().solve(times=range(100))._repr_html_())
    numbers, curves = ([[c.text for c in row] for row in t.iter("tr")] for t in page.iter("table"))
    assert numbers[2][:3] + numbers[2][4:] == ["uptime", "100.00000", "h", "markov"]
    assert [row[0] for row in curves[8:11]] == ["7", "… 84 more rows …", "92"]
    assert [row[0] for row in curves[-3:]] == ["99", "error", "method"]
    assert "outage &lt;= 0.1" in best._repr_html_()


@given(st.text("=+-@\t\r\n ,\"'a1"), st.floats(allow_nan=False))
def test_no_text_in_a_csv_file_is_a_formula(text, number):
    ((cell, value),) = csv.reader(io.StringIO(csv_text([[text, number]]), newline=""))
    assert cell in (text, f"'{text}")
    assert not cell.startswith(("\t", "\r"))
    assert not cell.lstrip().startswith(tuple("=+-@"))
    assert float(value) == number


def test_headings_and_labels_are_guarded():
    odd = model(measures={"=cmd": "-2"}, optimize=FRONT | {"maximize": "-n^2 + 9 * n"})
    swept = odd.sweep(scenarios=[{"scenario": "@home", "life": 5}], workers=1)
    assert TEXTS["csv"](odd.solve()).splitlines()[1].startswith("-2.0,")
    assert TEXTS["csv"](odd.solve()).startswith("'=cmd")
    assert "\n'@home" in TEXTS["csv"](swept)
    assert ",'-n^2" in TEXTS["csv"](odd.optimize(workers=1))
