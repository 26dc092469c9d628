"""The points of a sweep: lists, ranges and their grids, and files of scenarios."""

import csv
import io
import math
import os
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Mapping
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stategraph.errors import Place, mistake
from stategraph.measures.arguments import Value
from stategraph.spec.decoding import read_text
from stategraph.spec.typography import INVISIBLE

Grid = Mapping[str, Value | Iterable[Value]]
Scenarios = str | os.PathLike[str] | Iterable[Mapping[str, Value]]

LABEL = "scenario"
"""The column that names a scenario."""
MOST_POINTS = 1_000_000
_RANGE = "Write `from:to:points`, as in `10:200:20`, or `1e-6:1e-3:4:log` for equal ratios."


class Point(NamedTuple):
    label: str
    values: dict[str, Value]


def points_of(
    grid: Grid, scenarios: Scenarios | None, number_of: Callable[[str, Value], float]
) -> tuple[list[str], list[str], list[Point]]:
    """The parameters that vary, those of the grid, and each scenario at each of its points."""
    axes = {_name(key): _axis(_name(key), given, number_of) for key, given in grid.items()}
    rows = [{}] if scenarios is None else _rows(scenarios)
    columns = list(dict.fromkeys(name for row in rows for name in row if name != LABEL))
    if not axes and not columns:
        cure = "Give values, such as `T=10:200:20` or `g=5,10`, or a CSV file of scenarios."
        raise mistake(Place("sweep"), "no parameter is varied.", cure)
    for name in axes.keys() & columns:
        raise mistake(Place(name), "the scenarios set this parameter too.", "Give it once.")
    if (size := len(rows) * math.prod(map(len, axes.values()))) > MOST_POINTS:
        message = f"{size:,} points are more than the {MOST_POINTS:,} that it can hold."
        raise mistake(Place("sweep"), message, "Take a coarser grid.")
    points = []
    for (number, row), values in product(enumerate(rows, 1), product(*axes.values())):
        own = {name: value for name, value in row.items() if name != LABEL and value != ""}
        label = "" if scenarios is None else str(row.get(LABEL, "")) or str(number)
        points.append(Point(label, own | dict(zip(axes, values, strict=True))))
    return [*columns, *axes], list(axes), points


def _axis(
    name: str, given: Value | Iterable[Value], number_of: Callable[[str, Value], float]
) -> list[Value]:
    place = Place(f"{name}={given}")
    values: list[Value] = []
    if isinstance(given, str):
        for part in re.split(r",(?![^()]*\))", given):
            is_range = ":" in part
            values += _range(part, place, lambda end: number_of(name, end)) if is_range else [part]
    else:
        values = list(given) if isinstance(given, Iterable) else [given]
    values = [value.strip() if isinstance(value, str) else value for value in values]
    if not values or "" in values:
        raise mistake(place, "a value is missing.", f"List values, as in `5,10`. {_RANGE}")
    return values


def _range(text: str, place: Place, number_of: Callable[[str], float]) -> list[float]:
    parts = [part.strip() for part in text.split(":")]
    if len(parts) < 3 or parts[3:] not in ([], ["log"]) or not all(parts):
        raise mistake(place, "this is no range.", _RANGE)
    if not parts[2].isdecimal() or not 2 <= int(parts[2]) <= MOST_POINTS:
        message = f"`{parts[2]}` is no number of points, from 2 to {MOST_POINTS:,}."
        raise mistake(place, message, f"It is not a step. {_RANGE}")
    first, last, is_log = number_of(parts[0]), number_of(parts[1]), len(parts) == 4
    if not math.isfinite(last - first):
        cure = "List infinity after the range: `10:200:20,inf`."
        raise mistake(place, "the ends of a range must be finite.", cure)
    if is_log and min(first, last) <= 0:
        cure = "List 0 before the range: `0,1e-6:1e-3:4:log`."
        raise mistake(place, "the ends of a `log` range must be above 0.", cure)
    spaced = (np.geomspace if is_log else np.linspace)(first, last, int(parts[2]))
    # Rounding keeps whole numbers whole, as a count needs.
    return [first, *(float(f"{value:.14g}") for value in spaced[1:-1]), last]


def _rows(scenarios: Scenarios) -> list[dict[str, Value]]:
    if isinstance(scenarios, str | os.PathLike):
        return _read(os.fspath(scenarios))
    rows = list(scenarios)
    if not rows or not all(isinstance(row, Mapping) for row in rows):
        cure = 'Give `[{"T": 10}, {"T": 20}]`, or `frame.to_dict("records")` of a data frame.'
        raise mistake(Place("scenarios"), "a CSV file or a list of mappings belongs here.", cure)
    return [{_name(key): value for key, value in row.items()} for row in rows]


def _read(file: str) -> list[dict[str, Value]]:
    if not Path(file).is_file():
        raise mistake(Place(file), "there is no such file.", "Give the path of a CSV file.")
    text, _, notice = read_text(Path(file), file)
    if notice:
        warnings.warn(str(notice), stacklevel=2)
    text = re.sub(f"[{INVISIBLE}]", "", re.sub(r"\r\n?", "\n", text))
    delimiter = max(",;\t", key=text.lstrip().partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        lines = [(reader.line_num, cells) for cells in reader if cells]
    except csv.Error as error:
        raise mistake(Place(file), f"this is no CSV file: {error}.", "Save it as CSV.") from None
    if len(lines) < 2:
        cure = "Write a line of parameter names, and under it a line of values for each scenario."
        raise mistake(Place(file), "it holds no scenario.", cure)
    names = [_name(cell) for cell in lines[0][1]]
    if "" in names or len(set(names)) < len(names):
        cure = f"Head each with another parameter, or with `{LABEL}` for the names of the rows."
        raise mistake(Place(file, lines[0][0], 1), "a column has no name of its own.", cure)
    for line, cells in lines[1:]:
        if len(cells) != len(names):
            message = f"this line has {len(cells)} values, for {len(names)} columns."
            cure = "Write decimals with a point. An empty cell keeps the model's value."
            raise mistake(Place(file, line, 1), message, cure)
    return [dict(zip(names, map(str.strip, cells), strict=True)) for _, cells in lines[1:]]


def _name(key: object) -> str:
    return unicodedata.normalize("NFC", str(key)).strip()
