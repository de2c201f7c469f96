"""The recorder process: LSL streams into an XDF file. It does nothing else, so little can fail."""

import math
import os
import time
from contextlib import closing
from pathlib import Path

from toddlerp.acquisition import lsl
from toddlerp.acquisition.spool import Spool
from toddlerp.acquisition.stream_finder import StreamFinder
from toddlerp.control_link import ControlLink
from toddlerp.files.text import writing
from toddlerp.recordings.visit_folder import XDF_HEADER_FIELD, RunRecord
from toddlerp.recordings.xdf.chunks import MAGIC, ChunkReader
from toddlerp.recordings.xdf.stream_header import StreamHeader
from toddlerp.recordings.xdf.writer import XdfWriter

_POLL_S = 0.025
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


class _Recorder:
    def __init__(self, spool: Spool, writer: XdfWriter, finder: StreamFinder) -> None:
        self.tracks: dict[str, _Track] = {}
        self._spool, self._writer, self._finder = spool, writer, finder
        self._refused: dict[str, str] = {}
        self._sync_due_s = self._boundary_due_s = -math.inf

    def poll(self) -> None:
        for role, inlet in self._finder.new_inlets():
            self._connect(role, inlet)
        for track in self.tracks.values():
            track.copy_new_samples()
        now_s = time.monotonic()
        if now_s >= self._boundary_due_s:
            self._writer.write_boundary()
            self._boundary_due_s = now_s + _BOUNDARY_S
        if sync := now_s >= self._sync_due_s:
            self._sync_due_s = now_s + _SYNC_S
        self._spool.flush(sync)

    def status(self) -> dict[str, object]:
        limits_s = {"eeg": _STALL_S, "gaze": _GAZE_STALL_S}
        return {
            "connected": sorted(self.tracks),
            "flowing": sorted(r for r, t in self.tracks.items() if t.last_sample_at_s is not None),
            "stalled": [
                role for role, limit_s in limits_s.items() if self.silence_s(role) > limit_s
            ],
            "disk_refusal": self._spool.refusal,
            "names_seen": self._finder.names_seen,
            "problems": [*self._finder.problems.values(), *self._refused.values()],
        }

    def silence_s(self, role: str) -> float:
        last_s = self.tracks[role].last_sample_at_s if role in self.tracks else None
        return 0.0 if last_s is None else lsl.now_s() - last_s

    def _connect(self, role: str, inlet: lsl.Inlet) -> None:
        known = self._writer.stream_named(inlet.header.name)
        if known and known[1] != inlet.header:
            self._refused[role] = _changed(inlet.header)
            return
        self._refused.pop(role, None)
        if role in self.tracks:
            self.tracks[role].reconnect(inlet)
        else:
            stream_id = known[0] if known else self._writer.add_stream(inlet.header_xml)
            self.tracks[role] = _Track(self._writer, inlet, stream_id)


def record(
    run_file: Path, settings: RunRecord, stop_when_idle_s: float | None, link: ControlLink
) -> None:
    """Record the rig's streams until the link closes, or until the EEG has long been silent.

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
        recorder = _Recorder(spool, writer, finder)
        reported = None
        stopping = False
        while not stopping:
            stopping = link.closed.wait(_POLL_S)
            recorder.poll()
            if (status := recorder.status()) != reported:
                link.send("streams", **(reported := status))
            stopping |= recorder.silence_s("eeg") > (stop_when_idle_s or math.inf)
        writer.write_footers()
        spool.flush(sync=True)
        while spool.refusal:  # to leave now would lose all that is waiting
            link.send("streams", **recorder.status())
            time.sleep(_SYNC_S)
            spool.flush(sync=True)
    link.send("finished")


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
