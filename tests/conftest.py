"""Settings and fixtures for all tests."""

import json
import shutil
from pathlib import Path

import mpmath
import numpy as np
import pytest
from hypothesis import HealthCheck, settings

import stategraph
from stategraph.errors import Place
from stategraph.expressions.parse import parse
from stategraph.expressions.tree import TIME, Name, rewrite

# Every run draws the same examples, however slow the machine.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")
QUIET_BROWSER = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]


@pytest.fixture(autouse=True, scope="session")
def _fifty_digits():
    with mpmath.workdps(50):
        yield


@pytest.fixture(scope="session")
def solve():
    """Solves a graph of edges `(from, to, rate)` or `(from, to, {other keys})`.

    It starts in the first state named. Keyword arguments are the measures.
    """

    def solve(edges, times=None, more=None, **measures):
        transitions = [
            {"from": source, "to": target, **(keys if isinstance(keys, dict) else {"rate": keys})}
            for source, target, keys in edges
        ]
        named = [[source, *(to if isinstance(to, dict) else [to])] for source, to, _ in edges]
        states = list(dict.fromkeys(state for group in named for state in group))
        spec = {"states": states, "transitions": transitions, "measures": measures, **(more or {})}
        return stategraph.loads(json.dumps(spec)).solve(times=times)

    return solve


@pytest.fixture(scope="session")
def agrees():
    """Asserts that each stated error covers the real one, and is within `tol` of the value.

    Keyword arguments are exact values of the measures: numbers, or functions of the time.
    """

    def agrees(result, tol=1e-8, **exact):
        for name, truth in exact.items():
            measure = result[name]
            truths = [truth(mpmath.mpf(t)) for t in result.times] if callable(truth) else [truth]
            found = np.atleast_1d(measure.value).tolist(), np.atleast_1d(measure.errors).tolist()
            for value, error, true in zip(*found, truths, strict=True):
                report = f"{name} is {value!r} ± {error:.1e}, and should be {true}"
                assert value == true or abs(value - true) <= error + 1e-299, report
                assert error <= max(tol * abs(true), 1e-130), report

    return agrees


@pytest.fixture(scope="session")
def of_time():
    """The tree of an expression in which every name is `t`."""

    def of_time(text):
        tree = parse(text, Place("test"))
        return rewrite(tree, lambda part: TIME if isinstance(part, Name) else None)

    return of_time


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium: the system's, or else playwright's own.

    It lasts one module, as playwright keeps an asyncio loop running, which would upset Dask.
    """
    api = pytest.importorskip("playwright.sync_api", reason="Run `pip install playwright`.")
    with api.sync_playwright() as playwright:
        program = next(filter(None, map(shutil.which, BROWSERS)), None)
        if not program and not Path(playwright.chromium.executable_path).exists():
            pytest.skip("There is no Chromium. Install it, or run `playwright install chromium`.")
        chromium = playwright.chromium.launch(executable_path=program, args=QUIET_BROWSER)
        yield chromium
        chromium.close()


@pytest.fixture
def page(browser):
    """A blank page, 1440 by 900, that shares nothing with any other."""
    context = browser.new_context(viewport={"width": 1440, "height": 900})
    yield context.new_page()
    context.close()
