"""A log that several processes write at once."""

import ctypes
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def appending(path: Path) -> Iterator[int]:
    """A descriptor for a new process's output. A log that cannot be opened costs only its lines."""
    try:
        descriptor = _open_at_end(path)
    except OSError:
        yield subprocess.DEVNULL
        return
    try:
        yield descriptor
    finally:
        os.close(descriptor)


if sys.platform == "win32":
    import msvcrt

    def _open_at_end(path: Path) -> int:
        # Python only imitates appending here, and a child does not inherit that. With no right but
        # to append, Windows itself puts each write at the end.
        append_and_stat, share_all, open_always = 0x4 | 0x80 | 0x100000, 0x7, 4
        create = ctypes.WinDLL("kernel32", use_last_error=True).CreateFileW
        create.restype = ctypes.c_ssize_t
        handle = create(str(path), append_and_stat, share_all, None, open_always, 0, None)
        if handle == -1:
            raise ctypes.WinError(ctypes.get_last_error())
        return msvcrt.open_osfhandle(handle, os.O_NOINHERIT)

else:

    def _open_at_end(path: Path) -> int:
        return os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o666)
