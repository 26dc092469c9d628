"""The `schema` command."""

from pathlib import Path
from typing import Annotated

import typer

from stategraph.cli.console import print_utf8
from stategraph.render.files import format_of, write_whole
from stategraph.render.formats import json_text
from stategraph.render.reference import reference_page
from stategraph.spec.json_schema import json_schema


def schema(
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="A .json file, or .md for the reference page."
        ),
    ] = None,
) -> None:
    """Print the format's JSON Schema, for editors.

    \b
    Examples:
      stategraph schema -o stategraph.schema.json
      stategraph schema -o reference.md
    """
    if output is None:
        print_utf8(schema_text())
    else:
        is_page = format_of(output, ("json", "md")) == "md"
        write_whole(output, (reference_page() if is_page else schema_text()).encode())


def schema_text() -> str:
    return json_text(json_schema(), indent=2)
