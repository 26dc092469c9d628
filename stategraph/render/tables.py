"""A result as a table for people, or as CSV or JSON for programs."""

import csv
import io
import json
import math
import textwrap
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from stategraph.compiler.methods import MEAN_FIELD, SIMULATION
from stategraph.measures.result import Measure, Result

PICTURE_FORMATS = ("png", "svg", "pdf")
_GAP = "  "
_APPROXIMATE_DIGITS = 6


class Table(NamedTuple):
    """Cells that are yet to be set as text or as HTML."""

    columns: Sequence[Sequence[str]]
    """Each starts with its title."""
    footers: int = 0
    """So many rows at the end sum up the others."""


Block: TypeAlias = Table | str


def right_digits(value: float, error: float, most: int) -> str:
    """`value` to as many digits as its error leaves right, and no more than `most`."""
    if not math.isfinite(value):
        return str(value)
    if value == 0 and error < 1e-100:
        return "0"
    if not abs(value) > 2 * error:
        return "?" if not error < 1e-3 else "~0"
    last = math.ceil(math.log10(2 * error)) if error else -400
    digits = min(most, math.floor(math.log10(abs(value))) - last + 1)
    if digits < 1:
        return f"~{value:.0e}"
    return f"{value:#.{digits}g}".replace(".e", "e").removesuffix(".")


def sampled_digits(value: float, error: float) -> str:
    """`value` down to the first digit of its error, so that the two read as an interval."""
    if not math.isfinite(value) or error <= 1e-12 * abs(value):
        return f"{value:.12g}"
    if value == 0 and error < math.inf:
        return f"<{error_text(error)}"
    if not abs(value) > error / 10:
        return "?"
    return right_digits(value, 10 ** math.floor(math.log10(float(error_text(error)))) / 4, 15)


def measure_digits(measure: Measure, value: float, error: float | None, most: int) -> str:
    if error is None or measure.error is None:
        return f"~{value:.{min(most, _APPROXIMATE_DIGITS)}g}"
    is_sampled = measure.method == SIMULATION
    return sampled_digits(value, error) if is_sampled else right_digits(value, error, most)


def error_text(error: float | None) -> str:
    """One digit, rounded up."""
    if error is None:
        return "unknown"
    if error == 0 or not math.isfinite(error):
        return f"{error:g}"
    nearest = float(f"{error:.0e}")
    return f"{nearest if nearest >= error else nearest + 10 ** math.floor(math.log10(nearest)):.0e}"


def most_digits(result: Result) -> int:
    return min(15, max(1, math.ceil(-math.log10(result.tol) - 1e-9)))


def as_table(result: Result, title: str | None = None, width: int = 100) -> str:
    most = most_digits(result)
    blocks = list(filter(None, [title, as_text(number_table(result))]))
    times, *curves = curve_columns(result)
    blocks += [aligned([times, *group]) for group in fitting(curves, width - width_of(times))]
    if said := [textwrap.fill(line, width, subsequent_indent=_GAP) for line in remarks(result)]:
        blocks.append("\n".join(said))
    return "\n\n".join([*blocks, legend({measure.method for measure in result.values()}, most)])


def number_table(result: Result) -> Table:
    most = most_digits(result)
    rows = [
        (n, measure_digits(m, float(m.value), m.error, most), m.unit, error_text(m.error), m.method)
        for n, m in result.items()
        if not m.is_curve
    ]
    return table_of(("measure", "value", "unit", "error", "method"), rows)


def curve_columns(result: Result) -> list[list[str]]:
    """The times, and then each curve, with its error and method at the foot."""
    times = (f"{time:.12g}" for time in result.times)
    curves = (_curve_column(n, m, most_digits(result)) for n, m in result.items() if m.is_curve)
    return [[heading("t", result.time_unit), *times, "error", "method"], *curves]


def table_of(titles: Sequence[str], rows: Sequence[Sequence[str]]) -> Table:
    """Without the columns that are empty."""
    return Table([column for column in zip(titles, *rows, strict=True) if any(column[1:])])


def as_text(block: Block) -> str:
    return aligned(block.columns) if isinstance(block, Table) else block


def indented(blocks: Iterable[Block]) -> str:
    """Under their first line."""
    return f"\n{_GAP}".join(line for block in blocks for line in as_text(block).splitlines())


def legend(methods: set[str], most: int) -> str:
    """How to read the values that these methods give."""
    notes = []
    if not methods or methods - {SIMULATION, MEAN_FIELD}:
        values = "Solved values" if methods & {SIMULATION, MEAN_FIELD} else "Values"
        notes.append(
            f"{values} are rounded to {most} digits at most."
            " An error is absolute, and before rounding."
        )
    if MEAN_FIELD in methods:
        notes.append("A mean-field value is approximate: it is the limit of a large population.")
    if SIMULATION in methods:
        notes.append("A simulated value ends at the first digit of its error, the 95 % half-width.")
    return "\n".join(notes)


def remarks(result: Result) -> Iterator[str]:
    """Each thing to be said of some measures, once, after their names."""
    names: dict[str, list[str]] = {}
    for name, measure in result.items():
        how = "simulated" if measure.method == SIMULATION else "approximated by the mean field"
        for text in (measure.reason and f"{how}, since {measure.reason}", measure.remark):
            if text:
                names.setdefault(text.removesuffix("."), []).append(name)
    return (f"{', '.join(each)}: {text}." for text, each in names.items())


def _curve_column(name: str, measure: Measure, most: int) -> list[str]:
    pairs = zip(np.ravel(measure.value).tolist(), np.ravel(measure.errors).tolist(), strict=True)
    values = (measure_digits(measure, value, error, most) for value, error in pairs)
    return [heading(name, measure.unit), *values, error_text(measure.error), measure.method]


def heading(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name


def fitting(columns: list[list[str]], room: int) -> Iterator[list[list[str]]]:
    """Columns in groups that each fit on a line."""
    group: list[list[str]] = []
    for column in columns:
        if group and sum(width_of(each) + len(_GAP) for each in (*group, column)) > room:
            yield group
            group = []
        group.append(column)
    if group:
        yield group


def aligned(columns: Sequence[Sequence[str]]) -> str:
    widths = [width_of(column) for column in columns]
    return "\n".join(
        _GAP.join(
            cell + " " * (width - width_of([cell])) for cell, width in zip(row, widths, strict=True)
        ).rstrip()
        for row in zip(*columns, strict=True)
    )


def width_of(cells: Sequence[str]) -> int:
    return max(len(cell) if cell.isascii() else sum(map(_width, cell)) for cell in cells)


def _width(character: str) -> int:
    if unicodedata.category(character) in ("Mn", "Me", "Cf"):  # accents and joiners
        return 0
    return 2 if unicodedata.east_asian_width(character) in "WF" else 1


def as_csv(result: Result) -> str:
    """A row for each time: all values, then their errors and methods. A number fills its column."""
    units = {name: measure.unit for name, measure in result.items()}
    columns = [[heading(key, units.get(key, "")), *each] for key, each in result.columns().items()]
    if result.has_curves:
        columns.insert(0, [heading("t", result.time_unit), *result.times.tolist()])
    return csv_text(zip(*columns, strict=True))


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


def as_json(data: object) -> str:
    return json.dumps(data, ensure_ascii=False, allow_nan=False) + "\n"


RESULT_FORMATS: dict[str, Callable[[Result], str]] = {
    "csv": as_csv,
    "json": lambda result: as_json(result.to_dict()),
    "txt": lambda result: as_table(result) + "\n",
}
