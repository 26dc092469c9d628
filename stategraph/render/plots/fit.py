"""Each fitted law against the reliability that the records show by themselves."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stategraph.arrays import Floats, Indices
from stategraph.laws import Law
from stategraph.render.plots import style
from stategraph.render.views.fit import percent, summary
from stategraph.studies.fit import Fit, Fits, nonparametric
from stategraph.studies.fit.families import FAMILIES
from stategraph.studies.fit.sample import Sample

_MOST_STEPS = 1000


def draw(found: Fits, names: Sequence[str]) -> Figure:
    figure, panels = style.sheet(len(names), height=2.9)
    sample, keys = found._sample, dict[str, Any]()
    ages = np.append(sample.failures.ages, sample.survivals.ages) * sample.unit
    first, last = ages[ages > 0].min(), ages.max()
    is_logarithmic = last > 30 * np.median(sample.failures.ages) * sample.unit > 0
    across = np.geomspace(first, last, 400) if is_logarithmic else np.linspace(0, 1.04 * last, 400)
    captions = [summary(found)]
    for panel, name in zip(panels, names, strict=True):
        fit = found[name]
        law = FAMILIES[name].make(**fit.parameters)
        if sample.are_calibrations:
            keys |= _draw_calibrations(panel, sample, found.confidence)
        else:
            keys |= _draw_lifetimes(panel, sample, found.confidence, law, captions)
        curve = np.exp(-law.resource(across))
        (keys["fitted law"],) = panel.plot(across, curve, color=style.RED, linewidth=1.8)
        keys |= _draw_target(panel, fit, across)
        standing = "best" if fit is found.best else f"AIC {fit.aic - found.best.aic:+z.1f}"
        title = f"{name} ({standing})" if len(found) > 1 else name
        panel.set_title(title, loc="left", fontsize=10, color=style.INK)
        panel.set_xlabel(style.label("age", fit.time_unit or ""))
        panel.set_ylabel("in tolerance" if sample.are_calibrations else "reliability")
        if is_logarithmic:
            style.set_logarithmic(panel, "x")
        panel.set_xlim(across[0], across[-1])
    lowest = max(min(panel.get_ylim()[0] for panel in panels), -0.02)
    for panel in panels:
        panel.set_ylim(lowest, 1 + 0.03 * (1 - lowest))
    entries = [(handle, key) for key, handle in keys.items()]
    style.legend(figure, entries, loc="outside upper center", ncols=2 if len(names) == 1 else 4)
    captions += [f"{name} is not fitted: {why}." for name, why in found.unfitted.items()]
    return style.finished(figure, (), [*captions, *(note.replace("`", "") for note in found.notes)])


def _draw_lifetimes(
    panel: Axes, sample: Sample, confidence: float, law: Law, captions: list[str]
) -> dict[str, Any]:
    observed = np.array(nonparametric.kaplan_meier(sample, confidence))
    ages, *curves = observed[:, _thinned(observed.shape[1])]
    middle, low, high = np.array(curves) * np.exp(-law.resource(ages[:1]))
    if ages[0]:
        captions.append(
            f"The Kaplan–Meier estimate is of items that reach the age of {ages[0]:.4g}, so it"
            " starts there from each law's own value."
        )
    band = panel.fill_between(ages, low, high, step="post", color=style.BLUE, alpha=0.22, lw=0)
    (line,) = panel.step(ages, middle, where="post", color=style.BLUE, linewidth=1.2)
    return {f"Kaplan–Meier, with {percent(confidence)} limits": (band, line)}


def _draw_calibrations(panel: Axes, sample: Sample, confidence: float) -> dict[str, Any]:
    ages, reliability = nonparametric.isotonic(sample)
    kept = _thinned(len(ages))
    (line,) = panel.step(ages[kept], reliability[kept], where="mid", color=style.BLUE, lw=1.2)
    ages, share, low, high = nonparametric.shares(sample, confidence)
    errors = [share - low, high - share]
    dots = panel.errorbar(ages, share, errors, fmt="o", ms=4, color=style.GREY, elinewidth=0.8)
    return {f"passed, with {percent(confidence)} limits": dots, "isotonic estimate": line}


def _draw_target(panel: Axes, fit: Fit, across: Floats) -> dict[str, Any]:
    if not fit.target or not across[0] <= fit.target.interval <= across[-1]:
        return {}
    reliability, interval, bound, _ = fit.target
    (line,) = panel.plot(
        [bound, interval], [reliability] * 2, "-D", markevery=[1], ms=5, color=style.GREEN, lw=2
    )
    return {f"interval for {percent(reliability)}, from its lower bound": line}


def _thinned(count: int) -> Indices:
    """More steps than these cannot be seen, and would only swell the file."""
    ends = np.geomspace(1, count, _MOST_STEPS // 4).astype(np.intp)
    evenly = np.linspace(0, count - 1, _MOST_STEPS).astype(np.intp)
    return np.unique(np.concatenate([evenly, ends - 1, count - ends]))
