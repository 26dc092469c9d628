"""A model file is data: it can run no code, and read no other file."""

import json
import re
from xml.etree import ElementTree

import pytest

import stategraph

SECRET = "the-other-file's-words"
PICTURE = '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><text>%s</text></svg>'


@pytest.fixture
def other(tmp_path):
    path = tmp_path / "other.svg"
    path.write_text(PICTURE % SECRET)
    return path


@pytest.mark.parametrize(
    "line",
    [
        "name: !!python/object/apply:os.mkdir [{made}]",
        "name: !<tag:yaml.org,2002:python/object/apply:os.mkdir> [{made}]",
        "name: !!python/name:os.mkdir x",
        "name: !include {other}",
        "include: {other}",
        "<<: {other}",
        "$ref: {other}",
        "components: {{pump: {{graph: {other}}}}}",
        "parameters:\n  x: __import__('os').mkdir('{made}')",
        "parameters:\n  x: open('{other}').read()",
        "parameters:\n  x: eval('1')",
        "parameters:\n  x: pi.__class__",
        "clocks: {{c: {{after: {{empirical: {other}}}}}}}",
        "clocks: {{c: {{after: {{scipy: os.mkdir}}}}}}",
    ],
)
def test_code_and_paths_are_refused(line, other):
    made = other.with_name("made")
    text = "states: [a]\n" + line.format(other=other.as_posix(), made=made.as_posix())
    with pytest.raises(stategraph.ModelError) as caught:
        stategraph.loads(text)
    assert all(problem.place.line for problem in caught.value.problems)
    assert SECRET not in str(caught.value)
    assert not made.exists()


@pytest.mark.parametrize(
    "words",
    [
        '<<table><tr><td><img src="{other}"/></td></tr></table>>',
        'x" image="{other}" shapefile="{other}" URL="{other}',
        'x\\", image="{other}"] //',
        "x>, image=<{other}",
        "$\\input{{{other}}}$ $\\nonsense$",
        "<script>{{{{ 6 * 7 }}}}</script>",
    ],
)
def test_names_and_labels_stay_words(words, other):
    words = words.format(other=other.as_posix())
    spec = {
        "name": words,
        "description": words,
        "states": {"a": words, words: words},
        "transitions": [
            {"from": "a", "to": words, "rate": 1, "name": words},
            {"from": words, "to": "a", "rate": 1, "label": words},
        ],
        "measures": {words: "P(a)"},
        "times": [0, 1],
    }
    model = stategraph.loads(json.dumps(spec))
    for diagram in (model.diagram(), model.diagram(expanded=True)):
        drawing = other.with_name("drawing.dot")
        drawing.write_text(diagram.source, "utf-8")
        graph = pytest.importorskip("pygraphviz").AGraph(str(drawing))
        for part in (*graph.nodes(), *graph.edges()):
            assert not any(part.attr.get(key) for key in ("image", "shapefile", "URL", "href"))
        drawn = ElementTree.fromstring(diagram.pipe("svg"))
        tags = {element.tag.rpartition("}")[2] for element in drawn.iter()}
        assert not tags & {"image", "script"}
    model.solve().plot().savefig(other.with_name("plot.svg"))  # bad mathtext would raise
    model.report(page := other.with_name("report.html"))
    assert not re.search(
        rf"<script>(42|\{{)|<img src=\"{re.escape(other.as_posix())}", page.read_text("utf-8")
    )
    assert r"\input{" not in model.equations().latex
