"""The editor as a user meets it, in Chromium."""

from urllib.parse import unquote

import pytest

import stategraph

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=30_000)


@pytest.fixture
def page(page, editor):
    """Every test also shows that the page asks nothing of another origin, and has no fault."""
    requests, faults = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("websocket", lambda socket: requests.append(socket.url))
    page.on("pageerror", faults.append)
    page.on("console", lambda said: "Content Security" in said.text and faults.append(said.text))
    page.goto(editor.url)
    expect(page.locator("#status")).to_have_text("Up to date")
    yield page
    assert not faults
    assert all(url.startswith(("http://127.0.0.1:", "data:")) for url in requests)


def write(page, text):
    page.locator(".cm-content").press("ControlOrMeta+a")
    page.keyboard.insert_text(text)


def type_after(page, line, keys):
    page.locator(".cm-line", has_text=line).click()
    page.keyboard.press("End")
    page.keyboard.type(keys)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def value(page):
    return page.locator("#measures:not(.stale) .value")


def diagram(page):
    return unquote(page.locator("#diagram:not(.stale) img").get_attribute("src"))


def test_type_a_change_see_the_number_move_and_save(page, editor, unit):
    expect(value(page)).to_have_text("0.90000000")
    line = page.locator(".chart path[stroke='#0072b2']").first
    before = line.get_attribute("d")
    type_after(page, "mu: 0.09", " / 3")
    expect(value(page)).to_have_text("0.75000000")
    expect(line).not_to_have_attribute("d", before)
    expect(page.locator("#file-state")).to_have_text("Unsaved changes")
    assert editor.file.read_text() == unit
    page.keyboard.press("ControlOrMeta+s")
    expect(page.locator("#file-state")).to_have_text("Saved")
    assert editor.file.read_text() == unit.replace("0.09 / h", "0.09 / h / 3")


def test_a_mistake_shows_at_its_line_and_the_last_result_stays(page, unit):
    write(page, unit.replace("to: down", "to: dwon"))
    expect(page.locator("#status")).to_have_text("1 mistake")
    expect(page.locator(".word-error")).to_have_text("dwon")
    expect(page.locator(".cm-lineNumbers .number-error")).to_have_text("8")
    expect(page.locator("#problems")).to_contain_text("Did you mean down?")
    expect(page.locator("#measures.stale .value")).to_have_text("0.90000000")
    expect(page.locator("#diagram.stale img")).to_be_visible()
    page.get_by_role("button", name="Error, line 8").click()
    page.keyboard.type("down")
    expect(page.locator("#status")).to_have_text("Up to date")
    expect(page.locator(".stale, .word-error, #problems li")).to_have_count(0)


def test_sliders_and_fields_rewrite_the_value_and_nothing_else(page, editor, unit):
    for _ in range(8):
        page.get_by_label("Slider of lambda").press("ArrowRight")
    expect(value(page)).to_have_text("0.81818182")  # 0.09 / (0.02 + 0.09)
    page.get_by_label("mu", exact=True).fill("-1 / h")
    page.keyboard.press("Enter")
    expect(page.locator("#status")).to_have_text("1 mistake")
    page.get_by_label("mu", exact=True).fill("max(0.08, 0)")
    page.keyboard.press("ControlOrMeta+s")
    expect(value(page)).to_have_text("0.80000000")
    expect(page.locator("#file-state")).to_have_text("Saved")
    expected = unit.replace("0.01 / h", "0.02 / h").replace("0.09 / h", '"max(0.08, 0)"')
    assert editor.file.read_text() == expected


def test_a_change_made_elsewhere_is_overwritten_only_on_request(page, editor, unit):
    theirs = unit.replace("0.09", "0.04")
    type_after(page, "name: Pump", " two")
    editor.file.write_text(theirs)
    press(page, "Save")
    expect(page.locator("#question")).to_contain_text("changed elsewhere")
    page.keyboard.press("Enter")  # the default does no harm
    expect(page.locator("#question")).to_be_hidden()
    assert editor.file.read_text() == theirs
    press(page, "Save")
    press(page, "Overwrite the file")
    expect(page.locator("#file-state")).to_have_text("Saved")
    assert editor.file.read_text() == unit.replace("Pump", "Pump two")

    editor.file.write_text(theirs)
    press(page, "Save")
    press(page, "Discard mine")
    expect(value(page)).to_have_text("0.80000000")

    editor.file.write_text(unit)
    page.evaluate("dispatchEvent(new Event('focus'))")
    expect(value(page)).to_have_text("0.90000000")


def test_the_gallery_loses_neither_the_text_nor_the_file(page, editor, unit):
    def choose():
        press(page, "Gallery")
        expect(page.locator("#cards button")).to_have_count(len(stategraph.shipped()))
        page.locator("#cards").get_by_text("verification", exact=True).click()

    type_after(page, "name: Pump", " two")
    choose()
    press(page, "Cancel")
    expect(page.locator(".cm-content")).to_contain_text("Pump two")
    choose()
    press(page, "Save them")
    expect(page.locator("#measures")).to_contain_text("time_to_failure")
    press(page, "Save")
    expect(page.locator("#question")).to_contain_text("Replace your model?")
    press(page, "Cancel")
    press(page, "Back to pump.yaml")
    expect(page.locator("#model-name")).to_have_text("Pump two")
    assert editor.file.read_text() == unit.replace("Pump", "Pump two")


def test_leaving_with_unsaved_text_asks_first(page):
    type_after(page, "name: Pump", " two")
    with page.expect_event("dialog") as asked:
        page.close(run_before_unload=True)
    assert asked.value.type == "beforeunload"
    asked.value.dismiss()


def test_a_slow_solve_holds_up_nothing(page, unit, slow):
    write(page, slow)
    assert "broken" in diagram(page)
    expect(page.locator("#status")).to_have_text("Solving…")
    expect(page.locator("#measures.stale .value")).to_have_text("0.90000000")
    write(page, unit.replace("0.09", "0.04"))
    expect(value(page)).to_have_text("0.80000000")


def test_a_late_answer_is_not_taken_for_the_present_one(page, unit):
    held = []
    page.route("**/api/solve", lambda route: held.append(route), times=1)
    with page.expect_request("**/api/solve"):
        write(page, unit.replace("0.09", "0.01"))
    write(page, unit.replace("0.09", "0.04"))
    expect(value(page)).to_have_text("0.80000000")
    held[0].fulfill(response=held[0].fetch())
    page.wait_for_timeout(200)
    assert value(page).inner_text() == "0.80000000"


def test_a_users_text_stays_text(page, unit):
    markup = "<img src=x onerror=alert(1)><script>alert(2)</script>"
    text = unit.replace("Pump", markup).replace("Failure rate", markup).replace("ready", markup)
    write(page, text.replace("[up, down]", f"{{up: {markup}, down: b}}"))
    expect(page.locator("#model-name")).to_have_text(markup)
    expect(page.locator("#controls")).to_contain_text(markup)
    expect(page.locator("figcaption")).to_contain_text(markup)
    assert "<script" not in diagram(page)
    write(page, text.replace("to: down", f"to: {markup}"))
    expect(page.locator("#problems")).to_contain_text(markup)
    expect(page.locator("body script, img[onerror]")).to_have_count(0)


def test_a_model_with_no_curve_shows_none(page, unit):
    write(page, unit.replace("  ready: P(up)\n", ""))
    expect(page.locator("#status")).to_contain_text("Up to date")
    expect(page.locator("#curves")).to_be_hidden()
    expect(value(page)).to_have_text("0.90000000")


def test_a_simulated_curve_has_its_band(page):
    curve = {"name": "noisy", "unit": "", "error": "1e-01", "method": "simulation"}
    curve |= {"times": [0, 1, 2], "values": [1, 0.5, 0.4], "errors": [0, 0.1, 0.1]}
    curve |= {"time_unit": "h", "is_joined": True}
    found = {"curves": [curve], "errors": [], "warnings": []}
    page.route("**/api/trace", lambda route: route.fulfill(json=found))
    type_after(page, "name: Pump", "s")
    expect(page.locator(".chart path[fill='#0072b230']")).to_be_visible()
    expect(page.locator(".chart")).to_contain_text("0.2")  # the axis reaches below the band


def test_a_file_with_mistakes_opens(page, editor):
    editor.file.write_text("states: [up,\n")
    page.reload()
    expect(page.locator("#problems")).to_contain_text("not valid YAML")
    expect(page.locator(".cm-content")).to_contain_text("states: [up,")


def test_a_shipped_model_is_downloaded_and_the_text_outlives_the_server(page, start, tmp_path):
    shipped = stategraph.shipped()["verification"].read_text("utf-8")
    with start(tmp_path, "verification") as editor:
        page.goto(editor.url)
        type_after(page, "name: A measuring", "!")
        press(page, "Save")
        expect(page.locator("#question")).to_contain_text("stategraph new")
        editor.stop()
    with page.expect_download() as download:
        press(page, "Download a copy")
    assert download.value.path().read_text("utf-8") == shipped.replace(
        "with verification\n", "with verification!\n"
    )
    type_after(page, "name: A measuring", "!")
    expect(page.locator("#problems")).to_contain_text("Your text is still here")
    assert stategraph.shipped()["verification"].read_text("utf-8") == shipped
    assert not list(tmp_path.iterdir())
