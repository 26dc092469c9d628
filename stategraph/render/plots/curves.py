"""A result's curves. Those that share a unit and a scale share a panel."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from stategraph.arrays import Floats
from stategraph.compiler.methods import SIMULATION
from stategraph.measures.result import Result
from stategraph.measures.trace import Trace
from stategraph.render.plots import numbers, style
from stategraph.render.plots.text import literal

_LEAST_SHARE = 0.08
"""Of a shared panel's height, that each curve in it must span."""
_DASHES: tuple[Any, ...] = ("-", (0, (5, 1.5)), (0, (1.2, 1.2)))
"""They keep curves apart on a grey print, and where one lies on another."""


def draw(result: Result, names: Sequence[str], with_numbers: bool) -> Figure:
    traces = result.traces()
    groups = _groups({name: traces[name] for name in names if name in traces})
    left_out = sum(map(len, groups[style.MOST_PANELS :]))
    groups = groups[: style.MOST_PANELS]
    singles = [name for name in names if with_numbers and name not in traces]
    figure, panels = style.sheet(len(groups) + bool(singles))
    for panel, group in zip(panels, groups, strict=False):
        _draw_panel(panel, result, group)
    if singles:
        numbers.draw_panel(panels[-1], result, singles)
    shown = {name: trace for group in groups for name, trace in group.items()}
    methods = (result[name].method for name in (*shown, *singles))
    return style.finished(figure, methods, [*captions(shown), style.more_than_fit(left_out)])


def captions(traces: Mapping[str, Trace]) -> Iterator[str]:
    for remark in dict.fromkeys(trace.remark for trace in traces.values() if trace.remark):
        yield f"{', '.join(n for n, trace in traces.items() if trace.remark == remark)}: {remark}"
    if not all(np.isfinite(trace.values).all() for trace in traces.values()):
        yield "Points that are infinite or undefined are left out."


def draw_trace(panel: Axes, trace: Trace, asked: Floats, colour: Any, dashes: Any = "-") -> Line2D:
    """The times that were `asked` are marked, if they are few."""
    values, jumps = style.finite(trace.values), np.count_nonzero(np.diff(trace.times) == 0)
    marked = np.searchsorted(trace.times, np.unique(asked) * (1 + 1e-12), side="right") - 1
    is_marked = len(marked) <= style.MOST_MARKERS or not trace.is_joined
    (line,) = panel.plot(
        trace.times,
        values,
        color=colour,
        linestyle=("-" if jumps > 20 else dashes) if trace.is_joined else "",
        linewidth=1.7 if jumps <= 30 else 1.0 if jumps <= 100 else 0.6,
        marker="o" if is_marked else "",
        markersize=3.5 if len(marked) <= 15 else 2.5,
        markevery=marked.tolist(),
    )
    if trace.is_joined:
        style.band(panel, trace.times, values, trace.errors, colour, trace.is_probability)
    else:
        panel.vlines(trace.times, values - trace.errors, values + trace.errors, color=colour)
    return line


def set_axes(panel: Axes, traces: Sequence[Trace], asked: Floats, time_unit: str) -> None:
    panel.set_xlabel(style.label("t", time_unit))
    panel.margins(x=0.02)
    later = asked[asked > 0]
    if style.is_crowded(later) and later.max() >= 1000 * later.min() > 0 and len(later) < 1000:
        if asked.min() > 0:
            style.set_logarithmic(panel, "x")
        else:
            style.set_logarithmic_from_zero(panel, float(later.min()))
    scaled = [trace for trace in traces if trace.is_logarithmic]
    if scaled and 2 * len(scaled) >= len(traces):
        # The limits come first, since matplotlib's own underflow where a curve dies away.
        panel.set_ylim(*_logarithmic_limits(traces, scaled, asked))
        style.set_logarithmic(panel, "y")


def _logarithmic_limits(
    traces: Sequence[Trace], scaled: Sequence[Trace], asked: Floats
) -> tuple[float, float]:
    """A curve that starts from 0 has no lowest point, so the last per cents of it are cut off."""
    top = max(np.nanmax(style.finite(trace.values), initial=0) for trace in traces)
    lows = [max(trace.level(0.03), trace.level(1) / 1e6) for trace in scaled]
    for trace in traces:
        is_sure = np.isin(trace.times, asked) & (trace.values > 2 * np.nan_to_num(trace.errors))
        is_sure &= trace.values > 1e-12 * np.nanmax(style.finite(trace.values), initial=0)
        lows += trace.values[is_sure].tolist()
        inner = trace.values[1:-1]
        troughs = inner[(inner < trace.values[:-2]) & (inner < trace.values[2:])]
        lows += troughs[troughs > lows[0] / 100].tolist()
    bottom = max(min(*lows, top / 10), 1e-300)
    room = (top / bottom) ** 0.06
    return bottom / room, top * room


def _groups(traces: Mapping[str, Trace]) -> list[dict[str, Trace]]:
    groups: list[dict[str, Trace]] = []
    most = len(style.COLOURS) if len(traces) > 12 else 4
    for name, trace in traces.items():
        fitting = (g for g in groups if len(g) < most and _go_together([*g.values(), trace]))
        if (group := next(fitting, None)) is None:
            groups.append(group := {})
        group[name] = trace
    return groups


def _go_together(traces: list[Trace]) -> bool:
    if len({(each.unit, each.is_probability, each.is_logarithmic) for each in traces}) > 1:
        return False
    if not (traces[0].unit or traces[0].is_probability):  # a count and a cost have no common axis
        return len(traces) > 1 and _overlap(traces, 0.5)
    return traces[0].is_logarithmic or _overlap(traces, _LEAST_SHARE)


def _overlap(traces: list[Trace], share: float) -> bool:
    values = [each.values[np.isfinite(each.values)] for each in traces]
    if not all(map(len, values)):
        return False
    spans = [np.ptp(each) for each in values]
    return all(span >= share * np.ptp(np.concatenate(values)) for span in spans if span)


def _draw_panel(panel: Axes, result: Result, group: Mapping[str, Trace]) -> None:
    entries = []
    for index, (name, trace) in enumerate(group.items()):
        dashes = "-" if result[name].method == SIMULATION else _DASHES[index % len(_DASHES)]
        line = draw_trace(panel, trace, result.times, style.COLOURS[index], dashes)
        entries.append((line, literal(name, 44, lines=2)))
    set_axes(panel, list(group.values()), result.times, result.time_unit)
    name, first = next(iter(group.items()))
    if len(group) == 1:
        panel.set_ylabel(style.label(name, first.unit))
        return
    panel.set_ylabel(style.label("probability" if first.is_probability else "value", first.unit))
    room = 80 if len(panel.figure.axes) == 1 else 50
    columns = max(1, min(len(group), room // (max(map(len, group)) + 6)))
    style.legend(
        panel,
        entries,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        borderaxespad=0.1,
        borderpad=0,
        columnspacing=1.2,
        handletextpad=0.5,
    )
