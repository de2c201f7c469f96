"""Pseudo-trials, cut all along a run's EEG, on which the weights are learnt."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from toddlerp.erp.adjustment.predictors import LEVEL_S, RECENT_S, Signals
from toddlerp.erp.arrays import Flags, Floats, Indices
from toddlerp.erp.epoch_grid import PADDING_S
from toddlerp.erp.settings.analysis import Part
from toddlerp.erp.trials.filtering import StretchFilter, detrended, stronger_mains_hz

STEP_S, BLOCK_S = 0.125, 8
N_FOLDS = 13  # odd, so that every second or fourth block still reaches each fold
_MOST_BLOCKS = 100  # of a long run, every second is kept, then every fourth
_GROWTH_TO_REFIT = 1.2
_LEAST_PAST_S = 0.5


@dataclass(frozen=True, eq=False)
class Block:
    """The pseudo-trials of an unbroken part of `BLOCK_S` of EEG."""

    number: int
    predictors: Floats  # (pseudo-trials, signals, predictors)
    scores_uv: dict[str, Floats]  # by measure: (pseudo-trials, channel sets)
    passed: Flags  # (pseudo-trials, channel sets): whether each stayed under the threshold


@dataclass(frozen=True, eq=False, slots=True)
class LeadUp:
    """What came before one trial."""

    predictors: Floats | None  # (signals, predictors); None just after a gap
    fold: int
    practice: "Practice"  # its run's


class Practice:
    """One part's pseudo-trials in one run. It grows as the run does."""

    def __init__(self, part: Part, signals: Signals) -> None:
        self.signals = signals
        self.blocks: tuple[Block, ...] = ()  # lags behind until the end, since a fit takes time
        self.is_final = False
        self._part, self._grid = part, part.grid(signals.rate_hz)
        self._step = max(round(STEP_S * signals.rate_hz), 1) * signals.frame
        self._length = round(BLOCK_S / STEP_S) * self._step
        rate_hz = signals.rate_hz * signals.frame
        self.n_before = round(LEVEL_S * rate_hz)
        self._n_after = round(PADDING_S * rate_hz) + self._grid.last * signals.frame
        self._blocks: list[Block] = []
        self._number = self._number_shown = 0
        self._every = 1

    @property
    def wanted(self) -> range:
        """The run's samples that the next block is made from."""
        start = self._number * self._length
        return range(max(start - self.n_before, 0), start + self._length + self._n_after)

    def add(self, first: int, samples_uv: Floats) -> None:
        """Take an unbroken part of `wanted`, as (samples, rows) from the sample ``first`` on."""
        signals, grid, start = self.signals, self._grid, self._number * self._length
        samples_uv = samples_uv[-first % signals.frame :]
        n_frames = len(samples_uv) // signals.frame
        onsets = np.arange(start, start + self._length, self._step) // signals.frame
        onsets -= -(-first // signals.frame)
        earliest = max(RECENT_S * signals.rate_hz, -grid.first)
        if len(onsets := onsets[(onsets >= earliest) & (onsets + grid.last < n_frames)]):
            signals_uv = signals.frames(samples_uv[: n_frames * signals.frame])
            since = max(onsets[0] + grid.first - round(PADDING_S * signals.rate_hz), 0)
            epochs_uv = self._epochs(signals_uv[: len(signals.sets), since:], onsets - since)
            scores_uv = {
                measure.name: epochs_uv[..., grid.window(measure.span)].mean(axis=2)
                for measure in self._part.adjusted_measures
            }
            passed = np.abs(epochs_uv).max(axis=2) <= signals.limit_uv
            predictors = signals.predictors(signals_uv, onsets).astype(np.float32)
            self._blocks.append(Block(self._number, predictors, scores_uv, passed))

    def next_block(self) -> None:
        if self._number >= _MOST_BLOCKS * self._every:
            self._every *= 2
            self._blocks = [each for each in self._blocks if each.number % self._every == 0]
        self._number += self._every - self._number % self._every
        if self._number >= _GROWTH_TO_REFIT * self._number_shown:
            self.blocks, self._number_shown = tuple(self._blocks), self._number

    def end(self) -> None:
        self.blocks, self.is_final = tuple(self._blocks), True

    def lead_up(self, onset: int, past_uv: Floats) -> LeadUp:
        """``past_uv`` is the unbroken (samples, rows) that end at a trial's onset."""
        signals, predictors = self.signals, None
        if len(past_uv) >= _LEAST_PAST_S * signals.rate_hz * signals.frame:
            signals_uv = signals.frames(past_uv)
            predictors = signals.predictors(signals_uv, np.array([signals_uv.shape[1] - 1]))[0]
        return LeadUp(predictors, onset // self._length % N_FOLDS, self)

    def _epochs(self, signals_uv: Floats, onsets: Indices) -> Floats:
        """(onsets, signals, times), cleaned as trials are, but from one filtered stretch."""
        settings, grid, n_frames = self._part.filter, self._grid, signals_uv.shape[1]
        top_hz = min(settings.band_hz[1], 0.45 * grid.rate_hz)
        band_hz = min(settings.band_hz[0], top_hz / 2), top_hz
        mains_hz = settings.mains_hz or stronger_mains_hz(signals_uv, grid.rate_hz)
        design = StretchFilter(n_frames, 0, n_frames, grid.rate_hz, band_hz, mains_hz)
        windows_uv = sliding_window_view(design.step_by_step(signals_uv), len(grid.axis), axis=1)
        epochs_uv = windows_uv[:, onsets + grid.first].swapaxes(0, 1)
        if settings.detrend_epoch:
            epochs_uv = detrended(epochs_uv.reshape(-1, len(grid.axis))).reshape(epochs_uv.shape)
        baseline = grid.window(self._part.epoch.baseline_ms)
        level_uv: Floats = epochs_uv - epochs_uv[..., baseline].mean(axis=2, keepdims=True)
        return level_uv
