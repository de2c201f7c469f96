"""The one trial pipeline. The monitor and the offline analysis both call `clean_trial`."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import signal

from toddlerp.erp.analysis import Analysis
from toddlerp.erp.arrays import Floats
from toddlerp.erp.epoch_grid import EpochGrid

_FILTER_ORDER = 4
_FLAT_RANGE_UV = 1e-4
_MAINS_MULTIPLES = (1, 2, 3)
_MAINS_CHOICES_HZ = (50.0, 60.0)


@dataclass(frozen=True)
class CleanEpoch:
    """One trial, not yet re-referenced, with a row for each of the analysis's channels."""

    eeg_uv: Floats  # (channels, times)
    faults: tuple[str, ...]  # why each channel is bad; empty where it is good
    mains_hz: float


def clean_trial(
    stretch_uv: Floats,
    onset: int,
    rate_hz: float,
    analysis: Analysis,
    mains_hz: float | None = None,
    flat_by_design: frozenset[int] = frozenset(),
) -> CleanEpoch:
    """Filter one stretch of unbroken EEG, cut out its epoch and judge each channel.

    ``stretch_uv`` is (channels, samples): the whole epoch with up to 3 s on each side.
    ``onset`` is the stimulus's column in it. Without ``mains_hz``, the stronger of 50 and 60 Hz
    in this stretch is taken. ``flat_by_design`` holds the row of the amplifier's own reference.
    """
    stretch_uv = np.asarray(stretch_uv, dtype=np.float64)
    grid = EpochGrid(analysis.epoch.window_ms, rate_hz)
    start, stop = onset + grid.first, onset + grid.last + 1
    finite = np.isfinite(stretch_uv)
    if mains_hz is None:
        mains_hz = _stronger_mains_hz(stretch_uv[finite.all(axis=1)], rate_hz)

    # A non-finite value ends a channel's padding as a gap does, and leaves the others alone.
    rows_by_span: dict[tuple[int, int], list[int]] = {}
    for row in np.flatnonzero(finite[:, start:stop].all(axis=1)):
        holes = np.flatnonzero(~finite[row])
        left = holes[holes < start].max(initial=-1) + 1
        right = holes[holes >= stop].min(initial=stretch_uv.shape[1])
        rows_by_span.setdefault((int(left), int(right)), []).append(int(row))

    epoch_uv = np.full((len(stretch_uv), stop - start), np.nan)
    for (left, right), rows in rows_by_span.items():
        filtered = _filtered(stretch_uv[rows, left:right], rate_hz, analysis, mains_hz)
        epoch_uv[rows] = filtered[:, start - left : stop - left]
    epoch_uv -= epoch_uv[:, grid.window(analysis.epoch.baseline_ms)].mean(axis=1, keepdims=True)

    limit_uv = analysis.artifacts.max_abs_uv
    faults = tuple(
        _fault(stretch_uv[row, start:stop], epoch_uv[row], limit_uv, row in flat_by_design)
        for row in range(len(stretch_uv))
    )
    return CleanEpoch(epoch_uv, faults, mains_hz)


def _fault(raw_uv: Floats, clean_uv: Floats, max_abs_uv: float, may_be_flat: bool) -> str:
    if not np.isfinite(clean_uv).all():
        return "has missing values"
    if np.ptp(raw_uv) < _FLAT_RANGE_UV and not may_be_flat:
        return "flat"
    if np.abs(clean_uv).max() > max_abs_uv:
        return f"over {max_abs_uv:g} uV"
    return ""


def _filtered(eeg_uv: Floats, rate_hz: float, analysis: Analysis, mains_hz: float) -> Floats:
    n_samples = eeg_uv.shape[1]
    # SciPy's default padding is far too short for a 0.1 Hz high-pass, hence the whole mirror.
    passed: Floats = signal.sosfiltfilt(
        _band_pass(analysis.filter.band_hz, rate_hz),
        signal.detrend(eeg_uv),
        padtype="even",
        padlen=n_samples - 1,
    )
    return passed - _fitted_mains(passed, rate_hz, mains_hz)


def _stronger_mains_hz(eeg_uv: Floats, rate_hz: float) -> float:
    slopes = np.diff(eeg_uv)  # takes out offsets and drift, which would leak into the fit
    return max(
        _MAINS_CHOICES_HZ, key=lambda hz: float(np.sum(_fitted_mains(slopes, rate_hz, hz) ** 2))
    )


def _fitted_mains(eeg_uv: Floats, rate_hz: float, mains_hz: float) -> Floats:
    basis = _mains_basis(eeg_uv.shape[1], rate_hz, mains_hz)
    return (eeg_uv @ basis) @ basis.T


@lru_cache(maxsize=8)
def _mains_basis(n_samples: int, rate_hz: float, mains_hz: float) -> Floats:
    """Orthonormal columns spanning the mains sines: projecting on them is a least-squares fit."""
    frequencies_hz = [k * mains_hz for k in _MAINS_MULTIPLES if k * mains_hz < rate_hz / 2]
    phases = 2 * np.pi * np.outer(np.arange(n_samples) / rate_hz, frequencies_hz)
    return np.linalg.qr(np.hstack([np.sin(phases), np.cos(phases)])).Q


@lru_cache(maxsize=8)
def _band_pass(band_hz: tuple[float, float], rate_hz: float) -> Floats:
    sections: Floats = signal.butter(_FILTER_ORDER, band_hz, "bandpass", fs=rate_hz, output="sos")
    return sections
