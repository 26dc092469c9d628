"""The `report` command."""

import sys
import warnings
from pathlib import Path
from typing import Annotated

import typer

from stategraph.cli import options
from stategraph.cli.output import protect_model
from stategraph.errors import Place, SolveError, mistake

_SIGNATURE = b'<meta name="generator" content="Stategraph'


def report(
    model: options.ModelName,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="An .html file. By default the model's name, or else the pipe.",
        ),
    ] = None,
    settings: options.Settings = None,
    times: options.Times = None,
    tol: options.Tolerance = None,
    method: options.Method = "auto",
    max_states: options.MaxStates = None,
    seed: options.Seed = None,
    optimize: Annotated[
        bool, typer.Option(help="Search for the optimum, if the model has an `optimize` block.")
    ] = True,
) -> None:
    """Write the answers, diagram and methods on one HTML page.

    \b
    Examples:
      stategraph report verification -o verification.html
      stategraph report drifting_gauge --set "T=1 year" --no-optimize -o gauge.html
    """
    if is_named_here := output is None and sys.stdout.isatty():
        output = _default_path(model)
    protect_model(model, output)
    opened = options.open_model(model, settings)
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # they are raised below
        page = opened.report(
            output,
            times=options.split_times(times),
            tol=tol,
            method=method,
            seed=seed,
            max_states=max_states,
            optimize=optimize,
        )
    if output is None:
        typer.echo(page.html.encode(errors="replace"), nl=False)
    elif is_named_here:
        print(f"The report is in {output}.")
    if page.problems:
        raise SolveError(*page.problems)


def _default_path(model: str) -> Path:
    """A name that the user did not choose may replace only a report."""
    path = Path(f"{Path(model).stem}.html")
    if path.is_file() and _SIGNATURE not in path.read_bytes():
        raise mistake(Place(str(path)), "exists, and is not a report.", "Name a file with `-o`.")
    return path
