"""The `models` command."""

from typing import Annotated

import typer

import stategraph
from stategraph import catalogue
from stategraph.cli import options
from stategraph.cli.console import print_utf8
from stategraph.errors import Place, mistake, suggestion
from stategraph.render.formats import json_text
from stategraph.render.tables import aligned


def models(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Print this model's file.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """List the shipped models, or print one to copy and change.

    \b
    Examples:
      stategraph models
      stategraph models survivability > mine.yaml
    """
    shipped = catalogue.shipped()
    if name is not None:
        if name not in shipped:
            raise mistake(Place(name), "no shipped model has that name.", suggestion(name, shipped))
        print_utf8(shipped[name].read_text(encoding="utf-8"))
        return
    titles = {name: stategraph.load(path).spec.name or "" for name, path in shipped.items()}
    if as_json:
        print_utf8(
            json_text(
                {"models": [{"name": name, "title": title} for name, title in titles.items()]}
            )
        )
    else:
        print(aligned([list(titles), list(titles.values())]))
