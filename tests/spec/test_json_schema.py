"""The schema takes what the product takes, and marks typical mistakes."""

from pathlib import Path

import pytest
from jsonschema import Draft7Validator
from ruamel.yaml import YAML

import stategraph
from stategraph.render.reference import reference_page
from stategraph.spec.json_schema import json_schema

ROOT = Path(__file__).parents[2]
SCHEMA = json_schema()
FOLDERS = ("models", "stategraph/starters", "tests/cases")


def errors(text):
    return [e.message for e in Draft7Validator(SCHEMA).iter_errors(YAML(typ="safe").load(text))]


def test_it_is_draft_7_with_every_key_described():
    Draft7Validator.check_schema(SCHEMA)
    for section in (SCHEMA, *SCHEMA["definitions"].values()):
        assert section["additionalProperties"] is False
        for value in section["properties"].values():
            assert value["description"]
            assert "$ref" not in value  # draft 7 ignores what stands beside one


def test_every_sound_model_validates():
    checked = 0
    for path in (path for folder in FOLDERS for path in (ROOT / folder).rglob("*.yaml")):
        try:
            text = stategraph.load(path).source
        except stategraph.ModelError:
            continue
        assert errors(text) == [], path
        checked += 1
    assert checked > 50


def test_odd_but_legal_values():
    text = "states: [0, true, no]\ntime_unit: Days\nmeasures:\nname: 7\nstategraph: '1'"
    assert stategraph.loads(text).spec.time_unit == "d"
    assert errors(text) == []


@pytest.mark.parametrize(
    "line",
    [
        "mesures: {}",
        "time_unit: fortnight",
        "transitions: {from: a, to: b, rate: 1}",
        "transitions: [{from: a, to: b}]",
        "transitions: [{from: a, rate: 1}]",
        "transitions: [{from: a, to: b, rate: 1, after: 1}]",
        "transitions: [{from: a, to: b, rate: [1]}]",
        "transitions: [{from: a, to: b, after: {weibull: [2, 100]}}]",
        "transitions: [{from: a, to: b, after: {weibull: {shape: 2}}}]",
        "transitions: [{from: a, to: b, after: {weibul: {shape: 2, scale: 1}}}]",
        "clocks: {c: {every: 1, age: 2}}",
        "optimize: {minimize: x, over: {x: [1]}}",
    ],
)
def test_mistakes_are_marked(line):
    text = f"states: [a, b]\n{line}"
    assert errors(text)
    with pytest.raises(stategraph.ModelError):
        stategraph.loads(text)


def test_the_reference_is_current():
    page = (ROOT / "docs" / "reference.md").read_text("utf-8")
    assert page == reference_page(), "Run `stategraph schema -o docs/reference.md`."
