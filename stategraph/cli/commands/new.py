"""The `new` command."""

import os
import shlex
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

import stategraph
from stategraph import catalogue
from stategraph.cli.commands.schema import schema_text
from stategraph.cli.console import print_utf8
from stategraph.errors import ModelError, Place, closest, listed, mistake
from stategraph.render.files import format_of, write_new

SHAPES = ("graph", "renewal", "system")
SCHEMA_FILE = "stategraph.schema.json"
_STARTERS = Path(stategraph.__file__).parent / "starters"


def new(
    words: Annotated[
        list[str] | None,
        typer.Argument(metavar="[FILE]", help="The .yaml file to make; else the text is printed."),
    ] = None,
    origin: Annotated[
        str | None,
        typer.Option(
            "--from",
            "--shape",
            metavar="NAME",
            help="graph (the default), renewal, system, or a shipped model.",
        ),
    ] = None,
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="FILE", help="The same as FILE.")
    ] = None,
) -> None:
    """Start a model from a commented file. It never overwrites one.

    \b
    Examples:
      stategraph new mine.yaml
      stategraph new pumps.yaml --shape system
      stategraph new wear.yaml --from verification
    """
    origins = {shape: _STARTERS / f"{shape}.yaml" for shape in SHAPES} | catalogue.shipped()
    files = [output] if output is not None else []
    for word in words or ():
        is_named = output is not None or len(words or ()) > 1 or word in origins
        if origin is None and is_named and Path(word).name == word and "." not in word:
            origin = word
        else:
            files.append(word)
    origin = "graph" if origin is None else origin
    if origin not in origins:
        meant = closest(origin, origins)
        choose = f"Choose {listed(SHAPES, 'or')}, or a name that `stategraph models` lists."
        cure = f"Did you mean `{meant}`?" if meant else choose
        raise mistake(Place(origin), "no shape or shipped model has that name.", cure)
    if len(files) > 1:
        cure = "Write `stategraph new mine.yaml --from NAME`."
        raise mistake(Place(files[1]), f"one file is made at a time, not {listed(files)}.", cure)
    text = origins[origin].read_text(encoding="utf-8")
    if files in ([], ["-"]):
        print_utf8(text)
    else:
        _create(_model_path(files[0], list(origins)), text)


def _model_path(name: str, origins: list[str]) -> Path:
    path = Path(name)
    if not path.suffix:
        cure = "Give a file name that ends in `.yaml`."
        if meant := closest(name, origins):
            cure = f"Did you mean `{meant}`? If not, give a file name that ends in `.yaml`."
        raise mistake(Place(name), "this is no shape, shipped model or YAML file name.", cure)
    format_of(path, ("yaml", "yml"))
    return path


def _create(path: Path, text: str) -> None:
    write_new(path, f"# yaml-language-server: $schema=./{SCHEMA_FILE}\n{text}".encode())
    print(f"Wrote {path}.")
    if not os.path.lexists(beside := path.with_name(SCHEMA_FILE)):
        with suppress(ModelError):  # the model is of use without it
            write_new(beside, schema_text().encode())
            print(f"Wrote {beside}, with which an editor completes and checks the keys.")
    commands = ["check", "solve", *["optimize"] * ("\noptimize:" in text), "edit"]
    name = f"./{path}" if str(path).startswith("-") else str(path)
    name = f'"{name}"' if sys.platform == "win32" else shlex.quote(name)
    print("\nChange it to fit your equipment, and try:")
    print("\n".join(f"  stategraph {command} {name}" for command in commands))
