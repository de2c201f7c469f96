"""Connecting to named streams in the background, whenever they appear."""

import queue
import threading
from collections.abc import Mapping
from contextlib import suppress
from typing import Self

from toddlerp.acquisition import lsl
from toddlerp.errors import listing

_REST_S = 2.0  # between searches, while every needed stream is connected


class StreamFinder:
    """Streams are chosen by name, never by type: NIC echoes markers on a second stream."""

    def __init__(self, names_by_role: Mapping[str, str], needed: frozenset[str]) -> None:
        self.names_seen: list[str] | None = None  # None until the first search ends
        self.problems: dict[str, str] = {}
        self._names_by_role = names_by_role
        self._needed = needed
        self._connected: dict[str, lsl.Inlet] = {}
        self._new: queue.SimpleQueue[tuple[str, lsl.Inlet]] = queue.SimpleQueue()
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._search, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()
        self._thread.join()

    def new_inlets(self) -> list[tuple[str, lsl.Inlet]]:
        """Connections made since the last call. A later one for a role replaces the earlier."""
        return [self._new.get() for _ in range(self._new.qsize())]

    def _search(self) -> None:
        while not self._closed.is_set():
            found = lsl.discover()
            problems = {}
            for role, name in self._names_by_role.items():
                rivals = [stream for stream in found if stream.name == name]
                if len(rivals) == 1 and self._should_connect(role, rivals[0]):
                    with suppress(ConnectionError):  # the next search tries again
                        self._connected[role] = lsl.Inlet(rivals[0])
                        self._new.put((role, self._connected[role]))
                elif len(rivals) > 1 and role not in self._connected:
                    problems[role] = (
                        f"{len(rivals)} streams are named '{name}', on: "
                        f"{listing(sorted(stream.host for stream in rivals))}. None of them is "
                        "being recorded. Close or rename those that are not this visit's."
                    )
            self.problems = problems
            self.names_seen = sorted({stream.name for stream in found})
            if self._needed <= self._connected.keys():
                self._closed.wait(_REST_S)

    def _should_connect(self, role: str, candidate: lsl.FoundStream) -> bool:
        inlet = self._connected.get(role)
        if inlet is None:
            return True
        # LSL itself recovers a source that keeps its id. One on another computer is another child.
        restarted = inlet.lost or candidate.source_id != inlet.found.source_id
        return restarted and candidate.host == inlet.found.host
