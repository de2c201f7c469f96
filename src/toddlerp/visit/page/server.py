"""Serving the operator's page, and taking its commands."""

import threading
import time
from collections.abc import Callable, Mapping
from pathlib import Path

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from toddlerp.visit.messages import Press
from toddlerp.visit.page.address import Address
from toddlerp.visit.page.guard import (
    STATIC,
    GuardedServer,
    file_handler,
    json_response,
    read_body,
    static_routes,
)
from toddlerp.visit.page.mirror import Mirror
from toddlerp.visit.page.words import words_to_show

_LONGEST_WAIT_S = 0.5


def _picture_response(jpeg: bytes | None) -> Response:
    """The camera's live picture. It shows the child, so no browser may keep it."""
    return Response(jpeg, 200 if jpeg else 204, {"Cache-Control": "no-store"}, "image/jpeg")


class PageServer(GuardedServer):
    """Serves the last published state from a thread, so scoring never keeps a browser waiting."""

    def __init__(
        self,
        address: Address,
        state: Mapping[str, object],
        obey: Callable[[Press], None],
        picture: Callable[[], bytes | None] = lambda: None,
        mirror: Mirror | None = None,
        study: Path | None = None,
    ) -> None:
        self._news, self._revision = threading.Condition(), 0
        self.publish(state)
        self._obey, self._mirror = obey, mirror or Mirror(lambda: None)
        routes = [
            Route("/", file_handler(STATIC / "index.html")),
            Route("/api/state", self._state),
            Route("/api/command", self._command, methods=["POST"]),
            Route("/api/camera.jpg", lambda _: _picture_response(picture())),
            Route("/api/scene", lambda _: json_response(self._mirror.next_scene())),
            Route("/api/picture", self._stimulus),
            Route("/api/words", lambda _: json_response(words_to_show(study))),
            *static_routes(STATIC),
        ]
        super().__init__(address, routes)

    def publish(self, state: Mapping[str, object]) -> None:
        with self._news:
            self._revision += 1
            self._published = ({**state, "revision": self._revision}, time.monotonic())
            self._news.notify_all()

    def _await_news(self, after: str) -> None:
        with self._news:
            self._news.wait_for(lambda: str(self._revision) != after, _LONGEST_WAIT_S)

    async def _state(self, request: Request) -> Response:
        """With ``after``, a revision, the answer waits for the next one instead of being polled."""
        if after := request.query_params.get("after"):
            await run_in_threadpool(self._await_news, after)
        state, published_s = self._published
        # The age tells the page if scoring has hung while this thread still answers.
        return json_response({**state, "age_s": round(time.monotonic() - published_s, 2)})

    def _stimulus(self, request: Request) -> Response:
        png = self._mirror.picture(request.query_params.get("name", ""))
        return Response(png, 200 if png else 404, media_type="image/png")

    async def _command(self, request: Request) -> Response:
        self._obey(await read_body(request, Press))
        return Response(status_code=204)
