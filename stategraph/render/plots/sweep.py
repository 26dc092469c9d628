"""A sweep, with a panel for each measure."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stategraph.arrays import Floats
from stategraph.errors import NOWHERE, mistake
from stategraph.measures.tracing import sampled_trace
from stategraph.render.plots import curves, style
from stategraph.render.plots.text import literal
from stategraph.studies.sweep import Row, Sweep

_MOST_LABELS = 12
_MOST_TRACED = 40
"""Of rows whose curves are solved again, between their times."""
_LEFT_OUT = "Points that are infinite or unsolved are left out."


class _Line(NamedTuple):
    label: str
    across: Floats
    values: Floats
    errors: Floats


class _Drawn(NamedTuple):
    entries: list[tuple[Any, str]]
    """For a legend."""
    captions: list[str]


def draw(found: Sweep, names: Sequence[str]) -> Figure:
    if len(names) > style.MOST_PANELS:
        message = f"{len(names)} measures are too many for one picture."
        raise mistake(NOWHERE, message, "Choose some with `--measure`.")
    figure, panels = style.sheet(len(names))
    varied = [key for key in found.grid if len({row.parameters[key] for row in found.rows}) > 1]
    results = [row.result for row in found.rows if row.result]
    timed = [name for name in names if any(np.size(each[name].value) > 1 for each in results)]
    shared, captions = list[tuple[Any, str]](), list[str]()
    for panel, name in zip(panels, names, strict=True):
        entries, said = (_draw_curves if name in timed else _draw_numbers)(
            panel, found, name, varied
        )
        captions += said
        if name in timed or not timed:
            shared = max(shared, entries, key=len)
        elif entries:  # lines of numbers and of curves stand for different things
            style.legend(panel, _some(entries))
        elif panel.lines:
            panel.lines[0].set_color(style.INK)
    if shared:
        figure.set_figwidth(figure.get_figwidth() + 1.6)
        style.legend(figure, _some(shared), loc="outside right upper")
    return style.finished(figure, (each[n].method for each in results for n in names), captions)


def _some(entries: list[tuple[Any, str]]) -> list[tuple[Any, str]]:
    shown = np.unique(np.linspace(0, len(entries) - 1, _MOST_LABELS).round().astype(int))
    return [entries[at] for at in shown]


def _draw_curves(panel: Axes, found: Sweep, name: str, varied: list[str]) -> _Drawn:
    drawn, traces, asked = _Drawn([], []), [], []
    for index, row in enumerate(found.rows):
        if (result := row.result) is None:
            drawn.captions.append(_LEFT_OUT)
            continue
        is_traced = len(found.rows) <= _MOST_TRACED
        trace = result.traces()[name] if is_traced else sampled_trace(result, name)
        line = curves.draw_trace(panel, trace, result.times, style.colour(index, len(found.rows)))
        if label := _label(found, row, varied):
            drawn.entries.append((line, label))
        drawn.captions.extend(curves.captions({name: trace}))
        traces.append(trace)
        asked.append(result.times)
    curves.set_axes(panel, traces, np.unique(np.concatenate(asked)), found.time_unit)
    panel.set_ylabel(style.label(name, found.measures[name]))
    return drawn


def _draw_numbers(panel: Axes, found: Sweep, name: str, varied: list[str]) -> _Drawn:
    across = next(iter(varied or found.grid), None)
    lines, entries = _lines(found, name, across, varied[1:]), []
    for index, line in enumerate(lines):
        colour = style.colour(index, len(lines))
        if across:
            marker = "o" if len(line.across) <= style.MOST_MARKERS else ""
            (handle,) = panel.plot(*line[1:3], marker=marker, markersize=3.5, color=colour)
            style.band(panel, *line[1:], colour)
            entries += [(handle, line.label)] if line.label else []
            panel.set_xlabel(style.label(across, found.parameters[across]))
        else:
            panel.errorbar(*line[1:], fmt="o", color=colour)
            names = [literal(row.scenario, 24, lines=2) for row in found.rows]
            panel.set_xticks(line.across, names, rotation=30, horizontalalignment="right")
    times = {row.result.times[0] for row in found.rows if row.result and row.result[name].is_curve}
    when = f" at t = {min(times):.6g} {found.time_unit}" if times else ""
    panel.set_ylabel(style.label(name, found.measures[name]) + when)
    places, values = (np.hstack([line[at] for line in lines]) for at in (1, 2))
    for which, numbers in (("x", places), ("y", values)):
        if style.is_crowded(numbers):
            style.set_logarithmic(panel, which)
    if across and panel.get_xscale() == "linear" and not (places % 1).any():
        style.set_whole(panel.xaxis)
    return _Drawn(entries, [] if np.isfinite(places + values).all() else [_LEFT_OUT])


def _lines(found: Sweep, name: str, across: str | None, others: list[str]) -> list[_Line]:
    """A line for each scenario and value of the `others`; or with no grid, one of the scenarios."""
    given = (row.parameters[across] if across else at for at, row in enumerate(found.rows))
    places = style.finite(np.array([np.nan if isinstance(x, str) else x for x in given], float))
    points: dict[tuple[float | str, ...], list[list[float]]] = {}
    labels = {}
    for place, row in zip(places, found.rows, strict=True):
        key = (row.scenario, *(row.parameters[other] for other in others)) if across else ()
        labels[key] = _label(found, row, others) if across else ""
        sides = (row.result[name].value, row.result[name].errors) if row.result else (np.nan,) * 2
        points.setdefault(key, []).append([place, *(style.finite(each)[0] for each in sides)])
    tables = {key: np.array(each) for key, each in points.items()}
    return [_Line(labels[key], *each[each[:, 0].argsort()].T) for key, each in tables.items()]


def _label(found: Sweep, row: Row, names: list[str]) -> str:
    parts = [row.scenario] if row.scenario else []
    for name in names:
        value = row.parameters[name]
        text = value if isinstance(value, str) else f"{value:.6g} {found.parameters[name]}"
        parts.append(f"{name} = {text}".strip())
    return literal(", ".join(parts), 32)
