"""Printing. A terminal that is closed, or takes nothing, must not harm a recording."""

import io
import os
import queue
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import TextIO

_Waiting = queue.SimpleQueue[tuple[TextIO, str] | None]


def say(text: str) -> None:
    with suppress(OSError):
        print(text, flush=True)


def warn(text: str) -> None:
    with suppress(OSError):
        print(text, file=sys.stderr, flush=True)


class _Queued(io.StringIO):
    def __init__(self, target: TextIO, waiting: _Waiting) -> None:
        super().__init__()
        self._target, self._waiting = target, waiting

    def write(self, text: str) -> int:
        self._waiting.put((self._target, text))
        return len(text)


@contextmanager
def printing_aside() -> Iterator[None]:
    """Leave all printing to a thread. A Windows console takes none while its text is selected."""
    waiting = _Waiting()

    def print_all() -> None:
        for target, text in iter(waiting.get, None):
            with suppress(OSError):
                print(text, end="", file=target, flush=True)

    with ExitStack() as stack:
        out, errors = (stack.enter_context(_twin(stream)) for stream in (sys.stdout, sys.stderr))
        (printer := threading.Thread(target=print_all, daemon=True)).start()
        stack.callback(printer.join)
        stack.callback(waiting.put, None)
        with redirect_stdout(_Queued(out, waiting)), redirect_stderr(_Queued(errors, waiting)):
            yield


@contextmanager
def _twin(stream: TextIO) -> Iterator[TextIO]:
    """The stream under a new descriptor: Windows loads no DLL while 1 or 2 is being written to."""
    try:
        stream.flush()
        twin = os.fdopen(os.dup(stream.fileno()), "w", -1, stream.encoding, "backslashreplace")
    except (AttributeError, OSError):  # it is no file
        yield stream
        return
    try:
        yield twin
    finally:
        with suppress(OSError):
            twin.close()
