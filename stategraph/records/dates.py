"""The time between two columns of dates, once the order of day and month is settled."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from stategraph.arrays import Floats
from stategraph.errors import Place, Report
from stategraph.records.date_spellings import ORDERS, Spelling, spelling
from stategraph.records.durations import Durations
from stategraph.records.headings import parse_heading
from stategraph.records.table import Column, Table, shown

_ORIGIN = datetime(1970, 1, 1)
# Beyond these lie slips of the hand, and what databases write for "no date".
_PLAUSIBLE = datetime(1901, 1, 1), datetime(2200, 1, 1)
_IN_WORDS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}


@dataclass(frozen=True, eq=False)
class _Date:
    """One of a column's distinct cells."""

    column: Column
    code: int
    spelling: Spelling

    @property
    def cell(self) -> object:
        return self.column.distinct[0][self.code]

    @property
    def place(self) -> Place:
        return self.column.place(int((self.column.distinct[1] == self.code).argmax()))


def read_intervals(table: Table, order: str | None, report: Report) -> Durations:
    columns = previous, date = table.columns["previous"], table.columns["date"]
    dates = {
        column: [
            _Date(column, code, spelling(cell, table.day_zero))
            for code, cell in enumerate(column.distinct[0])
        ]
        for column in columns
        if not column.holds("M")
    }
    readable = [one for some in dates.values() for one in some if one.spelling.moments]
    # Dates with different separators were typed by different hands, so each kind is settled apart.
    orders: dict[str, str | None] = {"": ""}
    for separator in sorted({one.spelling.separator for one in readable} - {""}):
        alike = [one for one in readable if one.spelling.separator == separator]
        orders[separator] = order or _find_order(alike, table, report)
    _note_mixtures(readable, report)

    start, end = (_seconds(column, dates.get(column), orders) for column in columns)
    for column, seconds in zip(columns, (start, end), strict=True):
        earliest, latest = map(_since_origin, _PLAUSIBLE)
        is_far = (seconds < earliest) | (seconds >= latest)
        column.refuse(is_far, "is not between 1901 and 2199", "Correct it, or delete the row.")
        seconds[is_far] = np.nan
    is_backward = end < start
    date.refuse(
        is_backward,
        f"is before the date under {shown(previous.heading)}",
        "Correct one of the two dates, or delete the row.",
    )
    return Durations.in_days(date, np.where(is_backward, np.nan, end - start))


def _seconds(column: Column, dates: list[_Date] | None, orders: dict[str, str | None]) -> Floats:
    """Since 1970. NaN where a row is refused, or the order is not settled."""
    cure = "Write it as `2024-03-31`, or delete the row."
    if dates is None:
        seconds = (np.asarray(column.cells) - np.datetime64(0, "s")) / np.timedelta64(1, "s")
        column.refuse_unread(np.isnan(seconds), "a date", cure)
        return np.asarray(seconds)
    spellings = [one.spelling for one in dates]
    column.refuse_unread(
        column.spread([not one.moments for one in spellings], bool), "a date", cure
    )
    for given in filter(None, set(orders.values())):
        misfits = [
            bool(one.moments) and orders[one.separator] == given and given not in one.moments
            for one in spellings
        ]
        fault = f"is not a date in the order {_IN_WORDS[given]}"
        column.refuse(column.spread(misfits, bool), fault, "Correct it, or change `--dates`.")
    moments = [
        None if (order := orders.get(one.separator)) is None else one.moments.get(order)
        for one in spellings
    ]
    return column.spread([moment and _since_origin(moment) for moment in moments])


def _since_origin(moment: datetime) -> float:
    return (moment - (_ORIGIN.replace(tzinfo=UTC) if moment.tzinfo else _ORIGIN)).total_seconds()


def _possible(spellings: Iterable[Spelling]) -> set[str]:
    return set(ORDERS).intersection(*(one.moments for one in spellings))


def _find_order(dates: list[_Date], table: Table, report: Report) -> str | None:
    """The order that all of these dates allow. If there is not just one, that is reported."""
    possible = _possible(one.spelling for one in dates)
    if not possible:
        _refuse_conflict(dates, report)
        return None

    def in_doubt() -> _Date | None:
        doubtful = (d for d in dates if len({d.spelling.moments[key] for key in possible}) > 1)
        return next(doubtful, None)

    if told := possible & _orders_in_headings(table):
        possible = told
    if (first := in_doubt()) is None:
        return min(possible)
    separator = first.spelling.separator
    others = (spelling(text, table.day_zero) for text in table.texts())
    allowed = _possible(one for one in others if one.moments and one.separator == separator)
    likely = possible & allowed or possible
    if separator == ".":  # where dots are used, the day comes first
        likely = likely - {"mdy"} or likely
    if separator != "-":  # and few begin with a year of two digits
        likely = likely - {"ymd"} or likely
    moments = first.spelling.moments
    if len(likely) == 1:
        (order,) = likely
        example = f"{shown(first.cell)} is {_said(moments[order])}"
        report.warn(
            first.place,
            f"dates are read as {_IN_WORDS[order]}: {example}.",
            f"If that is wrong, give {_flags(possible - likely)}.",
        )
        return order
    meanings = " or ".join(dict.fromkeys(_said(moments[order]) for order in sorted(possible)))
    message = f"{shown(first.cell)} may be {meanings}, and no other date settles it."
    report.add(first.place, message, f"Give {_flags(possible)}.")
    return None


def _orders_in_headings(table: Table) -> set[str]:
    """As in `Date (dd/mm/yyyy)`."""
    remarks = (parse_heading(table.columns[role].heading).remark for role in ("previous", "date"))
    return {re.sub(r"\W|(\w)(?=\1)", "", remark.lower()) for remark in remarks}


def _refuse_conflict(dates: list[_Date], report: Report) -> None:
    """Name the dates that disagree with most."""
    order = max(ORDERS, key=lambda order: sum(order in one.spelling.moments for one in dates))
    odd = next(one for one in dates if order not in one.spelling.moments)
    witness = min(
        (one for one in dates if order in one.spelling.moments),
        key=lambda one: len(one.spelling.moments),
    )
    report.add(
        odd.place,
        f"{shown(odd.cell)} is not in the order {_IN_WORDS[order]}, "
        f"as {shown(witness.cell)} {witness.place.where} is.",
        f"Write all dates in one order. `--dates {order}` lists those that differ.",
    )


def _note_mixtures(dates: list[_Date], report: Report) -> None:
    zoned = [one for one in dates if next(iter(one.spelling.moments.values())).tzinfo]
    if 0 < len(zoned) < len(dates):
        message = "this date has a time zone, but some have none; those are read as UTC."
        report.warn(zoned[0].place, message)
    # A spreadsheet set to the other order swaps day and month where it can, and leaves the rest.
    days = [one.cell.day for one in dates if isinstance(one.cell, datetime)]
    texts = [one for one in dates if one.spelling.separator]
    if days and texts and max(days) <= 12:
        report.warn(
            texts[0].place,
            f"{shown(texts[0].cell)} is text, among date cells whose days are all 12 or less.",
            "Check that the spreadsheet did not swap the day and the month of those.",
        )


def _said(moment: datetime) -> str:
    return f"{moment.day} {moment:%B} {moment.year}"


def _flags(orders: set[str]) -> str:
    return " or ".join(f"`--dates {order}`" for order in sorted(orders))
