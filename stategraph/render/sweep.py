"""A sweep as a table for people, as CSV or JSON for programs, or as a plot."""

import textwrap
from collections.abc import Iterator

import numpy as np

from stategraph.render import tables
from stategraph.studies.sweep import Row, Sweep

FORMATS = ("csv", "json", "txt", *tables.PICTURE_FORMATS)


def as_file(found: Sweep, file_format: str) -> bytes:
    if file_format == "csv":
        return as_csv(found).encode()
    if file_format == "json":
        return tables.as_json(found.to_dict()).encode()
    if file_format == "txt":
        return f"{as_table(found)}\n".encode()
    from stategraph.render.plots import as_bytes  # matplotlib is slow to import

    return as_bytes(found.plot(), file_format)


def as_csv(found: Sweep) -> str:
    units = {"t": found.time_unit} | found.parameters | found.measures
    names, *records = found.records()
    return tables.csv_text(
        [[tables.heading(name, units.get(name, "")) for name in names], *records]
    )


def as_table(found: Sweep, width: int = 100) -> str:
    keys, columns, troubles = _columns(found)
    room = width - sum(tables.width_of(column) + 2 for column in keys)
    parts = [tables.aligned([*keys, *each, *troubles]) for each in tables.fitting(columns, room)]
    said = [textwrap.fill(line, width, subsequent_indent="  ") for line in remarks(found)]
    return "\n\n".join(filter(None, [*parts, "\n".join(said), _legend(found)]))


def blocks(found: Sweep) -> list[tables.Block]:
    columns = [column for part in _columns(found) for column in part]
    unsolved = sum(bool(row.problem) for row in found.rows)
    count = f"{unsolved:,} of {len(found.rows):,} points could not be solved as asked."
    return [
        tables.Table(columns, footers=2),
        count * bool(unsolved),
        *remarks(found),
        _legend(found),
    ]


def _columns(found: Sweep) -> tuple[list[list[str]], list[list[str]], list[list[str]]]:
    """Those that name each point, those of the measures, and that of the problems, if any."""
    lines = [(row, at) for row in found.rows for at in range(_height(row))]
    keys = [["scenario", *(row.scenario for row, _ in lines)]] if found.rows[0].scenario else []
    for name, unit in found.parameters.items():
        values = (_value_text(row.parameters[name]) for row, _ in lines)
        keys.append([tables.heading(name, unit), *values])
    if found.has_curves:
        times = (f"{row.result.times[at]:.12g}" if row.result else "" for row, at in lines)
        keys.append([tables.heading("t", found.time_unit), *times])
    columns = [_column(name, unit, lines) for name, unit in found.measures.items()]
    keys = [column + (["error", "method"] if column is keys[0] else ["", ""]) for column in keys]
    troubles = ["problem", *(row.problem for row, _ in lines), "", ""]
    return keys, columns, [troubles] if any(troubles[1:]) else []


def _legend(found: Sweep) -> str:
    if not (results := [row.result for row in found.rows if row.result]):
        return ""
    methods = {measure.method for result in results for measure in result.values()}
    legend = tables.legend(methods, max(map(tables.most_digits, results)))
    return f"{legend}\nThe error under a column is its largest."


def remarks(found: Sweep) -> list[str]:
    said = (line for row in found.rows if row.result for line in tables.remarks(row.result))
    return list(dict.fromkeys(said))


def problems(found: Sweep) -> Iterator[str]:
    for row in found.rows:
        if row.problem:
            values = [f"{name} = {_value_text(value)}" for name, value in row.parameters.items()]
            yield f"at {', '.join(values)}: {row.problem}"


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
        text = tables.measure_digits(measure, value, error, tables.most_digits(row.result))
        cells.append(f"{text} ({measure.method})" if len(methods) > 1 else text)
    errors = [measure.error for measure in measures if measure.error is not None]
    largest = max(errors) if errors and len(errors) == len(measures) else None
    method = "mixed" if len(methods) > 1 else "".join(methods)
    return [tables.heading(name, unit), *cells, tables.error_text(largest), method]
