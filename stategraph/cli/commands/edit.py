"""The `edit` command."""

from importlib.util import find_spec
from typing import Annotated

import typer

from stategraph.errors import Place, mistake

_NEEDED = ("nicegui", "starlette", "uvicorn")


def edit(
    model: Annotated[
        str,
        typer.Argument(
            metavar="MODEL", help="A model file, which need not exist yet; or a shipped model."
        ),
    ],
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="0 takes any free port.")
    ] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the page's address.")
    ] = False,
) -> None:
    """Edit a model in the browser, with live results.

    The page is served to this machine only, and needs no network. Ctrl+C stops it.

    \b
    Examples:
      stategraph edit pump.yaml
      stategraph edit drifting_gauge --port 8080 --no-browser
    """
    if not all(map(find_spec, _NEEDED)):
        cure = "Run `pip install 'stategraph[edit]'`."
        raise mistake(Place("stategraph edit"), "the editor is not installed.", cure)
    from stategraph.editor.document import Document
    from stategraph.editor.server import serve

    serve(Document.named(model), port, open_browser=not no_browser)
