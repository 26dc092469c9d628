"""What the server offers: the page, the file, the gallery, and answers about a text."""

import asyncio
import json
import mimetypes
from collections.abc import Mapping
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

import stategraph
from stategraph.editor.answers import listed
from stategraph.editor.document import ConflictError, Document
from stategraph.editor.pool import Pool
from stategraph.errors import Place, mistake

_JSON = "application/json"


def application(
    document: Document, pools: Mapping[str, Pool], stopping: asyncio.Event
) -> Starlette:
    async def read(request: Request) -> Response:
        about = {"name": document.path.name, "path": str(document.path)}
        return _json(about | {"is_shipped": document.is_shipped} | document.read()._asdict())

    async def save(request: Request) -> Response:
        text, version, path = await _fields(request, "text", "version", "path")
        if path != str(document.path):  # a page left open, from an earlier run on this port
            cure = "Download the text, and reload the page."
            raise mistake(Place(path), f"the editor now serves `{document.name}`.", cure)
        try:
            return _json({"version": document.save(text, version)})
        except ConflictError as conflict:
            return _json({"conflict": conflict.version}, 409)

    async def ask(request: Request) -> Response:
        if (question := request.path_params["question"]) not in pools:
            raise HTTPException(404)
        (text,) = await _fields(request, "text")
        answer = asyncio.create_task(pools[question].ask(question, text))
        # The page hangs up when its text changes, and that is all it can send after the body.
        ends = asyncio.ensure_future(request.receive()), asyncio.create_task(stopping.wait())
        done, pending = await asyncio.wait([answer, *ends], return_when=asyncio.FIRST_COMPLETED)
        for task in pending:
            task.cancel()
        return Response(answer.result(), media_type=_JSON) if answer in done else _json({}, 503)

    mimetypes.add_type("text/javascript", ".js")  # some Windows registries say otherwise
    return Starlette(
        routes=[
            Route("/api/file", read),
            Route("/api/save", save, methods=["POST"]),
            Route("/api/gallery", lambda request: _json(_gallery())),
            Route("/api/{question}", ask, methods=["POST"]),
            Mount("/codemirror", _bundle("codemirror")),
            Mount("/echarts", _bundle("echart")),
            Mount("/", StaticFiles(directory=Path(__file__).with_name("page"), html=True)),
        ],
        exception_handlers={stategraph.StategraphError: _refusal},
    )


def _bundle(element: str) -> StaticFiles:
    """A JavaScript library that NiceGUI ships. Its own server is of no use here: that keeps a
    page's text, and drops it with the connection, as when a laptop sleeps."""
    package = find_spec("nicegui")
    folder = Path((package and package.origin) or "").parent / "elements" / element / "dist"
    if not (folder / "index.js").is_file():
        cure = "Run `pip install 'stategraph[edit]'`, which picks a version that fits."
        raise mistake(Place("stategraph edit"), f"this NiceGUI has no `{element}`.", cure)
    return StaticFiles(directory=folder)


@cache
def _gallery() -> list[dict[str, Any]]:
    entries = []
    for name, path in stategraph.shipped().items():
        model = stategraph.load(path)
        about = {"title": model.spec.name, "description": model.spec.description}
        entries.append({"name": name, "text": model.source, **about})
    return entries


async def _fields(request: Request, *names: str) -> list[str]:
    # No form of another site can send this type, even from a browser that names no origin.
    if request.headers.get("content-type", "").partition(";")[0] != _JSON:
        raise HTTPException(415, f"Send {_JSON}.")
    try:
        body = await request.json()
    except (ValueError, ClientDisconnect):
        body = None
    if not (isinstance(body, dict) and all(isinstance(body.get(name), str) for name in names)):
        raise HTTPException(400, f"Send an object with the strings {', '.join(names)}.")
    return [body[name] for name in names]


def _refusal(request: Request, error: Exception) -> Response:
    assert isinstance(error, stategraph.StategraphError)
    return _json({"refused": listed(error.problems)[0]}, 422)


def _json(data: object, status: int = 200) -> Response:
    """In ASCII, which can hold even a file name that is not valid Unicode."""
    return Response(json.dumps(data), status, media_type=_JSON)
