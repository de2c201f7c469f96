"""From an XDF file's chunks to EEG, markers and gaze on one clock."""

import json
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from toddlerp.erp.arrays import Floats
from toddlerp.erp.settings.analysis import marker_code
from toddlerp.errors import UserError, listing
from toddlerp.hardware_configs.gaze_labels import gaze_columns
from toddlerp.hardware_configs.rig import Rig
from toddlerp.recordings.recording import (
    EegSamples,
    GazeSamples,
    LoggedEvent,
    Marker,
    Recording,
    SideSamples,
)
from toddlerp.recordings.timing.clock_offsets import RESET_S, ClockOffsets
from toddlerp.recordings.xdf.chunks import ChunkReader, ClockOffset, Damage, Samples, StreamStart
from toddlerp.recordings.xdf.eeg_stream import eeg_layout
from toddlerp.recordings.xdf.stream_header import StreamHeader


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
    n_added: int = 0

    def add(self, values: NDArray[Any], stamps_s: Floats) -> None:
        # Before the first offset, and after the source's clock is reset, times are unknown.
        self.n_added += len(stamps_s)
        n_usable = 0
        if self.clock.known and not self._awaiting_offset:
            before_s = np.concatenate([[self._last_stamp_s], stamps_s[:-1]])
            (resets,) = (stamps_s - before_s < -RESET_S).nonzero()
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
        self.n_chunks = 0  # read so far
        self._rig = rig
        self._chunks = ChunkReader(path)
        self._streams: dict[int, _Stream] = {}
        self._notes: dict[str, None] = {}
        self._damage: list[Damage] = []
        self._eeg_joins: list[int] = []  # counted from the first sample
        self._n_eeg_given = 0

    @property
    def unread_bytes(self) -> int:
        return sum(damage.n_bytes for damage in self._damage)

    def read(self, most_chunks: int | None = None, last: bool = False) -> Recording:
        """What has been written since the last call. ``last`` says that no more will be."""
        n_chunks = 0
        for chunk in islice(self._chunks.read(last), most_chunks):
            n_chunks += 1
            if isinstance(chunk, StreamStart):
                self._start_stream(chunk)
            elif isinstance(chunk, Samples) and (stream := self._streams.get(chunk.stream_id)):
                stream.add(chunk.values, chunk.stamps_s)
            elif isinstance(chunk, ClockOffset) and (stream := self._streams.get(chunk.stream_id)):
                stream.clock.add(chunk.stream_time_s, chunk.offset_s)
                stream.release()
            elif isinstance(chunk, Damage):
                self._damage.append(chunk)
                self._eeg_joins += [s.n_added for s in self._streams.values() if s.role == "eeg"]
        self.n_chunks += n_chunks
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
                return role
        kind = header.type.casefold()
        role = "markers" if "marker" in kind or kind == "annotations" else kind
        return role if role in {"eeg", "markers", "gaze", "events"} - set(named) else None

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
            self._note(_damage_note(self._damage))

    def _piece(self) -> Recording:
        eeg, gaze = None, None
        markers: list[Marker] = []
        events: list[LoggedEvent] = []
        sides = {}
        for stream in self._streams.values():
            if (timed := stream.take()) is None:
                continue
            if stream.role == "eeg":
                eeg = self._eeg(stream.header, timed)
            elif stream.role == "markers":
                markers += _markers(stream.header, timed)
            elif stream.role == "events":
                events += _events(timed)
            elif stream.role == "gaze":
                gaze = self._gaze(stream.header, timed) or gaze
            elif stream.header.format != "string":
                sides[stream.role] = SideSamples(timed.values.astype(np.float64), timed.times_s)
        return Recording(eeg, markers, gaze, list(self._notes), events, sides)

    def _eeg(self, header: StreamHeader, timed: _Timed) -> EegSamples:
        layout, scales, notes = eeg_layout(header, self._rig)
        self._notes |= dict.fromkeys(notes)
        precision = np.float32 if header.format == "float32" else np.float64
        values_uv: Floats = timed.values.astype(precision, copy=False)
        if (scales != 1).any():
            values_uv *= scales
        # Samples may have gone with a damaged chunk, too few for the timestamps to show it.
        first, self._n_eeg_given = self._n_eeg_given, self._n_eeg_given + len(values_uv)
        joins = {j - first for j in self._eeg_joins if max(first, 1) <= j < self._n_eeg_given}
        return EegSamples(layout, values_uv, timed.stamps_s, timed.times_s, tuple(sorted(joins)))

    def _gaze(self, header: StreamHeader, timed: _Timed) -> GazeSamples | None:
        try:
            eyes_xy = timed.values[:, gaze_columns(header.labels, self._rig)].astype(np.float64)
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


def _events(timed: _Timed) -> list[LoggedEvent]:
    events = []
    for time_s, text in zip(timed.times_s, timed.values[:, 0], strict=True):
        with suppress(ValueError):  # another program's stream of this type need not be JSON
            if isinstance(details := json.loads(str(text)), dict) and "event" in details:
                events.append(LoggedEvent(float(time_s), details))
    return events


def read_events(path: Path, rig: Rig) -> list[LoggedEvent]:
    """The events alone, on their own clock, in little memory however long the EEG is."""
    events, stream_id = [], None
    for chunk in ChunkReader(path).read(last=True):
        if isinstance(chunk, StreamStart) and chunk.header.name == rig.streams.get("events"):
            stream_id = chunk.stream_id
        elif isinstance(chunk, Samples) and chunk.stream_id == stream_id:
            events += _events(_Timed(chunk.values, chunk.stamps_s, chunk.stamps_s))
    return events


def _damage_note(damage: list[Damage]) -> str:
    places = listing(f"{spot.n_bytes:,} bytes from byte {spot.position:,}" for spot in damage)
    n_doubtful = sum(spot.n_samples_dropped for spot in damage)
    doubtful = f" {n_doubtful} samples beside it were left out as doubtful." if n_doubtful else ""
    return f"The file is cut short or damaged: {places} could not be read.{doubtful} The rest was."
