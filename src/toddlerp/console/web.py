"""How a page of the console is declared: its name, and plain functions for its routes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from toddlerp.console.study_folder import StudyFolder
from toddlerp.errors import UserError, VisitError
from toddlerp.files.settings import explain
from toddlerp.visit.page.guard import json_response, read_body


class Asked(BaseModel):
    """What a page sends: a query's parameters, or a body. By itself, nothing."""

    model_config = ConfigDict(frozen=True, str_strip_whitespace=True)


class AboutVisit(Asked):
    subject: str
    session: str
    practice: bool = False


Model = TypeVar("Model", bound=Asked)
RouteMaker = Callable[[StudyFolder], Route]


@dataclass(frozen=True)
class Page:
    """Served at /NAME, drawn by static/NAME.js, and named in the menu by the word menu.NAME."""

    name: str
    routes: Sequence[RouteMaker] = ()
    in_menu: bool = True


def get(
    path: str, model: type[Model], answer: Callable[[StudyFolder, Model], object]
) -> RouteMaker:
    """A route that changes nothing. ``answer`` gives what JSON can hold, or a `Response`."""
    return _route("GET", path, model, answer)


def post(
    path: str, model: type[Model], answer: Callable[[StudyFolder, Model], object]
) -> RouteMaker:
    """The same for one that changes something."""
    return _route("POST", path, model, answer)


def _route(
    method: str, path: str, model: type[Model], answer: Callable[[StudyFolder, Model], object]
) -> RouteMaker:
    def make(study: StudyFolder) -> Route:
        async def handle(request: Request) -> Response:
            try:
                asked = (
                    await read_body(request, model)
                    if method == "POST"
                    else model.model_validate({**request.query_params, **request.path_params})
                )
            except ValidationError as error:
                raise HTTPException(400, explain(error, model)) from error
            try:
                result = await run_in_threadpool(answer, study, asked)
            except (UserError, VisitError) as error:
                # A path need not be Unicode.
                text = str(error).encode("utf-8", "backslashreplace").decode("utf-8")
                raise HTTPException(400, text) from error
            return result if isinstance(result, Response) else json_response(result)

        return Route(path, handle, methods=[method])

    return make
