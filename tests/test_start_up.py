"""The command starts quickly because it imports only what the model needs."""

import subprocess
import sys
from pathlib import Path

import pytest

import stategraph

TWO_STATE = Path(__file__).parent / "cases" / "markov" / "two_state.yaml"
RENEWALS = Path(__file__).parent / "cases" / "clocks" / "weibull_renewals.yaml"
HEAVY = (
    *("dask", "graphviz", "jinja2", "loky", "matplotlib", "numba", "openpyxl", "pandas", "rich"),
    "scipy.linalg",
    *(
        f"scipy.{name}"
        for name in ("fft", "integrate", "interpolate", "optimize", "special", "stats")
    ),
    *(f"stategraph.{name}" for name in ("editor", "records", "studies", "cli.commands.sweep")),
    *(f"stategraph.engines.{name}" for name in ("mean_field", "simulation")),
    *(f"stategraph.render.{name}" for name in ("diagram", "equations", "plots", "report")),
)


def imported_by(program, *arguments):
    report = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    command = [sys.executable, "-c", f"{report}\n{program}", *arguments]
    return set(subprocess.run(command, capture_output=True, text=True, check=True).stderr.split())


@pytest.mark.parametrize(
    "model", [TWO_STATE, "instrument_kit", RENEWALS], ids=["graph", "system", "renewal"]
)
def test_a_small_solve_imports_nothing_heavy(model):
    imported = imported_by("from stategraph.cli import main; main()", "solve", model)
    assert "stategraph.engines.markov" in imported
    assert not imported.intersection(HEAVY)


def test_the_package_alone_imports_nothing():
    assert "numpy" not in imported_by("import stategraph")


def test_its_modules_are_attributes_of_the_package():
    assert "stategraph.spec" in imported_by("import stategraph; stategraph.spec.Weibull")
    assert not hasattr(stategraph, "absent")


def test_what_is_put_off_still_loads():
    start = "from stategraph.cli.start_up import quick_imports\n"
    start += "with quick_imports(): import scipy.sparse"
    assert "unittest" not in imported_by(start)
    assert "unittest" in imported_by(f"{start}\nfrom numpy.testing import assert_equal")
