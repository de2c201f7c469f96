"""The console's server: the frame that all pages share, their routes, and the study's files."""

from pathlib import Path

from starlette.exceptions import HTTPException
from starlette.responses import FileResponse, Response
from starlette.routing import Route

from toddlerp.console.pages import PAGES
from toddlerp.console.study_folder import StudyFolder
from toddlerp.console.web import Asked, get
from toddlerp.errors import UserError
from toddlerp.visit.page.address import Address
from toddlerp.visit.page.guard import STATIC, GuardedServer, file_handler, static_routes
from toddlerp.visit.page.words import Words, load_words

_OWN_STATIC = Path(__file__).with_name("static")
# A study's file is shown as if it came from elsewhere, so nothing in it can work the console.
_SANDBOX = "sandbox; default-src 'none'; img-src data:; style-src 'unsafe-inline'; media-src 'self'"


class _File(Asked):
    name: str


def console_server(study: StudyFolder, address: Address) -> GuardedServer:
    """The server, which runs inside a ``with`` block."""
    frame = file_handler(_OWN_STATIC / "index.html")
    makers = [
        get("/api/console", Asked, _about),
        get("/api/words", Asked, _words),
        get("/files/{name:path}", _File, _file),
        *(make for page in PAGES for make in page.routes),
    ]
    routes = [
        *(make(study) for make in makers),
        *(Route(path, frame) for path in ("/", *(f"/{page.name}" for page in PAGES))),
        *static_routes(STATIC),
        *static_routes(_OWN_STATIC, "/console"),
    ]
    return GuardedServer(address, routes)


def _about(study: StudyFolder, _: Asked) -> dict[str, object]:
    return {"study": study.path.name, "menu": [page.name for page in PAGES if page.in_menu]}


def _words(study: StudyFolder, _: Asked) -> Words:
    return load_words(study.path)


def _file(study: StudyFolder, asked: _File) -> Response:
    try:
        path = study.file(asked.name)
    except UserError as error:
        raise HTTPException(404, str(error)) from error
    kind = "text/html" if path.suffix == ".html" else None
    return FileResponse(path, media_type=kind, headers={"Content-Security-Policy": _SANDBOX})
