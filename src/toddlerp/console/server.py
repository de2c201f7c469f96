"""The console's server: the frame that all pages share, their routes, and the study's files."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import Timeout
from starlette.exceptions import HTTPException
from starlette.responses import FileResponse, Response
from starlette.routing import Route

from toddlerp.console.pages import PAGES
from toddlerp.console.running import Desk
from toddlerp.console.study_folder import StudyFolder
from toddlerp.console.web import Asked, get
from toddlerp.errors import UserError
from toddlerp.files.text import writing
from toddlerp.visit.page.address import Address
from toddlerp.visit.page.guard import STATIC, GuardedServer, file_handler, static_routes
from toddlerp.visit.page.words import Words, words_to_show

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


@contextmanager
def serving(folder: Path, port: int | None, tablet: str | None) -> Iterator[tuple[Address, bool]]:
    """Serve a study's console. Gives its address, and False if that is a console already open."""
    if folder.is_file():
        raise UserError(f"{folder} is a file. Give the study's folder, which may be empty or new.")
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    study = StudyFolder(folder.resolve())
    desk = Desk(study.path)
    lock, last = desk.lock("console"), desk.last_address()
    with suppress(Timeout):
        lock.acquire()
    if last and not lock.is_locked and port is None and tablet in (None, last.tablet_host):
        yield last, False
        return
    try:
        address = _same_again(last, port, tablet)
        with console_server(study, address):
            if lock.is_locked:
                desk.keep_address(address)
            yield address, True
    finally:
        lock.release()


def _same_again(last: Address | None, port: int | None, tablet: str | None) -> Address:
    """The last console's address if it is to be had, so that pages left open come back to life."""
    if last and port in (None, last.port) and tablet == last.tablet_host:
        with suppress(UserError):
            Address.choose(last.port, tablet)
            return last
    return Address.choose(port, tablet)


def _about(study: StudyFolder, _: Asked) -> dict[str, object]:
    status = Desk(study.path).status()
    last = status and status.model_dump(include={"subject", "session", "practice"})
    return {
        "study": study.path.name,
        "pages": [page.name for page in PAGES],
        "menu": [page.name for page in PAGES if page.in_menu],
        "running": last if status and status.is_running else None,
        "last": last,
    }


def _words(study: StudyFolder, _: Asked) -> Words:
    return words_to_show(study.path)


def _file(study: StudyFolder, asked: _File) -> Response:
    try:
        path = study.file(asked.name)
    except UserError as error:
        raise HTTPException(404, str(error)) from error
    kind = "text/html" if path.suffix == ".html" else None
    return FileResponse(path, media_type=kind, headers={"Content-Security-Policy": _SANDBOX})
