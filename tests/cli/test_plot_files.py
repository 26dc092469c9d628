"""Each command draws what it has found."""

import subprocess
import sys

import pytest

MODEL = """
parameters: {life: 100 h}
states: [up, down]
transitions: [{from: up, to: down, rate: 1 / life}, {from: down, to: up, rate: 1}]
measures: {ready: P(up), idle: P(down), outage: long_run(idle)}
optimize: {minimize: outage, over: {life: [10, 200]}}
uncertain: {life: {uniform: {min: 50, max: 150}}}
"""


def run(line, folder):
    (folder / "m.yaml").write_text(MODEL, "utf-8")
    command = [sys.executable, "-m", "stategraph", *line.split(), "m.yaml"]
    return subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8")


@pytest.mark.parametrize(
    ("line", "shown"),
    [
        ("solve --plot idle", ">idle<"),
        ("optimize", ">optimum<"),
        ("sensitivity", ">elasticity<"),
        ("uncertainty --samples 128", ">median<"),
    ],
)
def test_a_picture_is_written_and_nothing_printed(line, shown, tmp_path):
    done = run(f"{line} -o a.svg", tmp_path)
    assert (done.returncode, done.stdout) == (0, "")
    picture = (tmp_path / "a.svg").read_text("utf-8")
    assert shown in picture
    assert ">ready<" not in picture


@pytest.mark.parametrize(
    ("line", "cure"), [("--plot idle", "-o plot.png"), ("--plot idel -o a.png", "`idle`")]
)
def test_a_wrong_choice_is_told_with_its_cure(line, cure, tmp_path):
    done = run(f"solve {line}", tmp_path)
    assert done.returncode == 2
    assert cure in done.stderr
    assert not (tmp_path / "a.png").exists()
