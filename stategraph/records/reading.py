"""From a table to observations."""

import csv
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from stategraph.records.observations import Observations


def read_records(
    source: Any,
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | int | None = None,
    dates: str | None = None,
    decimal: str | None = None,
    unit: str | None = None,
) -> Observations:
    """Read a clean CSV file, a data frame or a mapping of columns."""
    file = "records"
    if isinstance(source, str | os.PathLike):
        file = str(source)
        header, *rows = csv.reader(Path(source).read_text("utf-8-sig").splitlines())
        source = dict(zip(header, zip(*rows, strict=True), strict=True))
    table = {name: np.asarray(source[name]) for name in source}
    table |= {role: table[name] for role, name in (columns or {}).items()}
    time = table["time"].astype(float)
    are_calibrations = "as_found" in table
    outcome = table["as_found"] if are_calibrations else table.get("failed", table.get("event"))
    words = np.strings.lower(np.asarray(outcome).astype(str))
    yes = np.isin(words, ["1", "1.0", "yes", "true", "pass"])
    entry = table.get("entry", np.zeros(len(time))).astype(float)
    count = table.get("count", np.ones(len(time))).astype(float)
    return Observations(time, yes ^ are_calibrations, entry, count, are_calibrations, unit, file)
