"""Results as pictures, with a file for each kind. Nothing here touches pyplot's state."""

import os
from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from stategraph.errors import Place, mistake, suggestion
from stategraph.measures.result import Result
from stategraph.render.files import format_of, write_whole
from stategraph.render.formats import PICTURES
from stategraph.render.plots import (
    curves,
    fit,
    front,
    numbers,
    optimum,
    sweep,
    tornado,
    uncertainty,
)
from stategraph.render.plots.saving import as_bytes, as_svg
from stategraph.studies.fit import Fits
from stategraph.studies.optimize import Front, Optimum
from stategraph.studies.sensitivity import Sensitivity
from stategraph.studies.sweep import Sweep
from stategraph.studies.uncertainty import Uncertainty

__all__ = ["as_bytes", "as_svg", "figure_of", "plot"]

Names = str | Sequence[str] | None


def plot(found: object, path: str | os.PathLike[str] | None, measures: Names) -> Figure:
    file_format = path is not None and format_of(Path(path), PICTURES)
    figure = figure_of(found, measures)
    if path is not None and file_format:
        write_whole(Path(path), as_bytes(figure, file_format))
    return figure


def figure_of(found: object, measures: Names = None) -> Figure:
    match found:
        case Result():
            names = _chosen(measures, list(found))
            if len(set(found.times)) > 1 and any(found[name].is_curve for name in names):
                return curves.draw(found, names, with_numbers=measures is not None)
            return numbers.draw(found, names)
        case Optimum():
            _chosen(measures, list(found.goals))
            return optimum.draw(found)
        case Front():
            return front.draw(found, _chosen(measures, list(found[0].goals)))
        case Sweep():
            return sweep.draw(found, _chosen(measures, list(found.measures)))
        case Sensitivity():
            return tornado.draw(found, _chosen(measures, list(found.effects)))
        case Uncertainty():
            return uncertainty.draw(found, _chosen(measures, list(found.measures)))
        case Fits():
            return fit.draw(found, _chosen(measures, list(found)))
    raise TypeError(f"A {type(found).__name__} has no picture.")


def _chosen(measures: Names, known: list[str]) -> list[str]:
    asked = [measures] if isinstance(measures, str) else known if measures is None else measures
    if not (names := list(dict.fromkeys(asked))):
        raise mistake(Place("measures"), "there is no measure to draw.", "Name at least one.")
    for name in names:
        if name not in known:
            message = f"`{name}` is not a measure that this picture can show."
            raise mistake(Place(str(name)), message, suggestion(str(name), known))
    return names
