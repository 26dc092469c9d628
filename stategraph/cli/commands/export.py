"""The `export` command."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from stategraph.cli import options
from stategraph.cli.console import print_utf8
from stategraph.cli.output import protect_model
from stategraph.render.files import format_of, write_whole


def export(
    model: options.ModelName,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="A .prism or .sm file. The measures go beside it, as .props.",
        ),
    ] = None,
    settings: options.Settings = None,
) -> None:
    """Write a Markov model and its measures for PRISM or Storm.

    \b
    Example:
      stategraph export repair_crews -o crews.prism
    """
    if output:
        format_of(output, ("prism", "sm"))
        for path in (output, output.with_suffix(".props")):
            protect_model(model, path)
    text = options.open_model(model, settings).export()
    for name, reason in text.skipped.items():
        print(f"warning: `{name}` is not exported in full: {reason}", file=sys.stderr)
    if output:
        write_whole(output.with_suffix(".props"), text.properties.encode())
        write_whole(output, text.model.encode())
    else:
        commented = (
            line if line.startswith("//") else f"// {line}" for line in text.properties.splitlines()
        )
        print_utf8("\n".join([text.model, *(line.rstrip() for line in commented), ""]))
