"""What every source of records becomes: columns of cells that know their places."""

import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from stategraph.arrays import Indices, Mask
from stategraph.errors import Place, Report
from stategraph.records.limits import MOST_ALIKE

Cells: TypeAlias = Sequence[Any] | NDArray[Any]
"""An array holds numbers, truths or times of one type. A list holds anything hashable."""

SAVE_AS = "Save it as an Excel workbook (.xlsx) or as CSV."
_TYPOGRAPHY = str.maketrans("−–—‐‑’", "-----'", "\u200b\u200e\u200f\u202a\u202c\u2060\ufeff")
_TYPOGRAPHY |= {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}  # full width
_SAMPLE_ROWS = 2000


def plain(cell: object) -> str:
    """A cell's text, without what only a typographer or a spreadsheet would see."""
    text = "" if cell is None else str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_TYPOGRAPHY)
    text = " ".join(text.split())
    if text.startswith('="') and text.endswith('"'):  # both of these force a cell to be text
        return text[2:-1]
    return text.strip("'") if text.startswith("'") else text


def shown(cell: object) -> str:
    text = "".join(letter if letter.isprintable() else "\ufffd" for letter in plain(cell)[:42])
    return f"`{text[:40]}…`" if len(text) > 41 else f"`{text}`"


@dataclass(frozen=True)
class Formula:
    """A cell of a workbook that was saved without its value."""

    text: str

    def __str__(self) -> str:
        return f"={self.text}"


@dataclass(eq=False)
class Column:
    heading: str
    cells: Cells
    place: Callable[[int], Place]
    """Of the cell in a row."""
    heading_place: Place
    report: Report

    def holds(self, kinds: str) -> bool:
        """Whether it is an array of one of these NumPy kinds."""
        return isinstance(self.cells, np.ndarray) and self.cells.dtype.kind in kinds

    @cached_property
    def distinct(self) -> tuple[list[Any], Indices]:
        """The different cells, so that each is read once, and which of them each row has."""
        if isinstance(self.cells, np.ndarray):
            values, codes = np.unique(self.cells, return_inverse=True)
            if self.holds("mM"):  # nanoseconds would come out as bare integers
                values = values.astype(f"{values.dtype.kind}8[us]")
            return [None if value != value else value for value in values.tolist()], codes
        code_of = {cell: code for code, cell in enumerate(dict.fromkeys(self.cells))}
        return list(code_of), np.fromiter(map(code_of.__getitem__, self.cells), np.intp)

    def spread(self, values: Sequence[object], dtype: type = float) -> NDArray[Any]:
        """From a value for each distinct cell to one for each row."""
        return np.array(values, dtype=dtype)[self.distinct[1]]

    def blanks(self) -> Mask:
        if self.holds("biufmM"):
            return np.asarray(np.isnan(self.cells))
        return self.spread([not plain(cell) for cell in self.distinct[0]], bool)

    def refuse(self, rows: Mask, fault: str, cure: str) -> None:
        """Report these rows. `fault` follows the cell's value in a sentence."""
        refuse_rows(
            self.report,
            np.flatnonzero(rows).tolist(),
            self.place,
            lambda row: f"{shown(self.cells[row])} under {shown(self.heading)} {fault}.",
            cure,
        )

    def refuse_unread(self, rows: Mask, wanted: str, cure: str) -> None:
        """Report the rows that could not be read as `wanted`, each by its cause."""
        if not rows.any():
            return
        blank = rows & self.blanks()
        refuse_rows(
            self.report,
            np.flatnonzero(blank).tolist(),
            self.place,
            lambda _: f"the cell under {shown(self.heading)} is empty.",
            f"Fill in {wanted}, or delete the row.",
        )
        cells = self.distinct[0]
        formula = rows & self.spread([isinstance(cell, Formula) for cell in cells], bool)
        self.refuse(
            formula,
            "is a formula that was saved without its value",
            "Open the file in a spreadsheet program, recalculate it and save it again.",
        )
        failure = rows & self.spread([str(cell).startswith("#") for cell in cells], bool)
        self.refuse(failure, f"is not {wanted}", "Mend the cell's formula, or delete the row.")
        self.refuse(rows & ~blank & ~formula & ~failure, f"is not {wanted}", cure)


def refuse_rows(
    report: Report,
    rows: Sequence[int],
    place: Callable[[int], Place],
    message: Callable[[int], str],
    cure: str,
) -> None:
    for row in rows[: MOST_ALIKE - 1]:
        report.add(place(row), message(row), cure)
    if rest := rows[MOST_ALIKE - 1 :]:
        report.add(place(rest[0]), message(rest[0]) + and_more(len(rest) - 1), cure)


def and_more(rows: int) -> str:
    if not rows:
        return ""
    return f" The same goes for {rows:,} more row{'s' if rows > 1 else ''}."


@dataclass(eq=False)
class Table:
    file: str
    columns: dict[str, Column]
    """By role. It has only the roles that are used."""
    all_cells: Callable[[int], Iterable[object]]
    """The cells of so many first rows, in every column."""
    has_dates: bool
    """Whether there are columns `previous` and `date`, used or not."""
    delimiter: str = ""
    day_zero: datetime = datetime(1899, 12, 30)
    """What a spreadsheet's serial dates count from."""

    def texts(self) -> Iterator[str]:
        """A sample of the whole file, to tell how it writes numbers and dates."""
        cells = (cell for cell in self.all_cells(_SAMPLE_ROWS) if isinstance(cell, str))
        return map(plain, dict.fromkeys(cells))
