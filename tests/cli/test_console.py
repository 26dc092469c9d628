"""Output on consoles that are not UTF-8, and with `NO_COLOR`."""

import json
import os
import subprocess
import sys

import pytest

from stategraph.cli.narrow import fitted
from stategraph.machine import Progress
from stategraph.render.tables import aligned

COLUMNS = [["measure", "щуп", "λ²"], ["value", "≤1", "2"], ["unit", "", "h"], ["n", "1", "2"]]


@pytest.mark.parametrize(
    ("encoding", "names"), [("ascii", ["shchup", "lambda^2"]), ("cp866", ["щуп", "lambda^2"])]
)
def test_table_is_spelt_out_and_stays_aligned(encoding, names):
    expected = [["measure", *names], ["value", "<=1", "2"], *COLUMNS[2:]]
    assert fitted(f"Größe\n{aligned(COLUMNS)}", encoding) == f"Grosse\n{aligned(expected)}"


@pytest.mark.skipif(os.name != "posix", reason="needs the C locale")
def test_names_and_files_in_the_c_locale(tmp_path):
    model = "parameters: {λ: 1}\nstates: [a]\nmeasures: {риск: 2 * λ}"
    (tmp_path / "насос.yaml").write_text(model, encoding="utf-8")
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONIOENCODING": ""}
    command = [sys.executable, "-m", "stategraph", "solve", "насос.yaml", "--set", "λ=1,5"]
    done = subprocess.run(
        command, cwd=tmp_path, env=os.environ | locale, capture_output=True, check=True
    )
    assert done.stdout.splitlines()[1].startswith(b"risk     3.0")


def test_json_is_utf8_on_any_console(tmp_path):
    (tmp_path / "m.yaml").write_text("name: Насос · 2\nstates: [a]", encoding="utf-8")
    command = [sys.executable, "-m", "stategraph", "equations", "m.yaml", "--json"]
    console = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(command, cwd=tmp_path, env=console, capture_output=True, check=True)
    assert json.loads(done.stdout)["name"] == "Насос · 2"


def test_no_color_draws_no_bar(monkeypatch, capsys):
    monkeypatch.setenv("NO_COLOR", "1")
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with Progress() as progress:
        progress.show("Solving", at_once=True)
    assert capsys.readouterr().err == ""
