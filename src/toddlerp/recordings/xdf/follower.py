"""From an XDF file's chunks to EEG, markers and gaze on one clock."""

import json
import re
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np

from toddlerp.errors import UserError, listing
from toddlerp.hardware_configs.egi import is_named
from toddlerp.hardware_configs.gaze_labels import GazeFormat, pupil_columns
from toddlerp.hardware_configs.rig import Rig
from toddlerp.recordings.markers.trigger_line import is_trigger
from toddlerp.recordings.recording import (
    EegSamples,
    GazeSamples,
    LoggedEvent,
    Marker,
    Recording,
    SideSamples,
)
from toddlerp.recordings.xdf.chunks import (
    Arrival,
    ChunkReader,
    ClockOffset,
    Damage,
    Samples,
    StreamStart,
)
from toddlerp.recordings.xdf.eeg_stream import trigger_columns
from toddlerp.recordings.xdf.eeg_track import EegTrack
from toddlerp.recordings.xdf.marker_sources import MarkerStream, TriggerChannels
from toddlerp.recordings.xdf.stream_header import ARRIVALS, StreamHeader
from toddlerp.recordings.xdf.timed_stream import Timed, TimedStream


class XdfFollower:
    """Reads a recording piece by piece. The pieces add up to the same, wherever they are cut."""

    def __init__(self, path: Path, rig: Rig) -> None:
        self.headers: list[StreamHeader] = []  # of every stream met, used or not
        self.caught_up = False
        self.n_chunks = 0  # read so far
        self._rig = rig
        self._chunks = ChunkReader(path)
        self._streams: dict[int, TimedStream] = {}
        self._eeg = EegTrack(rig)
        self._notes: dict[str, None] = {}
        self._damage: list[Damage] = []
        self._marker_streams: dict[int, MarkerStream] = {}
        self._trigger_columns: list[int] = []
        self._triggers: TriggerChannels | None = None
        self._passed_over: dict[int, StreamHeader] = {}
        self._unused: dict[str, None] = {}  # those of them that have samples

    def has_stream(self, role: str) -> bool:
        return any(stream.role == role for stream in self._streams.values())

    def move_to(self, path: Path) -> None:
        """Read on in a copy of the file."""
        self._chunks.path = path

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
                if stream.role == "eeg":
                    self._eeg.add(stream, chunk)
                else:
                    stream.add(chunk.values, chunk.stamps_s)
            elif isinstance(chunk, Samples) and (header := self._passed_over.get(chunk.stream_id)):
                self._unused[f"'{header.name}' ({header.type})"] = None
            elif isinstance(chunk, Arrival):
                self._eeg.expect(chunk)
            elif isinstance(chunk, ClockOffset) and (stream := self._streams.get(chunk.stream_id)):
                stream.clock.add(chunk.stream_time_s, chunk.offset_s)
                stream.release()
            elif isinstance(chunk, Damage):
                self._damage.append(chunk)
                self._eeg.mark_break()
        self.n_chunks += n_chunks
        self.caught_up = n_chunks != most_chunks
        if last:
            self._finish()
        return self._piece(last)

    def _start_stream(self, start: StreamStart) -> None:
        self.headers.append(start.header)
        role = self._role_of(start.header)
        rivals = [s.header.name for s in self._streams.values() if s.role == role == "eeg"]
        if rivals and rivals[0] != start.header.name:
            raise UserError(
                f"It holds two EEG streams, '{rivals[0]}' and '{start.header.name}'. "
                "Choose one with eeg.stream in a rig (--rig)."
            )
        header, is_open = start.header, "markers" not in self._rig.streams
        if role:
            self._streams[start.stream_id] = TimedStream(header, role)
        elif header.type != ARRIVALS:
            self._passed_over[start.stream_id] = header
        # Another program's stream of events is its markers. Ours is a log beside them.
        if role == "markers" or (
            role == "events" and is_open and not header.name.endswith("-Events")
        ):
            self._marker_streams[start.stream_id] = MarkerStream(header)
        if role == "eeg" and not rivals and 0 < header.rate_hz < np.inf:
            self._trigger_columns = trigger_columns(header, self._rig)
            names = [header.labels[c] or f"Ch{c + 1}" for c in self._trigger_columns]
            if names and is_open:
                self._triggers = TriggerChannels(names, header.rate_hz, header.name, is_in_eeg=True)

    def _role_of(self, header: StreamHeader) -> str | None:
        """By the rig's names; by the stream's type only for roles that the rig leaves open."""
        named = self._rig.streams
        for role, name in named.items():
            if is_named(header.name, name):
                return role
        kind = header.type.casefold()
        is_coded = "marker" in kind or kind == "annotations" or is_trigger(kind)
        role = "markers" if is_coded and kind not in ("events", "status") else kind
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
        if self._trigger_columns and not (self._triggers or self._marker_streams):
            self._note("Its trigger channel is read only if the rig has no markers.stream.")
        if self._unused:
            self._note(
                f"These streams were not used: {listing(self._unused)}. A rig's markers.stream or "
                "gaze.stream can name one."
            )
        if self.unread_bytes:
            self._note(_damage_note(self._damage))

    def _piece(self, last: bool) -> Recording:
        eeg, gaze = self._eeg.take(), None
        markers = self._trigger_markers(eeg, last)
        events: list[LoggedEvent] = []
        sides = {}
        for stream_id, stream in self._streams.items():
            timed = None if stream.role == "eeg" else stream.take()
            if source := self._marker_streams.get(stream_id):
                markers += source.add(timed, last)
            if timed is None or stream.role == "markers":
                continue
            if stream.role == "events":
                events += _events(timed)
            elif stream.role == "gaze":
                gaze = self._gaze(stream.header, timed) or gaze
            elif stream.header.format != "string":
                sides[stream.role] = SideSamples(timed.values.astype(np.float64), timed.times_s)
        sources: list[MarkerStream | TriggerChannels] = [*self._marker_streams.values()]
        sources += filter(None, [self._triggers])
        notes = [*self._eeg.notes, *self._notes, *(n for source in sources for n in source.notes)]
        return Recording(eeg, markers, gaze, notes, events, sides)

    def _trigger_markers(self, eeg: EegSamples | None, last: bool) -> list[Marker]:
        if not self._triggers:
            return []
        if not eeg:
            return self._triggers.add(np.empty((0, len(self._trigger_columns))), np.empty(0), last)
        return self._triggers.add(eeg.values_uv[:, self._trigger_columns], eeg.times_s, last)

    def _gaze(self, header: StreamHeader, timed: Timed) -> GazeSamples | None:
        try:
            form = GazeFormat.of(header.labels, header.units, self._rig)
            values = timed.values.astype(np.float64)
        except (UserError, ValueError) as error:
            self._note(f"Gaze was not read. {error}")
            return None
        if doubt := form.size_doubt(values):
            self._note(doubt)
        if not (columns := pupil_columns(header.labels)):
            return GazeSamples(timed.times_s, form.eyes_xy(values))
        pupils = np.where(values[:, columns] > 0, values[:, columns], np.nan)
        label, unit = header.labels[columns[0]], header.units[columns[0]]
        is_mm = re.search(r"_mm$|^diameter\.", label) or re.fullmatch(r"mm|millimet\w+", unit)
        return GazeSamples(timed.times_s, form.eyes_xy(values), pupils, "mm" if is_mm else unit)

    def _note(self, text: str) -> None:
        self._notes[text] = None


def _events(timed: Timed) -> list[LoggedEvent]:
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
            events += _events(Timed(chunk.values, chunk.stamps_s, chunk.stamps_s))
    return events


def _damage_note(damage: list[Damage]) -> str:
    places = listing(f"{spot.n_bytes:,} bytes from byte {spot.position:,}" for spot in damage)
    n_doubtful = sum(spot.n_samples_dropped for spot in damage)
    doubtful = f" {n_doubtful} samples beside it were left out as doubtful." if n_doubtful else ""
    return f"The file is cut short or damaged: {places} could not be read.{doubtful} The rest was."
