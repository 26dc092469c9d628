"""Numbers with either decimal mark, and with or without groups of thousands."""

import re
from collections.abc import Iterable
from contextlib import suppress
from numbers import Real

import numpy as np

from stategraph.arrays import Floats, Mask
from stategraph.records.table import Column, Table, plain, shown

MARKS = {"point": ".", "comma": ","}
Readings = dict[str, float]
"""A cell's value with each decimal mark that it could have."""


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{group} '])\d{{3}}(?:\1\d{{3}})*"
    indian = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if group == "," else ""
    bare = rf"(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"
    return re.compile(rf"[-+]?(?:{bare}|(?:{grouped}{indian})(?:[{mark}]\d*)?)")


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
_TO_PYTHON = {"point": str.maketrans("", "", ", '"), "comma": str.maketrans(",", ".", ". '")}
_SIMPLE = {name: str.maketrans("", "", f"0123456789eE+- \n{mark}") for name, mark in MARKS.items()}
# A mark that cannot be one of thousands, in cells joined by line ends.
_SURE_MARK = re.compile(r"[.,](?!\d{3}(?![\deE]))|\d{4}[.,]|(?<!\d)0?[.,]")


def readings(cell: object) -> Readings:
    if isinstance(cell, Real) and not isinstance(cell, bool):
        with suppress(OverflowError):
            return dict.fromkeys(MARKS, float(cell))
    text = plain(cell) if isinstance(cell, str) else ""
    return {
        name: float(text.translate(_TO_PYTHON[name]))
        for name, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }


def read_simple_numbers(column: Column, decimal: str | None) -> Floats | None:
    """The quick way, for a column of bare numbers that leaves no doubt; otherwise None."""
    if column.holds("iuf"):
        return np.array(column.cells, dtype=float)
    with suppress(TypeError, ValueError):  # some cell is not text, or not a number
        text = "\n".join(column.cells)
        name = decimal or ("comma" if "," in text else "point")
        is_sure = decimal or MARKS[name] not in text or _SURE_MARK.search(text)
        if is_sure and not text.translate(_SIMPLE[name]):
            cells = text.replace(",", ".").split("\n") if name == "comma" else column.cells
        else:  # with groups of thousands: a ValueError unless just one mark fits every cell
            names = [decimal] if decimal else MARKS
            (name,) = (name for name in names if all(map(_PATTERNS[name].fullmatch, column.cells)))
            cells = text.translate(_TO_PYTHON[name]).split("\n")
        if len(cells) == len(column.cells):
            return np.fromiter(map(float, cells), float, len(cells))
    return None


def settle_numbers(
    column: Column, options: list[Readings], table: Table, decimal: str | None
) -> tuple[Floats, Mask]:
    """A value for each row, from the readings of each distinct cell; and which rows have any.

    A row that has readings but no value has been reported.
    """
    doubtful = [len(set(option.values())) > 1 for option in options]
    name = decimal
    if name is None and any(doubtful):
        rows = column.spread(doubtful, bool)
        name = _find_mark(column, options, int(rows.argmax()), table)
        if name is None:
            column.refuse(
                rows & (rows.cumsum() == 1),
                "is ambiguous: its mark may be a decimal one, or part the thousands",
                "Say which is the decimal mark, with `--decimal point` or `--decimal comma`.",
            )
    if decimal:
        column.refuse(
            column.spread([bool(option) and decimal not in option for option in options], bool),
            f"is not a number with a decimal {decimal}",
            "Correct it, or change `--decimal`.",
        )
        values = [option.get(decimal) for option in options]
    else:
        values = [
            option.get(name or "") if is_doubtful else next(iter(option.values()), None)
            for option, is_doubtful in zip(options, doubtful, strict=True)
        ]
    return column.spread(values), column.spread([bool(option) for option in options], bool)


def _proven(options: Iterable[Readings]) -> set[str]:
    return {name for option in options if len(option) == 1 for name in option}


def _find_mark(column: Column, options: list[Readings], row: int, table: Table) -> str | None:
    """From the column's other cells, or the file's, or its delimiter. `row` is in doubt."""
    if proven := _proven(options):
        return proven.pop() if len(proven) == 1 else None
    cell = plain(column.cells[row])
    proven = _proven(map(readings, table.texts()))
    usual = {",": "point", ";": "comma" if "," in cell else None}.get(table.delimiter)
    if len(proven) == 1 and usual in (None, *proven):
        name, reason = proven.pop(), "other numbers in the file have"
    elif usual and not proven:
        name, reason = usual, f"files with `{table.delimiter}` between cells usually have"
    else:
        return None
    # As programs write them: `12.345` in every row of a file with commas between cells.
    if name == usual == "point" and all("." in str(text) for text in column.distinct[0]):
        return name
    value = options[column.distinct[1][row]][name]
    other = next(mark for mark in MARKS if mark != name)
    column.report.warn(
        column.place(row),
        f"{shown(cell)} is read as {value:g}, since {reason} a decimal {name}.",
        f"If that is wrong, give `--decimal {other}`.",
    )
    return name
