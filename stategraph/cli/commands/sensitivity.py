"""The `sensitivity` command."""

from typing import Annotated

import typer

from stategraph.cli import options
from stategraph.cli.output import Output, protect_model


def sensitivity(
    model: options.ModelName,
    over: Annotated[
        list[str] | None, typer.Argument(metavar="[PARAMETER]...", help="By default, all.")
    ] = None,
    settings: options.Settings = None,
    tol: options.Tolerance = None,
    method: options.Method = "auto",
    seed: options.Seed = None,
    as_json: options.Json = False,
    output: options.ResultFile = None,
    plotted: options.Plotted = None,
) -> None:
    """Rank the parameters by their effect on each number.

    \b
    Examples:
      stategraph sensitivity partial_failures
      stategraph sensitivity verification T g -o effects.csv
      stategraph sensitivity verification -o effects.png --plot availability
    """
    shown = Output(output, as_json, plotted)
    protect_model(model, output)
    opened = options.open_model(model, settings)
    shown.show(opened.sensitivity(over=over or None, tol=tol, method=method, seed=seed))
