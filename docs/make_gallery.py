"""Make the gallery, `docs/models.md`, with its diagrams: `python docs/make_gallery.py`.

A model's question is the first paragraph of its file. Its answers are solved here. What follows the
mark `<!-- notes -->` in its section is written by hand, and is kept.
"""

import itertools
import textwrap
from pathlib import Path

import stategraph
from stategraph.render.files import write_whole
from stategraph.render.report.rows import measure_rows

PAGE = Path(__file__).with_name("models.md")
NOTES = "<!-- notes -->"
INTRODUCTION = """\
# Gallery of shipped models

Each is an ordinary, commented model file, with illustrative parameters. `stategraph solve NAME`
gives the figures below, `stategraph report NAME` a full [report](report.md), and
`stategraph new mine.yaml --from NAME` a copy to change.
`python docs/make_gallery.py` makes this page.
"""


def question(model: stategraph.Model) -> str:
    lines = itertools.takewhile(lambda line: line.startswith("# "), model.source.splitlines())
    return textwrap.fill(" ".join(line[2:] for line in lines), 100, break_on_hyphens=False)


def answers(model: stategraph.Model) -> str:
    rows = ["| measure | value | error | method | meaning |", "| --- | --- | --- | --- | --- |"]
    for row in measure_rows(model._plan, model.solve(), model.source):
        if not row.is_curve:
            value, meaning = f"{row.value} {row.unit}".strip(), row.meaning
            meaning = meaning[:1].upper() + meaning[1:]
            rows.append(f"| `{row.name}` | {value} | {row.error} | {row.method} | {meaning} |")
    return "\n".join(rows)


def parameters(model: stategraph.Model) -> str:
    given = model.spec.parameters.items()
    listed = ", ".join(f"`{name} = {getattr(value, 'value', value)}`" for name, value in given)
    return f"With {listed}:" if listed else ""


def notes(page: str, name: str) -> str:
    section = page.partition(f"\n## {name}\n")[2].partition("\n## ")[0]
    return section.partition(NOTES)[2].strip()


def gallery(earlier: str) -> str:
    models = {name: stategraph.load(path) for name, path in stategraph.shipped().items()}
    index = [f"| [{name}](#{name}) | {model.spec.name} |" for name, model in models.items()]
    blocks = [INTRODUCTION.strip(), "\n".join(["| model | is |", "| --- | --- |", *index])]
    for name, model in models.items():
        picture = f"![{model.spec.name}](images/{name}.svg)"
        blocks += [f"## {name}", question(model), picture, parameters(model), answers(model)]
        if written := notes(earlier, name):
            blocks += [NOTES, written]
    return "\n\n".join(filter(None, blocks)) + "\n"


if __name__ == "__main__":
    for name, path in stategraph.shipped().items():
        stategraph.load(path).draw(PAGE.parent / "images" / f"{name}.svg")
    write_whole(PAGE, gallery(PAGE.read_text("utf-8")).encode())
