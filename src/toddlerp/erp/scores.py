"""Scores of waveforms. Each takes (waveforms, times) and gives a value each, NaN if it has none."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from toddlerp.erp.analysis import Measure, ScoreName
from toddlerp.erp.arrays import Floats
from toddlerp.erp.epoch_grid import EpochGrid

_UPSAMPLING = 10


def mean_amplitude(waves_uv: Floats, grid: EpochGrid, measure: Measure) -> Floats:
    means: Floats = waves_uv[:, grid.window(measure.window_ms)].mean(axis=1)
    return means


def peak_amplitude(waves_uv: Floats, grid: EpochGrid, measure: Measure) -> Floats:
    around = _with_neighbours(grid.window(measure.window_ms), waves_uv.shape[1])
    return _at_largest_local_peak(waves_uv[:, around], _sign(measure), waves_uv[:, around])


def peak_latency(waves_uv: Floats, grid: EpochGrid, measure: Measure) -> Floats:
    times_ms, window = _fine_axis(grid, measure)
    times_ms = times_ms[_with_neighbours(window, len(times_ms))]
    return _at_largest_local_peak(_upsampled(waves_uv, grid, times_ms), _sign(measure), times_ms)


def area_latency(waves_uv: Floats, grid: EpochGrid, measure: Measure) -> Floats:
    times_ms, window = _fine_axis(grid, measure)
    times_ms = times_ms[window]
    heights_uv = np.maximum(_sign(measure) * _upsampled(waves_uv, grid, times_ms), 0)
    areas = heights_uv.cumsum(axis=1)
    halfway = np.argmax(areas >= areas[:, -1:] / 2, axis=1)
    return np.where(areas[:, -1] > 0, times_ms[halfway], np.nan)


class Scorer(NamedTuple):
    of: Callable[[Floats, EpochGrid, Measure], Floats]
    unit: str
    why_missing: str = ""


SCORERS: dict[ScoreName, Scorer] = {
    "mean_amplitude": Scorer(mean_amplitude, "uV"),
    "peak_amplitude": Scorer(peak_amplitude, "uV", "no local peak in the window"),
    "peak_latency": Scorer(peak_latency, "ms", "no local peak in the window"),
    "area_latency": Scorer(area_latency, "ms", "no area on the component's side of zero"),
}


def _sign(measure: Measure) -> int:
    return -1 if measure.polarity == "negative" else 1


def _with_neighbours(window: slice, n_times: int) -> slice:
    """One more point each side: they decide whether the window's own ends are peaks."""
    return slice(max(window.start - 1, 0), min(window.stop + 1, n_times))


def _at_largest_local_peak(waves_uv: Floats, sign: int, readings: Floats) -> Floats:
    """Read ``readings`` where each wave has its largest point that stands above both neighbours."""
    if waves_uv.shape[1] < 3:
        return np.full(len(waves_uv), np.nan)
    heights = sign * waves_uv
    inner = heights[:, 1:-1]
    is_peak = (inner > heights[:, :-2]) & (inner >= heights[:, 2:])
    best = np.argmax(np.where(is_peak, inner, -np.inf), axis=1) + 1
    values = np.broadcast_to(readings, waves_uv.shape)[np.arange(len(waves_uv)), best]
    return np.where(is_peak.any(axis=1), values, np.nan)


def _fine_axis(grid: EpochGrid, measure: Measure) -> tuple[Floats, slice]:
    """The upsampled time axis, and the measure's window on it."""
    steps = np.arange(grid.first * _UPSAMPLING, grid.last * _UPSAMPLING + 1)
    window = grid.window(measure.window_ms)
    fine_window = slice(window.start * _UPSAMPLING, (window.stop - 1) * _UPSAMPLING + 1)
    return steps * 1000 / (grid.rate_hz * _UPSAMPLING), fine_window


def _upsampled(waves_uv: Floats, grid: EpochGrid, times_ms: Floats) -> Floats:
    fine_uv: Floats = CubicSpline(grid.times_ms, waves_uv, axis=1)(times_ms)
    return fine_uv
