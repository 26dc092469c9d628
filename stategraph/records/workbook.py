"""Excel workbooks (xlsx and xlsm)."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from itertools import islice
from typing import Any
from xml.etree.ElementTree import iterparse

import openpyxl
from openpyxl.utils.cell import coordinate_to_tuple, get_column_letter

from stategraph.errors import ModelError, Place, Report, listed, mistake, suggestion
from stategraph.records import limits
from stategraph.records.grid import Grid, find_header
from stategraph.records.table import SAVE_AS, Formula, Table, and_more, plain

_HIDDEN_OR_FORMULA = re.compile(rb"""hidden=["'][1t]|<(?:\w+:)?f[ >/]""")


def read_workbook(
    content: bytes, file: str, sheet: str | int | None, chosen: Mapping[str, str], report: Report
) -> Table:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which are not read
            _check_archive(archive, file)
            book = openpyxl.load_workbook(
                io.BytesIO(content), read_only=True, data_only=True, keep_links=False
            )
            with closing(book):
                if sheet is None:
                    worksheet = _find_sheet(book.worksheets, file, chosen)
                else:
                    worksheet = _named_sheet(book.worksheets, file, sheet, report)
                grid = _grid(worksheet, archive, file, report)
    except (ModelError, MemoryError):
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file
        raise mistake(Place(file), f"the workbook is damaged: {error}.", SAVE_AS) from None
    return replace(grid.table(chosen, report), day_zero=book.epoch)


def _check_archive(archive: zipfile.ZipFile, file: str) -> None:
    if sum(member.file_size for member in archive.infolist()) > limits.MOST_UNPACKED_BYTES:
        raise limits.too_large(file, limits.MOST_UNPACKED_BYTES, "bytes unpacked")
    names = archive.namelist()
    if "xl/workbook.bin" in names:
        kind = "a binary workbook (.xlsb)"
    elif "content.xml" in names:
        kind = "an OpenDocument file (.ods)"
    elif any(name.endswith((".iwa", "Index.zip")) for name in names):
        kind = "an Apple Numbers file"
    elif not any(name.startswith("xl/") for name in names):
        kind = "a zip archive that is not a workbook"
    else:
        return
    raise mistake(Place(file), f"this is {kind}, which cannot be read.", SAVE_AS)


def _rows(worksheet: Any, file: str) -> Iterator[tuple[int, tuple[object, ...]]]:
    """The rows that are not empty, with their numbers."""
    worksheet.reset_dimensions()  # some programs store a wrong size
    cells = 0
    for number, row in enumerate(worksheet.iter_rows(values_only=True), 1):
        cells += len(row)
        if number > limits.MOST_ROWS:
            raise limits.too_large(file, limits.MOST_ROWS, "rows")
        if cells > limits.MOST_CELLS:
            raise limits.too_large(file, limits.MOST_CELLS, "cells")
        if any(cell is not None and plain(cell) for cell in row):
            yield number, row


def _find_sheet(worksheets: list[Any], file: str, chosen: Mapping[str, str]) -> Any:
    """The only sheet with records; if there is none, the one that comes nearest."""
    likeness = {}
    for worksheet in worksheets:
        top = islice(_rows(worksheet, file), limits.MOST_ROWS_ABOVE_HEADER + 1)
        likeness[worksheet] = find_header([row for _, row in top], chosen)[1].likeness
    complete = [worksheet for worksheet in worksheets if likeness[worksheet][0]]
    if len(complete) > 1:
        titles = listed(worksheet.title for worksheet in complete)
        cure = "Choose one with `--sheet NAME`."
        raise mistake(Place(file), f"several sheets have records: {titles}.", cure)
    return max(worksheets, key=likeness.__getitem__)


def _named_sheet(worksheets: list[Any], file: str, sheet: str | int, report: Report) -> Any:
    name = plain(sheet)
    for worksheet in worksheets:
        if isinstance(sheet, str) and plain(worksheet.title).casefold() == name.casefold():
            return worksheet
    if name.isdecimal() and 1 <= int(name) <= len(worksheets):
        worksheet = worksheets[int(name) - 1]
        if len(worksheets) > 1:
            report.warn(Place(file), f"sheet {name}, counting from 1, is `{worksheet.title}`.")
        return worksheet
    titles = [worksheet.title for worksheet in worksheets]
    choices = f"Give `--sheet` one of {listed(titles, 'or')}, or its position, counting from 1."
    cure = choices if name.isdecimal() else suggestion(name, titles, choices)
    raise mistake(Place(file), f"there is no sheet `{name}`.", cure)


def _grid(worksheet: Any, archive: zipfile.ZipFile, file: str, report: Report) -> Grid:
    def place(number: int, index: int) -> Place:
        return Place(f"{file}:{worksheet.title}!{get_column_letter(index + 1)}{number}")

    rows: dict[int, Any] = dict(_rows(worksheet, file))
    hidden, formulas = _survey(archive.read(worksheet._worksheet_path), archive)
    for (number, column), formula in formulas.items():
        row = rows[number] = list(rows.get(number, ()))
        row += [None] * (column - len(row))
        row[column - 1] = formula
    if hidden := [number for number in hidden if number in rows]:
        report.warn(
            place(hidden[0], 0),
            "this row is hidden or filtered out, but it is read." + and_more(len(hidden) - 1),
            "To leave rows out, delete them.",
        )
    numbers = sorted(rows)
    return Grid(file, [rows[n] for n in numbers], lambda row, index: place(numbers[row], index))


def _survey(
    xml: bytes, archive: zipfile.ZipFile
) -> tuple[list[int], dict[tuple[int, int], Formula]]:
    """What openpyxl's streaming reader does not tell: hidden rows, and formulas with no value."""
    hidden: list[int] = []
    unsaved: dict[tuple[int, int], Formula] = {}
    zeros: dict[tuple[int, int], Formula] = {}
    if not _HIDDEN_OR_FORMULA.search(xml):
        return hidden, unsaved
    number, has_results = 0, False
    for _, row in iterparse(io.BytesIO(xml)):
        if row.tag.rpartition("}")[2] != "row":
            continue
        number, column = int(row.get("r", number + 1)), 0
        if row.get("hidden") in ("1", "true"):
            hidden.append(number)
        for cell in row:
            column = coordinate_to_tuple(cell.attrib["r"])[1] if cell.get("r") else column + 1
            if (formula := cell.findtext("{*}f")) is None:
                continue
            value = cell.findtext("{*}v")
            if value is None or (not value and cell.get("t") != "str"):
                unsaved[number, column] = Formula(formula or "…")
            elif value == "0":
                zeros[number, column] = Formula(formula or "…")
            else:
                has_results = True
        row.clear()
    # Programs that write formulas but cannot compute them store 0, and ask for a recalculation.
    if zeros and not has_results and b"fullCalcOnLoad" in archive.read("xl/workbook.xml"):
        unsaved |= zeros
    return hidden, unsaved
