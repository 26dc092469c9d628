"""The formats in which any result is written. To add one, give it a line here."""

import csv
import io
import json
import math
from collections.abc import Callable, Iterable

from stategraph.display import Displayed
from stategraph.render.tables import WIDTH
from stategraph.render.views import view_of

TEXTS: dict[str, Callable[[Displayed], str]] = {
    "csv": lambda found: csv_text(view_of(found).rows(found)),
    "json": lambda found: json_text(found.to_dict()),
    "txt": lambda found: view_of(found).text(found, WIDTH) + "\n",
}
"""By the file's extension."""
PICTURES = ("png", "svg", "pdf")
"""Of those that matplotlib writes."""
WITH_REMARKS = ("json", "txt")
"""The others have no room for words, so the command prints them."""


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """For a spreadsheet. A cell is empty for NaN."""

    def cell(value: object) -> object:
        if isinstance(value, str):  # a spreadsheet would run text that looks like a formula
            is_risky = value.startswith(("\t", "\r")) or value.lstrip().startswith(tuple("=+-@"))
            return f"'{value}" if is_risky else value
        return "" if isinstance(value, float) and math.isnan(value) else value

    text = io.StringIO()
    csv.writer(text).writerows(map(cell, row) for row in rows)
    # Without a byte-order mark, Excel misreads Greek and Cyrillic.
    return text.getvalue() if text.getvalue().isascii() else "\ufeff" + text.getvalue()


def json_text(data: object, indent: int | None = None) -> str:
    return json.dumps(data, indent=indent, ensure_ascii=False, allow_nan=False) + "\n"
