"""From an XDF file's chunks to EEG, markers and gaze on one clock."""

from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from toddlerp.acquisition.clock_offsets import RESET_S, ClockOffsets
from toddlerp.acquisition.recording import (
    EegLayout,
    EegSamples,
    GazeSamples,
    Marker,
    Recording,
    channel_labels,
    gaze_columns,
    microvolt_scales,
)
from toddlerp.acquisition.rig import Rig
from toddlerp.acquisition.stream_header import StreamHeader
from toddlerp.acquisition.xdf.chunks import ChunkReader, ClockOffset, Samples, StreamStart
from toddlerp.erp.analysis import marker_code
from toddlerp.erp.arrays import Floats
from toddlerp.errors import UserError


class _Timed(NamedTuple):
    values: NDArray[Any]
    stamps_s: Floats
    times_s: Floats


@dataclass
class _Stream:
    """One stream's samples, each timed by the clock offsets that precede it in the file."""

    header: StreamHeader
    role: str
    clock: ClockOffsets = field(default_factory=ClockOffsets)
    _timed: list[_Timed] = field(default_factory=list)
    _awaiting_offset: list[tuple[NDArray[Any], Floats]] = field(default_factory=list)
    _last_stamp_s: float = -np.inf

    def add(self, values: NDArray[Any], stamps_s: Floats) -> None:
        # Before the first offset, and after the source's clock is reset, times are unknown.
        n_usable = 0
        if self.clock.known and not self._awaiting_offset:
            resets = np.flatnonzero(np.diff(stamps_s, prepend=self._last_stamp_s) < -RESET_S)
            n_usable = int(resets[0]) if len(resets) else len(stamps_s)
        if n_usable:
            self._time(values[:n_usable], stamps_s[:n_usable])
        if n_usable < len(stamps_s):
            self._awaiting_offset.append((values[n_usable:], stamps_s[n_usable:]))
        self._last_stamp_s = stamps_s[-1]

    def release(self) -> None:
        for values, stamps_s in self._awaiting_offset:
            self._time(values, stamps_s)
        self._awaiting_offset.clear()

    def take(self) -> _Timed | None:
        timed, self._timed = self._timed, []
        return _Timed(*map(np.concatenate, zip(*timed, strict=True))) if timed else None

    def _time(self, values: NDArray[Any], stamps_s: Floats) -> None:
        self._timed.append(_Timed(values, stamps_s, self.clock.apply(stamps_s)))


class XdfFollower:
    """Reads a recording piece by piece. The pieces add up to the same, wherever they are cut."""

    def __init__(self, path: Path, rig: Rig) -> None:
        self.headers: list[StreamHeader] = []  # of every stream met, used or not
        self.caught_up = False
        self._rig = rig
        self._chunks = ChunkReader(path)
        self._streams: dict[int, _Stream] = {}
        self._notes: dict[str, None] = {}

    @property
    def unread_bytes(self) -> int:
        return self._chunks.unread_bytes

    def read(self, most_chunks: int | None = None, last: bool = False) -> Recording:
        """What has been written since the last call. ``last`` says that no more will be."""
        n_chunks = 0
        for chunk in islice(self._chunks.read(), most_chunks):
            n_chunks += 1
            if isinstance(chunk, StreamStart):
                self._start_stream(chunk)
            elif isinstance(chunk, Samples) and (stream := self._streams.get(chunk.stream_id)):
                stream.add(chunk.values, chunk.stamps_s)
            elif isinstance(chunk, ClockOffset) and (stream := self._streams.get(chunk.stream_id)):
                stream.clock.add(chunk.stream_time_s, chunk.offset_s)
                stream.release()
        self.caught_up = n_chunks != most_chunks
        if last:
            self._finish()
        return self._piece()

    def _start_stream(self, start: StreamStart) -> None:
        self.headers.append(start.header)
        role = self._role_of(start.header)
        rivals = [s.header.name for s in self._streams.values() if s.role == role == "eeg"]
        if rivals:
            raise UserError(
                f"It holds two EEG streams, '{rivals[0]}' and '{start.header.name}'. "
                "Choose one with eeg.stream in a rig (--rig)."
            )
        if role:
            self._streams[start.stream_id] = _Stream(start.header, role)

    def _role_of(self, header: StreamHeader) -> str | None:
        """By the rig's names; by the stream's type only for roles that the rig leaves open."""
        named = self._rig.streams
        for role, name in named.items():
            if name == header.name:
                return None if role == "events" else role
        kind = header.type.casefold()
        role = "markers" if "marker" in kind or kind == "annotations" else kind
        return role if role in {"eeg", "markers", "gaze"} - set(named) else None

    def _finish(self) -> None:
        any_offsets = any(stream.clock.known for stream in self._streams.values())
        for stream in self._streams.values():
            stream.release()
            if any_offsets and not stream.clock.known:
                self._note(
                    f"The stream '{stream.header.name}' has no clock offsets, so its timestamps "
                    "were taken to be on the recorder's clock."
                )
        if self.unread_bytes:
            self._note(
                f"The file is cut short or damaged: its last {self.unread_bytes:,} bytes "
                "could not be read. Everything before them was."
            )

    def _piece(self) -> Recording:
        eeg, gaze = None, None
        markers: list[Marker] = []
        for stream in self._streams.values():
            if (timed := stream.take()) is None:
                continue
            if stream.role == "eeg":
                eeg = self._eeg(stream.header, timed)
            elif stream.role == "markers":
                markers += _markers(stream.header, timed)
            else:
                gaze = self._gaze(stream.header, timed) or gaze
        return Recording(eeg, markers, gaze, list(self._notes))

    def _eeg(self, header: StreamHeader, timed: _Timed) -> EegSamples:
        if header.format == "string" or not 0 < header.rate_hz < np.inf:
            raise UserError(
                f"The stream '{header.name}' is not EEG: it needs numbers at a regular rate. "
                "Check eeg.stream in the rig."
            )
        if self._rig.eeg.unit is None and not any(header.units):
            self._note("The EEG names no unit, so uV was assumed. A rig's eeg.unit sets it.")
        scales, unusable = microvolt_scales(header.units, self._rig)
        layout = EegLayout(channel_labels(header.labels, self._rig), header.rate_hz, unusable)
        precision = np.float32 if header.format == "float32" else np.float64
        values_uv: Floats = timed.values.astype(precision, copy=False)
        values_uv *= scales
        return EegSamples(layout, values_uv, timed.stamps_s, timed.times_s)

    def _gaze(self, header: StreamHeader, timed: _Timed) -> GazeSamples | None:
        try:
            eyes_xy = timed.values[:, gaze_columns(header.labels)].astype(np.float64)
        except (UserError, ValueError) as error:
            self._note(f"Gaze was not read. {error}")
            return None
        return GazeSamples(timed.times_s, eyes_xy.reshape(-1, 2, 2))

    def _note(self, text: str) -> None:
        self._notes[text] = None


def _markers(header: StreamHeader, timed: _Timed) -> list[Marker]:
    if header.type == "annotations" and header.format != "string":
        # mne-lsl's player gives each code a channel, and sets that one.
        coded = [(row, header.labels[column]) for row, column in np.argwhere(timed.values)]
    else:
        coded = list(enumerate(timed.values[:, 0]))
    # A stream with a regular rate has to send something between markers.
    blanks = {"", "nan", "0"} if header.rate_hz else {""}
    return [
        Marker(float(timed.times_s[row]), code, stream=header.name)
        for row, value in coded
        if (code := marker_code(value)) not in blanks
    ]
