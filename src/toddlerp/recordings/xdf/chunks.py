"""Reading XDF's chunks, from a finished file or one that is still growing.

pyxdf reads only whole files, and the monitor must follow one as it is written.
"""

import mmap
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from toddlerp.erp.arrays import Floats
from toddlerp.errors import UserError
from toddlerp.files.text import reading
from toddlerp.recordings.xdf.stream_header import ARRIVALS, VALUE_TYPES, StreamHeader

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


@dataclass(frozen=True)
class Arrival:
    """When the next chunk of EEG reached the recorder."""

    stream_id: int
    arrived_s: float  # on the recorder's clock
    last_stamp_s: float  # of that chunk


@dataclass(frozen=True)
class Damage:
    """Bytes that hold no whole chunk."""

    position: int
    n_bytes: int
    n_samples_dropped: int  # from the chunk before, where the damage may have begun


Chunk = FileStart | StreamStart | Samples | ClockOffset | Arrival | Damage
# A length and a known tag: how every chunk but the first begins.
_CHUNK_START = re.compile(rb"(?=(?:\x01.|\x04....|\x08........)[\x02-\x06]\x00)", re.DOTALL)
_ARRIVAL = struct.Struct("<9xdd")  # these are many, and worth a short cut
_LATEST_S = 1e13  # even Unix time in ms is less
_UNREADABLE = (ValueError, LookupError, struct.error, ElementTree.ParseError)


def stamped_sample_type(header: StreamHeader) -> np.dtype[np.void]:
    """The bytes of one numeric sample that carries its own timestamp."""
    values = ("values", VALUE_TYPES[header.format], (len(header.labels),))
    return np.dtype([("stamp_size", "u1"), ("stamp_s", "<f8"), values])


class ChunkReader:
    """Gives each whole chunk once, and invents nothing.

    XDF has no checksums, so damage that stays inside the values of one sample cannot be seen.
    """

    def __init__(self, path: Path) -> None:
        self.position = 0  # of the next chunk
        self.path = path  # it may be changed for a copy of the same file
        self._headers: dict[int, StreamHeader] = {}
        self._last_stamps_s: dict[int, float] = {}

    def read(self, last: bool = False) -> Iterator[Chunk]:
        """The chunks that have been completed since the last call.

        An unreadable one may be still being written, so it is passed over only if this is the
        ``last`` call.
        """
        with reading(self.path), self.path.open("rb") as file:
            size = file.seek(0, 2)
            if self.position == 0:
                file.seek(0)
                magic = file.read(len(MAGIC))
                if not MAGIC.startswith(magic):
                    raise UserError("It is not an XDF file. Check that it was copied in full.")
                self.position = len(magic) if magic == MAGIC else 0
            while 0 < self.position < size:
                try:
                    chunk, end = self._chunk_at(file, self.position, size)
                except _UNREADABLE:
                    if not last:
                        return
                    yield self._skip_damage(file, size, 0)
                    continue
                start, self.position = self.position, end
                if last and _may_end_in_damage(file, end):
                    yield from self._salvage(chunk, start, file, size)
                elif chunk:
                    yield chunk

    def _chunk_at(self, file: BinaryIO, position: int, size: int) -> tuple[Chunk | None, int]:
        file.seek(position)
        length_size = int.from_bytes(file.read(1))
        length = int.from_bytes(file.read(length_size), "little")
        end = position + 1 + length_size + length
        if length_size not in (1, 4, 8) or end > size:
            raise ValueError("no whole chunk")
        return self._parse(file.read(length)), end

    def _salvage(
        self, chunk: Chunk | None, start: int, file: BinaryIO, size: int
    ) -> Iterator[Chunk]:
        """Keep what is certain of a chunk that damage follows."""
        n_dropped = 0
        if isinstance(chunk, Samples):
            n_sure = len(chunk.stamps_s) - 1
            # Zeros read as samples without timestamps, so a run of them is doubtful as a whole.
            while n_sure and not (chunk.values[n_sure].any() or chunk.values.dtype == object):
                n_sure -= 1
            n_dropped = len(chunk.stamps_s) - n_sure
            if n_sure:
                yield replace(chunk, values=chunk.values[:n_sure], stamps_s=chunk.stamps_s[:n_sure])
        elif chunk and not isinstance(chunk, ClockOffset | Arrival):
            yield chunk
        end, self.position = self.position, start  # if bytes are missing, it overran the next
        damage = self._skip_damage(file, size, n_dropped)
        yield Damage(end, self.position - end, n_dropped) if self.position > end else damage

    def _skip_damage(self, file: BinaryIO, size: int, n_samples_dropped: int) -> Damage:
        start, self.position = self.position, size
        # Windows rewinds a handle that is mapped, unknown to the buffer in front of it.
        with (
            self.path.open("rb") as other,
            mmap.mmap(other.fileno(), 0, access=mmap.ACCESS_READ) as content,
        ):
            at = start
            while found := _CHUNK_START.search(content, at + 1):
                at = found.start()
                del found  # a match holds on to the map, which then cannot close
                self._last_stamps_s.clear()  # a stamp that was left out no longer follows from them
                if self._is_chunk(file, at, size):
                    self.position = at
                    break
        self._last_stamps_s.clear()
        return Damage(start, self.position - start, n_samples_dropped)

    def _is_chunk(self, file: BinaryIO, position: int, size: int) -> bool:
        try:
            self._chunk_at(file, position, size)
        except _UNREADABLE:
            return False
        return True

    def _parse(self, content: bytes) -> Chunk | None:
        (tag,) = struct.unpack_from("<H", content)
        if tag == Tag.FILE_HEADER:
            info = ElementTree.fromstring(content[2:].decode("utf-8", "replace"))
            return FileStart({field.tag: field.text or "" for field in info})
        if content[2:] == BOUNDARY or (tag == Tag.STREAM_FOOTER and b"<info>" in content[:99]):
            return None
        if tag not in (Tag.STREAM_HEADER, Tag.SAMPLES, Tag.CLOCK_OFFSET):
            raise ValueError("unknown chunk")
        (stream_id,) = struct.unpack_from("<I", content, 2)
        if tag == Tag.STREAM_HEADER:
            self._headers[stream_id] = StreamHeader.from_xml(content[6:].decode("utf-8", "replace"))
            return StreamStart(stream_id, self._headers[stream_id])
        if tag == Tag.SAMPLES:
            if len(content) == _ARRIVAL.size and self._headers[stream_id].type == ARRIVALS:
                return Arrival(stream_id, *_ARRIVAL.unpack(content))
            return self._samples(stream_id, content)
        stream_time_s, offset_s = struct.unpack("<dd", content[6:])
        if stream_id not in self._headers or not abs(stream_time_s) + abs(offset_s) < _LATEST_S:
            raise ValueError("damaged clock offset")
        return ClockOffset(stream_id, stream_time_s, offset_s)

    def _samples(self, stream_id: int, content: bytes) -> Samples | None:
        header = self._headers[stream_id]
        n_samples, at = _read_length(content, 6)
        if n_samples == 0 and at == len(content):
            return None
        if header.format != "string":
            sample_type = stamped_sample_type(header)
            if len(content) - at == n_samples * sample_type.itemsize:
                samples = np.frombuffer(content, sample_type, offset=at)
                if (samples["stamp_size"] != 8).any():
                    raise ValueError("damaged samples")
                return self._accept(stream_id, samples["values"], samples["stamp_s"])

        rows, stamps_s = [], []
        stamp_s = self._last_stamps_s.get(stream_id, np.nan)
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
        if np.isnan(stamps_s[0]):  # left out, with no earlier one to follow from
            values, stamps_s = values[~np.isnan(stamps_s)], stamps_s[~np.isnan(stamps_s)]
        if not len(stamps_s) or not np.abs(stamps_s).max() < _LATEST_S:
            raise ValueError("damaged timestamps")
        self._last_stamps_s[stream_id] = float(stamps_s[-1])
        return Samples(stream_id, values, stamps_s)


def _may_end_in_damage(file: BinaryIO, end: int) -> bool:
    """Whether what follows a chunk is no chunk, and might have begun inside this one."""
    file.seek(end - 1)
    last_byte, *following = file.read(12)
    if not following or _CHUNK_START.match(bytes(following)):
        return False
    if following[0] in (1, 4) and not any(following[6:]):
        return False  # the next chunk did begin, and was cut
    return last_byte == 0 or any(following)  # zeros cannot have begun before a byte that is not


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
