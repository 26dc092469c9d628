"""The `sensitivity` command."""

from typing import Annotated

import typer

from stategraph.cli.options import (
    Json,
    ModelName,
    Plotted,
    ResultFile,
    Seed,
    Settings,
    open_model,
    output_format,
    protect_model,
    write_output,
)
from stategraph.render import sensitivity as render
from stategraph.render.tables import as_json as json_text


def sensitivity(
    model: ModelName,
    over: Annotated[
        list[str] | None, typer.Argument(metavar="[PARAMETER]...", help="By default, all.")
    ] = None,
    settings: Settings = None,
    tol: Annotated[float | None, typer.Option(metavar="X", help="As in `solve`.")] = None,
    method: Annotated[str, typer.Option(metavar="NAME", help="As in `solve`.")] = "auto",
    seed: Seed = None,
    as_json: Json = False,
    output: ResultFile = None,
    plotted: Plotted = None,
) -> None:
    """Rank the parameters by their effect on each number.

    \b
    Examples:
      stategraph sensitivity partial_failures
      stategraph sensitivity verification T g -o effects.csv
      stategraph sensitivity verification -o effects.png --plot availability
    """
    output_format(output, render.FORMATS, plotted)
    protect_model(model, output)
    found = open_model(model, settings).sensitivity(
        over=over or None, tol=tol, method=method, seed=seed
    )
    if output:
        write_output(found, output, render.FORMATS, plotted)
    if as_json:
        typer.echo(json_text(found.to_dict()).encode(), nl=False)
    elif not output:
        print(render.as_table(found))
