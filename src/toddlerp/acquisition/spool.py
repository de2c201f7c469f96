"""A file that keeps in memory what a full disk refuses, and writes it when there is room."""

import os
from pathlib import Path


class Spool:
    def __init__(self, path: Path) -> None:
        self.refusal: str | None = None  # the system's reason, while it refuses
        self._file = path.open("ab", buffering=0)  # appending, so not even a bug can overwrite
        self._waiting = bytearray()

    def write(self, data: bytes) -> None:
        self._waiting += data

    def flush(self, sync: bool) -> None:
        """Hand the bytes to the system, for the monitor; ``sync`` puts them on the disk."""
        try:
            while self._waiting:
                del self._waiting[: self._file.write(self._waiting) or 0]
            if sync:
                os.fsync(self._file.fileno())
                self.refusal = None
        except OSError as error:
            self.refusal = error.strerror or str(error)

    def close(self) -> None:
        self._file.close()
