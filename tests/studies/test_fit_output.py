"""What `fit` says: explanations, doubts, files, and the line to paste."""

import csv
import json
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import stategraph
from stategraph.cli import main

CALIBRATIONS = Path(__file__).parent.parent / "cases" / "records" / "calibrations.csv"


def lives(time, failed, **more):
    return {"time": time, "failed": failed, **more}


def checks(passed, failed):
    return {"time": passed + failed, "as_found": ["pass"] * len(passed) + ["fail"] * len(failed)}


@pytest.fixture(scope="module")
def found():
    return stategraph.fit(CALIBRATIONS, unit="week", target=0.8)


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    def command(*arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", ["stategraph", "fit", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code or 0, *capsys.readouterr()

    return command


@pytest.mark.parametrize(
    ("records", "words", "rate"),
    [
        (lives([100, 200], [0, 0]), f"no failures(.|\n)*{300 / math.log(20):.6g}", None),
        (checks([100, 200], []), "no failures", None),
        (checks([], [3, 5]), "every calibration failed", None),
        (checks([0], [3, 5]), "every calibration failed", None),
        (checks([1, 5], [0, 3]), "time 0", None),
        (lives([5, 5, 5], [1, 1, 0]), "one distinct time", 2 / 15),
        (lives([2, 5], [0, 1]), "no item outlived", 1 / 7),
        (lives([0, 2, 6], [1, 1, 1]), "time 0", 3 / 8),
        (checks([6, 6, 6], [6]), "one distinct time", math.log(4 / 3) / 6),
        (checks([1], [2]), "separated", math.log(3) / 2),
        (checks([2], [1]), "does not rise", math.log(1.5)),
    ],
)
def test_records_that_determine_no_law_are_explained(records, words, rate):
    with pytest.raises(stategraph.StategraphError, match=words):
        stategraph.fit(records)
    if rate is None:
        with pytest.raises(stategraph.StategraphError, match=words):
            stategraph.fit(records, laws="exponential")
        return
    found = stategraph.fit(records, laws=["weibull", "exponential"])
    assert found.best.parameters == pytest.approx({"rate": rate})
    assert words in found.unfitted["weibull"]
    assert "assumed" in found.notes[0]


@pytest.mark.parametrize("count", [1, 100_000])
def test_a_maximum_on_the_boundary_is_no_number(count):
    records = lives([1, 3, 20, 90, 100], [1, 1, 1, 1, 0], count=[count] * 4 + [50 * count])
    found = stategraph.fit(records)
    assert "mean grows without end" in found.to_dict()["unfitted"]["inverse_gaussian"]
    assert "inverse_gaussian" not in found
    assert ("only 4 failures" in " ".join(found.notes)) is (count == 1)
    with pytest.raises(stategraph.SolveError, match="mean grows without end"):
        stategraph.fit(records, laws="Inverse Gaussian")


def test_limits_that_the_records_do_not_set(found):
    assert found.to_dict()["laws"]["inverse_gaussian"]["intervals"]["mean"][1] == "inf"
    weak = stategraph.fit(checks([1, 2, 4], [3, 5, 1.5]), laws="weibull", target=0.9).best
    assert weak.intervals["scale"] == (0, math.inf)
    assert weak.intervals["shape"][0] == weak.target.lower_bound == 0


def test_the_ranking_and_its_doubt(found):
    assert [fit.aic for fit in found.values()] == sorted(fit.aic for fit in found.values())
    assert found.best is next(iter(found.values()))
    assert ["cannot tell" in note for note in found.notes] == [True]


@pytest.mark.parametrize("are_calibrations", [False, True])
@pytest.mark.parametrize("is_mixed", [False, True])
def test_a_bad_fit_is_called_so(are_calibrations, is_mixed):
    random = np.random.default_rng(4)
    life = random.weibull(6, 600) * (random.choice([1, 8], 600) if is_mixed else 5)
    end, entry = random.uniform(0.5, 10, 600), random.uniform(0, 0.5, 600)
    seen = life > entry
    records = (
        checks(list(end[life > end]), list(end[life <= end]))
        if are_calibrations
        else lives(np.minimum(life, end)[seen], (life < end)[seen], entry=entry[seen])
    )
    assert ("fits badly" in " ".join(stategraph.fit(records, laws="weibull").notes)) is is_mixed


def test_each_line_pasted_into_a_model_keeps_the_target(found):
    for fit in found.values():
        pasted = stategraph.loads(
            "states: [good, drifted]\nmeasures: {kept: P(good)}\n"
            f"transitions:\n  - {{from: good, to: drifted, after: {fit.yaml}}}"
        )
        drift = stategraph.Transition(from_="good", to="drifted", after=fit.law)
        built = stategraph.Spec(
            states=["good", "drifted"], transitions=[drift], measures={"kept": "P(good)"}
        )
        for model in (pasted, stategraph.Model(built)):
            kept = model.solve(times=[168 * fit.target.interval])["kept"].value
            assert kept == pytest.approx([0.8], rel=1e-5)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--law", "weibul"], "Did you mean `weibull`"),
        (["--target", "95"], "`95%`"),
        (["--target", "nan"], "not a probability"),
        (["--confidence", "0.05"], "above 0.5"),
        (["-o", "fit.doc"], "extension"),
        (["-o", "./mine.csv"], "replace the records"),
    ],
)
def test_a_wrong_call(command, tmp_path, options, words):
    (tmp_path / "mine.csv").write_bytes(CALIBRATIONS.read_bytes())
    status, output, message = command("mine.csv", *options)
    assert (status, output) == (2, "")
    assert words in message
    assert (tmp_path / "mine.csv").read_bytes() == CALIBRATIONS.read_bytes()


def test_poor_records_exit_with_1(command, tmp_path):
    (tmp_path / "log.csv").write_text("Spent,Gone\n5,no\n7,no\n")
    status, output, message = command("log.csv", "--time", "Spent", "--failed", "Gone", "--json")
    assert (status, output) == (1, "")
    assert "log.csv: the records cannot determine a law: there are no failures." in message


def test_each_output_holds_the_fit(command, tmp_path, found):
    call, fit = (
        (CALIBRATIONS, "--law", "weibull", "--unit", "week", "--target", "80%"),
        found["weibull"],
    )
    assert json.loads(command(*call, "--json")[1])["laws"] == {"weibull": fit.to_dict()}
    assert f"after: {fit.yaml}" in command(*call)[1]
    assert fit.yaml in found._repr_html_()
    assert command(*call, "-o", "fit.csv") == command(*call, "-o", "fit.svg") == (0, "", "")
    rows = csv.DictReader((tmp_path / "fit.csv").read_text("utf-8").splitlines())
    assert [float(row["value"]) for row in rows] == [*fit.parameters.values(), fit.target.interval]
    assert (tmp_path / "fit.svg").stat().st_size


def test_the_plot_shows_each_law(found):
    assert [panel.get_title("left").split()[0] for panel in found.plot().axes] == list(found)
    records = lives([0, 1, 2, 900], [1, 1, 1, 0])
    fits = stategraph.fit(records, laws="exponential")
    ages, curve = fits.plot().axes[0].lines[-1].get_data()
    assert curve == pytest.approx(np.exp(-3 / 903 * ages))


def test_importing_the_package_loads_no_optimiser():
    script = "import sys, stategraph; print({'scipy.optimize', 'scipy.stats'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
