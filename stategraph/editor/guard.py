"""Keep other web sites away from the editor.

Any page that the user visits can send requests to loopback. Its `Origin` gives it away; or its
`Host`, if it has pointed a name of its own at 127.0.0.1.
"""

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = {
    # The browser itself then loads nothing from elsewhere, and runs no script but our files.
    "Content-Security-Policy": (
        "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline';"
        " base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Guard:
    def __init__(self, app: ASGIApp, port: int) -> None:
        self._app = app
        names = ("127.0.0.1", "localhost")
        self._hosts = {f"{name}:{port}" for name in names} | set(names if port == 80 else ())

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        if self._is_own(Headers(scope=scope)):
            await self._app(scope, receive, send_with_headers)
        else:
            refusal = PlainTextResponse("Open the address that `stategraph edit` printed.", 403)
            await refusal(scope, receive, send_with_headers)

    def _is_own(self, headers: Headers) -> bool:
        host = ",".join(headers.getlist("host")).lower()
        origins = headers.getlist("origin")
        return host in self._hosts and all(origin == f"http://{host}" for origin in origins)
