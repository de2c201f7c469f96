"""The recorder process: LSL streams into an XDF file. It does nothing else, so little can fail."""

import math
import time
from pathlib import Path

from toddlerp.acquisition import lsl
from toddlerp.acquisition.stream_finder import StreamFinder
from toddlerp.acquisition.stream_header import StreamHeader
from toddlerp.acquisition.visit_folder import XDF_HEADER_FIELD, RunRecord
from toddlerp.acquisition.xdf.writer import XdfWriter
from toddlerp.control_link import ControlLink
from toddlerp.files.text import writing

_POLL_S = 0.025
_SYNC_S = 0.4
_CLOCK_OFFSET_S = 5.0
_BOUNDARY_S = 10.0


class _Track:
    """One stream in the file, fed by an inlet that a restarted source may replace."""

    def __init__(self, writer: XdfWriter, inlet: lsl.Inlet) -> None:
        self.header = inlet.header
        self.last_sample_at_s: float | None = None
        self._writer, self._inlet = writer, inlet
        self._stream_id = writer.add_stream(inlet.header_xml)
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
    def __init__(self, writer: XdfWriter, finder: StreamFinder) -> None:
        self.tracks: dict[str, _Track] = {}
        self._writer, self._finder = writer, finder
        self._refused: dict[str, str] = {}
        self._sync_due_s = self._boundary_due_s = -math.inf

    def poll(self) -> None:
        for role, inlet in self._finder.new_inlets():
            if role not in self.tracks:
                self.tracks[role] = _Track(self._writer, inlet)
            elif inlet.header == self.tracks[role].header:
                self.tracks[role].reconnect(inlet)
                self._refused.pop(role, None)
            else:
                self._refused[role] = _changed(inlet.header)
        for track in self.tracks.values():
            track.copy_new_samples()
        now_s = time.monotonic()
        if now_s >= self._boundary_due_s:
            self._writer.write_boundary()
            self._boundary_due_s = now_s + _BOUNDARY_S
        if now_s >= self._sync_due_s:
            self._writer.sync()
            self._sync_due_s = now_s + _SYNC_S
        self._writer.flush()

    def status(self) -> dict[str, object]:
        return {
            "connected": sorted(self.tracks),
            "flowing": sorted(r for r, t in self.tracks.items() if t.last_sample_at_s is not None),
            "names_seen": self._finder.names_seen,
            "problems": [*self._finder.problems.values(), *self._refused.values()],
        }

    def eeg_silence_s(self) -> float:
        last_s = self.tracks["eeg"].last_sample_at_s if "eeg" in self.tracks else None
        return 0.0 if last_s is None else lsl.now_s() - last_s


def record(
    run_file: Path, settings: RunRecord, stop_when_idle_s: float | None, link: ControlLink
) -> None:
    """Record the rig's streams until the link closes, or until the EEG has long been silent."""
    streams = settings.rig.streams
    needed = frozenset(streams) - {"events"}
    # Appending, so that not even a bug can overwrite a recording.
    with writing(run_file), run_file.open("ab") as file, StreamFinder(streams, needed) as finder:
        writer = XdfWriter(
            file, {"datetime": settings.started, XDF_HEADER_FIELD: settings.model_dump_json()}
        )
        recorder = _Recorder(writer, finder)
        reported = None
        stopping = False
        while not stopping:
            stopping = link.closed.wait(_POLL_S)
            recorder.poll()
            if (status := recorder.status()) != reported:
                link.send("streams", **(reported := status))
            stopping |= recorder.eeg_silence_s() > (stop_when_idle_s or math.inf)
        writer.write_footers()
        writer.sync()
    link.send("finished")


def _changed(header: StreamHeader) -> str:
    return (
        f"The stream '{header.name}' came back with other channels or another rate, and is not "
        "being recorded. Restore its settings, or stop and start again to add a run."
    )
