"""`new` and `schema`, as a user calls them."""

import json
import os
import sys
from pathlib import Path

import pytest

import stategraph
from stategraph.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(command, status=0):
        monkeypatch.setattr(sys, "argv", ["stategraph", *command.split()])
        with pytest.raises(SystemExit) as stop:
            main()
        assert stop.value.code == status
        return capsys.readouterr()

    return run


@pytest.mark.parametrize("shape", ["graph", "renewal", "system"])
def test_a_starter_is_sound_and_finds_its_schema(run, shape):
    Path("sub").mkdir()
    assert "stategraph solve sub" in run(f"new sub/mine.yaml --shape {shape}").out
    model = stategraph.load("sub/mine.yaml")
    assert model.check()["warnings"] == []
    assert run("solve sub/mine.yaml").err == ""
    pointer = model.source.splitlines()[0].partition("$schema=")[2]
    assert json.loads(Path("sub", pointer).read_bytes()) == json.loads(run("schema").out)


@pytest.mark.parametrize(
    "call", ["m.yaml --from renewal", "renewal -o m.yaml", "renewal m.yaml", "m.yaml renewal"]
)
def test_ways_to_call_it(run, call):
    run(f"new {call}")
    assert Path("m.yaml").read_text("utf-8").partition("\n")[2] == run("new renewal").out


def test_a_shipped_model_is_copied(run):
    assert run("new --from verification").out == run("models verification").out


@pytest.mark.parametrize("has_links", [True, False])
def test_nothing_is_overwritten(run, monkeypatch, has_links):
    def refuse(*paths):
        raise PermissionError

    if not has_links:
        monkeypatch.setattr(os, "link", refuse)
    kept = [Path("old.yaml"), Path("stategraph.schema.json")]
    for path in kept:
        path.write_text("mine")
    Path("link.yaml").symlink_to("nowhere.yaml")
    for name in ("old.yaml", "link.yaml"):
        assert "exists already" in run(f"new {name}", status=2).err
    run("new fresh.yaml")
    assert [path.read_text() for path in kept] == ["mine", "mine"]
    assert set(Path().iterdir()) == {*kept, Path("link.yaml"), Path("fresh.yaml")}


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ("renewl", "`renewal`"),
        ("renewl -o m.yaml", "`renewal`"),
        ("m.txt", "`.yaml`"),
        ("no/m.yaml", "no folder"),
        ("a.yaml b.yaml", "one file"),
    ],
)
def test_a_wrong_call_writes_nothing(run, call, words):
    assert words in run(f"new {call}", status=2).err
    assert not list(Path().iterdir())
