"""Writing XDF. It is our own because LabRecorder does not sync to disk."""

import struct
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from toddlerp.erp.arrays import Floats
from toddlerp.recordings.xdf.chunks import (
    BOUNDARY,
    MAGIC,
    Arrival,
    Chunk,
    Samples,
    StreamStart,
    Tag,
    stamped_sample_type,
)
from toddlerp.recordings.xdf.stream_header import ARRIVALS, StreamHeader, header_xml


@dataclass
class _Stream:
    header: StreamHeader
    n_samples: int = 0
    first_stamp_s: float = 0.0
    last_stamp_s: float = 0.0

    def count(self, stamps_s: Floats) -> None:
        if not self.n_samples:
            self.first_stamp_s = float(stamps_s[0])
        self.n_samples += len(stamps_s)
        self.last_stamp_s = float(stamps_s[-1])


class Appendable(Protocol):
    def write(self, data: bytes, /) -> object: ...


class XdfWriter:
    """Appends whole chunks to a file, which is readable up to the last of them at any moment."""

    def __init__(
        self, file: Appendable, header_fields: Mapping[str, str], earlier: Iterable[Chunk] = ()
    ) -> None:
        """``earlier`` are the chunks already in the file, if it is being carried on."""
        self._file = file
        self._streams: dict[int, _Stream] = {}
        begun = False
        for chunk in earlier:
            begun = True
            if isinstance(chunk, StreamStart):
                self._streams[chunk.stream_id] = _Stream(chunk.header)
            elif isinstance(chunk, Samples):
                self._streams[chunk.stream_id].count(chunk.stamps_s)
            elif isinstance(chunk, Arrival):
                self._streams[chunk.stream_id].count(np.array([chunk.arrived_s]))
        if not begun:
            file.write(MAGIC)
            self._chunk(Tag.FILE_HEADER, _info_xml({"version": "1.0", **header_fields}))

    def stream_named(self, name: str) -> tuple[int, StreamHeader] | None:
        """The latest of that name."""
        latest_first = reversed(self._streams.items())
        return next(((i, s.header) for i, s in latest_first if s.header.name == name), None)

    def add_stream(self, xml: str) -> int:
        """Declare a stream from its LSL description, and return its id."""
        stream_id = len(self._streams) + 1
        self._streams[stream_id] = _Stream(StreamHeader.from_xml(xml))
        self._stream_chunk(Tag.STREAM_HEADER, stream_id, _admitting_gaps(xml))
        return stream_id

    def write_samples(self, stream_id: int, values: NDArray[Any], stamps_s: Floats) -> None:
        """``values`` is (samples, channels); a text stream's are bytes objects."""
        stream = self._streams[stream_id]
        if stream.header.format == "string":
            body = b"".join(
                struct.pack("<Bd", 8, stamp_s) + b"".join(_length(len(t)) + t for t in texts)
                for stamp_s, texts in zip(stamps_s, values, strict=True)
            )
        else:
            samples = np.empty(len(stamps_s), stamped_sample_type(stream.header))
            samples["stamp_size"], samples["stamp_s"], samples["values"] = 8, stamps_s, values
            body = samples.tobytes()
        self._stream_chunk(Tag.SAMPLES, stream_id, _length(len(stamps_s)) + body)
        stream.count(stamps_s)

    def write_arrival(self, of_stream: int, arrived_s: float, last_stamp_s: float) -> None:
        """Say when the chunk that is written next arrived, in a stream beside its own."""
        name = f"{self._streams[of_stream].header.name}-{ARRIVALS}"
        if known := self.stream_named(name):
            stream_id = known[0]
        else:
            stream_id = self.add_stream(header_xml(name, ARRIVALS, ["last_stamp"], 0, "double64"))
            self.write_clock_offset(stream_id, arrived_s, 0)
        self.write_samples(stream_id, np.array([[last_stamp_s]]), np.array([arrived_s]))

    def write_clock_offset(self, stream_id: int, stream_time_s: float, offset_s: float) -> None:
        self._stream_chunk(Tag.CLOCK_OFFSET, stream_id, struct.pack("<dd", stream_time_s, offset_s))

    def write_boundary(self) -> None:
        self._chunk(Tag.BOUNDARY, BOUNDARY)

    def write_footers(self) -> None:
        for stream_id, stream in self._streams.items():
            facts = {
                "first_timestamp": repr(stream.first_stamp_s),
                "last_timestamp": repr(stream.last_stamp_s),
                "sample_count": str(stream.n_samples),
            }
            self._stream_chunk(Tag.STREAM_FOOTER, stream_id, _info_xml(facts))

    def _stream_chunk(self, tag: Tag, stream_id: int, content: bytes) -> None:
        self._chunk(tag, struct.pack("<I", stream_id) + content)

    def _chunk(self, tag: Tag, content: bytes) -> None:
        self._file.write(_length(len(content) + 2) + struct.pack("<H", tag) + content)


def _length(number: int) -> bytes:
    size = 1 if number < 2**8 else 4 if number < 2**32 else 8
    return bytes([size]) + number.to_bytes(size, "little")


def _xml_bytes(root: ElementTree.Element) -> bytes:
    return b'<?xml version="1.0"?>' + ElementTree.tostring(root, "unicode").encode("utf-8")


def _info_xml(fields: Mapping[str, str]) -> bytes:
    info = ElementTree.Element("info")
    for name, text in fields.items():
        ElementTree.SubElement(info, name).text = text
    return _xml_bytes(info)


def _admitting_gaps(xml: str) -> bytes:
    """Set can_drop_samples: without it pyxdf smooths short gaps away, and misplaces samples."""
    info = node = ElementTree.fromstring(xml)
    if not float(info.findtext("nominal_srate") or 0):  # nothing smooths an irregular stream
        return _xml_bytes(info)
    for name in ("desc", "synchronization", "can_drop_samples"):
        child = node.find(name)
        node = ElementTree.SubElement(node, name) if child is None else child
    node.text = "true"
    return _xml_bytes(info)
