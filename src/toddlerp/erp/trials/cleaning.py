"""The one trial pipeline. The monitor and the offline analysis both call `clean_trial`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from toddlerp.erp.adjustment.practice import LeadUp
from toddlerp.erp.arrays import Floats, Indices
from toddlerp.erp.epoch_grid import PADDING_S, EpochGrid
from toddlerp.erp.settings.analysis import Part
from toddlerp.erp.trials.channel_rows import ChannelRows
from toddlerp.erp.trials.filtering import StretchFilter, detrended, stronger_mains_hz

FLAT, MISSING = "flat", "has missing values"
_FLAT_RANGE_UV = 1e-4
_CHANNELS_TO_FIND_MAINS = 8


@dataclass(frozen=True, eq=False, slots=True)
class CleanEpoch:
    """One trial, not yet re-referenced.

    A segment of rest holds Fourier coefficients in place of samples, scaled so that their
    squared size is each frequency's power in µV². They can be re-referenced just as samples can.
    """

    eeg_uv: NDArray[Any]  # (channels, times); once compacted, (sums, times)
    bad: dict[str, str]  # why each bad channel is bad, by the recording's label
    channels: ChannelRows
    mains_hz: float | None
    sum_of_row: Indices | None = None  # once compacted; -1 for a bad channel
    apart: tuple[str, ...] = ()  # once compacted: the good channels that can still be left out
    lead_up: LeadUp | None = None  # for adjusted scores, from continuous EEG

    @property
    def faults(self) -> tuple[str, ...]:
        """For each of ``channels.labels``, why it is bad; empty where it is good."""
        return tuple(self.bad.get(label, "") for label in self.channels.labels)


def clean_trial(
    stretch_uv: Floats,
    onset: int,
    rate_hz: float,
    part: Part,
    channels: ChannelRows,
    mains_hz: float | None = None,
) -> CleanEpoch:
    """Filter one stretch of unbroken EEG, cut out its epoch and judge each channel.

    ``stretch_uv`` is (channels, samples): the whole epoch with up to 3 s on each side.
    ``onset`` is the stimulus's column in it. Without ``mains_hz``, the stronger of 50 and 60 Hz
    in this stretch is taken.
    """
    grid = part.grid(rate_hz)
    start, stop = onset + grid.first, onset + grid.last + 1
    raw_uv = stretch_uv[:, start:stop]
    if mains_hz is None:
        # The same rows whether or not other channels are cleaned too, as they are offline.
        step = max(len(channels.scalp) // _CHANNELS_TO_FIND_MAINS, 1)
        rows = channels.rows(part.channels) or list(channels.scalp[::step])
        mains_hz = stronger_mains_hz(stretch_uv[rows], rate_hz)

    if part.filter.mirror_padding:
        padding = round(PADDING_S * rate_hz)
        bare_uv = detrended(raw_uv) if part.filter.detrend_epoch else raw_uv
        stretch_uv = np.pad(bare_uv, [(0, 0), (padding, padding)], "reflect")
        start, stop = padding, padding + stop - start
    epoch_uv = _filtered(stretch_uv, start, stop, rate_hz, part.filter.band_hz, mains_hz)
    if part.filter.detrend_epoch and not part.filter.mirror_padding:
        epoch_uv = detrended(epoch_uv)
    return finish_epoch(epoch_uv, raw_uv, grid, part, channels, mains_hz)


def finish_epoch(
    epoch_uv: Floats,
    raw_uv: Floats,
    grid: EpochGrid,
    part: Part,
    channels: ChannelRows,
    mains_hz: float | None,
) -> CleanEpoch:
    """Subtract the baseline (a segment's mean) from a filtered epoch, and judge its channels."""
    baseline = slice(None) if part.segments else grid.window(part.epoch.baseline_ms)
    limit_uv = part.artifacts.max_abs_uv
    with np.errstate(invalid="ignore", over="ignore"):
        epoch_uv = epoch_uv - epoch_uv[:, baseline].mean(axis=1, keepdims=True)
        largest_uv = np.abs(epoch_uv).max(axis=1)
        flat = np.ptp(raw_uv, axis=1) < _FLAT_RANGE_UV
        if channels.flat_by_design is not None:
            flat[channels.flat_by_design] = False
        # Single precision halves the memory, and its sums in double are the same in any order.
        kept = _spectrum(epoch_uv, grid) if part.segments else epoch_uv.astype(np.float32, "C")
    over = f"over {limit_uv:g} uV"
    bad = {
        channels.labels[row]: (
            MISSING if not np.isfinite(largest_uv[row]) else FLAT if flat[row] else over
        )
        for row in np.flatnonzero(flat | ~(largest_uv <= limit_uv))
    }
    return CleanEpoch(kept, bad, channels, mains_hz)


def _filtered(
    stretch_uv: Floats,
    start: int,
    stop: int,
    rate_hz: float,
    band_hz: tuple[float, float],
    mains_hz: float,
) -> Floats:
    n_channels, n_samples = stretch_uv.shape

    def between(left: int, right: int) -> StretchFilter:
        return StretchFilter(right - left, start - left, stop - left, rate_hz, band_hz, mains_hz)

    padding = round(PADDING_S * rate_hz)
    if start == padding and n_samples - stop in (0, padding):  # a first look, or a settled trial
        epoch_uv = between(0, n_samples).precomputed(stretch_uv)
    else:
        epoch_uv = np.full((n_channels, stop - start), np.nan)

    # A non-finite value ends a channel's padding as a gap does, and leaves the others alone.
    rows_by_span: dict[tuple[int, int], list[int]] = {}
    for row in np.flatnonzero(~np.isfinite(epoch_uv[:, 0])):
        holes = np.flatnonzero(~np.isfinite(stretch_uv[row]))
        if not ((holes >= start) & (holes < stop)).any():
            left = holes[holes < start].max(initial=-1) + 1
            right = holes[holes >= stop].min(initial=n_samples)
            rows_by_span.setdefault((int(left), int(right)), []).append(int(row))
    for (left, right), rows in rows_by_span.items():
        for first in range(0, len(rows), 16):  # the mirrored copies of a whole net are large
            some = rows[first : first + 16]
            epoch_uv[some] = between(left, right).step_by_step(stretch_uv[some, left:right])
    return epoch_uv


def _spectrum(segment_uv: Floats, grid: EpochGrid) -> NDArray[np.complex64]:
    """The one-sided Hann periodogram, before it is squared."""
    n_samples = segment_uv.shape[1]
    hann = np.hanning(n_samples + 1)[:-1]  # periodic
    scaled = hann * np.sqrt(2 / (n_samples * (hann @ hann)))
    coefficients = np.fft.rfft(segment_uv * scaled)[:, : len(grid.frequencies_hz)]
    coefficients[:, 0] /= np.sqrt(2)
    return np.ascontiguousarray(coefficients, dtype=np.complex64)
