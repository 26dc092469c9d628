"""`docs/architecture.md` is true of the package."""

import math
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PACKAGE = ROOT / "stategraph"
PAGE = (ROOT / "docs" / "architecture.md").read_text("utf-8")
TOOLS = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]
LAYERS = [set(layer.split(" | ")) for layer in TOOLS["importlinter"]["contracts"][0]["layers"]]
MODEL = """
states: [up, down]
transitions: [{from: up, to: down, after: {log_logistic: {shape: 2, scale: 10 h}}}]
measures: {m: "time_in(up, 10 h)"}
"""


def test_every_path_exists():
    paths = re.findall(r"`([\w./]+(?:/|\.py|\.md|/run))`", PAGE)
    assert len(paths) > 40
    assert [p for p in paths if not (PACKAGE / p).exists() and not (ROOT / p).exists()] == []


def test_the_layers_are_those_that_are_checked():
    table = PAGE.partition("| layer | job |")[2].partition("\n\n")[0]
    cells = re.findall(r"^\| (`.*?) \|", table, re.MULTILINE)
    assert [set(re.findall(r"`(\w+)", cell)) for cell in cells] == LAYERS


@pytest.mark.parametrize(("kind", "bold"), [("dot", "<b>"), ("svg", 'font-weight="bold"[^>]*>')])
def test_the_diagram_shows_every_layer(kind, bold):
    text = (ROOT / "docs" / "images" / f"architecture.{kind}").read_text("utf-8")
    assert set(re.findall(rf"{bold}(\w+)", text)) == set().union(*LAYERS)


def test_the_recipes_work(tmp_path):
    copy = shutil.copytree(
        PACKAGE, tmp_path / "stategraph", ignore=shutil.ignore_patterns("__pycache__")
    )
    for path, added, before in re.findall(r"^--- (.*)\n((?:\+.*\n)+) (.*)", PAGE, re.MULTILINE):
        text = (copy / path).read_text("utf-8")
        assert text.count(before) == 1
        added = re.sub(r"^\+", "", added, flags=re.MULTILINE)
        (copy / path).write_text(text.replace(before, added + before), "utf-8")
    (tmp_path / "m.yaml").write_text(MODEL, "utf-8")

    def run(*arguments):
        command = [sys.executable, "-m", "stategraph", *arguments]
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        return subprocess.check_output(command, cwd=tmp_path, env=environment, encoding="utf-8")

    run("solve", "m.yaml", "-o", "m.tsv")
    _, row = (tmp_path / "m.tsv").read_text("utf-8").splitlines()
    assert float(row.split("\t")[0]) == pytest.approx(10 * math.atan(1), rel=1e-6)
    assert "2 / x / (1 + (10 / x)^2)" in run("equations", "m.yaml")
    assert "The median duration." in run("schema").partition('"LogLogistic": {')[2][:1000]
