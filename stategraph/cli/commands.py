"""One function for each command. Its docstring is its help."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

import stategraph
from stategraph import catalogue
from stategraph.cli.cluster import executor_at
from stategraph.cli.options import (
    Cluster,
    Json,
    MaxStates,
    Method,
    ModelName,
    Plotted,
    ResultFile,
    Seed,
    Settings,
    Times,
    Tolerance,
    open_model,
    output_format,
    protect_model,
    split_times,
    terminal_width,
    write_output,
)
from stategraph.errors import Place, mistake, suggestion
from stategraph.render import summary, tables
from stategraph.render.files import format_of, write_whole

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(is_asked: bool) -> None:
    if is_asked:
        print(f"stategraph {stategraph.__version__}")
        raise typer.Exit


@app.callback()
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


@app.command()
def solve(
    model: ModelName,
    settings: Settings = None,
    times: Times = None,
    tol: Tolerance = None,
    method: Method = "auto",
    max_states: MaxStates = None,
    seed: Seed = None,
    as_json: Json = False,
    output: ResultFile = None,
    plotted: Plotted = None,
) -> None:
    """Compute a model's measures, each with its error and method.

    \b
    Examples:
      stategraph solve instrument_kit
      stategraph solve instrument_kit --set "checked.T=2 weeks" --times 0,30d,1year
      stategraph solve survivability -o curves.csv
      stategraph solve drifting_gauge -o curves.png
    """

    def compute(opened: stategraph.Model) -> stategraph.Result:
        listed = split_times(times)
        return opened.solve(times=listed, tol=tol, method=method, seed=seed, max_states=max_states)

    _give_result(compute, model, settings, as_json, output, plotted)


@app.command()
def simulate(
    model: ModelName,
    settings: Settings = None,
    times: Times = None,
    tol: Annotated[
        float | None,
        typer.Option(metavar="X", help="The relative 95 % half-width to reach; by default 0.01."),
    ] = None,
    runs: Annotated[
        int | None, typer.Option(metavar="N", help="Make so many runs, whatever their precision.")
    ] = None,
    seed: Seed = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Threads; by default one for each core.")
    ] = None,
    cluster: Cluster = None,
    as_json: Json = False,
    output: ResultFile = None,
    plotted: Plotted = None,
) -> None:
    """Estimate the measures by Monte Carlo, with 95 % intervals.

    \b
    Examples:
      stategraph simulate survivability
      stategraph simulate survivability --runs 100000 --seed 7 -o curves.csv
    """

    def compute(opened: stategraph.Model) -> stategraph.Result:
        listed = split_times(times)
        with executor_at(cluster) as executor:
            return opened.simulate(
                times=listed, runs=runs, seed=seed, tol=tol, workers=workers, executor=executor
            )

    _give_result(compute, model, settings, as_json, output, plotted)


def _give_result(
    compute: Callable[[stategraph.Model], stategraph.Result],
    model: str,
    settings: list[str] | None,
    as_json: bool,
    output: Path | None,
    plotted: list[str] | None,
) -> None:
    file_format = output_format(output, tables.RESULT_FORMATS, plotted)
    protect_model(model, output)
    opened = open_model(model, settings)

    def show(result: stategraph.Result) -> None:
        if output:
            write_output(result, output, tables.RESULT_FORMATS, plotted)
        if file_format in ("csv", *tables.PICTURE_FORMATS):  # it has no room for words
            for line in tables.remarks(result):
                print(line, file=sys.stderr)
        if as_json:
            _print_json(result.to_dict())
        elif not output:
            print(tables.as_table(result, opened.spec.name, terminal_width()))

    try:
        show(compute(opened))
    except stategraph.AccuracyError as error:
        show(error.result)  # its errors are honest, and the other measures are good
        raise


@app.command()
def check(model: ModelName, settings: Settings = None, as_json: Json = False) -> None:
    """Find a model's mistakes, and show its structure and plan.

    \b
    Example:
      stategraph check instrument_kit
    """
    opened = open_model(model, settings)
    found, printed = opened.check(), set(map(str, opened.warnings))
    for warning in found["warnings"]:
        if warning not in printed:
            print(warning, file=sys.stderr)
    if as_json:
        _print_json(found)
    else:
        print(summary.as_text(found, terminal_width()))


@app.command()
def draw(
    model: ModelName,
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
    settings: Settings = None,
) -> None:
    """Draw a model's state diagram.

    \b
    Examples:
      stategraph draw survivability -o survivability.pdf
      stategraph draw instrument_kit --component checked --values --shade 1year -o checked.png
    """
    opened = open_model(model, settings)
    if output:
        opened.draw(output, component=component, values=values, shade=shade, expanded=expanded)
    else:
        diagram = opened.diagram(component=component, values=values, shade=shade, expanded=expanded)
        _print_utf8(diagram.source)


@app.command()
def export(
    model: ModelName,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="A .prism or .sm file. The measures go beside it, as .props.",
        ),
    ] = None,
    settings: Settings = None,
) -> None:
    """Write a Markov model and its measures for PRISM or Storm.

    \b
    Example:
      stategraph export repair_crews -o crews.prism
    """
    if output:
        format_of(output, ("prism", "sm"))
    text = open_model(model, settings).export()
    for name, reason in text.skipped.items():
        print(f"warning: `{name}` is not exported in full: {reason}", file=sys.stderr)
    if output:
        write_whole(output.with_suffix(".props"), text.properties.encode())
        write_whole(output, text.model.encode())
    else:
        commented = (
            line if line.startswith("//") else f"// {line}" for line in text.properties.splitlines()
        )
        _print_utf8("\n".join([text.model, *(line.rstrip() for line in commented), ""]))


@app.command()
def models(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Print this model's file.")
    ] = None,
    as_json: Json = False,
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
        _print_utf8(shipped[name].read_text(encoding="utf-8"))
        return
    titles = {name: stategraph.load(path).spec.name or "" for name, path in shipped.items()}
    if as_json:
        _print_json({"models": [{"name": name, "title": title} for name, title in titles.items()]})
    else:
        print(tables.aligned([list(titles), list(titles.values())]))


def _print_json(data: object) -> None:
    _print_utf8(tables.as_json(data))


def _print_utf8(text: str) -> None:
    """For programs and files, whatever the console's code page."""
    sys.stdout.buffer.write(text.encode(errors="backslashreplace"))
    sys.stdout.flush()
