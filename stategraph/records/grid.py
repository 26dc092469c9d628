"""Find the table among the rows of a file or a sheet, and name the rows that do not belong."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from operator import itemgetter

from stategraph.errors import Place, Report, mistake
from stategraph.records.headings import Header, find_time_unit, parse_heading
from stategraph.records.limits import MOST_ROWS_ABOVE_HEADER
from stategraph.records.numerals import readings
from stategraph.records.outcomes import is_outcome
from stategraph.records.table import Column, Table, and_more, plain, refuse_rows, shown

_SUMMARY = re.compile(
    r"((grand |sub-?)?totals?|sum|average|mean|median|summe|gesamt|итого|всего|среднее) ?:?", re.I
)
_SUMMARY_ROWS = 5
_COMMENT = re.compile(r"#( |#|$)|```")
_DATE_FORMAT = re.compile(r"[dmy]+([-./])[dmy]+\1[dmy]+", re.IGNORECASE)


def find_header(rows: Sequence[Sequence[object]], chosen: Mapping[str, str]) -> tuple[int, Header]:
    """The first row with all the columns that are needed, or else the one that comes nearest."""
    best = 0, Header(rows[0] if rows else (), chosen)
    for index, row in enumerate(rows[1 : MOST_ROWS_ABOVE_HEADER + 1], 1):
        if best[1].is_complete:
            break
        if (header := Header(row, chosen)).likeness > best[1].likeness:
            best = index, header
    return best


@dataclass(eq=False)
class Grid:
    file: str
    rows: Sequence[Sequence[object]]
    """Those that are not empty."""
    place: Callable[[int, int], Place]
    """Of a cell, by its index in `rows` and in the row."""
    delimiter: str = ""
    """Empty for a sheet, whose cells cannot slip into the wrong column."""

    def table(self, chosen: Mapping[str, str], report: Report) -> Table:
        if not self.rows:
            cure = "Give a table with a header, such as `time,failed`, and a row for each item."
            raise mistake(Place(self.file), "there are no records.", cure)
        top, header = find_header(self.rows, chosen)
        header.check(self.place(top, 0), report)
        self._check_above(top, header, report)
        body: Sequence[int] = range(top + 1, len(self.rows))
        headings = {index: header.headings[index] for index in header.columns.values()}
        if body and (units := _units(self.rows[top + 1], header)) is not None:
            report.warn(self.place(top + 1, 0), "this row is read as the headings' units.")
            headings |= {index: f"{headings[index]} ({unit})" for index, unit in units.items()}
            body = body[1:]

        rows = self.rows[len(self.rows) - len(body) :]
        strays = self._repeated_headers(body, top, header, report)
        strays |= self._summaries(body, report)
        if set(map(len, rows)) != {len(header.headings)}:
            strays |= self._ragged([row for row in body if row not in strays], header, report)
            width = max(header.columns.values()) + 1
            rows = [row if len(row) >= width else [*row, *[None] * width] for row in rows]
        if strays:
            rows = [row for index, row in zip(body, rows, strict=True) if index not in strays]
            body = [index for index in body if index not in strays]
        if not body:
            report.raise_problems()
            raise mistake(self.place(top, 0), "there are no rows under the header.", "Add records.")

        def column(index: int) -> Column:
            cells = list(map(itemgetter(index), rows))
            return Column(
                headings[index],
                cells,
                lambda row: self.place(body[row], index),
                self.place(top, index),
                report,
            )

        return Table(
            self.file,
            {role: column(index) for role, index in header.columns.items()},
            lambda most: chain.from_iterable(rows[:most]),
            header.has_dates,
            self.delimiter,
        )

    def _refuse(self, rows: list[int], message: str, cure: str, report: Report) -> set[int]:
        def describe(row: int) -> str:
            cells = filter(None, map(plain, self.rows[row]))
            return f"the row {shown((self.delimiter or ', ').join(cells))} {message}."

        refuse_rows(report, rows, lambda row: self.place(row, 0), describe, cure)
        return set(rows)

    def _note(self, rows: list[int], message: str, cure: str, report: Report) -> None:
        if rows:
            report.warn(self.place(rows[0], 0), message + and_more(len(rows) - 1), cure)

    def _check_above(self, top: int, header: Header, report: Report) -> None:
        """Sorting a table can leave its header among the records."""
        when, outcome = _when_and_outcome(header)
        records = [
            index
            for index, row in enumerate(self.rows[:top])
            if len(row) > max(when, outcome)
            and plain(row[when])[:1].isdigit()
            and is_outcome(row[outcome])
        ]
        cure = "Move the header above every record."
        self._refuse(records, "looks like a record, but is above the header", cure, report)

    def _repeated_headers(
        self, body: Sequence[int], top: int, header: Header, report: Report
    ) -> set[int]:
        when, _ = _when_and_outcome(header)
        heading = self.rows[top][when]
        if heading not in chain.from_iterable(self.rows[top + 1 :]):
            return set()
        repeats = [
            index for index in body if len(row := self.rows[index]) > when and row[when] == heading
        ]
        cure = "Delete it, if the rows below it have the same columns and units."
        return self._refuse(repeats, "repeats the header", cure, report)

    def _summaries(self, body: Sequence[int], report: Report) -> set[int]:
        """A total whose label is in an unused column could pass for a record."""
        totals = []
        for index in body[-_SUMMARY_ROWS:]:
            label = next((cell for cell in self.rows[index] if plain(cell)), "")
            # A word that many rows have is a kind of failure, not a label.
            if _SUMMARY.fullmatch(plain(label)) and sum(label in row for row in self.rows) == 1:
                totals.append(index)
        return self._refuse(totals, "is a summary, not a record", "Delete it.", report)

    def _ragged(self, body: Sequence[int], header: Header, report: Report) -> set[int]:
        if not self.delimiter:
            return set()
        headings = header.headings
        width = max(index for index, heading in enumerate(headings) if heading) + 1
        needed = max(header.columns.values()) + 1
        long: list[int] = []
        short: list[int] = []
        shortened: list[int] = []
        comments: list[int] = []
        split: list[int] = []
        for index in body:
            row = self.rows[index]
            if len(row) > len(headings) and any(map(plain, row[width:])):
                long.append(index)
            elif len(row) > len(headings):
                if self.delimiter == "," and _may_be_split(row, header):
                    split.append(index)
            elif len(row) == 1 and _COMMENT.match(plain(row[0])):
                comments.append(index)
            elif len(row) < width:
                (short if len(row) < needed else shortened).append(index)
        self._note(comments, "this line is skipped, as a comment.", "", report)
        message = f"this row has fewer cells than the header's {width}; the last count as empty."
        self._note(shortened, message, "Check that no cell is missing before them.", report)
        message = "this row has more cells than the header, though the last is empty."
        self._note(split, message, 'If a comma splits a number, quote it: `"12,5"`.', report)
        cure = f"Put quotes around a cell that has `{self.delimiter}` in it"
        cure += ', such as `"12,5"`.' if self.delimiter == "," else "."
        strays = self._refuse(long, f"has more cells than the header's {width}", cure, report)
        cure = "Fill in the missing cells. If it is a note, delete it or move it above the header."
        message = f"has fewer cells than the header's {width}"
        return strays | self._refuse(short, message, cure, report) | set(comments)


def _may_be_split(row: Sequence[object], header: Header) -> bool:
    """Whether a number's second half may have slipped into a column that is not checked."""
    used = header.columns.values()
    return any(
        index + 1 not in used and f"{row[index]}{row[index + 1]}".isdigit() and row[index + 1]
        for index in used
    )


def _units(row: Sequence[object], header: Header) -> dict[int, str] | None:
    """If this is a row of units, as loggers put under a header, those that headings lack."""
    cells = {
        i: plain(row[i] if i < len(row) else "").strip("()[]") for i in header.columns.values()
    }
    when, outcome = _when_and_outcome(header)
    is_unit = cells[when] == "-" or find_time_unit(cells[when]) or _DATE_FORMAT.match(cells[when])
    has_values = is_outcome(cells[outcome]) or any(map(readings, cells.values()))
    if not is_unit or has_values:
        return None
    return {
        index: cell
        for index, cell in cells.items()
        if cell.strip("-") and not parse_heading(header.headings[index]).remark
    }


def _when_and_outcome(header: Header) -> tuple[int, int]:
    columns = header.columns
    when = columns["time" if "time" in columns else "date"]
    return when, columns["failed" if "failed" in columns else "as_found"]
