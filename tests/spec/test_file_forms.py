"""Every ordinary way to save or type a model gives what the clean file gives."""

import os
import re
import textwrap
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

import stategraph
from stategraph.editor.document import Document
from stategraph.editor.parameters import parameters_in
from stategraph.spec.decoding import MOST_BYTES, decode

MODEL = """\
name: Gauge
time_unit: h
parameters:
  μ: 0.5
  T: {value: 6 months, description: The interval}
  x: 1e-4 / h
states: [up, down, "in shop"]
transitions:
  - {from: up, to: down, after: {inverse_gaussian: {mean: T, shape: 2 * T}}, name: drift}
  - {from: down, to: in shop, rate: "max(x, 2 * μ)"}
  - from: in shop
    to: up
    rate: 1 - μ
measures:
  up: long_run(P(up or not down))
"""
RUSSIAN = "name: Насос\nparameters: {частота: 2}\nstates: [Исправен, Отказ]\n"
GERMAN = "name: Gerät\nparameters: {µ: 2 × 3, ä: µ²}\nstates: [geprüft, außer]\n"


def upper_keys(text):
    keys = "name|time_unit|parameters|value|states|transitions|from|to|after|inverse_gaussian|mean"
    return re.sub(rf"\b({keys}|shape|rate|measures):", lambda key: key[0].upper(), text)


def quoted(left, right):
    return lambda text: re.sub(r'"(.*?)"', rf"{left}\1{right}", text)


FORMS = {
    "thin spaces": lambda text: text.replace(" ", "\u2009"),
    "ideographic spaces": lambda text: text.replace(" ", "\u3000"),
    "zero-width spaces": lambda text: text.replace(" ", "\u200b ").replace("\n", "\n\ufeff"),
    "soft hyphens": lambda text: text.replace("trans", "trans\xad").replace("down,", "do\xadwn,"),
    "trailing tabs": lambda text: text.replace("\n", "\t\n\t\n"),
    "tabs after colons": lambda text: text.replace(": ", ":\t"),
    "manual line breaks": lambda text: text.replace("\n", "\v"),
    "line separators": lambda text: text.replace("\n", "\u2028"),
    "indented": lambda text: textwrap.indent(text, "    "),
    "document marks": lambda text: f"---\n{text}...\n",
    "corrected marks": lambda text: f"—\n{text}…\n",
    "fenced": lambda text: f"```yaml\n{text}```\n",
    "full-width letters": lambda text: text.replace("to: down", "ｔｏ: ｄｏｗｎ"),
    "trailing commas": lambda text: text.replace("]", ",]").replace("}", ", }"),
    "dashes": lambda text: text.replace("  - ", "  – "),
    "bullets": lambda text: text.replace("  - ", "  •\t"),
    "curly quotes": quoted("“", "”"),
    "single curly quotes": quoted("‘", "’"),
    "German quotes": quoted("„", "“"),
    "guillemets": quoted("«", "»"),
    "full width": lambda text: text.replace(": ", "：").replace(", ", "，").replace("[", "［"),
    "micro and mu": lambda text: text.replace("μ:", "\N{MICRO SIGN}:"),
    "capital keys": upper_keys,
    "spaced keys": lambda text: text.replace("time_u", "Time u").replace("inverse_", "Inverse-"),
    "decimal comma": lambda text: text.replace("0.5", "0,5"),
}


def problems_of(text):
    with pytest.raises(stategraph.ModelError) as caught:
        stategraph.loads(text)
    return caught.value.problems


def rate_of(expression, parameters="{a: 3}"):
    text = f"parameters: {parameters}\nstates: [u, v]\ntransitions:\n- from: u\n  to: v\n  rate: "
    ((*_, rate),) = stategraph.loads(text + expression).graph.edges(data="rate")
    return rate


@pytest.mark.parametrize("form", FORMS)
def test_typed_form(form):
    assert stategraph.loads(FORMS[form](MODEL)) == stategraph.loads(MODEL)


@pytest.mark.parametrize("name", stategraph.shipped())
def test_shipped_model_through_a_word_processor(name):
    text = stategraph.shipped()[name].read_text(encoding="utf-8")
    pasted = re.sub(r"(?m)^( *)- ", r"\1– ", quoted("“", "”")(text))
    pasted = re.sub(r"(?m)^[a-z_]+:", lambda key: key[0].title(), pasted).replace(" ", "\xa0")
    found, clean = (stategraph.loads(each).spec for each in (pasted, text))
    assert (found.transitions, found.components) == (clean.transitions, clean.components)
    assert (found.measures, found.renewal) == (clean.measures, clean.renewal)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize(("mark", "end"), [("", ""), ("\ufeff", "\x1a"), ("", "\x1a\r\n")])
def test_unicode_with_or_without_a_mark(tmp_path, encoding, mark, end):
    file = tmp_path / "model.yaml"
    file.write_bytes((mark + unicodedata.normalize("NFD", RUSSIAN) + end).encode(encoding))
    assert stategraph.load(file) == stategraph.loads(RUSSIAN)


@pytest.mark.parametrize(("text", "page"), [(RUSSIAN, "1251"), (GERMAN, "1252")])
def test_code_page_is_read_with_a_notice_and_saved_as_it_was(tmp_path, text, page):
    file = tmp_path / "model.yaml"
    file.write_bytes(text.encode(f"cp{page}"))
    model = stategraph.load(file)
    assert model == stategraph.loads(text)
    assert sum(f"Windows-{page}" in each.message for each in model.warnings) == 1

    document = Document.named(str(file))
    assert document.read().text == text
    version = document.save(text + "# more\n", document.read().version)
    with pytest.raises(stategraph.ModelError, match=f"`λ`, which cp{page} lacks"):
        document.save(text + "# λ\n", version)
    assert file.read_bytes() == (text + "# more\n").encode(f"cp{page}")


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (RUSSIAN.encode() + b"# \xe4", "4:3: the file is not UTF-8"),
        (RUSSIAN.encode("cp866"), "not UTF-8"),
        ("parameters: {а: 2, б: 3, ачб: 4}".encode("cp1251"), "`ачб` or the formula `à÷á`"),
        (rb"{\rtf1\ansi states: [a]}", "rich text"),
    ],
)
def test_unsafe_guess_is_refused(content, said):
    with pytest.raises(stategraph.ModelError, match=said):
        decode(content, "model.yaml")


def test_size_is_limited(tmp_path):
    file = tmp_path / "model.yaml"
    file.touch()
    os.truncate(file, 100 * MOST_BYTES)
    for path in filter(os.path.exists, [file, "/dev/zero"]):
        with pytest.raises(stategraph.ModelError, match="larger than 20 MB"):
            stategraph.load(path)


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("0,005", 0.005),
        ("2,5e-3", 0.0025),
        ("0,005 / H", 0.005),
        ("1 / 1,5 MONTHS", 1 / 1095),
        ("1 / 2 D", 1 / 48),
        ("3 PER Day", 0.125),
        ("2,5×10⁻⁴", 2.5e-4),
        ("48·10⁻¹ d⁻¹", 0.2),
        ("1 / (2×10³ h)", 5e-4),
        ("1 / 10⁻² h", 100),
        ("a² ÷ 2⁻¹", 18),
        ("5 — a ‑ 1", 1),
        ("（１＋a）＊2", 8),
        ("MAX(1,5) + Sqrt(4)", 7),
        ("If(a ≥ 3 AND NOT a ≠ 3 Or 0, 2, 1)", 2),
    ],
)
def test_expression_as_printed(expression, value):
    assert rate_of(expression) == pytest.approx(value, rel=1e-15)


def test_names_keep_their_case():
    names = "{OR: 2, NOT: 3, H: 5, h: 7, From: 11, from: 13, \N{MICRO SIGN}: 17, μ: 19}"
    assert rate_of("OR * NOT * (70 / H / h) * From * from * (μ - \N{MICRO SIGN})", names) == 3432


def test_system_words_in_any_case():
    text = (
        "components:\n  c: {states: [u, v], transitions: [{from: u, to: v, rate: self.u}]}"
        "\ntransitions: [{move: all c.v -> c.u, rate: 1}]\nmeasures: {m: long_run(mean(c.u))}"
    )
    typed = text.replace("self", "Self").replace("all", "ALL").replace("mean", "Mean")
    assert stategraph.loads(typed).solve()["m"].value == stategraph.loads(text).solve()["m"].value


def test_override_with_the_other_mu_and_a_decimal_comma():
    model = stategraph.loads(MODEL, parameters={"\N{MICRO SIGN}": "0,25"})
    assert model.graph["in shop"]["up"][0]["rate"] == 0.75


def test_good_file_keeps_its_punctuation():
    model = stategraph.loads("name: “A”\nstates: {a: «one»，two, b: – three}")
    assert (model.spec.name, model.spec.states) == ("“A”", {"a": "«one»，two", "b": "– three"})


def test_dash_before_a_goal_gets_a_warning():
    model = stategraph.loads(MODEL + "optimize:\n  over: {T: [1, 2]}\n  maximize:\n    – up")
    assert any("minus sign" in each.message for each in model.warnings)


@pytest.mark.parametrize(
    ("old", "new", "place", "said"),
    [
        ("0.5", "1,000", "4:6", "decimals or thousands"),
        ("0.5", "1,000,000", "4:7", "comma"),
        ("0.5", "1.000,5", "4:11", "comma"),
        ("0.5", "1 / 2×10³", "4:10", "(2×10³)"),
        ("0.5", "1 / D", "4:10", "write `d`"),
        ("0.5", "1е-4", "4:7", "(U+0435) is Cyrillic"),
        ("0.5", "2 dаys", "4:8", "(U+0430) is Cyrillic"),
        ("0.5", "2 / yеar", "4:10", "(U+0435) is Cyrillic"),
        ("mean: T", "mean: Т", "9:59", "(U+0422) is Cyrillic"),
        ("    rate", "    Rаte", "13:5", "(U+0430) is Cyrillic"),
        ("unit: h", "unit: dаys", "2:12", "(U+0430) is Cyrillic"),
        ("    to: up", "    to: up\n    To: up", "13:5", "first as `to` on line 12"),
        ("    rate: 1 - μ", "    RATE\u200b: 1\xad -\u200b y", "13:18", "`y` is not defined"),
        ("    rate: 1 - μ", "    rate：y", "13:10", "`y` is not defined"),
        ("    rate: 1 - μ", "    rate: 1\n    When:", "14:5", "`when` is empty"),
        ("up or not down", "p(1) + t(2)", "15:25", "`t` is not a function"),
    ],
)
def test_refusal_names_place_and_cause(old, new, place, said):
    problems = problems_of(MODEL.replace(old, new))
    assert any(str(each).startswith(f"<text>:{place}: ") and said in str(each) for each in problems)


@given(st.lists(st.integers(0, len(MODEL)), max_size=8), st.sampled_from("\xad\u200b\u2060"))
def test_invisible_characters_move_no_place(positions, invisible):
    text = MODEL.replace("1 - μ", "1 - z")
    for position in positions:
        text = text[:position] + invisible + text[position:]
    (problem,) = problems_of(text)
    assert text.split("\n")[problem.place.line - 1][problem.place.column - 1] == "z"
    first = parameters_in(text)[0]
    assert text[first["from"] : first["to"]].replace(invisible, "") == "0.5"


def test_editor_finds_parameters_under_capital_keys():
    controls = parameters_in(upper_keys(MODEL).replace("0.5", "0,5"))
    assert [each["name"] for each in controls if len(each["stops"]) > 1] == ["μ", "T", "x"]


def test_scenarios_in_a_code_page(tmp_path):
    file = tmp_path / "scenarios.csv"
    file.write_bytes("scenario;частота\rредко;0,5\r".encode("cp1251"))
    model = stategraph.loads(RUSSIAN + "measures: {m: 2 * частота}")
    with pytest.warns(UserWarning, match="Windows-1251"):
        found = model.sweep(scenarios=file, workers=1)
    assert found.rows[0].result["m"].value == 1
