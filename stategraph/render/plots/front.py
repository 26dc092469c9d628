"""A Pareto front: the goals against one another, and the parameters that reach each point."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stategraph.arrays import Floats
from stategraph.render.plots import style
from stategraph.studies.optimize import Front

_MOST_PAIRS = 6


def draw(found: Front, goals: Sequence[str]) -> Figure:
    """Points are not joined: between two of them there may be no choice at all."""
    pairs = list(combinations(goals, 2))[:_MOST_PAIRS]
    free = [name for name, (low, high) in found.search.bounds.items() if low < high]
    free = (free or list(found.search.bounds))[: style.MOST_PANELS - len(pairs)]
    figure, panels = style.sheet(len(pairs) + len(free), height=2.8)
    for panel, (across, up) in zip(panels, pairs, strict=False):
        (x, x_errors), (y, y_errors) = _goal(found, across), _goal(found, up)
        panel.errorbar(x, y, y_errors, x_errors, fmt="o", markersize=5, color=style.RED)
        panel.set_title("Pareto front", loc="left", fontsize=10)
        _set_axis(panel, "x", x, _goal_label(found, across))
        _set_axis(panel, "y", y, _goal_label(found, up))
    x, _ = _goal(found, goals[0])
    for panel, name in zip(panels[len(pairs) :], free, strict=True):
        y = np.array([point.parameters[name] for point in found])
        panel.plot(x, y, "o", markersize=4, color=style.BLUE)
        if y.dtype.kind == "i":
            style.set_whole(panel.yaxis)
        _set_axis(panel, "x", x, _goal_label(found, goals[0]))
        _set_axis(panel, "y", y, style.label(name, found.search.units[name]))
    methods = (point.goals[name].method for point in found for name in goals)
    caption = "No goal gets better unless another gets worse. Blue: the parameters at each point."
    return style.finished(figure, methods, [caption])


def _goal(found: Front, name: str) -> tuple[Floats, Floats]:
    values, errors = np.array([(p.goals[name].value, p.goals[name].errors) for p in found]).T
    return style.finite(values), np.nan_to_num(style.finite(errors))


def _goal_label(found: Front, name: str) -> str:
    better = "more" if name in found.search.maximized else "less"
    return f"{style.label(name, found[0].goals[name].unit)}, {better} is better"


def _set_axis(panel: Axes, which: str, values: Floats, text: str) -> None:
    (panel.set_xlabel if which == "x" else panel.set_ylabel)(text)
    if style.is_crowded(values):
        style.set_logarithmic(panel, which)
