"""Copying LSL streams into an XDF file."""

import math
import os
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from toddlerp.acquisition import lsl
from toddlerp.acquisition.spool import Spool
from toddlerp.acquisition.stream_finder import StreamFinder
from toddlerp.recordings.second_copy import longest
from toddlerp.recordings.visit_folder import XDF_HEADER_FIELD, RunRecord
from toddlerp.recordings.xdf.chunks import MAGIC, ChunkReader
from toddlerp.recordings.xdf.writer import XdfWriter

_POLL_S = 0.03  # with no EEG to wait for
_CLOCK_OFFSET_S = 5.0
_BOUNDARY_S = 10.0
_STALL_S = 1.5
_GAZE_STALL_S = 10.0  # some trackers send nothing while they see no eyes


class _Track:
    """One inlet, and the stream in the file that it feeds."""

    def __init__(self, writer: XdfWriter, inlet: lsl.Inlet, is_eeg: bool) -> None:
        self._writer, self._inlet, self._is_eeg = writer, inlet, is_eeg
        known = writer.stream_named(inlet.header.name)
        # A source that comes back with other channels is a new stream of the same name.
        is_same = known and known[1] == inlet.header
        self._stream_id = known[0] if known and is_same else writer.add_stream(inlet.header_xml)
        self._offset_due_s = -math.inf

    def copy_new_samples(self) -> bool:
        """Whether there were any."""
        if self._is_eeg:
            values, stamps_s, now_s = self._inlet.pull_on_arrival()
        else:
            (values, stamps_s), now_s = self._inlet.pull(), lsl.now_s()
        is_due = now_s >= self._offset_due_s and not self._inlet.has_restarted
        if is_due and (offset_s := self._inlet.clock_offset_s()) is not None:
            self._writer.write_clock_offset(self._stream_id, now_s - offset_s, offset_s)
            self._offset_due_s = now_s + _CLOCK_OFFSET_S
        if len(stamps_s):
            if self._is_eeg:
                self._writer.write_arrival(self._stream_id, now_s, float(stamps_s[-1]))
            self._writer.write_samples(self._stream_id, values, stamps_s)
        return bool(len(stamps_s))


class Recorder:
    def __init__(self, spool: Spool, writer: XdfWriter, finder: StreamFinder) -> None:
        self._tracks: dict[str, _Track] = {}
        self._last_sample_s: dict[str, float] = {}
        self._spool, self._writer, self._finder = spool, writer, finder
        self._eeg_rate_hz: float | None = None
        self._rate_problem: str | None = None
        self._boundary_due_s = -math.inf

    def poll(self) -> None:
        """Copy what has come. It waits a moment for the EEG, so as to time its arrival."""
        if "eeg" not in self._tracks:
            time.sleep(_POLL_S)
        for role, inlet in self._finder.new_inlets():
            self._connect(role, inlet)
        for role, track in self._tracks.items():
            if track.copy_new_samples():
                self._last_sample_s[role] = lsl.now_s()
        if (now_s := time.monotonic()) >= self._boundary_due_s:
            self._writer.write_boundary()
            self._boundary_due_s = now_s + _BOUNDARY_S
        self._spool.flush()

    def finish(self) -> Iterator[None]:
        """Close the streams. It yields while no disk has it all: to leave would lose the rest."""
        self._writer.write_footers()
        self._spool.flush()
        while not self._spool.is_done:
            yield
            time.sleep(_POLL_S)

    @property
    def connected(self) -> tuple[str, ...]:
        return tuple(sorted(self._tracks))

    @property
    def flowing(self) -> tuple[str, ...]:
        return tuple(r for r in self.connected if r in self._last_sample_s)

    @property
    def stalled(self) -> tuple[str, ...]:
        limits_s = {"eeg": _STALL_S, "gaze": _GAZE_STALL_S}
        return tuple(role for role, limit_s in limits_s.items() if self.silence_s(role) > limit_s)

    @property
    def names_seen(self) -> tuple[str, ...]:
        return tuple(self._finder.names_seen or ())

    @property
    def problems(self) -> tuple[str, ...]:
        return (*self._finder.problems.values(), *filter(None, [self._rate_problem]))

    @property
    def disk_troubles(self) -> dict[str, str]:
        """What is wrong with each copy that is not being written, by its path."""
        return {str(copy.path): why for copy in self._spool.copies if (why := copy.trouble)}

    def silence_s(self, role: str) -> float:
        return lsl.now_s() - self._last_sample_s[role] if role in self._last_sample_s else 0.0

    def _connect(self, role: str, inlet: lsl.Inlet) -> None:
        if role in self._tracks:
            self._tracks[role].copy_new_samples()
        self._tracks[role] = _Track(self._writer, inlet, role == "eeg")
        if role == "eeg":
            rate_hz = inlet.header.rate_hz
            self._eeg_rate_hz = self._eeg_rate_hz or rate_hz
            self._rate_problem = None
            if rate_hz != self._eeg_rate_hz:
                self._rate_problem = (
                    f"The EEG came back at {rate_hz:g} Hz, and cannot be scored with the rest. Set "
                    f"it to {self._eeg_rate_hz:g} Hz again."
                )


@contextmanager
def recording(copies: Sequence[Path], settings: RunRecord) -> Iterator[Recorder]:
    """Open a run's file and its second copy, and look for the rig's streams.

    If they have chunks already, an earlier recorder of this run died, and this one carries on.
    """
    streams = settings.rig.streams
    needed = frozenset(streams) & {"eeg", "markers", "gaze"}
    fields = {"datetime": settings.started, XDF_HEADER_FIELD: settings.model_dump_json()}
    # The finder first: its inlets hold the samples that come while the file is being read.
    with StreamFinder(streams, needed) as finder, closing(Spool(copies)) as spool:
        earlier = ChunkReader(longest(copies))
        writer = XdfWriter(spool, fields, earlier.read() if earlier.path.exists() else ())
        whole_bytes = earlier.position if earlier.position > len(MAGIC) else 0
        for copy in spool.copies:
            try:
                _make_level(copy.path, earlier.path, whole_bytes)
            except OSError as error:
                copy.damage = error.strerror or str(error)
        yield Recorder(spool, writer, finder)


def _make_level(path: Path, source: Path, whole_bytes: int) -> None:
    """Have a copy end with the last whole chunk. Half a one would hide all that follows it."""
    size = path.stat().st_size if path.exists() else 0
    if size > whole_bytes:  # it is kept aside, not lost
        with path.open("rb") as file, path.with_suffix(".cut").open("ab") as aside:
            file.seek(whole_bytes)
            aside.write(file.read())
        os.truncate(path, whole_bytes)
    elif size < whole_bytes:
        with source.open("rb") as file, path.open("ab") as behind:
            file.seek(size)
            behind.write(file.read(whole_bytes - size))
