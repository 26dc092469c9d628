"""The `optimize` command."""

import sys
from typing import Annotated

import typer

from stategraph.cli.options import (
    Json,
    ModelName,
    ResultFile,
    Seed,
    Settings,
    open_model,
    output_format,
    protect_model,
    write_output,
)
from stategraph.render import optimum as render
from stategraph.render.tables import PICTURE_FORMATS
from stategraph.render.tables import as_json as json_text


def optimize(
    model: ModelName,
    settings: Settings = None,
    tol: Annotated[float | None, typer.Option(metavar="X", help="As in `solve`.")] = None,
    method: Annotated[str, typer.Option(metavar="NAME", help="As in `solve`.")] = "auto",
    max_states: Annotated[float | None, typer.Option(metavar="N", help="As in `solve`.")] = None,
    seed: Seed = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Processes; by default one for each core.")
    ] = None,
    as_json: Json = False,
    output: ResultFile = None,
) -> None:
    """Find the best parameters, by the model's `optimize` block.

    \b
    Examples:
      stategraph optimize verification
      stategraph optimize verification -o optimum.png
      stategraph optimize drifting_gauge --set "limit=1 %"
    """
    file_format = output_format(output, render.FORMATS)
    protect_model(model, output)
    opened = open_model(model, settings)
    found = opened.optimize(
        tol=tol, method=method, seed=seed, max_states=max_states, workers=workers
    )
    if output:
        write_output(found, output, render.FORMATS)
    if file_format in ("csv", *PICTURE_FORMATS):  # it has no room for words
        for note in found.search.notes:
            print(note, file=sys.stderr)
    if as_json:
        typer.echo(json_text(found.to_dict()).encode(), nl=False)
    elif not output:
        print(render.as_table(found, opened.spec.name))
