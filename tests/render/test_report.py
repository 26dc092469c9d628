"""The report, as a file and as a page in a browser."""

import re
import subprocess
import sys

import pytest

import stategraph

LAMP = """\
name: Lamp
parameters:
  life: 1000 h   # mean time to burn out
  # Mean time to change it
  change: 1 d
  # life: 2000 h
  unused_price: 3
states: [lit, dark]
transitions:
  - {from: lit, to: dark, rate: 1 / life}
  - {from: dark, to: lit, rate: 1 / change}
measures:
  shining: P(lit)
  availability: long_run(P(lit))  # the share of time with light
times: {to: 100 h, points: 101}
optimize: {maximize: availability - 0.1 h / change, over: {change: [1 h, 2 d]}}
"""
HOSTILE = """\
name: </title><script>window.hacked = 1</script>
description: <img src=x onerror="window.hacked = 1"> & {{ 7 * 7 }}
parameters: {r: {value: 1, description: "</td><script>window.hacked = 1</script>"}}
states: {"</text><script>window.hacked = 1</script>": "<b>bold</b>", down: "$x^{$"}
transitions:
  - {from: "</text><script>window.hacked = 1</script>", to: down, rate: r, label: "<i>&amp;"}
measures:
  lost: P(down)  # </pre><script>window.hacked = 1</script>
  life: mean_time_to(down)
"""


@pytest.fixture
def shown(page, tmp_path):
    def shown(model, **options):
        model.report(tmp_path / "report.html", **options)
        asked = []
        page.on("request", lambda request: asked.append(request.url))
        page.goto((tmp_path / "report.html").as_uri())
        assert [url for url in asked if not url.startswith("data:")] == [page.url]
        return page

    return shown


def test_it_leads_with_the_answers_and_needs_nothing_else(shown):
    page = shown(stategraph.loads(LAMP))
    assert page.locator("h2").all_inner_texts() == [
        *("Answers", "Diagram", "Curves", "Optimum", "Parameters", "Equations"),
        *("Methods and errors", "Source"),
    ]
    card = page.locator(".card").inner_text()
    assert "0.97656250" in card  # 1000 / 1024
    assert "share of time with light" in card
    assert "markov" in card
    assert "change = 10.101 h" in page.locator(".verdict").inner_text()  # 1000 / 99
    assert "unused_price" in page.locator(".caution").inner_text()
    meanings = page.locator("#parameters td:last-child").all_inner_texts()
    assert meanings == ["mean time to burn out", "Mean time to change it", ""]
    assert page.locator("pre.source").text_content() == LAMP
    assert stategraph.__version__ in page.locator("#source").inner_text()
    for section in ("diagram", "curves", "optimum"):
        assert page.locator(f"#{section} svg").first.bounding_box()["height"] > 50


def test_overrides_are_shown_beside_the_answers(shown):
    page = shown(stategraph.loads(LAMP), parameters={"change": "250 h"}, optimize=False)
    assert re.search(r"change = 250 h.*0\.80000000", page.inner_text("#answers"), re.S)
    assert page.locator("#optimum").count() == 0


def test_a_users_text_stays_text(shown):
    model = stategraph.loads(HOSTILE)
    page = shown(model)
    assert page.locator("script, img, b, i").count() == 0
    assert page.title() == page.inner_text("h1") == model.spec.name
    assert page.inner_text(".lead") == model.spec.description
    assert page.locator("pre.source").text_content() == HOSTILE


@pytest.mark.parametrize("name", ["instrument_kit", "erring_checks"])
def test_it_fits_on_paper(shown, name):
    page = shown(stategraph.load(name), optimize=False)
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 673, "height": 1000})  # A4, less its margins
    assert page.evaluate("document.documentElement.scrollWidth") <= 673


def test_a_failed_search_is_stated_and_loses_no_answer(tmp_path):
    text = LAMP.replace("over:", "subject_to: [availability > 2], over:")
    (tmp_path / "lamp.yaml").write_text(text)
    command = [sys.executable, "-m", "stategraph", "report", "lamp.yaml"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert done.returncode == 1
    assert "availability > 2" in done.stderr
    assert "No optimum was found" in done.stdout
    assert "0.97656250" in done.stdout


def test_a_missed_accuracy_is_stated():
    text = LAMP.replace("long_run(P(lit))", "at(P(lit), 500 h) - at(P(lit), 501 h)")
    with pytest.warns(UserWarning, match="availability"):
        page = stategraph.loads(text).report(optimize=False)
    assert len(page.problems) == 1
    assert "The accuracy that was asked is not met" in page.html


def test_a_model_built_in_python_has_a_source_and_a_picture():
    model = stategraph.Model(stategraph.loads(LAMP).spec)
    assert stategraph.loads(model.source) == model
    assert "1 / change" in model.report(optimize=False).html
    assert "dark" in model._repr_svg_()


def test_another_extension_is_refused_before_any_work(tmp_path):
    with pytest.raises(stategraph.ModelError, match=r"\.html"):
        stategraph.loads(LAMP).report(tmp_path / "lamp.pdf")
    assert not list(tmp_path.iterdir())
