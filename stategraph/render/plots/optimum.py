"""The goal against each parameter, through the optimum."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stategraph.arrays import Floats, Mask
from stategraph.render.digits import measure_digits
from stategraph.render.plots import numbers, style
from stategraph.render.plots.text import literal
from stategraph.studies.optimize import Optimum
from stategraph.studies.optimize.profiles import Profile, profiles_of
from stategraph.studies.optimize.quantities import quantity

_KEYS = ("optimum", "current", "near-optimal", "breaks a constraint", "cannot be solved")


def draw(found: Optimum) -> Figure:
    ((name, goal),) = found.goals.items()
    if not (profiles := profiles_of(found)):
        return numbers.draw(found.goals, [name])
    figure, panels = style.sheet(len(profiles))
    keys: dict[str, Any] = {}
    for panel, profile in zip(panels, profiles, strict=True):
        keys |= _draw_goal(panel, profile) | _draw_marks(panel, profile, found)
        panel.set_ylabel(style.label(name, goal.unit))
    entries = [(keys[key], key) for key in _KEYS if key in keys]
    style.legend(figure, entries, loc="outside upper right", ncols=len(entries), columnspacing=1.2)
    captions = ["In each panel, the other parameters stay at their best." * (len(profiles) > 1)]
    if "near-optimal" in keys:
        captions.append(f"Near-optimal: {found.near_optimal.rule}.")
    if any(np.isinf(profile.goals).any() for profile in profiles):
        captions.append("Points that are infinite are left out.")
    return style.finished(figure, [goal.method], captions)


def _draw_goal(panel: Axes, profile: Profile) -> dict[str, Any]:
    """Gives what the legend must explain."""
    axis, places, goals = profile.axis, profile.places, style.finite(profile.goals)
    if axis.is_integer:
        errors = profile.errors if profile.errors.any() else None
        panel.errorbar(places, goals, errors, fmt="o", markersize=5, color=style.BLUE)
        style.set_whole(panel.xaxis)
    else:
        panel.plot(places, goals, color=style.BLUE, linewidth=1.7)
        style.band(panel, places, goals, profile.errors, style.BLUE)
    if axis.is_logarithmic:
        style.set_logarithmic(panel, "x")
    known = goals[~np.isnan(goals)]
    if len(known) and known.min() > 0 and known.max() > 10 * known.min() and not axis.is_integer:
        style.set_logarithmic(panel, "y")
    panel.set_xlabel(style.label(axis.name, axis.unit))
    panel.margins(y=0.08)

    ends = [axis.low - 0.5, axis.high + 0.5] if axis.is_integer else [axis.low, axis.high]
    edges = np.concatenate([ends[:1], (places[:-1] + places[1:]) / 2, ends[1:]])
    panel.set_xlim(*ends)
    is_unsolved, keys = np.isnan(profile.goals), {}
    for low, high in _ranges(edges, ~profile.is_feasible & ~is_unsolved):
        shade = panel.axvspan(low, high, color=style.RED, alpha=0.11, linewidth=0)
        keys["breaks a constraint"] = shade
    for low, high in _ranges(edges, is_unsolved):
        shade = panel.axvspan(low, high, fill=False, hatch="///", color="#bbbbbb", linewidth=0)
        keys["cannot be solved"] = shade
    return keys


def _draw_marks(panel: Axes, profile: Profile, found: Optimum) -> dict[str, Any]:
    axis, (goal,) = profile.axis, found.goals.values()
    best, (low, high) = found.parameters[axis.name], found.near_optimal.ranges[axis.name]
    title = f"{axis.name} = {quantity(best, axis.unit, 3 if found.search.is_simulated else 4)}"
    if best >= 1000 and not axis.is_integer:
        title = f"{axis.name} = {quantity(round(best), axis.unit)}"
    value = measure_digits(goal, float(goal.value), goal.error, 6)
    title = f"{title} gives {value} {goal.unit}"
    panel.set_title(literal(title, 48, lines=2), loc="left", fontsize=10, color=style.INK)
    mark: dict[str, Any] = {"linestyle": "", "clip_on": False, "zorder": 4}
    keys: dict[str, Any] = {}
    (keys["optimum"],) = panel.plot(
        best, style.finite(goal.value), "*", markersize=15, color=style.RED, mec="white", **mark
    )
    if low < high:
        keys["near-optimal"] = panel.axvspan(low, high, color=style.GREEN, alpha=0.15, linewidth=0)
    if found.current and axis.low <= (now := found.current.parameters[axis.name]) <= axis.high:
        keys["current"] = panel.axvline(now, color=style.GREY, linewidth=1, linestyle=(0, (4, 3)))
    return keys


def _ranges(edges: Floats, is_inside: Mask) -> list[list[float]]:
    changes = np.flatnonzero(np.diff(is_inside, prepend=False, append=False))
    return list(edges[changes].reshape(-1, 2).tolist())
