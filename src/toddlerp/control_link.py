"""A worker process's line to the supervisor: one JSON object a line, over its standard pipes."""

import json
import os
import queue
import sys
import threading
from contextlib import suppress
from typing import Any, Self, TextIO

Message = dict[str, Any]


def write_message(pipe: TextIO, message: Message) -> None:
    """Send one message. A closed pipe is no error: its reader's end is noticed elsewhere."""
    with suppress(OSError, ValueError):
        pipe.write(json.dumps(message) + "\n")
        pipe.flush()


class ControlLink:
    """Commands in, reports out. ``closed`` is set when the supervisor hangs up or dies."""

    def __init__(self, incoming: TextIO, outgoing: TextIO) -> None:
        self.first_message: Message = json.loads(incoming.readline())
        self.closed = threading.Event()
        self._outgoing = outgoing
        self._sending = threading.Lock()
        self._commands: queue.SimpleQueue[Message] = queue.SimpleQueue()
        threading.Thread(target=self._listen, args=(incoming,), daemon=True).start()

    @classmethod
    def from_standard_pipes(cls) -> Self:
        """Take over stdin and stdout, so that what a library prints goes to the log instead."""
        incoming = os.fdopen(os.dup(0), encoding="utf-8")
        outgoing = os.fdopen(os.dup(1), "w", encoding="utf-8")
        # On Windows, loading a DLL can hang while another thread is reading descriptor 0.
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        sys.stdout = sys.stderr
        return cls(incoming, outgoing)

    def send(self, kind: str, **details: object) -> None:
        with self._sending:
            write_message(self._outgoing, {"kind": kind, **details})

    def commands(self) -> list[Message]:
        """The commands that have come since the last call. Never waits."""
        return [self._commands.get() for _ in range(self._commands.qsize())]

    def put_back(self, commands: list[Message]) -> None:
        for command in commands:
            self._commands.put(command)

    def _listen(self, incoming: TextIO) -> None:
        try:
            for line in incoming:
                self._commands.put(json.loads(line))
        finally:
            self.closed.set()
