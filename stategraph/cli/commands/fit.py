"""The `fit` command."""

from pathlib import Path
from typing import Annotated

import typer

import stategraph
from stategraph.cli import options
from stategraph.cli.console import plain_warnings
from stategraph.cli.output import Output, protect


def _column(holding: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(
        metavar="COLUMN", help=f"The column of {holding}.", rich_help_panel="Other column names"
    )
    return option


def fit(
    records: Annotated[
        Path, typer.Argument(metavar="RECORDS", help="A CSV or Excel table, with a header.")
    ],
    law: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="exponential, weibull, gamma, lognormal or inverse_gaussian; may be repeated."
            " By default, all.",
        ),
    ] = None,
    target: Annotated[
        str | None,
        typer.Option(metavar="R", help="Give the interval that keeps this reliability, as 0.95."),
    ] = None,
    confidence: Annotated[str, typer.Option(metavar="P", help="Of limits and bounds.")] = "0.95",
    unit: Annotated[
        str | None, typer.Option(metavar="NAME", help="The unit of time, such as h or months.")
    ] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The sheet to read.")] = None,
    dates: Annotated[
        str | None, typer.Option(metavar="ORDER", help="How dates are written: dmy, mdy or ymd.")
    ] = None,
    decimal: Annotated[
        str | None, typer.Option(metavar="MARK", help="The decimal mark: point or comma.")
    ] = None,
    time: Annotated[str | None, _column("ages, or of times since the last adjustment")] = None,
    failed: Annotated[str | None, _column("yes for a failure, and no for still running")] = None,
    entry: Annotated[str | None, _column("ages when watching began")] = None,
    count: Annotated[str | None, _column("how many items a row stands for")] = None,
    as_found: Annotated[str | None, _column("pass or fail at a calibration")] = None,
    previous: Annotated[str | None, _column("dates of the last adjustment")] = None,
    date: Annotated[str | None, _column("dates of the calibration")] = None,
    as_json: options.Json = False,
    output: options.ResultFile = None,
) -> None:
    """Fit laws to records of failures or calibrations.

    Lifetimes have the columns `time`, `failed` and perhaps `entry`. Calibrations have `as_found`,
    and `time` or the dates `previous` and `date`. Either may have a `count`.

    \b
    Examples:
      stategraph fit failures.csv --unit h -o fits.png
      stategraph fit calibrations.xlsx --target 95%
      stategraph fit log.csv --time Hours --failed Broken --law weibull --json
    """
    shown = Output(output, as_json)
    protect(records, "records", output)
    columns = {
        "time": time,
        "failed": failed,
        "entry": entry,
        "count": count,
        "as_found": as_found,
        "previous": previous,
        "date": date,
    }
    with plain_warnings():
        found = stategraph.fit(
            records,
            laws=",".join(law) if law else None,
            target=target,
            confidence=confidence,
            columns={role: name for role, name in columns.items() if name is not None},
            sheet=sheet,
            dates=dates,
            decimal=decimal,
            unit=unit,
        )
    shown.show(found)
