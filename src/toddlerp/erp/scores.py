"""Scores of waveforms. Each takes (waveforms, times) and gives a value each, NaN if it has none."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from toddlerp.erp.arrays import Floats, Indices
from toddlerp.erp.dtw import warp_direction
from toddlerp.erp.epoch_grid import EpochGrid, nearest_sample
from toddlerp.erp.settings.analysis import Measure, ScoreName
from toddlerp.erp.spline import spline_matrix

_UPSAMPLING = 10
_SPLINE_REACH = 28  # samples; a spline's dependence on one falls 3.7-fold with each
_WIDENING_MS = 20
_AROUND_PEAK_MS = 30


class Scoring(NamedTuple):
    """What a score needs to know besides the waveforms."""

    grid: EpochGrid
    measure: Measure
    baseline_ms: tuple[float, float] = (-100, 0)
    grand_average_uv: Floats | None = None  # a study's, along the grid

    @property
    def sign(self) -> int:
        return -1 if self.measure.polarity == "negative" else 1

    @property
    def window(self) -> slice:
        span = self.measure.span
        return self.grid.band(span) if self.measure.band_hz else self.grid.window(span)


def mean_amplitude(waves_uv: Floats, scoring: Scoring) -> Floats:
    means: Floats = waves_uv[:, scoring.window].mean(axis=1)
    return means


def band_power(spectra_uv2: Floats, scoring: Scoring) -> Floats:
    sums: Floats = spectra_uv2[:, scoring.window].sum(axis=1)
    return sums


def peak_amplitude(waves_uv: Floats, scoring: Scoring) -> Floats:
    return _read(waves_uv, _largest_local_peak(waves_uv, scoring.sign, scoring.window))


def peak_latency(waves_uv: Floats, scoring: Scoring) -> Floats:
    # One more point each side: they decide whether the window's own ends are peaks.
    times_ms, heights_uv = _upsampled(waves_uv, scoring, margin=1)
    peaks = _largest_local_peak(heights_uv, 1, slice(0, len(times_ms)))
    return np.where(peaks >= 0, times_ms[peaks], np.nan)


def area_latency(waves_uv: Floats, scoring: Scoring) -> Floats:
    times_ms, areas = _upsampled(waves_uv, scoring, margin=0)
    np.maximum(areas, 0, out=areas).cumsum(axis=1, out=areas)
    halfway = np.argmax(areas >= areas[:, -1:] / 2, axis=1)
    return np.where(areas[:, -1] > 0, times_ms[halfway], np.nan)


def braintools_peak_latency(waves_uv: Floats, scoring: Scoring) -> Floats:
    peaks = _braintools_peak(waves_uv, scoring)
    return np.where(peaks >= 0, scoring.grid.times_ms[peaks], np.nan)


def braintools_peak_amplitude(waves_uv: Floats, scoring: Scoring) -> Floats:
    peaks = _braintools_peak(waves_uv, scoring)
    reach = nearest_sample(_AROUND_PEAK_MS * scoring.grid.rate_hz / 1000)
    around = peaks[:, None] + np.arange(-reach, reach + 1)
    inside = (around >= 0) & (around < waves_uv.shape[1])
    near_uv = np.take_along_axis(waves_uv, around * inside, axis=1)
    return np.where(peaks >= 0, near_uv.mean(axis=1, where=inside), np.nan)


def dtw_direction(waves_uv: Floats, scoring: Scoring) -> Floats:
    if scoring.grand_average_uv is None:
        return np.full(len(waves_uv), np.nan)
    return warp_direction(waves_uv[:, scoring.window], scoring.grand_average_uv[scoring.window])


class Scorer(NamedTuple):
    of: Callable[[Floats, Scoring], Floats]
    unit: str
    why_missing: str = ""


_NO_PEAK = "no local peak in the window"
_NO_VALID_PEAK = "no peak in the widened window that is larger than the baseline's"
SCORERS: dict[ScoreName, Scorer] = {
    "mean_amplitude": Scorer(mean_amplitude, "uV"),
    "adjusted_mean_amplitude": Scorer(mean_amplitude, "uV"),  # less a prediction: see `adjustment`
    "peak_amplitude": Scorer(peak_amplitude, "uV", _NO_PEAK),
    "peak_latency": Scorer(peak_latency, "ms", _NO_PEAK),
    "area_latency": Scorer(area_latency, "ms", "no area on the component's side of zero"),
    "braintools_peak_amplitude": Scorer(braintools_peak_amplitude, "uV", _NO_VALID_PEAK),
    "braintools_peak_latency": Scorer(braintools_peak_latency, "ms", _NO_VALID_PEAK),
    "dtw_direction": Scorer(dtw_direction, "ratio", "under two visits fit for a grand average"),
    "band_power": Scorer(band_power, "uV2"),
}


def _largest_local_peak(waves_uv: Floats, sign: int, window: slice) -> Indices:
    """Where each wave has its largest point that stands above both neighbours; -1 if nowhere."""
    start = max(window.start - 1, 0)
    heights = waves_uv[:, start : window.stop + 1]
    if heights.shape[1] < 3:
        return np.full(len(waves_uv), -1)
    heights = heights if sign > 0 else -heights
    inner = heights[:, 1:-1]
    is_peak = (inner > heights[:, :-2]) & (inner >= heights[:, 2:])
    best = np.argmax(np.where(is_peak, inner, -np.inf), axis=1)
    return np.where(is_peak.any(axis=1), best + start + 1, -1)


def _braintools_peak(waves_uv: Floats, scoring: Scoring) -> Indices:
    grid, sign, (start_ms, end_ms) = scoring.grid, scoring.sign, scoring.measure.span
    peaks = _largest_local_peak(waves_uv, sign, scoring.window)
    wide = grid.window((start_ms - _WIDENING_MS, end_ms + _WIDENING_MS))
    peaks[peaks < 0] = _largest_local_peak(waves_uv[peaks < 0], sign, wide)
    noise = _largest_local_peak(waves_uv, sign, grid.window(scoring.baseline_ms))
    return np.where(sign * _read(waves_uv, peaks) <= sign * _read(waves_uv, noise), -1, peaks)


def _read(waves_uv: Floats, places: Indices) -> Floats:
    return np.where(places >= 0, waves_uv[np.arange(len(waves_uv)), places], np.nan)


def _upsampled(waves_uv: Floats, scoring: Scoring, margin: int) -> tuple[Floats, Floats]:
    """The window's fine time axis, and the waves on it with the component's side up."""
    window, grid = scoring.window, scoring.grid
    near, steps, spline = _spline(window.start, window.stop, waves_uv.shape[1], margin)
    times_ms = (steps + grid.first * _UPSAMPLING) * 1000 / (grid.rate_hz * _UPSAMPLING)
    return times_ms, (scoring.sign * waves_uv[:, near]) @ spline


@lru_cache(maxsize=16)
def _spline(start: int, stop: int, n_times: int, margin: int) -> tuple[slice, Indices, Floats]:
    """Upsampling is linear, so one matrix does it for a thousand bootstrap draws."""
    near = slice(max(start - _SPLINE_REACH, 0), min(stop + _SPLINE_REACH, n_times))
    steps = np.arange(start * _UPSAMPLING - margin, (stop - 1) * _UPSAMPLING + margin + 1)
    steps = steps[(steps >= 0) & (steps <= (n_times - 1) * _UPSAMPLING)]
    return near, steps, spline_matrix(near.stop - near.start, steps / _UPSAMPLING - near.start)
