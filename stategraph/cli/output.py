"""Where a command's result goes: to the console, or to a file of any format."""

from collections.abc import Callable
from pathlib import Path

from stategraph import catalogue
from stategraph.cli import console
from stategraph.display import Displayed
from stategraph.errors import AccuracyError, Place, mistake
from stategraph.render.files import format_of, write_whole
from stategraph.render.formats import PICTURES, TEXTS, WITH_REMARKS
from stategraph.render.tables import spaced
from stategraph.render.views import view_of


class Output:
    """It checks `-o`, `--json` and `--plot`, and is made first, so that no work is wasted."""

    def __init__(self, path: Path | None, as_json: bool, plotted: list[str] | None = None) -> None:
        self._path, self._as_json, self._plotted = path, as_json, plotted or None
        self._format = format_of(path, (*TEXTS, *PICTURES)) if path else ""
        if plotted and self._format not in PICTURES:
            cure = "Add `-o plot.png`, or `.svg` or `.pdf`."
            raise mistake(Place(f"--plot {plotted[0]}"), "there is no plot to draw it in.", cure)

    def show(self, found: Displayed, title: str | None = None) -> None:
        if self._path:
            self._write(found, self._path)
        if self._as_json:
            console.print_utf8(TEXTS["json"](found))
        elif not self._path:
            print(spaced([title, view_of(found).text(found, console.terminal_width())]))

    def show_reached(self, solve: Callable[[], Displayed], title: str | None) -> None:
        """Even if it misses the accuracy: its errors are honest, and other measures are good."""
        try:
            self.show(solve(), title)
        except AccuracyError as error:
            self.show(error.result, title)
            raise

    def _write(self, found: Displayed, path: Path) -> None:
        if self._format in TEXTS:
            write_whole(path, TEXTS[self._format](found).encode())
        else:
            with console.plain_warnings():
                found.plot(path, measures=self._plotted)
        if self._format not in WITH_REMARKS:
            console.print_aside(view_of(found).remarks(found))


def protect_model(name: str, output: Path | None) -> None:
    """A model may be a `.json` or `.txt` file, as a result may."""
    if output and output.exists():
        protect(catalogue.locate(name), "model", output)


def protect(source: Path, what: str, output: Path | None) -> None:
    if output and output.exists() and source.exists() and output.samefile(source):
        cure = "Give `-o` another name."
        raise mistake(Place(str(source)), f"the result would replace the {what}.", cure)
