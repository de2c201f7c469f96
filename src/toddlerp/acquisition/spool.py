"""Writing a recording to each of its disks, so that one may fill, fail or hang at no cost."""

import errno
import os
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

_SYNC_S = 0.4
_HUNG_S = 5.0
_FULL = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
_MOST_HELD_BYTES = 100_000_000  # for a disk that refuses, while another has it all


class Copy:
    """One file, written by a thread of its own. What its disk refuses waits in memory."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.is_full = False
        # It is never cleared: after a failed sync, the system may have dropped what it had taken.
        self.damage: str | None = None
        self._waiting = bytearray()
        self._n_given = self._n_synced = 0
        self._answered_s = time.monotonic()
        self._wake, self._closed = threading.Event(), False
        threading.Thread(target=self._write_on, daemon=True).start()

    @property
    def trouble(self) -> str | None:
        is_hung = time.monotonic() - self._answered_s > _HUNG_S
        full = "its disk is full" if self.is_full else None
        return self.damage or full or ("its disk does not answer" if is_hung else None)

    @property
    def is_done(self) -> bool:
        return self._closed or self._n_synced == self._n_given

    def write(self, data: bytes, is_spare: bool) -> None:
        if is_spare and (self.damage or len(self._waiting) > _MOST_HELD_BYTES):
            self.damage = self.trouble or "its disk is too slow"
            self.close()
        if not self._closed:
            self._n_given += len(data)
            self._waiting += data
            self._wake.set()

    def close(self) -> None:
        self._closed = True
        self._wake.set()

    def _write_on(self) -> None:
        file, n_written, sync_due_s = None, 0, 0.0
        while not self._closed:
            self._wake.wait(_SYNC_S / 2)
            self._wake.clear()
            try:
                # Appending, so that not even a bug can overwrite.
                file = file or self.path.open("ab", buffering=0)
                while self._waiting:
                    n_bytes = file.write(self._waiting[: 2**22]) or 0
                    del self._waiting[:n_bytes]
                    n_written += n_bytes
                self.is_full = False
                if time.monotonic() >= sync_due_s:
                    sync_due_s = time.monotonic() + _SYNC_S
                    self._sync(file.fileno())
                    self._n_synced = n_written
            except OSError as error:
                if error.errno in _FULL:
                    self.is_full = True
                else:
                    self.damage = self.damage or error.strerror or str(error)
            self._answered_s = time.monotonic()
        if file:
            with suppress(OSError):
                file.close()

    def _sync(self, descriptor: int) -> None:
        try:
            os.fsync(descriptor)
            if not os.path.samestat(os.fstat(descriptor), self.path.stat()):
                raise FileNotFoundError
        except FileNotFoundError:
            self.damage = self.damage or "the file is gone"
        except OSError as error:
            self.damage = self.damage or error.strerror or str(error)


class Spool:
    def __init__(self, paths: Sequence[Path]) -> None:
        self.copies = list(map(Copy, paths))
        self._pending = bytearray()

    @property
    def sound(self) -> list[Copy]:
        return [copy for copy in self.copies if not copy.trouble]

    @property
    def is_done(self) -> bool:
        """Whether all is on every disk that works, or nothing more can be done."""
        return all(copy.is_done for copy in self.sound or self.copies)

    def write(self, data: bytes) -> None:
        self._pending += data

    def flush(self) -> None:
        data, self._pending, sound = bytes(self._pending), bytearray(), self.sound
        for copy in self.copies if data else ():
            copy.write(data, is_spare=bool(sound) and copy not in sound)

    def close(self) -> None:
        for copy in self.copies:
            copy.close()
