"""The `sweep` command."""

from pathlib import Path
from typing import Annotated

import typer

from stategraph.cli import options
from stategraph.cli.cluster import executor_at
from stategraph.cli.console import plain_warnings
from stategraph.cli.output import Output, protect, protect_model
from stategraph.errors import Place, mistake, unsolvable
from stategraph.render.views.sweep import problems

_MOST_PROBLEMS = 5


def sweep(
    model: options.ModelName,
    over: Annotated[
        list[str],
        typer.Argument(
            metavar="NAME=VALUES... | FILE.csv",
            help="A list `g=5,10`; a range `T=from:to:points`, or `from:to:points:log`;"
            " or a file with a column for each parameter and a row for each scenario.",
        ),
    ],
    measure: Annotated[
        list[str] | None,
        typer.Option(
            metavar="EXPR",
            help="A measure or expression; may be repeated. By default, all that are numbers,"
            " and with `--times` the curves too.",
        ),
    ] = None,
    settings: options.Settings = None,
    times: options.Times = None,
    tol: options.Tolerance = None,
    method: options.Method = "auto",
    max_states: options.MaxStates = None,
    seed: options.Seed = None,
    runs: options.CommonRuns = None,
    workers: options.Processes = None,
    cluster: options.Cluster = None,
    as_json: options.Json = False,
    output: options.ResultFile = None,
) -> None:
    """Solve at many values of some parameters.

    Several parameters make a grid. A point that fails is reported in its row, the others are kept,
    and the exit status is 1.

    \b
    Examples:
      stategraph sweep verification T=10:200:20 g=5,10
      stategraph sweep verification "T=1 h:4 weeks:30:log" g=5,10,20 -o intervals.png
      stategraph sweep verification scenarios.csv --measure availability -o results.csv
    """
    shown = Output(output, as_json)
    protect_model(model, output)
    grid, scenarios = _read_arguments(over)
    if scenarios:
        protect(Path(scenarios), "scenarios", output)
    opened = options.open_model(model, settings)
    with plain_warnings(), executor_at(cluster) as executor:
        found = opened.sweep(
            grid,
            scenarios=scenarios,
            measures=measure,
            times=options.split_times(times),
            tol=tol,
            method=method,
            seed=seed,
            max_states=max_states,
            runs=runs,
            workers=workers,
            executor=executor,
        )
    shown.show(found)
    if failures := list(problems(found)):
        message = f"{len(failures):,} of {len(found.rows):,} points could not be solved as asked:"
        raise unsolvable(message, "\n  ".join(failures[:_MOST_PROBLEMS]))


def _read_arguments(arguments: list[str]) -> tuple[dict[str, str], str | None]:
    grid, scenarios = dict[str, str](), None
    for argument in arguments:
        name, equals, values = (part.strip() for part in argument.partition("="))
        if Path(argument).suffix.lower() in (".csv", ".tsv") and scenarios is None:
            scenarios = argument
        elif not (name and equals):
            cure = "Write `T=10:200:20` or `g=5,10`, in quotes if it has spaces; or one .csv file."
            raise mistake(Place(argument), "a parameter and its values belong here.", cure)
        elif name in grid:
            cure = f"Join the values: `{name}={grid[name]},{values}`."
            raise mistake(Place(argument), f"`{name}` is given twice.", cure)
        else:
            grid[name] = values
    return grid, scenarios
