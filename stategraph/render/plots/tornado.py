"""Ranked sensitivities: for each measure, a bar for each parameter's elasticity."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stategraph.render.digits import measure_digits, right_digits
from stategraph.render.plots import style
from stategraph.render.plots.text import literal
from stategraph.studies.sensitivity import Effect, Sensitivity

_MOST_BARS = 12


def draw(found: Sensitivity, names: Sequence[str]) -> Figure:
    shown = names[: style.MOST_PANELS]
    felt = {
        name: {
            by: e for by, e in found[name].items() if e.elasticity and math.isfinite(e.elasticity)
        }
        for name in shown
    }
    rows = max(3, min(_MOST_BARS, max(map(len, felt.values()))))
    figure, panels = style.sheet(len(shown), height=1.1 + 0.24 * rows)
    for panel, name in zip(panels, shown, strict=True):
        measure = found.measures[name]
        value = measure_digits(measure, float(measure.value), measure.error, 6)
        title = f"{literal(name, 36, lines=2)} = {value} {measure.unit}".rstrip()
        panel.set_title(title, loc="left", fontsize=10)
        _draw_bars(panel, dict(list(felt[name].items())[:_MOST_BARS]), rows)
    captions = [
        "An elasticity is the per cent by which a measure moves for 1 % of the parameter.",
        style.more_than_fit(len(names) - len(shown)),
    ]
    if any(len(each) > _MOST_BARS for each in felt.values()):
        captions.append(f"Only the {_MOST_BARS} greatest are drawn.")
    if any(len(felt[name]) < len(found[name]) for name in shown):
        captions.append("A parameter whose elasticity is 0 or undefined is left out.")
    return style.finished(figure, (found.measures[name].method for name in shown), captions)


def _draw_bars(panel: Axes, effects: Mapping[str, Effect], rows: int) -> None:
    panel.set_yticks(range(len(effects)), [style.label(name, width=24) for name in effects])
    panel.set_ylim(rows - 0.4, -0.6)
    panel.grid(visible=False, axis="y")
    panel.spines["left"].set_visible(False)
    panel.tick_params(axis="y", length=0)
    panel.set_xlabel("elasticity")
    if not effects:
        panel.set_xticks([])
        panel.text(
            0.5, 0.5, "none to draw", transform=panel.transAxes, ha="center", color=style.GREY
        )
        return
    derivatives, errors, sizes = np.array(list(effects.values())).T
    doubts = np.nan_to_num(style.finite(np.abs(sizes * errors / derivatives)))
    places, reach = np.arange(len(sizes)), float(np.max(np.abs(sizes) + doubts))
    panel.barh(places, sizes, 0.66, color=[style.BLUE if x > 0 else style.RED for x in sizes])
    if (doubts > reach / 200).any():
        panel.errorbar(sizes, places, xerr=doubts, fmt="none", color=style.INK, linewidth=1)
    panel.axvline(0, color=style.GREY, linewidth=0.8)
    panel.set_xlim(-1.08 * reach, 1.08 * reach)
    for place, size, doubt in zip(places, sizes.tolist(), doubts.tolist(), strict=True):
        # On the empty side of the axis, there is always room.
        panel.annotate(
            right_digits(size, doubt, 3).replace("-", "−"),
            (0, place),
            xytext=(-4 if size > 0 else 4, 0),
            textcoords="offset points",
            ha="right" if size > 0 else "left",
            va="center",
            fontsize=8.5,
        )
