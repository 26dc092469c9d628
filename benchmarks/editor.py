"""How long the editor's page takes to follow a change, in headless Chromium.

    python benchmarks/editor.py [MODEL...]

Each keystroke makes a new text, which is checked and solved afresh; as after a change of a value,
the diagram keeps its layout. A time is the median from the keystroke until the panel is current.
The peer is `stategraph solve` on the same model, which a user would run without the editor.
"""

import shutil
import statistics
import subprocess
import sys
import time

from playwright.sync_api import sync_playwright

MODELS = ("partial_failures", "voting_1oo2", "drifting_gauge", "verification", "instrument_kit")
CHANGES = 10
COMMAND = (sys.executable, "-m", "stategraph")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
PANELS = ("diagram", "measures", "curves")
STOPWATCH = """panels => {
  addEventListener("keydown", () => (window.times = { key: performance.now() }), true);
  for (const id of panels) {
    const panel = document.getElementById(id);
    const note = () => panel.matches(".stale") || (times[id] ??= performance.now() - times.key);
    new MutationObserver(note).observe(panel, { attributeFilter: ["class"] });
  }
}"""


def seconds_to_follow(page, model):
    command = [*COMMAND, "edit", model, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            page.goto(server.stdout.readline().decode().strip())
            page.wait_for_selector("#status:not([data-state=working])")
            page.evaluate(STOPWATCH, PANELS)
            page.get_by_text("parameters", exact=True).first.click()
            page.keyboard.press("End")
            rounds = []
            for _ in range(CHANGES):
                page.keyboard.press("Space")
                page.wait_for_selector("#status:not([data-state=working])")
                rounds.append(page.evaluate("times"))
        finally:
            server.terminate()
    return [statistics.median(times[panel] for times in rounds) / 1000 for panel in PANELS]


def seconds_to_solve(model):
    started = time.perf_counter()
    subprocess.run([*COMMAND, "solve", model], capture_output=True, check=True)
    return time.perf_counter() - started


def main():
    print(f"{'model':<28}", *(f"{panel:>9}" for panel in PANELS), "  measures / solve command")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        for model in sys.argv[1:] or MODELS:
            page = browser.new_page(viewport={"width": 1440, "height": 900})
            seconds = seconds_to_follow(page, model)
            page.close()
            ratio = seconds[1] / seconds_to_solve(model)
            print(f"{model:<28}", *(f"{each:7.2f} s" for each in seconds), f"  {ratio:.2f}")


if __name__ == "__main__":
    main()
