"""Data frames and mappings of columns. Nothing here imports pandas."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date, timedelta
from numbers import Real
from typing import Any

import numpy as np

from stategraph.errors import Place, Report, mistake
from stategraph.records.headings import Header
from stategraph.records.table import Cells, Column, Table, and_more

FILE = "records"


def read_frame(frame: Any, chosen: Mapping[str, str], report: Report) -> Table:
    if not isinstance(frame, Mapping) and not hasattr(frame, "columns"):
        raise mistake(
            Place(FILE),
            f"cannot be read from a `{type(frame).__name__}`.",
            "Give a path, a data frame, or columns such as `{'time': […], 'failed': […]}`.",
        )
    items = list(frame.items() if hasattr(frame, "items") else _items(frame))
    header = Header([name for name, _ in items], chosen)
    header.check(Place(FILE), report)
    cells = {index: _cells(*items[index]) for index in header.columns.values()}
    lengths = {len(column) for column in cells.values()}
    if len(lengths) > 1:
        sizes = ", ".join(f"`{items[index][0]}` has {len(cells[index])}" for index in cells)
        cure = "Give each column an item for each row."
        raise mistake(Place(FILE), f"the columns differ in length: {sizes}.", cure)
    if lengths == {0}:
        raise mistake(Place(FILE), "there are no rows.", "Add records.")
    labels = frame.index if hasattr(frame, "index") else range(max(lengths))

    def column(index: int) -> Column:
        name = header.headings[index]

        def place(row: int) -> Place:
            return Place(f"{FILE}, row {labels[row]}, column {name}")

        return Column(name, cells[index], place, Place(f"{FILE}, column {name}"), report)

    def all_cells(most: int) -> Iterator[object]:
        for column in cells.values():
            yield from column[:most]

    columns = {role: column(index) for role, index in header.columns.items()}
    if hasattr(frame, "isna") and (empty := _empty_rows(frame, columns)).any():
        first = Place(f"{FILE}, row {labels[int(empty.argmax())]}")
        report.warn(first, "this row is empty, and is skipped." + and_more(int(empty.sum()) - 1))
        return read_frame(frame[~empty], chosen, report)
    return Table(FILE, columns, all_cells, header.has_dates)


def _items(frame: Any) -> Iterator[tuple[object, Any]]:
    return ((name, frame[name]) for name in frame.columns)


def _empty_rows(frame: Any, columns: Mapping[str, Column]) -> Any:
    """As `read_excel` leaves them. A look at one column usually shows that there are none."""
    empty = columns["failed" if "failed" in columns else "as_found"].blanks()
    return np.asarray(frame.isna().all(axis=1)) if empty.any() else empty


def _cells(name: object, column: Any) -> Cells:
    if getattr(getattr(column, "dtype", None), "tz", None) is not None:
        column = getattr(column, "dt", column).tz_convert(None)
    if hasattr(column, "__array__"):
        array = np.asarray(column)
    elif isinstance(column, str | bytes | Mapping | set) or not hasattr(column, "__iter__"):
        array = np.empty(())
    else:
        array = np.fromiter(column, dtype=object)
    if array.ndim != 1:
        cure = "Give a list or a one-dimensional array, with an item for each row."
        raise mistake(Place(f"{FILE}, column {name}"), "this is not a column.", cure)
    if np.ma.is_masked(column):
        return [_cell(cell) for cell in column.tolist()]
    if array.dtype in ("m8[Y]", "m8[M]"):
        unit = "years" if array.dtype == "m8[Y]" else "months"
        return [None if size is None else f"{size} {unit}" for size in array.tolist()]
    if array.dtype.kind in "biufmM":
        return array
    cells = array.tolist()
    types = set(map(type, cells))
    if types <= {str, bool, type(None)}:
        return list(cells)
    if types <= {int, float}:
        with suppress(OverflowError):
            return array.astype(float if float in types else int)
    return [_cell(cell) for cell in cells]


def _cell(cell: Any) -> object:
    """As a spreadsheet's cell could be; None for each way to say that it is missing."""
    if isinstance(cell, np.datetime64 | np.timedelta64):
        cell = cell.astype(f"{cell.dtype.kind}8[us]")
    if isinstance(cell, np.generic):
        cell = cell.item()
    if cell is None or type(cell).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(cell, str | int | date | timedelta):
        return cell
    if isinstance(cell, Real) or type(cell).__name__ == "Decimal":
        return None if cell != cell else float(cell)
    return cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
