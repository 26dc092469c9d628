"""What the `optimize` command prints and writes."""

import csv
import json
import subprocess
import sys

import pytest

import stategraph
from stategraph.render.formats import TEXTS
from stategraph.studies.optimize.quantities import quantity

MODEL = """
parameters: {repair: 10 h, crews: 1, limit: 0.99}
states: [up, down]
transitions: [{from: up, to: down, rate: 1e-3}, {from: down, to: up, rate: crews / repair}]
measures:
  ready: P(up)
  availability: long_run(ready)
  cost: 100 / repair + crews
optimize:
  minimize: cost
"""
BEST = MODEL + "  over: {repair: [1 h, 1 month]}\n  subject_to: [availability >= limit]\n"
FRONT = MODEL + "  maximize: availability\n  over: {crews: [1, 3]}\n  integer: [crews]\n"


def run(folder, *arguments):
    (folder / "model.yaml").write_text(BEST, "utf-8")
    command = [sys.executable, "-m", "stategraph", "optimize", "model.yaml", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8")


def test_json_holds_every_measure_as_solve_gives_it(tmp_path):
    done = run(tmp_path, "--json", "--set", "limit=0.8", "-o", "best.txt")
    found = json.loads(done.stdout)
    assert found["parameters"] == {"repair": pytest.approx(250, rel=1e-7)}
    assert found["at_bound"] == []
    solved = stategraph.loads(BEST).solve(found["parameters"]).to_dict()
    assert found["measures"] == solved["measures"]
    table = (tmp_path / "best.txt").read_text("utf-8")
    assert "250 h (10.4 d)" in table
    assert "a gain of 9.6 (87.3 %)" in table
    assert "at its limit" in table


def test_nothing_feasible_exits_with_one(tmp_path):
    done = run(tmp_path, "--set", "limit=0.9999")
    assert (done.returncode, done.stdout) == (1, "")
    assert "model.yaml:9:1: nothing is feasible" in done.stderr
    assert "The nearest is repair = 1 h." in done.stderr


def test_a_front_as_json_csv_and_a_table():
    front = stategraph.loads(FRONT).optimize()
    points = json.loads(TEXTS["json"](front))["front"]
    assert [point["parameters"] for point in points] == [{"crews": n} for n in (1, 2, 3)]
    assert [point["at_bound"] for point in points] == [["crews"], [], ["crews"]]
    rows = list(csv.DictReader(TEXTS["csv"](front).splitlines()))
    assert [float(row["cost"]) for row in rows] == [11, 12, 13]
    assert "The whole Pareto front" in TEXTS["txt"](front)


def test_a_measure_that_fails_does_not_cost_the_optimum():
    model = stategraph.loads(BEST.replace("  cost:", "  bad: at(ready, 10 h - repair)\n  cost:"))
    found = model.optimize()
    assert list(found.measures) == ["ready", "availability", "cost"]
    assert "the time in `at`" in found.search.notes[0]


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (4380, "h", "4380 h (6 months)"),
        (8760, "h", "8760 h (1 year)"),
        (0.25, "year", "0.25 year (3 months)"),
        (49.304696, "h", "49.3047 h"),
        (12345678, "", "12345678"),
    ],
)
def test_durations_are_readable(value, unit, text):
    assert quantity(value, unit) == text


def test_other_commands_do_not_import_the_optimisers():
    code = "import sys, stategraph.cli; print({'scipy.optimize', 'scipy.stats'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
