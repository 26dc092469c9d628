"""What the README and the manual show is what the product does."""

import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import stategraph

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIAL = ROOT / "docs" / "tutorial.md"


def blocks(language, pages=tuple(page for page in PAGES if page != TUTORIAL)):
    pattern = re.compile(rf"^```{language}\n(.*?)^```", re.DOTALL | re.MULTILINE)
    return [block for page in pages for block in pattern.findall(page.read_text("utf-8"))]


def run(command, folder):
    arguments = shlex.split(command.partition(" > ")[0])[1:]
    return subprocess.run(
        [sys.executable, "-m", "stategraph", *arguments],
        cwd=folder,
        capture_output=True,
        encoding="utf-8",
    )


def words(text):  # an error at the level of rounding may differ between machines
    return re.sub(r"\b\de-\d\d\b", "error", text).split()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A working folder that holds the README's model."""
    (tmp_path / "pumps.yaml").write_text(blocks("yaml", PAGES[:1])[0], "utf-8")
    monkeypatch.chdir(tmp_path)
    return tmp_path


COMMANDS = [
    command.strip()
    for block in blocks("sh")
    for command in re.split(r"&&|\n", block)
    if command.strip().startswith("stategraph ")
]


@pytest.mark.parametrize("command", dict.fromkeys(COMMANDS))
def test_each_command_runs(command, folder):
    done = run(command, folder)
    assert (done.returncode, done.stderr) == (0, "")
    output = re.search(r"-o (\S+)", command)
    assert (folder / output[1]).stat().st_size if output else done.stdout


@pytest.mark.parametrize("block", blocks("console"), ids=lambda block: block.splitlines()[0])
def test_the_output_shown_is_the_output(block, folder):
    command, _, shown = block.partition("\n")
    assert words(run(command.removeprefix("$ "), folder).stdout) == words(shown)


@pytest.mark.parametrize("block", blocks("python"), ids=range(len(blocks("python"))))
def test_each_program_runs(block, folder, capsys):
    exec(block, {})
    assert capsys.readouterr().out


@pytest.mark.parametrize("block", blocks("yaml"), ids=range(len(blocks("yaml"))))
def test_each_model_is_sound(block):
    assert stategraph.loads(block).warnings == ()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.is_file()
        headings = re.findall(
            r"^#+ (.*)", target.read_text("utf-8") if anchor else "", re.MULTILINE
        )
        assert not anchor or anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_tutorial_from_a_blank_folder(tmp_path):
    """A block that starts with a file's name is that file, or its continuation."""
    steps = re.findall(r"^```(\w+)\n(.*?)^```", TUTORIAL.read_text("utf-8"), re.S | re.M)
    for language, block in steps:
        first, _, rest = block.partition("\n")
        if language == "sh":
            for command in block.splitlines():
                assert run(command, tmp_path).returncode == 0
        elif language == "console":
            done = run(first.removeprefix("$ "), tmp_path)
            assert (done.returncode, words(done.stderr + done.stdout)) == (0, words(rest))
        else:
            name, _, is_continued = first.removeprefix("# ").partition(",")
            with (tmp_path / name).open("a" if is_continued else "w", encoding="utf-8") as file:
                file.write(block if language == "yaml" else rest)
    assert "best choice" in (tmp_path / "wrench.html").read_text("utf-8")


def test_the_gallery_is_current():
    page = (ROOT / "docs" / "models.md").read_text("utf-8")
    made = runpy.run_path(ROOT / "docs" / "make_gallery.py")["gallery"](page)
    assert words(made) == words(page), "Run `python docs/make_gallery.py`."
