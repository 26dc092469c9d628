"""One file for each command, with a function of the same name. Its docstring is its help."""

from collections.abc import Iterable
from importlib import import_module
from typing import Annotated

import typer

import stategraph

COMMANDS = (
    "new",
    "models",
    "check",
    "solve",
    "simulate",
    "optimize",
    "sweep",
    "sensitivity",
    "uncertainty",
    "fit",
    "draw",
    "equations",
    "report",
    "edit",
    "export",
    "schema",
)
"""In the order of the help."""


def application(commands: Iterable[str] = COMMANDS) -> typer.Typer:
    """Only these commands are imported."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_stategraph)
    for name in commands:
        app.command()(getattr(import_module(f"{__name__}.{name}"), name))
    return app


def _print_version(is_asked: bool) -> None:
    if is_asked:
        print(f"stategraph {stategraph.__version__}")
        raise typer.Exit


def _stategraph(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version and exit.")
    ] = False,
) -> None:
    """Solve and draw reliability and maintenance models.

    \b
    Examples:
      stategraph solve instrument_kit
      stategraph draw instrument_kit -o kit.svg
      stategraph models partial_failures > copy.yaml
      stategraph new mine.yaml
      stategraph check mine.yaml
      stategraph report mine.yaml
      stategraph edit mine.yaml
    """
