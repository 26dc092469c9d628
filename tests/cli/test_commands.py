"""The command as a user calls it: its output, its files and its exit status."""

import csv
import errno
import io
import json
import math
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import stategraph
from stategraph import catalogue
from stategraph.cli import main
from stategraph.render import formats
from stategraph.render.views import view_of

MODEL = """\
name: Насос
parameters: {λ: 0.5}
states: [up, down]
transitions: [{from: up, to: down, rate: λ}]
measures: {исправен: P(up), life: mean_time_to(down), never: mean_time_to(up and down)}
times: [0, 2]
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("pump.yaml").write_text(MODEL, "utf-8")


@pytest.fixture
def run(monkeypatch, capsys):
    def call(line, status=0):
        monkeypatch.setattr(sys, "argv", ["stategraph", *shlex.split(line)])
        with pytest.raises(SystemExit) as caught:
            main()
        printed = capsys.readouterr()
        assert caught.value.code == status, printed.err
        return printed

    return call


def test_table(run):
    rows = [line.split() for line in run("solve pump.yaml").out.splitlines()]
    assert ["2", "0.36787944"] in rows
    assert ["life", "2.0000000", "h"] in [row[:3] for row in rows]


def test_json_with_settings_and_times(run):
    printed = run("solve pump.yaml --json --set 'λ = 1 / 1 d' --times '0,max(1d, 2h)'")
    result = json.loads(printed.out)
    assert (result["times"], printed.err) == ([0, 24], "")
    assert result["measures"]["исправен"]["value"] == pytest.approx([1, math.exp(-1)])
    assert result["measures"]["never"]["value"] == "inf"


def test_simulate_gives_what_solve_gives_by_that_method(run):
    found = run("simulate pump.yaml --seed 3 --tol 0.05 --workers 1 --json")
    assert found == run("solve pump.yaml --method simulate --seed 3 --tol 0.05 --json")
    assert found != run("simulate pump.yaml --seed 3 --runs 100 --json")


def test_output_files(run):
    assert {run(f"solve pump.yaml -o out.{kind}").out for kind in ("CSV", "json", "txt")} == {""}
    _, row = csv.DictReader(Path("out.CSV").read_text("utf-8-sig").splitlines())
    assert float(row["исправен"]) == pytest.approx(math.exp(-1), rel=1e-12)
    assert (row["t [h]"], row["method(life)"]) == ("2.0", "markov")
    assert Path("out.json").read_text("utf-8") == run("solve pump.yaml --json").out
    assert "0.36787944" in Path("out.txt").read_text("utf-8")


def test_failure_leaves_an_old_output_alone(run):
    Path("out.csv").write_text("old")
    run("solve pump.yaml --set λ=-1 -o out.csv", status=2)
    assert Path("out.csv").read_text() == "old"


def test_result_never_replaces_the_model(run):
    Path("pump.json").write_text('{"states": ["a"]}')
    assert "replace the model" in run("solve pump.json -o ./pump.json", status=2).err
    assert Path("pump.json").read_text() == '{"states": ["a"]}'


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve pupm.yaml", "Did you mean `pump.yaml`"),
        ("solve instrument-kit", "Did you mean `instrument_kit`"),
        ("solve .", "cannot be read"),
        ("solve pump.yaml --set λ", "name=value"),
        ("solve pump.yaml --set λ=1,500", "point"),
        ("solve pump.yaml --times 1,,2", "missing"),
        ("solve pump.yaml --tol nan", "between 0 and 1"),
        ("solve pump.yaml --jsno", "--json"),
        ("solve pump.yaml -o out.xyz", "`.csv`"),
        ("solve pump.yaml -o nowhere/out.csv", "no folder"),
        ("draw pump.yaml -o out.bmp", "`.svg`"),
        ("draw pump.yaml --component fan", "not a component"),
        ("draw pump.yaml --shade soon", "`soon`"),
        ("models survivabilty", "Did you mean `survivability`"),
    ],
)
def test_wrong_call_exits_2(run, line, words):
    printed = run(line, status=2)
    assert printed.out == ""
    assert words in printed.err


@pytest.mark.parametrize("command", ["solve", "check", "draw"])
def test_every_mistake_goes_to_standard_error(run, command):
    Path("bad.yaml").write_text("states: [a]\ninitial: b\nmesures: {}\n")
    printed = run(f"{command} bad.yaml", status=2)
    assert printed.out == ""
    assert [line.split()[0] for line in printed.err.splitlines()[::2]] == [
        "bad.yaml:2:10:",
        "bad.yaml:3:1:",
    ]


def test_missed_accuracy_exits_1_and_shows_what_was_reached(run):
    printed = run("solve pump.yaml --tol 1e-30 --json", status=1)
    assert json.loads(printed.out)["measures"]["life"]["value"] == pytest.approx(2)
    assert "life" in printed.err


def test_warning_stays_out_of_the_result(run):
    printed = run("check pump.yaml --json --set 'λ=0.1 * 2 h'")
    assert printed.err.splitlines()[0] == json.loads(printed.out)["warnings"][0].splitlines()[0]


def test_check_shows_structure_and_plan(run):
    words = " ".join(run("check instrument_kit").out.split())
    assert "unreachable E5, E6 closed classes {E8}" in words
    assert "engine mean-dynamics" in words


def test_draw_prints_dot_or_writes_a_picture(run):
    assert run("draw pump.yaml").out.startswith("digraph")
    run("draw pump.yaml --values --shade long-run -o pump.svg")
    assert "in the long run" in Path("pump.svg").read_text("utf-8")


def test_models_are_listed_and_can_be_copied(run):
    names = [line.split()[0] for line in run("models").out.splitlines()]
    assert names == [entry["name"] for entry in json.loads(run("models --json").out)["models"]]
    assert names == list(catalogue.shipped())
    assert stategraph.loads(run("models survivability").out) == stategraph.load("survivability")


@pytest.mark.parametrize("command", ["solve", "check", "draw"])
def test_examples_in_the_help_work(run, command):
    lines = [line.strip() for line in run(f"{command} --help").out.splitlines()]
    examples = [line for line in lines if line.startswith(f"stategraph {command} ")]
    assert examples
    for example in examples:
        assert run(example.removeprefix("stategraph ")).err == ""


def test_help_is_not_cut_short(run):
    assert "...\n" not in run("--help").out.partition("Commands:")[2]


def test_console_that_is_not_utf8(run, monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), encoding="cp1252")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", console)
        run("solve pump.yaml")
        run("solve pump.yaml --json")
    *table, data = console.buffer.getvalue().splitlines()
    assert table[0].startswith(b"Nasos")
    assert "исправен" in json.loads(data.decode("utf-8"))["measures"]


def test_full_disk_behind_standard_output(run, monkeypatch):
    class Full(io.StringIO):
        def write(self, text):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", Full())
        assert os.strerror(errno.ENOSPC) in run("solve pump.yaml", status=1).err


def test_runs_as_a_module():
    command = [sys.executable, "-m", "stategraph", "--version"]
    root = Path(stategraph.__file__).parent.parent
    printed = subprocess.check_output(command, text=True, cwd=root)
    assert printed == f"stategraph {stategraph.__version__}\n"


@pytest.mark.parametrize(
    "call", ["solve pump.yaml", "sweep pump.yaml λ=1,2", "sensitivity pump.yaml"]
)
def test_a_new_format_takes_one_entry(run, monkeypatch, call):
    def as_markdown(found):
        return "\n".join(" | ".join(map(str, row)) for row in view_of(found).rows(found))

    monkeypatch.setitem(formats.TEXTS, "md", as_markdown)
    run(f"{call} -o out.md")
    assert "life" in Path("out.md").read_text("utf-8").replace("|", " ").split()


@pytest.mark.parametrize("call", ["draw m.dot -o m.dot", "export m.props -o m.prism"])
def test_no_diagram_or_export_replaces_its_model(run, call):
    model = Path("pump.yaml").rename(call.split()[1])
    run(call, status=2)
    assert model.read_text("utf-8") == MODEL
