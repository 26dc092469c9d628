"""The `draw` command."""

from pathlib import Path
from typing import Annotated

import typer

from stategraph.cli import options
from stategraph.cli.console import print_utf8
from stategraph.cli.output import protect_model


def draw(
    model: options.ModelName,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="An .svg, .png, .pdf or .dot file; else DOT is printed.",
        ),
    ] = None,
    component: Annotated[
        str | None, typer.Option(metavar="NAME", help="One component, without its zero-rate edges.")
    ] = None,
    values: Annotated[
        bool, typer.Option("--values", help="Label edges by value, not by symbol.")
    ] = False,
    shade: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Shade states by probability at a time, or `long_run`."),
    ] = None,
    expanded: Annotated[
        bool, typer.Option("--expanded", help="Draw a small system's whole chain of counts.")
    ] = False,
    settings: options.Settings = None,
) -> None:
    """Draw a model's state diagram.

    \b
    Examples:
      stategraph draw survivability -o survivability.pdf
      stategraph draw instrument_kit --component checked --values --shade 1year -o checked.png
    """
    protect_model(model, output)
    opened = options.open_model(model, settings)
    if output:
        opened.draw(output, component=component, values=values, shade=shade, expanded=expanded)
    else:
        diagram = opened.diagram(component=component, values=values, shade=shade, expanded=expanded)
        print_utf8(diagram.source)
