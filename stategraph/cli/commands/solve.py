"""The `solve` command."""

import sys
from collections.abc import Callable
from pathlib import Path

import stategraph
from stategraph.cli.console import print_utf8
from stategraph.cli.options import (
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
from stategraph.render import tables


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

    give_result(compute, model, settings, as_json, output, plotted)


def give_result(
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
            print_utf8(tables.as_json(result.to_dict()))
        elif not output:
            print(tables.as_table(result, opened.spec.name, terminal_width()))

    try:
        show(compute(opened))
    except stategraph.AccuracyError as error:
        show(error.result)  # its errors are honest, and the other measures are good
        raise
