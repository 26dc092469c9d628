"""Serve the page on loopback, until Ctrl+C."""

import asyncio
import os
import socket
import sys
import threading
import webbrowser
from contextlib import suppress

import uvicorn

from stategraph.editor.document import Document
from stategraph.editor.guard import Guard
from stategraph.editor.pool import Pool
from stategraph.editor.routes import application
from stategraph.errors import Place, mistake

LOOPBACK = "127.0.0.1"


def serve(document: Document, port: int, open_browser: bool) -> None:
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError as error:
        message = f"the port cannot be used: {os.strerror(error.errno or 0)}."
        cure = "Leave `--port` out, and a free one is chosen."
        raise mistake(Place(f"--port {port}"), message, cure) from None
    # Without this, each small reply would wait some 40 ms for the last to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    with listener, suppress(KeyboardInterrupt):
        server = _Server(document, listener.getsockname()[1], open_browser)
        asyncio.run(server.serve([listener]))


class _Server(uvicorn.Server):
    def __init__(self, document: Document, port: int, open_browser: bool) -> None:
        self._document, self._open_browser = document, open_browser
        self._address = f"http://{LOOPBACK}:{port}/"
        self._stopping = asyncio.Event()
        # Mistakes and the diagram never wait for a solve, and a killed solver has a warm spare.
        self._pools = (
            Pool(["check", "draw"], size=1, patience=3),
            Pool(["preview", "solve", "trace"], size=2, patience=2),
        )
        by_question = {question: pool for pool in self._pools for question in pool.questions}
        app = Guard(application(document, by_question, self._stopping), port)
        super().__init__(
            uvicorn.Config(
                app, ws="none", lifespan="off", log_level="error", timeout_graceful_shutdown=2
            )
        )

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        for pool in self._pools:
            pool.start()
        print(self._address, flush=True)
        print(f"Editing {self._document.name}. Press Ctrl+C to stop.", file=sys.stderr)
        if self._open_browser:  # on a thread, since some browsers return only when closed
            threading.Thread(target=webbrowser.open, args=(self._address,), daemon=True).start()

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._stopping.set()
        await super().shutdown(sockets)
        for pool in self._pools:
            await pool.close()
