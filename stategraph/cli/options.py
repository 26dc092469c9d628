"""The arguments that commands share, and how their text is read."""

import re
import unicodedata
from pathlib import Path
from typing import Annotated

import typer

from stategraph.cli.console import print_aside
from stategraph.errors import Place, mistake
from stategraph.model import Model, load
from stategraph.render.formats import PICTURES, TEXTS
from stategraph.spec.typography import tidy

ModelName = Annotated[
    str, typer.Argument(metavar="MODEL", help="A model file, or the name of a shipped model.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=EXPR", help="Override a parameter. May be repeated."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")]
Times = Annotated[
    str | None, typer.Option(metavar="T1,T2,...", help="The times at which to give curves.")
]
Seed = Annotated[
    int | None, typer.Option(metavar="N", help="Fixes the random numbers of a simulation.")
]
Tolerance = Annotated[
    float | None,
    typer.Option(
        metavar="X", help="The relative accuracy; by default 1e-8, or 1e-6 with general clocks."
    ),
]
Method = Annotated[str, typer.Option(metavar="NAME", help="auto, exact, mean-field or simulate.")]
MaxStates = Annotated[
    float | None,
    typer.Option(metavar="N", help="The most states to solve exactly; by default 5e6."),
]
CommonRuns = Annotated[
    int | None,
    typer.Option(metavar="N", help="Of what is simulated, at each point; by default 4096."),
]
Processes = Annotated[
    int | None, typer.Option(metavar="N", help="The most processes; by default one for each core.")
]
Cluster = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Hand the work to this Dask scheduler.")
]
ResultFile = Annotated[
    Path | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help=f"Write a file: .{', .'.join(TEXTS)}; or a plot: .{', .'.join(PICTURES)}.",
    ),
]
Plotted = Annotated[
    list[str] | None,
    typer.Option(
        "--plot", metavar="MEASURE", help="Draw only this one in a plot. May be repeated."
    ),
]


def open_model(name: str, settings: list[str] | None) -> Model:
    parameters = {}
    for setting in settings or ():
        plain = unicodedata.normalize("NFC", tidy(setting).text)
        key, _, value = (part.strip() for part in plain.partition("="))
        if not key or not value:
            cure = 'Write `--set name=value`, in quotes if it has spaces: `--set "T=6 months"`.'
            raise mistake(Place(f"--set {setting}"), "a name and a value belong here.", cure)
        parameters[key] = value
    model = load(name, parameters=parameters)
    print_aside(model.warnings)
    return model


def split_times(text: str | None) -> list[str] | None:
    """At each comma that is outside brackets."""
    return None if text is None else [time.strip() for time in re.split(r",(?![^()]*\))", text)]
