"""Text files whose cells are parted by commas, semicolons, tabs, bars or spaces."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import compress, islice, pairwise
from typing import TypeAlias

from stategraph.errors import ModelError, Place, Report, mistake
from stategraph.records.grid import Grid, find_header
from stategraph.records.limits import (
    MOST_CELLS,
    MOST_COLUMNS,
    MOST_ROWS,
    MOST_ROWS_ABOVE_HEADER,
    too_large,
)
from stategraph.records.table import Table
from stategraph.spec.decoding import decode

Row: TypeAlias = tuple[str, ...]

_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*$', re.IGNORECASE | re.MULTILINE)
_SAMPLE_CHARACTERS = 100_000
_CLOSE_THE_QUOTE = 'Close the quote. Inside a quoted cell, write a quotation mark as `""`.'


def read_delimited(content: bytes, file: str, chosen: Mapping[str, str], report: Report) -> Table:
    text = _decode(content, file, report).replace("\r\n", "\n").replace("\r", "\n").rstrip("\0")
    if text.count("\n") > MOST_ROWS:
        raise too_large(file, MOST_ROWS, "rows")
    if declared := _DECLARED.match(text):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = _find_delimiter(text[:_SAMPLE_CHARACTERS], chosen)
    if delimiter == '"':
        raise mistake(Place(file, 1, 5), "a quote cannot part cells.", "Write `sep=;` or `sep=,`.")
    if (re.sub(" +", " ", text) if delimiter == " " else text).count(delimiter) > MOST_CELLS:
        raise too_large(file, MOST_CELLS, "cells")
    return _Text(text, file, delimiter).grid(report).table(chosen, report)


def _decode(content: bytes, file: str, report: Report) -> str:
    try:
        decoded = decode(content, file)
    except ModelError as error:
        if b"\0" in content:
            raise
        # Unlike a model's names, remarks may be garbled: a garbled cell that matters is refused.
        report.warn(
            error.problems[0].place,
            "the file is not UTF-8, and only its digits and Latin letters are read.",
            "To have the rest read, save it with the encoding UTF-8.",
        )
        return content.decode("utf-8-sig", "replace").rstrip("\x1a")
    if decoded.notice:
        report.warnings.append(decoded.notice)
    return decoded.text


def _split(text: str, delimiter: str, strict: bool = False) -> Iterator[Row]:
    rows = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)
    return map(tuple, rows)  # the garbage collector would visit lists again and again


def _find_delimiter(sample: str, chosen: Mapping[str, str]) -> str:
    """The one that gives the header. Counting marks would be misled by decimal commas."""
    likeness = {}
    for delimiter in ",;\t| ":
        rows: list[Row] = []
        with suppress(csv.Error):
            rows += islice(filter(any, _split(sample, delimiter)), MOST_ROWS_ABOVE_HEADER + 1)
        likeness[delimiter] = find_header(rows, chosen)[1].likeness
        if likeness[delimiter][0] and delimiter != " ":
            return delimiter
    by_spaces = likeness.pop(" ")
    best = max(likeness, key=likeness.__getitem__)
    _, has_columns, _ = likeness[best]
    # Spaces part the words of any title, so they are the last resort.
    return " " if by_spaces[2] > likeness[best][2] and not has_columns else best


class _Text:
    def __init__(self, text: str, file: str, delimiter: str) -> None:
        self.text, self.file, self.delimiter = text, file, delimiter

    @cached_property
    def lines(self) -> list[str]:
        return self.text.split("\n")

    def grid(self, report: Report) -> Grid:
        rows, starts = self._rows(report)
        if max(map(len, rows), default=0) > MOST_COLUMNS:
            raise too_large(self.file, MOST_COLUMNS, "columns")
        filled = list(map(str.strip, map("".join, rows)))
        if not all(filled):
            rows, starts = list(compress(rows, filled)), list(compress(starts, filled))
        return Grid(
            self.file, rows, lambda row, cell: self._place(starts[row], cell), self.delimiter
        )

    def _rows(self, report: Report) -> tuple[list[Row], Sequence[int]]:
        """The rows, and the index of the line that each starts on."""
        with suppress(csv.Error):
            rows = list(_split(self.text, self.delimiter))
            if len(rows) == self.text.count("\n") + (not self.text.endswith("\n")):
                return rows, range(len(rows))
        rows, starts = [], [0]
        try:
            for row in _split(self.text, self.delimiter):
                rows.append(row)
                starts.append(starts[-1] + 1 + "".join(row).count("\n"))
        except csv.Error:
            message = "a cell in this row never ends."
            raise mistake(Place(self.file, starts[-1] + 1, 1), message, _CLOSE_THE_QUOTE) from None
        for row, (start, end) in zip(rows, pairwise(starts), strict=True):
            if end > start + 1:
                self._check_quotes(row, start, end, report)
        report.raise_problems()
        return rows, starts[:-1]

    def _check_quotes(self, row: Row, start: int, end: int, report: Report) -> None:
        """A stray quote would swallow the rows below it."""
        cell = next(index for index, text in enumerate(row) if "\n" in text)
        try:
            list(_split("\n".join(self.lines[start:end]), self.delimiter, strict=True))
        except csv.Error:
            report.add(self._place(start, cell), "this quote is not closed.", _CLOSE_THE_QUOTE)
            return
        inside = row[cell].split("\n")[1:]
        if any(line.count(self.delimiter) >= max(cell, 1) for line in inside) and any(
            re.search(rf"(^|{re.escape(self.delimiter)})\d", line) for line in inside
        ):
            message = f"lines {start + 1} to {end} are read as one row, because of this quote."
            report.warn(self._place(start, cell), message, "If they are several, delete it.")

    def _place(self, line: int, cell: int) -> Place:
        mark = re.escape(self.delimiter)
        one_cell = re.compile(rf' *(?:"(?:[^"]|"")*")?[^{mark}]*{mark} *')
        offset = 0
        for _ in range(cell):
            if match := one_cell.match(self.lines[line], offset):
                offset = match.end()
        return Place(self.file, line + 1, offset + 1)
