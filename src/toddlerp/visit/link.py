"""The line between the supervisor and one process: a message a line, over its standard pipes."""

import json
import os
import queue
import sys
import threading
from contextlib import suppress
from typing import Self, TextIO

from toddlerp.visit.messages import ALLOWED, Kinds, Message, Role


def write_line(pipe: TextIO, line: str) -> None:
    """Send one line. A closed pipe is no error: its reader's end is noticed elsewhere."""
    with suppress(OSError, ValueError):
        pipe.write(line + "\n")
        pipe.flush()


def encoded(message: Message, allowed: Kinds) -> str:
    if type(message) not in allowed:
        raise TypeError(f"{type(message).__name__} may not be sent on this line")
    return f"{type(message).__name__} {json.dumps(message.model_dump())}"


def decoded(line: str, allowed: Kinds) -> Message | None:
    """The message on a line; None for what a library printed before the link took the pipe."""
    name, _, body = line.partition(" ")
    kind = next((kind for kind in allowed if kind.__name__ == name), None)
    return kind.model_validate(json.loads(body)) if kind and body.endswith("}\n") else None


class Link:
    """A worker's end of the line. ``closed`` is set when the supervisor hangs up or dies."""

    def __init__(self, role: Role, incoming: TextIO, outgoing: TextIO) -> None:
        self.job_json = incoming.readline()
        self.closed = threading.Event()
        self._sendable, self._receivable = ALLOWED[role]
        self._outgoing = outgoing
        self._sending = threading.Lock()
        self._received: queue.SimpleQueue[Message] = queue.SimpleQueue()
        threading.Thread(target=self._listen, args=(incoming,), daemon=True).start()

    @classmethod
    def from_standard_pipes(cls, role: Role) -> Self:
        """Take over stdin and stdout, so that what a library prints goes to the log instead."""
        incoming = os.fdopen(os.dup(0), encoding="utf-8")
        outgoing = os.fdopen(os.dup(1), "w", encoding="utf-8")
        # On Windows, loading a DLL can hang while another thread is reading descriptor 0.
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        sys.stdout = sys.stderr
        return cls(role, incoming, outgoing)

    def send(self, message: Message) -> None:
        with self._sending:
            write_line(self._outgoing, encoded(message, self._sendable))

    def is_abandoned(self) -> bool:
        """Whether the supervisor has died, rather than hung up: one that lives still listens."""
        try:
            with self._sending:
                os.write(self._outgoing.fileno(), b"\n")
        except OSError:
            return True
        return False

    def received(self) -> list[Message]:
        """The messages that have come since the last call. Never waits."""
        return [self._received.get() for _ in range(self._received.qsize())]

    def _listen(self, incoming: TextIO) -> None:
        try:
            for line in incoming:
                if message := decoded(line, self._receivable):
                    self._received.put(message)
        finally:
            self.closed.set()
