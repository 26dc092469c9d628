"""The `uncertainty` command."""

from typing import Annotated

import typer

from stategraph.cli import options
from stategraph.cli.cluster import executor_at
from stategraph.cli.console import plain_warnings
from stategraph.cli.output import Output, protect_model
from stategraph.measures.arguments import DEFAULT_SAMPLES


def uncertainty(
    model: options.ModelName,
    samples: Annotated[
        int,
        typer.Option(
            metavar="N",
            help="Rounded up to a power of 2. With d parameters, each takes d + 2 solves at most.",
        ),
    ] = DEFAULT_SAMPLES,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="Fixes the draws, and any simulation.")
    ] = None,
    settings: options.Settings = None,
    tol: options.Tolerance = None,
    method: options.Method = "auto",
    max_states: options.MaxStates = None,
    runs: options.CommonRuns = None,
    workers: options.Processes = None,
    cluster: options.Cluster = None,
    as_json: options.Json = False,
    output: options.ResultFile = None,
    plotted: options.Plotted = None,
) -> None:
    """Carry the `uncertain` laws through to each number.

    It gives the mean, quantiles and Sobol indices. If some draws are invalid, it says how many,
    gives the mean and quantiles of the others, and exits with 1.

    \b
    Examples:
      stategraph uncertainty mine.yaml
      stategraph uncertainty mine.yaml --samples 8192 --seed 7 -o spread.csv
    """
    shown = Output(output, as_json, plotted)
    protect_model(model, output)
    opened = options.open_model(model, settings)
    with plain_warnings(), executor_at(cluster) as executor:
        found = opened.uncertainty(
            samples=samples,
            tol=tol,
            method=method,
            seed=seed,
            max_states=max_states,
            runs=runs,
            workers=workers,
            executor=executor,
        )
    shown.show(found)
    if found.invalid:
        raise typer.Exit(1)
