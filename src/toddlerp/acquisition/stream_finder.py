"""Connecting to named streams in the background, whenever they appear."""

import queue
import threading
from collections.abc import Mapping
from contextlib import suppress
from typing import Self

from toddlerp.acquisition import lsl
from toddlerp.errors import listing
from toddlerp.hardware_configs.egi import is_named

_REST_S = 2.0  # between searches, while every needed stream is connected
# A task that crashed can leave its outlet behind, and the one that replaces it is the newer.
_TAKEN_OVER = ("markers", "events")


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
                rivals = [stream for stream in found if is_named(stream.name, name)]
                if len(rivals) > 1:
                    problems[role] = self._ambiguity(role, rivals)
                if candidate := self._candidate(role, rivals):
                    with suppress(ConnectionError):  # the next search tries again
                        self._connected[role] = lsl.Inlet(candidate, self._connected.get(role))
                        self._new.put((role, self._connected[role]))
            self.problems = problems
            self.names_seen = sorted({stream.name for stream in found})
            if self._needed <= self._connected.keys():
                self._closed.wait(_REST_S)

    def _candidate(self, role: str, rivals: list[lsl.FoundStream]) -> lsl.FoundStream | None:
        inlet = self._connected.get(role)
        if inlet is None:
            return rivals[0] if len(rivals) == 1 else None
        # A source on another computer is another child.
        here = [stream for stream in rivals if stream.host == inlet.found.host]
        if not here or (len(here) > 1 and role not in _TAKEN_OVER):
            return None
        newest = max(here, key=lambda stream: stream.created_s)
        is_over = inlet.lost or inlet.has_restarted
        return newest if is_over or newest.uid != inlet.found.uid else None

    def _ambiguity(self, role: str, rivals: list[lsl.FoundStream]) -> str:
        taken = "None of them is"
        if inlet := self._connected.get(role):
            taken = f"The {'newest' if role in _TAKEN_OVER else 'first'} on {inlet.found.host} is"
        return (
            f"{len(rivals)} streams are named '{rivals[0].name}', on: "
            f"{listing(sorted(stream.host for stream in rivals))}. {taken} being recorded. "
            "Close or rename those that are not this visit's."
        )
