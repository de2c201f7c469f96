"""Checking a MATLAB file's structure, since SciPy crashes the whole process on a damaged one."""

import math
import mmap
import struct
from functools import lru_cache
from pathlib import Path

from toddlerp.errors import UserError

_HEADER_BYTES, _VERSION_5 = 128, b"\x00\x01IM"  # little-endian; version 7.3 is HDF5
_MATRIX, _COMPRESSED = 14, 15  # zlib's own checksum guards the second
_NUMBERS = frozenset({1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18})
_CELL, _SPARSE, _COMPLEX = 1, 5, 0x800
_CONTAINERS = (_CELL, 2, 3, 16, 17)  # with structs, objects, functions and opaque objects

_Element = tuple[int, int, int]  # its type, and where its data start and stop


def require_sound(path: Path) -> None:
    status = path.stat()
    if status.st_size > _HEADER_BYTES and not _is_sound(path, status.st_size, status.st_mtime_ns):
        raise UserError("It is cut short or damaged. Copy it again, or save it again in EEGLAB.")


@lru_cache(maxsize=16)
def _is_sound(path: Path, n_bytes: int, _changed_ns: int) -> bool:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        if content[_HEADER_BYTES - 4 : _HEADER_BYTES] != _VERSION_5:
            return True
        try:
            pending = _elements(content, _HEADER_BYTES, n_bytes)
            while pending:
                kind, start, stop = pending.pop()
                if kind == _MATRIX and stop > start:
                    pending += _parts_of_matrix(content, start, stop)
        except (ValueError, struct.error):
            return False
    return True


def _elements(content: mmap.mmap, at: int, stop: int) -> list[_Element]:
    elements = []
    while at + 8 <= stop:
        kind, size = struct.unpack_from("<II", content, at)
        start = at + 8
        if kind >> 16:  # up to four bytes are packed into the tag
            kind, size, start = kind & 0xFFFF, kind >> 16, at + 4
        if start + size > stop or not (kind in _NUMBERS or kind in (_MATRIX, _COMPRESSED)):
            raise ValueError
        elements.append((kind, start, start + size))
        at = start + size + (0 if kind == _COMPRESSED else -(start + size - at) % 8)
    return elements


def _parts_of_matrix(content: mmap.mmap, start: int, stop: int) -> list[_Element]:
    """Its flags, shape and name; and then its numbers, or the matrices that it holds."""
    flags_at, shape_at, _, *rest = parts = _elements(content, start, stop)
    (flags,) = struct.unpack_from("<I", content, flags_at[1])
    if (kind := flags & 0xFF) not in _CONTAINERS:
        n_needed = (3 if kind == _SPARSE else 1) + bool(flags & _COMPLEX)
        if len(rest) < n_needed or any(part[0] not in _NUMBERS for part in parts):
            raise ValueError
    elif kind <= 3:
        shape = struct.unpack_from(f"<{(shape_at[2] - shape_at[1]) // 4}i", content, shape_at[1])
        if math.prod(shape) > max(len(rest), 1000):
            raise ValueError
    return rest
