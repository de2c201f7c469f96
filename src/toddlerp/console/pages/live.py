"""The live view. Its requests are passed on to the running visit's monitor."""

from contextlib import closing
from http.client import HTTPConnection, HTTPException
from urllib.parse import urlsplit

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from toddlerp.console.running import Desk
from toddlerp.console.study_folder import StudyFolder
from toddlerp.console.web import Page, RouteMaker
from toddlerp.visit.messages import Press
from toddlerp.visit.page.address import HOST
from toddlerp.visit.page.guard import read_body

_PATIENCE_S = 3.0


def _ask_monitor(desk: Desk, target: str, press: Press | None) -> Response:
    status = desk.running()
    if status and status.url:
        body = press.model_dump_json().encode("utf-8") if press else None
        with closing(HTTPConnection(HOST, urlsplit(status.url).port, _PATIENCE_S)) as line:
            try:
                line.request(
                    "POST" if body else "GET", target, body, {"Content-Type": "application/json"}
                )
                answer = line.getresponse()
                return Response(
                    answer.read(), answer.status, media_type=answer.getheader("Content-Type")
                )
            except (OSError, HTTPException):
                pass
    if status and press and press.kind == "stop":
        desk.stop_file.touch()
        return Response(status_code=204)
    return PlainTextResponse(
        "The monitor does not answer." if status else "No visit is running.", 503
    )


def _passed_on(path: str, method: str = "GET") -> RouteMaker:
    def make(study: StudyFolder) -> Route:
        desk = Desk(study.path)

        async def handle(request: Request) -> Response:
            press = await read_body(request, Press) if method == "POST" else None
            target = f"{path}?{request.url.query}"
            return await run_in_threadpool(_ask_monitor, desk, target, press)

        return Route(path, handle, methods=[method])

    return make


PAGE = Page(
    "live",
    [
        *map(_passed_on, ("/api/state", "/api/scene", "/api/picture", "/api/camera.jpg")),
        _passed_on("/api/command", "POST"),
    ],
    in_menu=False,
)
