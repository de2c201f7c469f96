"""Serving the operator's page."""

import json
import threading
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Self

import uvicorn
from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.middleware.trustedhost import TrustedHostMiddleware
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from toddlerp.online_qc.address import HOST, Address, listen

_PAGE = Path(__file__).with_name("page")
# Types are named here because Windows' registry can give scripts a wrong one.
_FILES = {
    "/": ("index.html", "text/html"),
    "/page.css": ("page.css", "text/css"),
    "/page.js": ("page.js", "text/javascript"),
    "/plot.js": ("plot.js", "text/javascript"),
}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
}


class PageServer:
    """Serves the last published state from a thread, so scoring never keeps a browser waiting."""

    def __init__(self, address: Address, state: Mapping[str, object]) -> None:
        self.publish(state)
        self._socket = listen(HOST, address.port)
        self.url = f"http://{HOST}:{self._socket.getsockname()[1]}/"
        app = Starlette(
            routes=[Route("/api/state", self._state), *(Route(path, _file) for path in _FILES)],
            # Otherwise any web site could read the page, by pointing its own name at loopback.
            middleware=[Middleware(TrustedHostMiddleware, allowed_hosts=[HOST, "localhost"])],
        )
        config = uvicorn.Config(
            app, log_level="warning", lifespan="off", ws="none", timeout_graceful_shutdown=1
        )
        self._server = uvicorn.Server(config)
        self._thread = threading.Thread(
            target=self._server.run, args=([self._socket],), daemon=True
        )

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.should_exit = True
        self._thread.join()
        self._socket.close()

    def publish(self, state: Mapping[str, object]) -> None:
        self._published = (state, time.monotonic())

    async def _state(self, _: Request) -> Response:
        state, published_s = self._published
        # The age tells the page if scoring has hung while this thread still answers.
        body = json.dumps(
            {**state, "age_s": round(time.monotonic() - published_s, 2)}, allow_nan=False
        )
        return Response(body, media_type="application/json", headers=_HEADERS)


async def _file(request: Request) -> Response:
    name, media_type = _FILES[request.url.path]
    return Response((_PAGE / name).read_bytes(), media_type=media_type, headers=_HEADERS)
