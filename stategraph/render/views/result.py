"""The measures of one solve: its numbers, and then its curves."""

from collections.abc import Iterable, Iterator

import numpy as np

from stategraph.compiler.methods import SIMULATION
from stategraph.measures.result import Measure, Result
from stategraph.render.digits import error_text, legend, measure_digits, most_digits
from stategraph.render.tables import (
    WIDTH,
    Block,
    Table,
    aligned,
    as_text,
    heading,
    side_by_side,
    spaced,
    table_of,
    wrapped,
)


def text(found: Result, width: int = WIDTH) -> str:
    times, *curves = _curve_columns(found)
    tables = as_text(_numbers(found)), *map(aligned, side_by_side([times], curves, width))
    return spaced([*tables, wrapped(remarks(found), width), legend([found])])


def blocks(found: Result) -> list[Block]:
    curves = [Table(_curve_columns(found), footers=2)] if found.has_curves else []
    return [_numbers(found), *curves, *remarks(found), legend([found])]


def rows(found: Result) -> Iterable[Iterable[object]]:
    """A row for each time: all values, then their errors and methods. A number fills its column."""
    units = {name: measure.unit for name, measure in found.items()}
    columns = [[heading(key, units.get(key, "")), *each] for key, each in found.columns().items()]
    if found.has_curves:
        columns.insert(0, [heading("t", found.time_unit), *found.times.tolist()])
    return zip(*columns, strict=True)


def remarks(found: Result) -> Iterator[str]:
    """Each thing to be said of some measures, once, after their names."""
    names: dict[str, list[str]] = {}
    for name, measure in found.items():
        how = "simulated" if measure.method == SIMULATION else "approximated by the mean field"
        for said in (measure.reason and f"{how}, since {measure.reason}", measure.remark):
            if said:
                names.setdefault(said.removesuffix("."), []).append(name)
    return (f"{', '.join(each)}: {said}." for said, each in names.items())


def _numbers(found: Result) -> Table:
    most = most_digits(found)
    cells = [
        (n, measure_digits(m, float(m.value), m.error, most), m.unit, error_text(m.error), m.method)
        for n, m in found.items()
        if not m.is_curve
    ]
    return table_of(("measure", "value", "unit", "error", "method"), cells)


def _curve_columns(found: Result) -> list[list[str]]:
    """The times, and then each curve, with its error and method at the foot."""
    times = (f"{time:.12g}" for time in found.times)
    curves = (_curve_column(n, m, most_digits(found)) for n, m in found.items() if m.is_curve)
    return [[heading("t", found.time_unit), *times, "error", "method"], *curves]


def _curve_column(name: str, measure: Measure, most: int) -> list[str]:
    pairs = zip(np.ravel(measure.value).tolist(), np.ravel(measure.errors).tolist(), strict=True)
    values = (measure_digits(measure, value, error, most) for value, error in pairs)
    return [heading(name, measure.unit), *values, error_text(measure.error), measure.method]
