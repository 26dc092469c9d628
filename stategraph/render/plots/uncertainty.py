"""For each measure, how far it may be off, and which parameters are to blame."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stategraph.render.plots import style
from stategraph.studies.uncertainty import Uncertainty
from stategraph.studies.uncertainty_statistics import Spread

_MOST_BARS = 8


def draw(found: Uncertainty, names: Sequence[str]) -> Figure:
    shown = names[: style.MOST_PANELS // 2]
    columns = 2 if len(found.parameters) > 1 else 1
    height = 1.3 + 0.25 * min(len(found.parameters), _MOST_BARS)
    figure, panels = style.sheet(columns * len(shown), height, columns)
    keys: dict[str, Any] = {}
    for at, name in enumerate(shown):
        keys |= _draw_spread(panels[columns * at], found[name])
        panels[columns * at].set_xlabel(style.label(name, found[name].unit, 48))
        keys |= _draw_indices(panels[2 * at + 1], found[name]) if columns > 1 else {}
    entries = [(handle, key) for key, handle in keys.items()]
    style.legend(figure, entries, loc="outside upper center", ncols=len(entries))
    captions = [style.more_than_fit(len(names) - len(shown))]
    captions += [f"{name}: {found[name].remark}." for name in shown if found[name].remark]
    if found.invalid:
        captions.append(f"{found.invalid:,} solves FAILED, and all values are of the others alone.")
    return style.finished(figure, (found[name].method for name in shown), captions)


def _draw_spread(panel: Axes, spread: Spread) -> dict[str, Any]:
    ends = style.finite(np.array([spread.quantiles[q].value for q in (0.025, 0.25, 0.75, 0.975)]))
    line: dict[str, Any] = {"color": style.BLUE, "solid_capstyle": "butt"}
    median, mean = style.finite(spread.quantiles[0.5].value), style.finite(spread.mean.value)
    keys = {
        "95 % of draws": panel.plot(ends[[0, 3]], [0, 0], linewidth=1.5, **line)[0],
        "50 %": panel.plot(ends[1:3], [0, 0], linewidth=12, alpha=0.45, **line)[0],
        "median": panel.plot(median, 0, "|", markersize=16, mew=2, color=style.INK)[0],
        "mean": panel.plot(mean, 0, "D", markersize=5, color=style.RED)[0],
    }
    if ends[3] > 30 * ends[0] > 0:
        style.set_logarithmic(panel, "x")
    panel.xaxis.get_major_locator().set_params(
        **({"nbins": 4} if panel.get_xscale() == "linear" else {})
    )
    panel.set_yticks([])
    panel.spines["left"].set_visible(False)
    return keys


def _draw_indices(panel: Axes, spread: Spread) -> dict[str, Any]:
    names = [by for by, index in spread.total.items() if not math.isnan(index.value)][:_MOST_BARS]
    if not names:
        panel.set_axis_off()
        return {}
    keys, rows = {}, np.arange(len(names))
    for key, indices, shift, colour in (
        ("alone", spread.first_order, -0.19, style.GREEN),
        ("with interactions", spread.total, 0.19, style.COLOURS[4]),
    ):
        values, errors = style.finite(np.array([indices[by] for by in names])).T
        keys[key] = panel.barh(rows + shift, values, 0.36, xerr=errors, color=colour)
    panel.set_yticks(rows, [style.label(by, width=24) for by in names])
    panel.set_ylim(len(names) - 0.4, -0.6)
    panel.set_xlim(0, 1.05)
    panel.grid(visible=False, axis="y")
    panel.set_xlabel("share of the variance")
    return keys
