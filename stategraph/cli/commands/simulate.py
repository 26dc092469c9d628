"""The `simulate` command."""

from typing import Annotated

import typer

from stategraph.cli import options
from stategraph.cli.cluster import executor_at
from stategraph.cli.output import Output, protect_model
from stategraph.measures.result import Result


def simulate(
    model: options.ModelName,
    settings: options.Settings = None,
    times: options.Times = None,
    tol: Annotated[
        float | None,
        typer.Option(metavar="X", help="The relative 95 % half-width to reach; by default 0.01."),
    ] = None,
    runs: Annotated[
        int | None, typer.Option(metavar="N", help="Make so many runs, whatever their precision.")
    ] = None,
    seed: options.Seed = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Threads; by default one for each core.")
    ] = None,
    cluster: options.Cluster = None,
    as_json: options.Json = False,
    output: options.ResultFile = None,
    plotted: options.Plotted = None,
) -> None:
    """Estimate the measures by Monte Carlo, with 95 % intervals.

    \b
    Examples:
      stategraph simulate survivability
      stategraph simulate survivability --runs 100000 --seed 7 -o curves.csv
    """
    shown = Output(output, as_json, plotted)
    protect_model(model, output)
    opened = options.open_model(model, settings)

    def simulated() -> Result:
        listed = options.split_times(times)
        with executor_at(cluster) as executor:
            return opened.simulate(
                times=listed, runs=runs, seed=seed, tol=tol, workers=workers, executor=executor
            )

    shown.show_reached(simulated, opened.spec.name)
