"""The `equations` command."""

from pathlib import Path
from typing import Annotated

import typer

from stategraph.cli import options
from stategraph.cli.console import print_utf8
from stategraph.cli.output import protect_model
from stategraph.errors import Place, listed, mistake
from stategraph.render.files import format_of, write_whole
from stategraph.render.formats import json_text

_FORMATS = {"txt": "text", "tex": "latex", "json": "json"}


def equations(
    model: options.ModelName,
    settings: options.Settings = None,
    latex: Annotated[bool, typer.Option("--latex", help="Print a LaTeX document.")] = False,
    named_format: Annotated[
        str | None, typer.Option("--format", metavar="NAME", help="text, latex or json.")
    ] = None,
    as_json: options.Json = False,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write a .txt, .tex or .json file."),
    ] = None,
) -> None:
    """Print the equations that the model compiles to.

    \b
    Examples:
      stategraph equations survivability
      stategraph equations verification --set T=50 -o verification.tex
    """
    printed = _chosen_format(named_format, latex, as_json)
    written = _FORMATS[format_of(output, _FORMATS)] if output else None
    if written and printed not in (None, "json", written):
        cure = "Leave the format out: the extension chooses it."
        raise mistake(Place(str(output)), f"this file would hold {written}, not {printed}.", cure)
    protect_model(model, output)
    found = options.open_model(model, settings).equations()

    def as_format(name: str | None) -> str:
        if name == "json":
            return json_text(found.to_dict(), indent=2)
        return found.latex if name == "latex" else found.text

    if output:
        write_whole(output, as_format(written).encode())
    if printed == "json" or (printed == "latex" and not output):
        print_utf8(as_format(printed))
    elif not output:
        print(as_format(printed), end="")


def _chosen_format(name: str | None, latex: bool, as_json: bool) -> str | None:
    if name is not None and name not in _FORMATS.values():
        cure = f"Write {listed(_FORMATS.values(), 'or')}."
        raise mistake(Place(f"--format {name}"), "there is no such format.", cure)
    asked = sorted({each for each in (name, "latex" * latex, "json" * as_json) if each})
    if len(asked) > 1:
        raise mistake(Place("--format"), f"{listed(asked)} are all asked for.", "Choose one.")
    return asked[0] if asked else None
