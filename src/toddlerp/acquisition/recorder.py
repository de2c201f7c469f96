"""Copying LSL streams into an XDF file."""

import math
import os
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from toddlerp.acquisition import lsl
from toddlerp.acquisition.spool import Spool
from toddlerp.acquisition.stream_finder import StreamFinder
from toddlerp.files.text import writing
from toddlerp.recordings.visit_folder import XDF_HEADER_FIELD, RunRecord
from toddlerp.recordings.xdf.chunks import MAGIC, ChunkReader
from toddlerp.recordings.xdf.stream_header import StreamHeader
from toddlerp.recordings.xdf.writer import XdfWriter

_SYNC_S = 0.4
_CLOCK_OFFSET_S = 5.0
_BOUNDARY_S = 10.0
_STALL_S = 1.5
_GAZE_STALL_S = 10.0  # some trackers send nothing while they see no eyes


class _Track:
    """One stream in the file, fed by an inlet that a restarted source may replace."""

    def __init__(self, writer: XdfWriter, inlet: lsl.Inlet, stream_id: int) -> None:
        self.last_sample_at_s: float | None = None
        self._writer, self._inlet = writer, inlet
        self._stream_id = stream_id
        self._offset_due_s = -math.inf

    def reconnect(self, inlet: lsl.Inlet) -> None:
        self.copy_new_samples()
        self._inlet = inlet
        self._offset_due_s = -math.inf

    def copy_new_samples(self) -> None:
        now_s = lsl.now_s()
        if self._inlet.clock_was_reset():
            self._offset_due_s = now_s
        if now_s >= self._offset_due_s and (offset_s := self._inlet.clock_offset_s()) is not None:
            self._writer.write_clock_offset(self._stream_id, now_s - offset_s, offset_s)
            self._offset_due_s = now_s + _CLOCK_OFFSET_S
        values, stamps_s = self._inlet.pull()
        if len(stamps_s):
            self._writer.write_samples(self._stream_id, values, stamps_s)
            self.last_sample_at_s = now_s


class Recorder:
    def __init__(self, spool: Spool, writer: XdfWriter, finder: StreamFinder) -> None:
        self._tracks: dict[str, _Track] = {}
        self._spool, self._writer, self._finder = spool, writer, finder
        self._refused: dict[str, str] = {}
        self._sync_due_s = self._boundary_due_s = -math.inf

    def poll(self) -> None:
        for role, inlet in self._finder.new_inlets():
            self._connect(role, inlet)
        for track in self._tracks.values():
            track.copy_new_samples()
        now_s = time.monotonic()
        if now_s >= self._boundary_due_s:
            self._writer.write_boundary()
            self._boundary_due_s = now_s + _BOUNDARY_S
        if sync := now_s >= self._sync_due_s:
            self._sync_due_s = now_s + _SYNC_S
        self._spool.flush(sync)

    def finish(self) -> Iterator[None]:
        """Close the streams. It yields while the disk refuses: to leave would lose the rest."""
        self._writer.write_footers()
        self._spool.flush(sync=True)
        while self._spool.refusal:
            yield
            time.sleep(_SYNC_S)
            self._spool.flush(sync=True)

    @property
    def connected(self) -> tuple[str, ...]:
        return tuple(sorted(self._tracks))

    @property
    def flowing(self) -> tuple[str, ...]:
        return tuple(r for r in self.connected if self._tracks[r].last_sample_at_s is not None)

    @property
    def stalled(self) -> tuple[str, ...]:
        limits_s = {"eeg": _STALL_S, "gaze": _GAZE_STALL_S}
        return tuple(role for role, limit_s in limits_s.items() if self.silence_s(role) > limit_s)

    @property
    def names_seen(self) -> tuple[str, ...]:
        return tuple(self._finder.names_seen or ())

    @property
    def problems(self) -> tuple[str, ...]:
        return (*self._finder.problems.values(), *self._refused.values())

    @property
    def disk_refusal(self) -> str | None:
        return self._spool.refusal

    def silence_s(self, role: str) -> float:
        last_s = self._tracks[role].last_sample_at_s if role in self._tracks else None
        return 0.0 if last_s is None else lsl.now_s() - last_s

    def _connect(self, role: str, inlet: lsl.Inlet) -> None:
        known = self._writer.stream_named(inlet.header.name)
        if known and known[1] != inlet.header:
            self._refused[role] = _changed(inlet.header)
            return
        self._refused.pop(role, None)
        if role in self._tracks:
            self._tracks[role].reconnect(inlet)
        else:
            stream_id = known[0] if known else self._writer.add_stream(inlet.header_xml)
            self._tracks[role] = _Track(self._writer, inlet, stream_id)


@contextmanager
def recording(run_file: Path, settings: RunRecord) -> Iterator[Recorder]:
    """Open a run's file, and look for the rig's streams.

    If the file has chunks already, an earlier recorder of this run died, and this one carries on.
    """
    streams = settings.rig.streams
    needed = frozenset(streams) & {"eeg", "markers", "gaze"}
    fields = {"datetime": settings.started, XDF_HEADER_FIELD: settings.model_dump_json()}
    # The finder first: its inlets hold the samples that come while the file is being read.
    with (
        StreamFinder(streams, needed) as finder,
        writing(run_file),
        closing(Spool(run_file)) as spool,
    ):
        earlier = ChunkReader(run_file)
        writer = XdfWriter(spool, fields, earlier.read())
        _drop_half_chunk(run_file, earlier.position if earlier.position > len(MAGIC) else 0)
        yield Recorder(spool, writer, finder)


def _drop_half_chunk(run_file: Path, whole_bytes: int) -> None:
    """It would hide all that follows it from other readers. It is kept aside, not lost."""
    if run_file.stat().st_size > whole_bytes:
        with run_file.open("rb") as file, run_file.with_suffix(".cut").open("ab") as aside:
            file.seek(whole_bytes)
            aside.write(file.read())
        os.truncate(run_file, whole_bytes)


def _changed(header: StreamHeader) -> str:
    return (
        f"The stream '{header.name}' came back with other channels or another rate, and is not "
        "being recorded. Restore its settings, or stop and start again to add a run."
    )
