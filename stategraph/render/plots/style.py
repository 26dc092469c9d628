"""What all pictures share: the sheet and its panels, colours, axes, legends and captions."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps, ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from stategraph.arrays import Floats
from stategraph.compiler.methods import MEAN_FIELD, SIMULATION
from stategraph.render.plots.saving import Picture
from stategraph.render.plots.text import literal, set_fonts

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
"""Okabe and Ito's, which the colour-blind can tell apart."""
BLUE, RED, GREEN = COLOURS[:3]
INK, GREY, FAINT = "#222222", "#666666", "#e8e8e8"
MOST_PANELS, MOST_MARKERS = 24, 30
_CAPTIONS = {
    SIMULATION: "Bands and bars are 95 % intervals of a simulation.",
    MEAN_FIELD: "Mean-field values are approximate.",
}
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def sheet(count: int, height: float = 3.1, columns: int = 0) -> tuple[Figure, list[Axes]]:
    """Up to eight panels fit the width of a page. `height` is that of one, in inches."""
    columns = columns or (1 if count == 1 else 2 if count <= 8 else 3)
    rows = math.ceil(count / columns)
    size = (
        (7.5, 1.25 * height * rows + 0.3) if columns == 1 else (4.7 * columns, height * rows + 0.3)
    )
    figure = Picture(figsize=size, layout="constrained", facecolor="white")
    figure.get_layout_engine().set(w_pad=0.1, h_pad=0.08)  # type: ignore[union-attr, call-arg]
    panels = [figure.add_subplot(rows, columns, at + 1) for at in range(count)]
    for panel in panels:
        panel.grid(color=FAINT, linewidth=0.8)
        panel.set_axisbelow(True)
        panel.spines[["top", "right"]].set_visible(False)
        panel.spines[["left", "bottom"]].set_color("#999999")
        panel.tick_params(which="both", color="#999999", labelcolor=INK, labelsize=9)
        for axis in (panel.xaxis, panel.yaxis):
            axis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
            axis.set_major_formatter(_Numbers())
    return figure, panels


def finished(figure: Figure, methods: Iterable[str], captions: Iterable[str] = ()) -> Figure:
    """With a line under it for each caption, and for each method that is approximate."""
    methods = set(methods)
    said = [*captions, *(text for method, text in _CAPTIONS.items() if method in methods)]
    width = round(14.5 * figure.get_figwidth())
    if lines := [literal(text, width) for text in dict.fromkeys(said) if text]:
        figure.supxlabel("\n".join(lines), x=0.012, ha="left", fontsize=8.5, color=GREY)
    set_fonts(figure)
    return figure


def label(name: str, unit: str = "", width: int = 32) -> str:
    """A long name is cut short, and its unit never."""
    return literal(name, width, lines=2) + (f" [{unit}]" if unit else "")


def legend(owner: Axes | Figure, entries: Sequence[tuple[Any, str]], **options: Any) -> Artist:
    """The labels come last, since matplotlib may drop one that starts with an underscore."""
    handles = [handle for handle, _ in entries]
    made = owner.legend(handles, ["-"] * len(entries), frameon=False, fontsize=9, **options)
    for text, (_, words) in zip(made.get_texts(), entries, strict=True):
        text.set_text(words)
    return made


def more_than_fit(count: int) -> str:
    cure = "Choose some with `--plot`, or `measures=`."
    return f"{count} more measures do not fit. {cure}" if count > 0 else ""


def band(
    panel: Axes,
    across: Floats,
    values: Floats,
    errors: Floats,
    colour: Any,
    is_probability: bool = False,
) -> None:
    """Only where it is wide enough to be seen."""
    values, errors = finite(values), finite(errors)
    known = values[~np.isnan(values)]
    if len(known) and (errors > np.fmin(np.abs(values), np.ptp(known) or np.inf) / 500).any():
        edges = np.array([values - errors, values + errors])
        edges = edges.clip(0, 1) if is_probability else edges
        panel.fill_between(across, *edges, color=colour, alpha=0.22, linewidth=0)


def is_crowded(numbers: Floats) -> bool:
    """Whether a linear axis would put half of them into a corner, and a logarithmic one not."""
    numbers = np.unique(numbers[np.isfinite(numbers)])
    is_wide = len(numbers) > 2 and numbers[0] > 0 and numbers[-1] >= 30 * numbers[0]
    return bool(is_wide and numbers[(len(numbers) - 1) // 2] < numbers[-1] / 5)


def set_logarithmic(panel: Axes, which: str) -> None:
    axis = panel.xaxis if which == "x" else panel.yaxis
    (panel.set_xscale if which == "x" else panel.set_yscale)("log")
    axis.set_major_formatter(_Numbers())
    axis.set_minor_formatter(_Numbers(is_minor=True))


def set_logarithmic_from_zero(panel: Axes, least: float) -> None:
    """Along x. The stretch from 0 to the decade of `least` is linear."""
    panel.set_xscale("symlog", linthresh=10 ** math.floor(math.log10(least)))
    panel.xaxis.set_major_formatter(_Numbers())


def set_whole(axis: Axis) -> None:
    axis.set_major_locator(ticker.MaxNLocator(8, integer=True, min_n_ticks=1))


def colour(index: int, count: int) -> str | tuple[float, float, float, float]:
    if count <= len(COLOURS):
        return COLOURS[index]
    return colormaps["viridis"](0.9 * index / (count - 1))


def finite(values: float | Floats) -> Floats:
    return np.atleast_1d(np.where(np.isfinite(values), values, np.nan))


class _Numbers(ticker.Formatter):
    """Each tick says its whole value, with no offset or factor in a corner to overlook."""

    def __init__(self, is_minor: bool = False) -> None:
        self.is_minor = is_minor

    def __call__(self, x: float, pos: int | None = None) -> str:
        assert isinstance(self.axis, Axis)
        low, high = sorted(self.axis.get_view_interval())
        leading, _, power = f"{x:.11e}".partition("e")
        leading = leading.rstrip("0").rstrip(".")
        if self.is_minor and (high > 500 * low or (high > 4 * low and leading not in "25")):
            return ""
        is_linear = self.axis.get_scale() == "linear"
        if x == 0 or (is_linear and abs(x) < 1e-9 * (high - low)):
            return "0"
        sizes = [max(abs(low), abs(high))] if is_linear else [abs(low) or 1, high]
        if all(1e-3 <= size < 1e6 for size in sizes):
            return f"{x:.12g}".replace("-", "−")
        factor = "" if leading == "1" and not is_linear else f"{leading}×".replace("-", "−")
        return f"{factor}10{str(int(power)).translate(_RAISED)}"
