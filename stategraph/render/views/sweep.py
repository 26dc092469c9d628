"""A sweep: a line for each point, and for each time of its curves."""

from collections.abc import Iterator

import numpy as np

from stategraph.render.digits import error_text, legend, measure_digits, most_digits
from stategraph.render.tables import (
    WIDTH,
    Block,
    Table,
    aligned,
    heading,
    side_by_side,
    spaced,
    wrapped,
)
from stategraph.render.views import result
from stategraph.studies.sweep import Row, Sweep


def text(found: Sweep, width: int = WIDTH) -> str:
    keys, columns, troubles = _columns(found)
    tables = (aligned([*each, *troubles]) for each in side_by_side(keys, columns, width))
    return spaced([*tables, wrapped(remarks(found), width), _legend(found)])


def blocks(found: Sweep) -> list[Block]:
    columns = [column for part in _columns(found) for column in part]
    unsolved = sum(bool(row.problem) for row in found.rows)
    count = f"{unsolved:,} of {len(found.rows):,} points could not be solved as asked."
    return [
        Table(columns, footers=2),
        count * bool(unsolved),
        *remarks(found),
        _legend(found),
    ]


def rows(found: Sweep) -> list[list[object]]:
    units = {"t": found.time_unit} | found.parameters | found.measures
    names, *records = found.records()
    return [[heading(name, units.get(name, "")) for name in names], *records]


def remarks(found: Sweep) -> list[str]:
    said = (line for row in found.rows if row.result for line in result.remarks(row.result))
    return list(dict.fromkeys(said))


def problems(found: Sweep) -> Iterator[str]:
    for row in found.rows:
        if row.problem:
            values = [f"{name} = {_value_text(value)}" for name, value in row.parameters.items()]
            yield f"at {', '.join(values)}: {row.problem}"


def _columns(found: Sweep) -> tuple[list[list[str]], list[list[str]], list[list[str]]]:
    """Those that name each point, those of the measures, and that of the problems, if any."""
    lines = [(row, at) for row in found.rows for at in range(_height(row))]
    keys = [["scenario", *(row.scenario for row, _ in lines)]] if found.rows[0].scenario else []
    for name, unit in found.parameters.items():
        values = (_value_text(row.parameters[name]) for row, _ in lines)
        keys.append([heading(name, unit), *values])
    if found.has_curves:
        times = (f"{row.result.times[at]:.12g}" if row.result else "" for row, at in lines)
        keys.append([heading("t", found.time_unit), *times])
    columns = [_column(name, unit, lines) for name, unit in found.measures.items()]
    keys = [column + (["error", "method"] if column is keys[0] else ["", ""]) for column in keys]
    troubles = ["problem", *(row.problem for row, _ in lines), "", ""]
    return keys, columns, [troubles] if any(troubles[1:]) else []


def _legend(found: Sweep) -> str:
    results = [row.result for row in found.rows if row.result]
    return f"{legend(results)}\nThe error under a column is its largest." if results else ""


def _height(row: Row) -> int:
    return len(row.result.times) if row.result and row.result.has_curves else 1


def _value_text(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.12g}"


def _column(name: str, unit: str, lines: list[tuple[Row, int]]) -> list[str]:
    """Where methods differ, each value says its own."""
    measures = [row.result[name] for row, _ in lines if row.result]
    methods = list(dict.fromkeys(measure.method for measure in measures))
    cells = []
    for row, at in lines:
        if row.result is None:
            cells.append("-")
            continue
        measure = row.result[name]
        value, error = (
            float(np.ravel(each)[at if measure.is_curve else 0])
            for each in (measure.value, measure.errors)
        )
        cell = measure_digits(measure, value, error, most_digits(row.result))
        cells.append(f"{cell} ({measure.method})" if len(methods) > 1 else cell)
    errors = [measure.error for measure in measures if measure.error is not None]
    largest = max(errors) if errors and len(errors) == len(measures) else None
    method = "mixed" if len(methods) > 1 else "".join(methods)
    return [heading(name, unit), *cells, error_text(largest), method]
