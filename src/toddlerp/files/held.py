"""Files that another program has open, which Windows will neither replace nor delete.

A virus scanner lets go within moments, so we try again. Excel does not.
"""

import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

Result = TypeVar("Result")

PATIENCE_S = 2.0
_BESIDE = ".new"
_given_up: set[Path] = set()  # waiting again for these would only hold up a visit


def patiently(path: Path, action: Callable[[], Result]) -> Result:
    """Do something to a file, trying again for a moment while the system refuses."""
    deadline_s = time.monotonic() + (0 if path in _given_up else PATIENCE_S)
    while True:
        try:
            result = action()
        except PermissionError:
            if time.monotonic() >= deadline_s:
                _given_up.add(path)
                raise
            time.sleep(0.05)
        else:
            _given_up.discard(path)
            return result


def is_held(path: Path) -> bool:
    """Whether a file could not be replaced. Renaming it to itself asks, and changes nothing."""
    try:
        patiently(path, lambda: path.replace(path))
    except OSError as error:
        return isinstance(error, PermissionError) and path.is_file()
    return False


def beside(path: Path) -> Path:
    """Where a held file's new version goes: report.new.html for report.html."""
    return path.with_stem(path.stem + _BESIDE)


def usual_name(path: Path) -> Path:
    """The reverse of `beside`. Any other path is returned as it is."""
    return path.with_stem(path.stem.removesuffix(_BESIDE))


def newest(path: Path) -> Path:
    """A file, or the later version that had to be written beside it."""
    try:
        written_ns = beside(path).stat().st_mtime_ns
    except OSError:
        return path
    return path if path.exists() and path.stat().st_mtime_ns > written_ns else beside(path)
