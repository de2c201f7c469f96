"""Serving the operator's page, and taking its commands."""

import json
import secrets
import threading
import time
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import uvicorn
from pydantic import ConfigDict, TypeAdapter, ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from toddlerp.files.settings import explain
from toddlerp.visit.messages import Press
from toddlerp.visit.page.address import Address, listen

_PAGE = Path(__file__).with_name("static")
# Types are named here because Windows' registry can give scripts a wrong one.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_MOST_BYTES = 16_000
_LONGEST_WAIT_S = 0.5
_STATE = TypeAdapter(dict[str, Any], config=ConfigDict(ser_json_inf_nan="constants"))
Handler = Callable[[Request], Awaitable[Response]]


class PageServer:
    """Serves the last published state from a thread, so scoring never keeps a browser waiting."""

    def __init__(
        self, address: Address, state: Mapping[str, object], obey: Callable[[Press], None]
    ) -> None:
        self._news, self._revision = threading.Condition(), 0
        self.publish(state)
        self._address, self._obey = address, obey
        self._sockets = [listen(host, address.port) for host in address.hosts]
        routes = [
            Route("/", self._guarded(_file)),
            Route("/api/state", self._guarded(self._state)),
            Route("/api/command", self._guarded(self._command), methods=["POST"]),
            *(
                Route(f"/{path.name}", self._guarded(_file, needs_token=False))
                for path in _PAGE.iterdir()
            ),
        ]
        config = uvicorn.Config(
            Starlette(routes=routes),
            log_level="warning",
            lifespan="off",
            ws="none",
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

    def publish(self, state: Mapping[str, object]) -> None:
        with self._news:
            self._revision += 1
            self._published = ({**state, "revision": self._revision}, time.monotonic())
            self._news.notify_all()

    def _await_news(self, after: str) -> None:
        with self._news:
            self._news.wait_for(lambda: str(self._revision) != after, _LONGEST_WAIT_S)

    def _guarded(self, handler: Handler, needs_token: bool = True) -> Handler:
        async def guarded(request: Request) -> Response:
            host, token = request.headers.get("host", ""), self._address.token
            # Otherwise any web site could read the page, by pointing its own name at loopback.
            if host.partition(":")[0] not in ("localhost", *self._address.hosts):
                return PlainTextResponse("Open the address that toddlerp printed.", 400)
            if request.headers.get("origin", f"http://{host}") != f"http://{host}":
                return PlainTextResponse("Other web pages may not use the monitor.", 403)
            given = request.query_params.get("token", "").encode("utf-8", "replace")
            if token and needs_token and not secrets.compare_digest(given, token.encode("ascii")):
                return PlainTextResponse(
                    "Open the whole address that toddlerp printed, with its token.", 403
                )
            return await handler(request)

        return guarded

    async def _state(self, request: Request) -> Response:
        """With ``after``, a revision, the answer waits for the next one instead of being polled."""
        if after := request.query_params.get("after"):
            await run_in_threadpool(self._await_news, after)
        state, published_s = self._published
        # The age tells the page if scoring has hung while this thread still answers.
        body = _as_json({**state, "age_s": round(time.monotonic() - published_s, 2)})
        return Response(body, media_type="application/json", headers=_HEADERS)

    async def _command(self, request: Request) -> Response:
        # A form on another site cannot send this type.
        if not request.headers.get("content-type", "").startswith("application/json"):
            return PlainTextResponse("Send JSON, as application/json.", 415)
        if int(request.headers.get("content-length", _MOST_BYTES)) >= _MOST_BYTES:
            return PlainTextResponse(f"Send under {_MOST_BYTES} bytes, with their length.", 413)
        try:
            press = Press.model_validate_json(await request.body())
        except ValidationError as error:
            return PlainTextResponse(explain(error, Press), 400, _HEADERS)
        self._obey(press)
        return Response(status_code=204)


def _as_json(state: dict[str, Any]) -> bytes:
    """By pydantic, since `json` spends a seventh of the monitor's time on the waves' numbers."""
    with suppress(ValueError):
        body = _STATE.dump_json(state)
        if b"NaN" not in body and b"Infinity" not in body:
            return body
    # Only `json` escapes a path that is not Unicode, and refuses a number that is not finite.
    return json.dumps(state, allow_nan=False).encode("ascii")


async def _file(request: Request) -> Response:
    path = _PAGE / (request.url.path[1:] or "index.html")
    return Response(path.read_bytes(), media_type=_TYPES[path.suffix], headers=_HEADERS)
