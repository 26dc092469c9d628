"""The arguments that commands share, and how their text is read."""

import re
import shutil
import sys
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from stategraph import catalogue
from stategraph.display import Displayed
from stategraph.errors import Place, mistake
from stategraph.model import Model, load
from stategraph.render.files import format_of, write_whole
from stategraph.render.tables import PICTURE_FORMATS
from stategraph.spec.typography import tidy

_Found = TypeVar("_Found", bound=Displayed)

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
        help="Write a .csv, .json or .txt file; or a plot, as .png, .svg or .pdf.",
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
    for warning in model.warnings:
        print(warning, file=sys.stderr)
    return model


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Print those of a study as a model's own are printed, without a line of Python."""
    with warnings.catch_warnings(action="always", category=UserWarning):
        warnings.showwarning = lambda message, *_, **__: print(message, file=sys.stderr)
        yield


def output_format(
    output: Path | None, texts: Iterable[str], plotted: list[str] | None = None
) -> str:
    """Empty if there is no file to write. Called first, so that no work is wasted."""
    file_format = format_of(output, (*texts, *PICTURE_FORMATS)) if output else ""
    if plotted and file_format not in PICTURE_FORMATS:
        cure = "Add `-o plot.png`, or `.svg` or `.pdf`."
        raise mistake(Place(f"--plot {plotted[0]}"), "there is no plot to draw it in.", cure)
    return file_format


def write_output(
    found: _Found,
    output: Path,
    texts: Mapping[str, Callable[[_Found], str]],
    plotted: list[str] | None = None,
) -> None:
    """As one of the `texts`, or as a plot."""
    if (file_format := output_format(output, texts)) in texts:
        write_whole(output, texts[file_format](found).encode())
    else:
        with plain_warnings():
            found.plot(output, measures=plotted or None)


def terminal_width() -> int:
    return shutil.get_terminal_size(fallback=(100, 24)).columns


def protect_model(name: str, output: Path | None) -> None:
    """A model may be a `.json` or `.txt` file, as a result may."""
    if output and output.exists() and output.samefile(catalogue.locate(name)):
        raise mistake(Place(name), "the result would replace the model.", "Give `-o` another name.")


def split_times(text: str | None) -> list[str] | None:
    """At each comma that is outside brackets."""
    return None if text is None else [time.strip() for time in re.split(r",(?![^()]*\))", text)]
