"""A result that has no curves: a row for each number, with its value written beside it."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stategraph.measures.result import Result
from stategraph.render.digits import measure_digits, most_digits
from stategraph.render.plots import style

_MOST_ROWS = 60


def draw(result: Result, names: Sequence[str]) -> Figure:
    """A panel for each unit."""
    shown, groups = names[:_MOST_ROWS], dict[str, list[str]]()
    for name in shown:
        groups.setdefault(result[name].unit, []).append(name)
    heights = [len(group) + 0.6 for group in groups.values()]
    figure, panels = style.sheet(len(groups), columns=1)
    figure.set_figheight(0.36 * sum(heights) + 0.6 * len(groups) + 0.4)
    panels[0].get_gridspec().set_height_ratios(heights)  # type: ignore[union-attr]
    for panel, group in zip(panels, groups.values(), strict=True):
        draw_panel(panel, result, group)
    captions = [style.more_than_fit(len(names) - len(shown))]
    if any(result[name].is_curve for name in shown):
        captions.append(f"Curves are read at t = {result.times[0]:.6g} {result.time_unit}.")
    return style.finished(figure, (result[name].method for name in shown), captions)


def draw_panel(panel: Axes, result: Result, names: Sequence[str]) -> None:
    measures, rows = [result[name] for name in names], np.arange(len(names))
    values = np.array([np.ravel(each.value)[0] for each in measures])
    errors = np.array([np.ravel(each.errors)[0] for each in measures])
    drawn = style.finite(values)
    spread = np.nan_to_num(style.finite(errors))
    panel.errorbar(drawn, rows, xerr=spread, fmt="o", color=style.BLUE, clip_on=False)
    known = drawn[~np.isnan(drawn)]
    if len(known) and known.min() > 0 and known.max() > 100 * known.min():
        style.set_logarithmic(panel, "x")
    else:
        panel.axvline(0, color="#999999", linewidth=0.8)
    units = {each.unit for each in measures}
    panel.set_xlabel(style.label("value", next(iter(units)) if len(units) == 1 else ""))
    panel.set_yticks(rows, [style.label(name) for name in names])
    panel.set_ylim(len(names) - 0.4, -0.6)
    panel.spines["left"].set_visible(False)
    panel.tick_params(axis="y", length=0)
    most = min(6, most_digits(result))
    for row, each, value, error in zip(rows.tolist(), measures, values, errors, strict=True):
        text = f"{measure_digits(each, float(value), float(error), most)} {each.unit}"
        place = panel.get_yaxis_transform()
        panel.text(1.02, row, text.strip(), transform=place, va="center", color=style.INK)
