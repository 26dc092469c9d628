"""From a file or a data frame to checked observations."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from stategraph.arrays import Floats
from stategraph.errors import Place, Report, listed, mistake, suggestion
from stategraph.expressions.units import SECONDS
from stategraph.records.date_spellings import ORDERS
from stategraph.records.dates import read_intervals
from stategraph.records.durations import Durations, read_durations
from stategraph.records.files import read_file
from stategraph.records.frames import read_frame
from stategraph.records.headings import ROLES, find_time_unit
from stategraph.records.numerals import MARKS, read_simple_numbers, readings, settle_numbers
from stategraph.records.observations import Observations
from stategraph.records.outcomes import read_outcomes
from stategraph.records.table import Column, Table, shown

_LARGEST_COUNT = 1e15  # up to here, a float holds every whole number


def read_records(
    source: Any,
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | int | None = None,
    dates: str | None = None,
    decimal: str | None = None,
    unit: str | None = None,
) -> Observations:
    """Read lifetimes or calibrations from a CSV or xlsx file, a data frame, or a dict of columns.

    `columns` maps a role, such as `time`, to the heading of its column. `sheet` is a name, or a
    position from 1. `dates` is `dmy`, `mdy` or `ymd`, and `decimal` is `point` or `comma`. `unit`
    names the unit of bare times; those that tell their own are converted to it.

    Raises a `ModelError` with every mistake. What was assumed is in the result's `notices`.
    """
    report = Report()
    chosen = {
        _choice("columns", role, ROLES, report) or role: str(name)
        for role, name in (columns or {}).items()
    }
    dates = _choice("--dates", dates, ORDERS, report)
    decimal = _choice("--decimal", decimal, tuple(MARKS), report)
    unit = _choice("--unit", unit and (find_time_unit(str(unit)) or unit), tuple(SECONDS), report)
    report.raise_problems()

    if isinstance(source, str | os.PathLike):
        table = read_file(os.fsdecode(source), sheet, chosen, report)
    elif sheet is not None:
        raise mistake(Place("--sheet"), "only a workbook has sheets.", "Leave it out.")
    else:
        table = read_frame(source, chosen, report)

    are_calibrations = "as_found" in table.columns
    outcomes = table.columns["as_found" if are_calibrations else "failed"]
    failed = read_outcomes(outcomes, are_calibrations)
    time, entry, unit = _times(table, dates, decimal, unit, report)
    count = np.ones(len(time))
    if "count" in table.columns:
        count = _counts(table.columns["count"], table, decimal)
    report.raise_problems()

    if not count.all():
        if not (kept := count > 0).any():
            place = table.columns["count"].heading_place
            raise mistake(place, "every count is 0, so there are no records.", "Add records.")
        time, failed, entry, count = time[kept], failed[kept], entry[kept], count[kept]
    notices = tuple(dict.fromkeys(report.warnings))
    return Observations(time, failed, entry, count, are_calibrations, unit, table.file, notices)


def _choice(option: str, value: object, choices: tuple[str, ...], report: Report) -> str | None:
    if value is None:
        return None
    word = str(value).strip().lower().replace("-", "_")
    if word not in choices:
        cure = suggestion(word, choices) if option == "columns" else ""
        cure = cure or f"Choose from {listed(choices, 'or')}."
        report.add(Place(option), f"`{value}` is not known.", cure)
    return word


def _times(
    table: Table, dates: str | None, decimal: str | None, unit: str | None, report: Report
) -> tuple[Floats, Floats, str | None]:
    """The times and the ages at entry, in one unit; and that unit."""
    if "time" in table.columns:
        time = read_durations(table.columns["time"], table, decimal)
    else:
        time = read_intervals(table, dates, report)
    if "entry" not in table.columns:
        common = unit or next(iter(time.units), None)
        return time.converted(unit, common), np.zeros(len(time.values)), common

    entry = read_durations(table.columns["entry"], table, decimal, blank_is_zero=True)
    common = unit or next(iter(time.units + entry.units), None)
    ends = time.converted(_bare_unit(time, entry, unit), common)
    starts = entry.converted(_bare_unit(entry, time, unit), common)
    entry.column.refuse(
        starts > ends * (1 + 1e-12),  # a change of unit may round
        "is later than the row's time",
        "Both are ages: `entry` when watching began, and `time` when it ended.",
    )
    return ends, np.minimum(starts, ends), common


def _bare_unit(own: Durations, other: Durations, unit: str | None) -> str | None:
    """A column that tells no unit has the other's, as `entry` has beside `time (h)`."""
    if not own.is_bare or len(other.units) != 1:
        return unit
    (shared,) = other.units
    if unit not in (None, shared):
        own.column.report.add(
            own.column.heading_place,
            f"{shown(own.column.heading)} may be in `{shared}`, as {shown(other.column.heading)} "
            f"is, or in `{unit}`, as `--unit` says.",
            f"Put its unit in the heading, as in `{own.column.heading} ({shared})`.",
        )
    return shared


def _counts(column: Column, table: Table, decimal: str | None) -> Floats:
    if (counts := read_simple_numbers(column, decimal)) is not None:
        is_read = ~np.isnan(counts)
    else:
        options = [readings(cell) for cell in column.distinct[0]]
        counts, is_read = settle_numbers(column, options, table, decimal)
    cure = "Write how many like items the row stands for."
    column.refuse_unread(~is_read, "a count", cure)
    column.refuse(counts < 0, "is negative", cure)
    column.refuse(counts > _LARGEST_COUNT, "is too large", cure)
    column.refuse((counts > 0) & (counts > np.floor(counts)), "is not a whole number", cure)
    return counts
