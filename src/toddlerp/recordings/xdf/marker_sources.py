"""The markers in an XDF file: those of a marker stream, and those of a trigger channel."""

from collections.abc import Sequence

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.erp.settings.analysis import marker_code
from toddlerp.recordings.markers.matching import as_fields
from toddlerp.recordings.markers.trigger_line import TriggerLine
from toddlerp.recordings.recording import Marker
from toddlerp.recordings.timing.sample_buffer import SampleBuffer
from toddlerp.recordings.xdf.stream_header import StreamHeader
from toddlerp.recordings.xdf.timed_stream import Timed

_TIMES_HELD = 5000
_SAMPLES_JUDGED, _SLOWEST_LINE_HZ = 8, 50


class TriggerChannels:
    """Channels of codes, piece by piece. The first one's are bare; any other's follow its name."""

    def __init__(self, names: Sequence[str], rate_hz: float, stream: str, is_in_eeg: bool) -> None:
        self._lines = [(name, TriggerLine(rate_hz)) for name in names]
        self._stream, self._is_in_eeg = stream, is_in_eeg
        self._times_s = SampleBuffer()
        self._bare: TriggerLine | None = None

    @property
    def notes(self) -> list[str]:
        return [
            f"The trigger channel '{name}' {note}."
            for name, line in self._lines
            for note in line.notes
        ]

    def add(self, values: Floats, times_s: Floats, last: bool) -> list[Marker]:
        """``values`` is (samples, channels)."""
        if len(times_s):
            self._times_s.extend(times_s)
        markers = []
        for (name, line), samples in zip(self._lines, values.T, strict=True):
            for sample, code, whole in line.add(samples, last):
                self._bare = self._bare or line
                prefix, held = (
                    "" if line is self._bare else f"{name}/",
                    max(sample, self._times_s.start),
                )
                markers.append(
                    Marker(
                        float(self._times_s[held : held + 1][0]),
                        f"{prefix}{code}",
                        sample if self._is_in_eeg else None,
                        self._stream,
                        (f"{prefix}{whole}",) * (whole != code),
                    )
                )
        self._times_s.keep_last(_TIMES_HELD)
        return sorted(markers, key=lambda marker: marker.time_s)


class MarkerStream:
    """A sample is a marker, unless the stream sends a port's state at a regular rate."""

    def __init__(self, header: StreamHeader) -> None:
        self._header = header
        self._line: TriggerChannels | None = None
        self._held = ("", -np.inf)  # the last sample's code and time

    @property
    def notes(self) -> list[str]:
        return self._line.notes if self._line else []

    def add(self, timed: Timed | None, last: bool) -> list[Marker]:
        header = self._header
        if timed and not self._line and self._is_line(timed.times_s):
            names = [label or f"Ch{i + 1}" for i, label in enumerate(header.labels)]
            self._line = TriggerChannels(names, header.rate_hz, header.name, is_in_eeg=False)
        if self._line:
            timed = timed or Timed(np.empty((0, len(header.labels))), np.empty(0), np.empty(0))
            return self._line.add(timed.values, timed.times_s, last)
        if not timed:
            return []
        if header.type == "annotations" and header.format != "string":
            # mne-lsl's player gives each code a channel, and sets that one.
            return [
                Marker(float(timed.times_s[row]), code, stream=header.name)
                for row, column in np.argwhere(timed.values)
                if (code := marker_code(header.labels[column]))
            ]
        keys = [label or f"Ch{i + 1}" for i, label in enumerate(header.labels)][1:]
        markers = []
        for time_s, (first, *others) in zip(timed.times_s.tolist(), timed.values, strict=True):
            if self._is_new(code := marker_code(first), time_s):
                fields = as_fields(dict(zip(keys, map(str, others), strict=True)))
                markers.append(Marker(time_s, code, stream=header.name, fields=fields))
        return markers

    def _is_line(self, times_s: Floats) -> bool:
        """Some programs declare a rate, and then send only their markers."""
        header = self._header
        if header.format == "string" or header.type == "annotations":
            return False
        if header.rate_hz < _SLOWEST_LINE_HZ or len(times_s) < _SAMPLES_JUDGED:
            return False
        took_s = float(times_s[_SAMPLES_JUDGED - 1] - times_s[0])
        return took_s < 1.5 * _SAMPLES_JUDGED / header.rate_hz + 0.05

    def _is_new(self, code: str, time_s: float) -> bool:
        """At a regular rate, a stream sends something between markers, and while one lasts."""
        if not (rate_hz := self._header.rate_hz) > 0:
            return bool(code)
        (before, before_s), self._held = self._held, (code, time_s)
        is_held = code == before and time_s - before_s < min(2.5 / rate_hz, 0.1)
        return code not in ("", "nan", "0") and not is_held
