"""Files as people type and save them: read rightly, or refused with the cause."""

import json

import pytest

import stategraph

MODEL = """\
name: Насос
states: [up, down]
transitions:
  - {from: up, to: down, rate: 0.001}
"""


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_marked_encodings_and_line_ends(tmp_path, encoding, newline):
    file = tmp_path / "model.yaml"
    file.write_bytes(MODEL.replace("\n", newline).encode(encoding))
    assert stategraph.load(file) == stategraph.loads(MODEL)


@pytest.mark.parametrize("layout", [{"indent": "\t"}, {"separators": (",", ":")}, {"indent": 2}])
def test_json_is_a_model(layout):
    data = {"states": [0, 1], "initial": None, "times": [0, 5, 10]}
    assert stategraph.loads(json.dumps(data, **layout)).spec == stategraph.Spec(**data)


def test_yaml_words_stay_names():
    names = ["on", "off", "no", "true", "010", "1e3", "null"]
    assert stategraph.loads(f"states: [{', '.join(names)}]").spec.states == names


def test_composed_and_decomposed_letters_are_one_name():
    model = stategraph.loads("states: [a, \u0439]\ninitial: \u0438\u0306")
    assert model.graph.nodes["\u0439"]["initial"] == 1


def test_anchors_and_merges():
    text = "states: [a, b]\ntransitions:\n- &x {from: a, to: b, rate: 1}\n- {<<: *x, rate: 2}"
    assert [rate for *_, rate in stategraph.loads(text).graph.edges(data="rate")] == [1, 2]


@pytest.mark.parametrize("times", ["[0,5,10]", "[0, 5, 10]", "[0,5,\n  10]", "[0.0,5, 10]"])
def test_plain_lists_are_not_doubted(times):
    assert stategraph.loads(f"{MODEL}times: {times}").spec.times == [0, 5, 10]


def test_empty_sections_are_allowed():
    text = MODEL + "parameters:\nmeasures:\ncomponents:\nuncertain:\n"
    assert stategraph.loads(text) == stategraph.loads(MODEL)


@pytest.mark.parametrize(
    ("addition", "place", "words"),
    [
        ("times: [0,5, 2]", "5:9", "one value or two"),
        ("times: [1,000]", "5:9", "one value or two"),
        ("times:\n  - 10\n   - 5", "6:5", "runs on"),
        ("parameters: {a: 0,5}", "5:17", "write `0.5`"),
        ("parameters: {a: min(1, 2)}", "5:17", '"min(1, 2)"'),
        ("parameters: {a: !unit 3}", "5:17", "tag"),
        ("parameters: {a: \ufffd}", "5:17", "no meaning"),
        ("parameters:\n\ta: 1", "6:1", "tabs"),
        ("name: again", "5:1", "first on line 1"),
        ("initial:", "5:1", "`initial` is empty"),
        ("  - {from: up, to: down, rate: 1, when: }", "5:35", "`when` is empty"),
        ("  - {from: up, to: down, rate:1}", "5:26", "space after the colon"),
        ("description: \x00", "5:14", "U+0000"),
        ("---\nname: other", "5:1", "one model"),
        ("times: &loop [*loop]", "5:8", "nested"),
    ],
)
def test_refusal_names_place_and_cause(addition, place, words):
    with pytest.raises(stategraph.ModelError) as caught:
        stategraph.loads(MODEL + addition)
    (problem,) = caught.value.problems
    assert str(problem).startswith(f"<text>:{place}: ")
    assert words in str(problem)


@pytest.mark.parametrize("text", ["", "# a comment", "[a, b]", "pump.yaml"])
def test_text_that_is_no_model(text):
    with pytest.raises(stategraph.ModelError, match="so it is not a model"):
        stategraph.loads(text)


def test_comma_in_a_label_gets_a_warning():
    (warning,) = stategraph.loads("states: {a: In use, good, b: Failed}").warnings
    assert "`good` is a state" in warning.message
    assert not stategraph.loads("states: {a: In use, when: , b: Failed}").warnings
