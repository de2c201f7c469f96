"""A run's EEG, from one XDF stream or from several that a restarted source sent in turn."""

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.errors import UserError, listing
from toddlerp.hardware_configs.rig import Rig
from toddlerp.recordings.recording import EegLayout, EegSamples
from toddlerp.recordings.timing.arrivals import Auditor
from toddlerp.recordings.xdf.chunks import Arrival, Samples
from toddlerp.recordings.xdf.eeg_stream import eeg_layout, stream_labels, stream_scales
from toddlerp.recordings.xdf.stream_header import StreamHeader
from toddlerp.recordings.xdf.timed_stream import Timed, TimedStream


class EegTrack:
    """Its channels are those of the first stream with samples. Later ones follow the labels."""

    def __init__(self, rig: Rig) -> None:
        self.notes: dict[str, None] = {}
        self._rig = rig
        self._streams: list[TimedStream] = []  # that have sent samples, in turn
        self._layout: EegLayout | None = None
        self._auditor: Auditor | None = None
        self._arrival: Arrival | None = None
        self._arrivals: list[tuple[int, float]] = []  # of samples not yet given, by number
        self._joins: set[int] = set()
        self._n_added = self._n_given = 0
        self._created_s = np.nan
        self._scales: dict[StreamHeader, Floats] = {}

    def expect(self, arrival: Arrival) -> None:
        self._arrival = arrival

    def mark_break(self) -> None:
        """Samples may be missing here, too few for the timestamps to show it."""
        self._joins.add(self._n_added)

    def add(self, stream: TimedStream, chunk: Samples) -> None:
        name, rate_hz = stream.header.name, stream.header.rate_hz
        if self._streams and stream is not self._streams[-1]:
            if any(stream is earlier for earlier in self._streams):
                raise UserError(
                    f"It holds two EEG streams named '{name}' that ran at the same time. Record "
                    "each amplifier under a name of its own."
                )
            if rate_hz != self._streams[0].header.rate_hz:
                note = f"The EEG came back at {rate_hz:g} Hz, and that part was left out."
                self.notes[note] = None
                return
            self._streams[-1].release()
            self.mark_break()
        if not self._streams or stream is not self._streams[-1]:
            self._streams.append(stream)
        stream.add(chunk.values, chunk.stamps_s)
        self._n_added += len(chunk.stamps_s)
        if self._arrival and self._arrival.last_stamp_s == chunk.stamps_s[-1]:
            self._arrivals.append((self._n_added - 1, self._arrival.arrived_s))
        self._arrival = None

    def take(self) -> EegSamples | None:
        """The samples that have been timed since the last call."""
        parts = [(stream, timed) for stream in self._streams if (timed := stream.take())]
        if not parts:
            return None
        oldest = self._streams[0]
        if self._layout is None or self._auditor is None:
            self._layout, _, notes = eeg_layout(oldest.header, self._rig)
            self._auditor = Auditor(self._layout.rate_hz)
            self.notes |= dict.fromkeys(notes)
        pieces = [(self._in_uv(stream, t), t.stamps_s, t.times_s) for stream, t in parts]
        values_uv, stamps_s, times_s = (
            pieces[0] if len(pieces) == 1 else map(np.concatenate, zip(*pieces, strict=True))
        )
        first, self._n_given = self._n_given, self._n_given + len(stamps_s)
        joins = sorted(j - first for j in self._joins if max(first, 1) <= j < self._n_given)
        arrivals_s = np.full(len(stamps_s), np.nan)
        due = [arrival for arrival in self._arrivals if arrival[0] < self._n_given]
        arrivals_s[[sample - first for sample, _ in due]] = [arrived_s for _, arrived_s in due]
        del self._arrivals[: len(due)]
        if not first:
            self._created_s = oldest.header.created_s + float(times_s[0] - stamps_s[0])
        eeg = EegSamples(self._layout, values_uv, stamps_s, times_s, tuple(joins))
        return self._auditor.audited(eeg, arrivals_s, self._created_s)

    def _in_uv(self, stream: TimedStream, timed: Timed) -> Floats:
        header, oldest = stream.header, self._streams[0].header
        precision = np.float32 if oldest.format == "float32" else np.float64
        values_uv: Floats = timed.values.astype(precision, copy=False)
        if header not in self._scales:
            self._scales[header] = stream_scales(header, self._rig)[0]
        if ((scales := self._scales[header]) != 1).any():
            values_uv *= scales
        wanted, found = (stream_labels(each, self._rig) for each in (oldest, header))
        if wanted == found:
            return values_uv
        columns = [found.index(name) if name and found.count(name) == 1 else -1 for name in wanted]
        gone = [name or "a channel" for name, c in zip(wanted, columns, strict=True) if c < 0]
        note = (
            "The EEG restarted with other channels or another order, and its labels were followed."
        )
        self.notes[note + (f" From then on it lacks: {listing(gone)}." if gone else "")] = None
        return np.where(np.array(columns) < 0, np.nan, values_uv[:, columns]).astype(precision)
