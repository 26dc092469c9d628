"""What each kind of result has to show, whatever the format. There is a file for each kind."""

from collections.abc import Iterable
from importlib import import_module
from typing import Any, Protocol, cast

from stategraph.display import Displayed
from stategraph.render.tables import Block

# By name, so that showing one kind of result imports no other study.
_FILES = {
    "Result": "result",
    "Optimum": "optimum",
    "Front": "optimum",
    "Sweep": "sweep",
    "Sensitivity": "sensitivity",
    "Uncertainty": "uncertainty",
    "Fits": "fit",
}


class View(Protocol):
    """The functions that each file has."""

    def text(self, found: Any, width: int) -> str:
        """For a terminal."""

    def blocks(self, found: Any) -> Iterable[Block]:
        """The same tables and notes, yet to be set."""

    def rows(self, found: Any) -> Iterable[Iterable[object]]:
        """One flat table of unrounded values, with its headings first."""

    def remarks(self, found: Any) -> Iterable[str]:
        """What must be said beside the bare numbers."""


def view_of(found: Displayed) -> View:
    kind = next(each.__name__ for each in type(found).__mro__ if each.__name__ in _FILES)
    return cast(View, import_module(f"{__name__}.{_FILES[kind]}"))
