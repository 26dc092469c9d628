"""The `simulate` command."""

from typing import Annotated

import typer

import stategraph
from stategraph.cli.cluster import executor_at
from stategraph.cli.commands.solve import give_result
from stategraph.cli.options import (
    Cluster,
    Json,
    ModelName,
    Plotted,
    ResultFile,
    Seed,
    Settings,
    Times,
    split_times,
)


def simulate(
    model: ModelName,
    settings: Settings = None,
    times: Times = None,
    tol: Annotated[
        float | None,
        typer.Option(metavar="X", help="The relative 95 % half-width to reach; by default 0.01."),
    ] = None,
    runs: Annotated[
        int | None, typer.Option(metavar="N", help="Make so many runs, whatever their precision.")
    ] = None,
    seed: Seed = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Threads; by default one for each core.")
    ] = None,
    cluster: Cluster = None,
    as_json: Json = False,
    output: ResultFile = None,
    plotted: Plotted = None,
) -> None:
    """Estimate the measures by Monte Carlo, with 95 % intervals.

    \b
    Examples:
      stategraph simulate survivability
      stategraph simulate survivability --runs 100000 --seed 7 -o curves.csv
    """

    def compute(opened: stategraph.Model) -> stategraph.Result:
        listed = split_times(times)
        with executor_at(cluster) as executor:
            return opened.simulate(
                times=listed, runs=runs, seed=seed, tol=tol, workers=workers, executor=executor
            )

    give_result(compute, model, settings, as_json, output, plotted)
