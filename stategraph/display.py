"""How a result shows itself: as a picture, and in a notebook as a table.

Results lie below `render`, so this is the one way back up, taken only when it is called.
"""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Displayed:
    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        raise NotImplementedError

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        measures: str | Sequence[str] | None = None,
    ) -> Figure:
        """A matplotlib figure of all measures, or of those named. pyplot is not involved.

        Of fitted laws, `measures` names the laws to draw.

        With a `path`, it is also written as PNG, SVG or PDF, by the extension.
        """
        from stategraph.render.plots import plot

        return plot(self, path, measures)

    def _repr_html_(self) -> str:
        from stategraph.render.html_tables import as_html

        return as_html(self)
