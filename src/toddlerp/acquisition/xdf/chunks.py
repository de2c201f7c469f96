"""Reading XDF's chunks, from a finished file or one that is still growing.

pyxdf reads only whole files, and the monitor must follow one as it is written.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from toddlerp.acquisition.stream_header import VALUE_TYPES, StreamHeader
from toddlerp.erp.arrays import Floats
from toddlerp.errors import UserError
from toddlerp.files.text import reading

MAGIC = b"XDF:"
BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")


class Tag(IntEnum):
    FILE_HEADER = 1
    STREAM_HEADER = 2
    SAMPLES = 3
    CLOCK_OFFSET = 4
    BOUNDARY = 5
    STREAM_FOOTER = 6


@dataclass(frozen=True)
class FileStart:
    fields: dict[str, str]


@dataclass(frozen=True)
class StreamStart:
    stream_id: int
    header: StreamHeader


@dataclass(frozen=True)
class Samples:
    stream_id: int
    values: NDArray[Any]  # (samples, channels); str objects for a text stream
    stamps_s: Floats


@dataclass(frozen=True)
class ClockOffset:
    stream_id: int
    stream_time_s: float
    offset_s: float


Chunk = FileStart | StreamStart | Samples | ClockOffset


def stamped_sample_type(header: StreamHeader) -> np.dtype[np.void]:
    """The bytes of one numeric sample that carries its own timestamp."""
    values = ("values", VALUE_TYPES[header.format], (len(header.labels),))
    return np.dtype([("stamp_size", "u1"), ("stamp_s", "<f8"), values])


class ChunkReader:
    """Gives each whole chunk once. It stops before a cut or damaged one, and invents nothing."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._position = 0
        self._headers: dict[int, StreamHeader] = {}
        self._last_stamps_s: dict[int, float] = {}
        self.unread_bytes = 0

    def read(self) -> Iterator[Chunk]:
        """The chunks that have been completed since the last call."""
        with reading(self._path), self._path.open("rb") as file:
            size = file.seek(0, 2)
            file.seek(self._position)
            if self._position == 0:
                start = file.read(len(MAGIC))
                if not MAGIC.startswith(start):
                    raise UserError("It is not an XDF file. Check that it was copied in full.")
                if start != MAGIC:
                    return
                self._position = len(MAGIC)
            while True:
                self.unread_bytes = size - self._position
                length_size = int.from_bytes(file.read(1))
                length = int.from_bytes(file.read(length_size), "little")
                end = self._position + 1 + length_size + length
                if length_size not in (1, 4, 8) or end > size:
                    return
                try:
                    chunk = self._parse(file.read(length))
                except (ValueError, LookupError, struct.error, ElementTree.ParseError):
                    return
                self._position = end
                if chunk:
                    yield chunk

    def _parse(self, content: bytes) -> Chunk | None:
        (tag,) = struct.unpack_from("<H", content)
        if tag == Tag.FILE_HEADER:
            info = ElementTree.fromstring(content[2:].decode("utf-8", "replace"))
            return FileStart({field.tag: field.text or "" for field in info})
        if tag not in (Tag.STREAM_HEADER, Tag.SAMPLES, Tag.CLOCK_OFFSET):
            return None
        (stream_id,) = struct.unpack_from("<I", content, 2)
        if tag == Tag.STREAM_HEADER:
            self._headers[stream_id] = StreamHeader.from_xml(content[6:].decode("utf-8", "replace"))
            return StreamStart(stream_id, self._headers[stream_id])
        if tag == Tag.SAMPLES:
            return self._samples(stream_id, content)
        stream_time_s, offset_s = struct.unpack("<dd", content[6:])
        finite = np.isfinite(stream_time_s + offset_s)
        return ClockOffset(stream_id, stream_time_s, offset_s) if finite else None

    def _samples(self, stream_id: int, content: bytes) -> Samples | None:
        header = self._headers[stream_id]
        n_samples, at = _read_length(content, 6)
        if n_samples == 0:
            return None
        if header.format != "string":
            sample_type = stamped_sample_type(header)
            if len(content) - at == n_samples * sample_type.itemsize:
                samples = np.frombuffer(content, sample_type, offset=at)
                if (samples["stamp_size"] != 8).any():
                    raise ValueError("damaged samples")
                return self._accept(stream_id, samples["values"], samples["stamp_s"])

        rows, stamps_s = [], []
        stamp_s = self._last_stamps_s.get(stream_id, 0.0)
        for _ in range(n_samples):
            if content[at] == 8:
                (stamp_s,) = struct.unpack_from("<d", content, at + 1)
            elif content[at] != 0:
                raise ValueError("damaged samples")
            elif header.rate_hz:  # a writer may leave out a stamp that follows from the last
                stamp_s += 1 / header.rate_hz
            row, at = _read_values(content, at + 1 + content[at], header)
            rows.append(row)
            stamps_s.append(stamp_s)
        if at != len(content):
            raise ValueError("damaged samples")
        return self._accept(stream_id, np.array(rows), np.array(stamps_s))

    def _accept(self, stream_id: int, values: NDArray[Any], stamps_s: Floats) -> Samples:
        if not np.isfinite(stamps_s).all():
            raise ValueError("damaged timestamps")
        self._last_stamps_s[stream_id] = float(stamps_s[-1])
        return Samples(stream_id, values, stamps_s)


def _read_length(content: bytes, at: int) -> tuple[int, int]:
    size = content[at]
    if size not in (1, 4, 8):
        raise ValueError("damaged length")
    return int.from_bytes(content[at + 1 : at + 1 + size], "little"), at + 1 + size


def _read_values(content: bytes, at: int, header: StreamHeader) -> tuple[NDArray[Any], int]:
    if header.format != "string":
        values = np.frombuffer(content, VALUE_TYPES[header.format], len(header.labels), at)
        return values, at + values.nbytes
    texts = []
    for _ in header.labels:
        length, at = _read_length(content, at)
        texts.append(content[at : at + length].decode("utf-8", "replace"))
        at += length
    return np.array(texts, dtype=object), at
