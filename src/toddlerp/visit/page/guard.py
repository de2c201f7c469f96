"""Who may use a page of ours, and how its answers are sent. The monitor and console share it."""

import json
import secrets
import threading
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self, TypeVar

import uvicorn
from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError
from starlette.applications import Starlette
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import BaseRoute, Route
from starlette.types import Message, Receive, Scope, Send

from toddlerp.files.settings import explain
from toddlerp.visit.page.address import Address, listen

STATIC = Path(__file__).with_name("static")
# Types are named here because Windows' registry can give scripts a wrong one.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".png": "image/png"}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_MOST_BYTES = 16_000
_ANY = TypeAdapter[Any](Any, config=ConfigDict(ser_json_inf_nan="constants"))
Handler = Callable[[Request], Awaitable[Response]]
Body = TypeVar("Body", bound=BaseModel)


class OpenRoute(Route):
    """The same for every study, so it needs no token: a script cannot add one to its imports."""


class GuardedServer:
    """Serves routes from a thread, to this computer's browser and to a tablet with the token."""

    def __init__(self, address: Address, routes: Sequence[BaseRoute]) -> None:
        self._address, self._app = address, Starlette(routes=routes)
        self._open = {route.path for route in routes if isinstance(route, OpenRoute)}
        self._sockets = [listen(host, address.port) for host in address.hosts]
        config = uvicorn.Config(
            self._answer,
            interface="asgi3",
            log_level="warning",
            lifespan="off",
            ws="none",
            proxy_headers=False,
            timeout_graceful_shutdown=1,
        )
        self._server = uvicorn.Server(config)
        self._thread = threading.Thread(target=self._server.run, args=(self._sockets,), daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.should_exit = True
        self._thread.join()
        for listener in self._sockets:
            listener.close()

    async def _answer(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        await (self._refusal(Request(scope)) or self._app)(scope, receive, send_with_headers)

    def _refusal(self, request: Request) -> Response | None:
        host, token = request.headers.get("host", ""), self._address.token
        # Otherwise any web site could read the page, by pointing its own name at loopback.
        if host.partition(":")[0] not in ("localhost", *self._address.hosts):
            return PlainTextResponse("Open the address that toddlerp printed.", 400)
        # A picture or a script on another site sends no origin, but the browser still tells.
        is_embedded = request.headers.get("sec-fetch-site") in ("cross-site", "same-site") and (
            request.headers.get("sec-fetch-dest") != "document"
        )
        if is_embedded or request.headers.get("origin", f"http://{host}") != f"http://{host}":
            return PlainTextResponse("Other web pages may not use toddlerp's.", 403)
        given = request.query_params.get("token", "").encode("utf-8", "replace")
        needs_token = request.scope["path"] not in self._open
        if token and needs_token and not secrets.compare_digest(given, token.encode("ascii")):
            return PlainTextResponse(
                "Open the whole address that toddlerp printed, with its token.", 403
            )
        return None


async def read_body(request: Request, model: type[Body]) -> Body:
    """A request's JSON, validated. Anything else is answered with the reason."""
    # A form on another site cannot send this type.
    if not request.headers.get("content-type", "").startswith("application/json"):
        raise HTTPException(415, "Send JSON, as application/json.")
    if int(request.headers.get("content-length", _MOST_BYTES)) >= _MOST_BYTES:
        raise HTTPException(413, f"Send under {_MOST_BYTES} bytes, with their length.")
    try:
        return model.model_validate_json(await request.body())
    except ValidationError as error:
        raise HTTPException(400, explain(error, model)) from error


def json_response(content: object) -> Response:
    """By pydantic, since `json` spends a seventh of the monitor's time on the waves' numbers."""
    with suppress(ValueError):
        body = _ANY.dump_json(content)
        if b"NaN" not in body and b"Infinity" not in body:
            return Response(body, media_type="application/json")
    # Only `json` escapes a path that is not Unicode, and refuses a number that is not finite.
    text = json.dumps(content, allow_nan=False, default=str)
    return Response(text.encode("ascii"), media_type="application/json")


def file_handler(path: Path) -> Handler:
    async def send_file(_: Request) -> Response:
        return Response(path.read_bytes(), media_type=_TYPES[path.suffix])

    return send_file


def static_routes(folder: Path, prefix: str = "") -> Iterator[Route]:
    """A route for each of our own files, so that no address is ever turned into a path."""
    for path in folder.rglob("*"):
        if path.suffix in _TYPES:
            yield OpenRoute(f"{prefix}/{path.relative_to(folder).as_posix()}", file_handler(path))
