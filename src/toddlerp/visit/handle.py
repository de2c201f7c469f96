"""A running visit, as the program that started it sees it."""

import queue
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Self

from pydantic import ValidationError

from toddlerp.acquisition.laptop import kept_awake
from toddlerp.errors import UserError, VisitError
from toddlerp.files.settings import explain
from toddlerp.visit.client_link import ClientLink
from toddlerp.visit.events import End, Event, VisitState
from toddlerp.visit.messages import Press

_POLL_S = 0.1  # on Windows, Ctrl-C cannot break into a wait that has no limit


class Visit:
    """The handle that `start_visit` gives. The visit runs whether or not its events are read.

    Leaving a ``with`` block ends the visit as `stop` does, and waits until its recording is
    closed and its processes are gone. It then raises the visit's error, if it had one.
    """

    def __init__(self, conduct: Callable[[ClientLink], End]) -> None:
        self._link = ClientLink()
        self._end: End | None = None
        self._ended = threading.Event()
        # Were the program to exit meanwhile, the processes' pipes would close and they would end.
        threading.Thread(target=self._run, args=(conduct,), daemon=True).start()

    @property
    def state(self) -> VisitState:
        return VisitState.ENDED if self._end else self._link.progress.state

    @property
    def url(self) -> str | None:
        """The address of the operator's page, once it is being served."""
        return self._link.url

    def events(self) -> Iterator[Event]:
        """Give each event once, as it happens, until the `End`."""
        while not (self._ended.is_set() and self._link.events.empty()):
            try:
                event = self._link.events.get(timeout=_POLL_S)
            except queue.Empty:
                continue
            yield event

    def command(
        self, kind: str, *, text: str | None = None, points: Sequence[int] | None = None
    ) -> None:
        """Give one of the page's commands: a note has ``text``, and calibrate may have ``points``.

        Raises `UserError` if there is no such command.
        """
        try:
            press = Press.model_validate({"kind": kind, "text": text, "points": points})
        except ValidationError as error:
            raise UserError(explain(error, Press)) from error
        self._link.presses.put(press)

    def stop(self) -> None:
        """Ask the visit to end, and return at once. It is safe in a signal handler."""
        self._link.wants_to_stop = True

    def wait(self) -> End:
        """Wait for the visit to end by itself or by `stop`."""
        while not self._ended.wait(_POLL_S):
            pass
        assert self._end
        return self._end

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        while not self._ended.is_set():
            with suppress(KeyboardInterrupt):  # it hurries the end, but must not leave it undone
                self.stop()
                self.wait()
        if kind is None and (error := self.wait().error):
            raise error

    def _run(self, conduct: Callable[[ClientLink], End]) -> None:
        try:
            with kept_awake():
                end = conduct(self._link)
        except (UserError, VisitError) as error:
            end = End(error=error)
        except Exception as fault:  # or the client would wait for ever
            failure = VisitError(f"The visit ended on a fault in toddlerp: {fault!r}.")
            failure.__cause__ = fault
            end = End(error=failure)
        self._end = end
        self._link.events.put(end)
        self._ended.set()
