"""What Windows makes of a path: its length, reserved names and letter case."""

import ctypes
import re
import sys
import tempfile
import unicodedata
from collections.abc import Iterable
from pathlib import Path

_RESERVED = re.compile(r"(con|prn|aux|nul|(com|lpt)[1-9¹²³]) *(\..*)?", re.IGNORECASE)
_FORBIDDEN = re.compile(r'[<>:"|?*\x00-\x1f]')
_WINDOWS_LONGEST = 259


def longest_path() -> int | None:
    """The most characters in a path; None where the limit is too high to matter."""
    if sys.platform == "win32":
        are_enabled = getattr(ctypes.windll.ntdll, "RtlAreLongPathsEnabled", None)
        return None if are_enabled and are_enabled() & 0xFF else _WINDOWS_LONGEST
    return None


def is_reserved(name: str) -> bool:
    """Whether Windows takes a file's name for a device's, as it does con and aux.svg."""
    return bool(_RESERVED.fullmatch(name))


def obstacle(path: Path, spare: int = 0) -> str | None:
    """Why this system cannot write at a path, or ``spare`` characters below it, and the remedy."""
    if sys.platform == "win32":
        for name in path.parts[bool(path.anchor) :]:
            if is_reserved(name):
                return f"Windows keeps the name '{name}' for a device. Choose another name."
            if found := _FORBIDDEN.search(name):
                return f"Windows allows no {found[0]!r} in a name. Choose another name."
    whole, longest = str(path.absolute()), longest_path()
    if longest and not whole.startswith("\\\\?\\") and (length := len(whole) + spare) > longest:
        return (
            f"It needs a path of {length} characters, and Windows allows {longest}. Choose a "
            f"folder whose path is {length - longest} shorter, or turn on Windows' long paths."
        )
    return None


def folded(name: str) -> str:
    """A name as Windows and macOS compare it."""
    return unicodedata.normalize("NFC", name).casefold()


def case_twins(names: Iterable[str]) -> list[tuple[str, str]]:
    """The pairs of names that differ only in letter case."""
    first: dict[str, str] = {}
    pairs = ((first.setdefault(folded(name), name), name) for name in dict.fromkeys(names))
    return [(one, other) for one, other in pairs if one != other]


def ignores_case(folder: Path) -> bool:
    """Whether the disk of a folder, which need not exist yet, takes A and a for one name."""
    with tempfile.NamedTemporaryFile(prefix=".case", dir=nearest_existing(folder)) as probe:
        path = Path(probe.name)
        return path.with_name(path.name.upper()).exists()


def nearest_existing(folder: Path) -> Path:
    whole = folder.resolve()
    return next((path for path in (whole, *whole.parents) if path.exists()), whole)
