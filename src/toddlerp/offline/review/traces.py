"""One run's continuous EEG, held on disk so that any stretch of it can be read at once."""

import tempfile
import threading
import weakref
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np
from scipy import signal

from toddlerp.erp.arrays import Floats
from toddlerp.errors import UserError
from toddlerp.files.text import blaming
from toddlerp.hardware_configs.rig import Rig
from toddlerp.offline.review.gaze_track import GazeTrack, gaze_points
from toddlerp.offline.review.pieces import run_pieces
from toddlerp.recordings.recording import (
    BadSpan,
    EegLayout,
    LoggedEvent,
    Marker,
    NoEegError,
    Recording,
)
from toddlerp.recordings.timing.timeline import Timeline

_PADDING_S = 2.0
_ROWS_AT_ONCE = 20_000
Band = tuple[float, float]


class RunTraces:
    """Times count from the run's first EEG sample, as in trials.csv and exclusions.csv."""

    layout: EegLayout
    origin_s: float  # the first sample's time on the markers' clock
    gaze: GazeTrack

    def __init__(self, path: Path, rig: Rig) -> None:
        self.path, self.rig = path, rig
        self.markers: list[Marker] = []
        self.events: list[LoggedEvent] = []
        self.bad_spans: list[BadSpan] = []
        self._store = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._store.close)
        self._lock = threading.Lock()
        with blaming(path):
            timeline = self._take(run_pieces(path, rig))
        self.spans, self.fills = timeline.spans(), timeline.fills
        times_s = [np.interp(span, *timeline.knots(span)) for span in self.spans]
        self.times_s: Floats = np.maximum.accumulate(np.concatenate(times_s) - self.origin_s)

    @property
    def duration_s(self) -> float:
        return float(self.times_s[-1]) + 1 / self.layout.rate_hz

    def gaps_s(self) -> list[tuple[float, float]]:
        """Where samples were lost, cut out or made up."""
        edges = [(span.start - 1, span.start) for span in self.spans[1:]]
        edges += [(fill.start, fill.stop - 1) for fill in self.fills]
        return sorted((float(self.times_s[a]), float(self.times_s[b])) for a, b in edges)

    def time_of(self, lsl_s: float) -> float:
        """When something that happened at a moment shows in the EEG, whose amplifier delays it."""
        return lsl_s + self.rig.amplifier_delay_ms / 1000 - self.origin_s

    def onset_s(self, marker: Marker) -> float:
        return marker.time_s + self.rig.delay_ms_of(marker.code) / 1000 - self.origin_s

    def stretches(
        self, start_s: float, end_s: float, band_hz: Band | None
    ) -> Iterator[tuple[Floats, Floats]]:
        """The times and (channels, samples) of each unbroken stretch between two times.

        Without a band to filter to, only each channel's offset is taken out.
        """
        first, stop = np.searchsorted(self.times_s, [start_s, end_s]).tolist()
        padding = round(_PADDING_S * self.layout.rate_hz) if band_hz else 0
        for span in self.spans:
            wanted = range(max(first, span.start), min(stop, span.stop))
            if not wanted:
                continue
            read = range(
                max(wanted.start - padding, span.start), min(wanted.stop + padding, span.stop)
            )
            values_uv = _levelled(self._read(read).T, band_hz, self.layout.rate_hz)
            inside = slice(wanted.start - read.start, wanted.stop - read.start)
            yield self.times_s[wanted.start : wanted.stop], values_uv[:, inside]

    def _read(self, samples: range) -> Floats:
        values_uv = np.empty((len(samples), len(self.layout.channels)), np.float32)
        with self._lock:
            self._store.seek(samples.start * values_uv[0].nbytes)
            self._store.readinto(values_uv.data)
        return values_uv

    def _take(self, pieces: Iterable[Recording]) -> Timeline:
        timeline, gaze = None, []
        for piece in pieces:
            self.markers += piece.markers
            self.events += piece.events
            gaze += [gaze_points(piece.gaze)] if piece.gaze else []
            self.bad_spans += piece.bad_spans
            if eeg := piece.eeg:
                if timeline is None:
                    self.layout, self.origin_s = eeg.layout, float(eeg.times_s[0])
                    timeline = Timeline(eeg.layout.rate_hz)
                timeline.extend(eeg)
                self._write(eeg.values_uv)
        if timeline is None:
            raise NoEegError("It holds no EEG samples. Check that the amplifier was streaming.")
        timeline.end()
        self.gaze = GazeTrack(gaze, self.time_of(0))
        return timeline

    def _write(self, values_uv: Floats) -> None:
        try:
            for at in range(0, len(values_uv), _ROWS_AT_ONCE):
                with np.errstate(over="ignore"):
                    rows = np.ascontiguousarray(values_uv[at : at + _ROWS_AT_ONCE], np.float32)
                self._store.write(rows.data)
            self._store.flush()
        except OSError as error:
            raise UserError(
                f"A passing copy of its EEG cannot be kept in {tempfile.gettempdir()} "
                f"({error.strerror}). Free as much space there as the recording takes."
            ) from error


def columns_of(layout: EegLayout, labels: Sequence[str]) -> list[int]:
    return [layout.column(label) for label in labels]


def _levelled(values_uv: Floats, band_hz: Band | None, rate_hz: float) -> Floats:
    values_uv = np.ascontiguousarray(values_uv)
    missing = ~np.isfinite(values_uv)
    for row in np.flatnonzero(missing.any(axis=1)):  # bridged for the filter, and blanked after it
        known = np.flatnonzero(~missing[row])
        samples = np.arange(values_uv.shape[1])
        values_uv[row] = np.interp(samples, known, values_uv[row, known]) if len(known) else 0
    values_uv -= values_uv.mean(axis=1, keepdims=True)
    if band_hz:
        sections = _sections(band_hz, rate_hz)
        padding = min(values_uv.shape[1] - 1, round(rate_hz / 2))
        for first in range(0, len(values_uv), 16):  # a whole net's copies would be large
            some = slice(first, first + 16)
            values_uv[some] = signal.sosfiltfilt(sections, values_uv[some], padlen=padding)
    values_uv[missing] = np.nan
    return values_uv


@lru_cache(maxsize=8)
def _sections(band_hz: Band, rate_hz: float) -> Floats:
    """A gentle high-pass, which settles within the padding, and a low-pass that damps mains."""
    high = signal.butter(2, band_hz[0], "highpass", fs=rate_hz, output="sos")
    low = signal.butter(4, min(band_hz[1], 0.45 * rate_hz), fs=rate_hz, output="sos")
    return np.concatenate([high, low])
