"""Columns of times, and the units that their headings and cells tell."""

import re
from dataclasses import dataclass
from datetime import time, timedelta

import numpy as np

from stategraph.arrays import Floats, Mask
from stategraph.expressions.units import SECONDS
from stategraph.records.headings import find_time_unit, parse_heading
from stategraph.records.numerals import (
    MARKS,
    Readings,
    read_simple_numbers,
    readings,
    settle_numbers,
)
from stategraph.records.table import Column, Table, plain, shown

_WITH_UNIT = re.compile(r"(.*\d) ?([^\W\d]+(?:\(s\))?\.?)")
_CLOCK = re.compile(r"(?:(\d{1,9}) days?,? )?(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")


@dataclass(eq=False)
class Durations:
    column: Column
    values: Floats
    """NaN in a row that was refused."""
    seconds: Floats
    """The size of each row's unit; NaN for a bare number."""

    @classmethod
    def in_days(cls, column: Column, seconds: Floats) -> "Durations":
        return cls(column, seconds / SECONDS["d"], np.full(len(seconds), float(SECONDS["d"])))

    @property
    def units(self) -> list[str]:
        """Its heading's, or else those of its cells, the smallest first."""
        if unit := parse_heading(self.column.heading).unit:
            return [unit]
        return [unit for unit, size in SECONDS.items() if (self.seconds == size).any()]

    @property
    def is_bare(self) -> bool:
        """Whether it tells no unit, though it needs one."""
        return not self.units and bool((self.values > 0).any())

    def converted(self, bare_unit: str | None, unit: str | None) -> Floats:
        """The values in `unit`, with bare numbers counting `bare_unit`."""
        if unit is None:
            return self.values
        is_bare = np.isnan(self.seconds)
        if bare_unit is None:
            self.column.refuse(
                is_bare & (self.values > 0),
                "has no unit, though other times have",
                "Add its unit, or name the unit of bare times with `--unit`.",
            )
        seconds = np.where(is_bare, SECONDS[bare_unit] if bare_unit else np.nan, self.seconds)
        is_ready = (seconds == SECONDS[unit]) | (self.values == 0)
        return np.where(is_ready, self.values, self.values * seconds / SECONDS[unit])


def read_durations(
    column: Column, table: Table, decimal: str | None, blank_is_zero: bool = False
) -> Durations:
    heading = parse_heading(column.heading)
    seconds = np.full(len(column.cells), SECONDS[heading.unit] if heading.unit else np.nan, float)
    if column.holds("m"):
        days = Durations.in_days(column, np.asarray(column.cells) / np.timedelta64(1, "s"))
        values, seconds, is_read = days.values, days.seconds, ~np.isnan(days.values)
    elif (simple := read_simple_numbers(column, decimal)) is not None:
        values, is_read = simple, ~np.isnan(simple)
    else:
        # Beside dates, `10:30` is likelier a time of day than a duration.
        amounts = [_amount(cell, not table.has_dates) for cell in column.distinct[0]]
        values, is_read = settle_numbers(column, [one for one, _ in amounts], table, decimal)
        own = column.spread([SECONDS.get(unit or "") for _, unit in amounts])
        seconds = np.where(np.isnan(own), seconds, own)
        _note_clock(column, is_read)

    if heading.remark and not heading.unit and np.isnan(seconds).any():
        column.report.warn(
            column.heading_place,
            f"{shown(heading.remark)} is not a unit of time, so the numbers are taken as they are.",
        )
    if blank_is_zero and not is_read.all() and (blank := column.blanks()).any():
        values[blank], is_read[blank] = 0, True
        column.report.warn(
            column.place(int(blank.argmax())),
            f"empty cells under {shown(column.heading)} are read as 0: watched from new. "
            f"There are {blank.sum():,}, and this is the first.",
        )
    cure = "Write a number, such as `120` or `12 months`, or delete the row."
    if table.has_dates:
        cure += " To use the dates instead, give `--previous COLUMN --date COLUMN`."
    column.refuse_unread(~is_read, "a time", cure)
    column.refuse(values < 0, "is negative", "Write a time of 0 or more.")
    is_vast = values > 1e100
    column.refuse(is_vast, "is too large", "Write how long the item was watched.")
    values[(values < 0) | is_vast] = np.nan
    return Durations(column, values + 0.0, seconds)  # the sum turns -0 into 0


def _amount(cell: object, allows_clock: bool) -> tuple[Readings, str | None]:
    if isinstance(cell, timedelta):
        return dict.fromkeys(MARKS, cell / timedelta(days=1)), "d"
    if not isinstance(cell, str | time):
        return readings(cell), None
    text = plain(cell)
    if len(text) > 100:
        return {}, None
    if allows_clock and (match := _CLOCK.fullmatch(text)):
        days, hours, minutes, seconds = (float(part or 0) for part in match.groups())
        return dict.fromkeys(MARKS, 24 * days + hours + minutes / 60 + seconds / 3600), "h"
    if (match := _WITH_UNIT.fullmatch(text)) and (unit := find_time_unit(match[2])):
        return readings(match[1]), unit
    return readings(text), None


def _note_clock(column: Column, is_read: Mask) -> None:
    is_short = [isinstance(cell, str) and cell.count(":") == 1 for cell in column.distinct[0]]
    if (rows := column.spread(is_short, bool) & is_read).any():
        row = int(rows.argmax())
        message = f"{shown(column.cells[row])} is read as hours and minutes."
        column.report.warn(column.place(row), message, "For minutes and seconds, write `0:12:30`.")
