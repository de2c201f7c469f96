"""What the EEG up to an onset says of the slow activity that is already under way."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from toddlerp.erp.arrays import Floats, Indices
from toddlerp.erp.settings.analysis import Part
from toddlerp.erp.trials.channel_rows import ChannelRows

RECENT_S, LEVEL_S = 3, 16
N_OTHERS = 6  # more channels gain under 1%
_KNOTS_MS = (0, 20, 40, 70, 110, 160, 220, 300, 400, 550, 750, 1000, 1300, 1650, 2050, 2500, 3000)
_LEAST_FRAME_RATE_HZ = 125
_MAINS_HZ = (50, 60, 100, 120, 150, 180)


class Signals:
    """The few signals that stand for a montage of any size, in frames of about 8 ms.

    They are the mean of each set of channels that is measured or is a reference, and then
    `N_OTHERS` single channels. ``rows`` are the montage's rows that they need.
    """

    def __init__(self, part: Part, channels: ChannelRows, rate_hz: float) -> None:
        self.frame = max(int(rate_hz // _LEAST_FRAME_RATE_HZ), 1)  # samples
        self.rate_hz = rate_hz / self.frame
        self.limit_uv = part.artifacts.max_abs_uv
        self.sets = _channel_sets(part)
        groups = [channels.rows(names) for names in self.sets]
        spare = [r for r in channels.scalp if [r] not in groups and r != channels.flat_by_design]
        spread = np.linspace(0, len(spare) - 1, min(len(spare), N_OTHERS)).round()
        groups += [[spare[int(place)]] for place in spread]
        self.rows = sorted({row for group in groups for row in group})
        self._members = np.zeros((len(self.sets) + N_OTHERS, len(self.rows)))
        for members, group in zip(self._members, groups, strict=False):
            members[:] = np.isin(self.rows, group)

    def frames(self, samples_uv: Floats) -> Floats:
        """From (samples, rows) to (signals, frames). The last frame ends at the last sample.

        A channel that is wild for most of this time is left out. A signal with none is NaN.
        """
        n_frames = len(samples_uv) // self.frame
        whole_uv = samples_uv[len(samples_uv) - n_frames * self.frame :]
        frames_uv = np.zeros((n_frames, len(self.rows)))
        with np.errstate(invalid="ignore", divide="ignore"):
            for first in range(self.frame):
                frames_uv += whole_uv[first :: self.frame]
            frames_uv /= self.frame
            is_known = np.isfinite(frames_uv)
            if not is_known.all():
                means_uv = frames_uv.sum(axis=0, where=is_known) / is_known.sum(axis=0)
                frames_uv = np.where(is_known, frames_uv, means_uv)
            n = round(self.rate_hz / 5) or 1  # a fifth of a second holds whole cycles of mains
            fifths_uv = frames_uv[: n_frames // n * n].reshape(-1, n, len(self.rows)).mean(axis=1)
            steps_uv = np.abs(np.diff(fifths_uv, axis=0))
            is_calm = (steps_uv <= self.limit_uv).sum(axis=0) >= len(steps_uv) / 2
            members = self._members[:, is_calm]
            signals_uv: Floats = members @ frames_uv[:, is_calm].T / members.sum(axis=1)[:, None]
        return signals_uv

    def predictors(self, signals_uv: Floats, onsets: Indices) -> Floats:
        """(onsets, signals, predictors), each from the frames up to its onset and no later.

        They are local means of the last `RECENT_S`, less the level of that time; and that level
        less the level of the last `LEVEL_S`. Where the frames begin, their first level stands in.
        """
        recent, level = _kernels(self.rate_hz)
        first_uv = signals_uv[:, : min(len(recent), onsets[0] + 1)].mean(axis=1, keepdims=True)
        padded_uv = np.pad(signals_uv - first_uv, [(0, 0), (len(level) - 1, 0)])
        found = np.empty((len(onsets), len(signals_uv), recent.shape[1] + 1))
        pasts_uv = sliding_window_view(padded_uv, len(level), axis=1)
        for own, onset in zip(found, onsets, strict=True):
            own[:, 0] = pasts_uv[:, onset] @ level
            own[:, 1:] = pasts_uv[:, onset, -len(recent) :] @ recent
        return found


def _channel_sets(part: Part) -> list[tuple[str, ...]]:
    sets = [
        names
        for measure in part.adjusted_measures
        for condition in measure.conditions
        for names, _ in measure.sides(part.terms(condition)[0].sides)
    ]
    if part.reference:
        sets += filter(None, [part.reference.channels, part.reference.fallback])
    return list(dict.fromkeys(sets))


@lru_cache(maxsize=8)
def _kernels(rate_hz: float) -> tuple[Floats, Floats]:
    """Weights on past frames, oldest first: (frames, local means), and (frames,) for the level."""
    short, long = (np.hanning(round(s * rate_hz) + 2)[1:-1] for s in (RECENT_S, LEVEL_S))
    short, long = short / short.sum(), long / long.sum()
    ago_s = np.arange(len(short))[::-1] / rate_hz
    peaks = np.eye(len(_KNOTS_MS))[:-1]
    triangles = np.array([np.interp(1000 * ago_s, _KNOTS_MS, peak) for peak in peaks]).T
    triangles = triangles[:, triangles.any(axis=0)]  # a low rate has no frame in some
    recent = triangles / triangles.sum(axis=0) - short[:, None]
    # The narrowest triangles would pass mains. Sines added to their last second cancel it.
    heard_hz = [hz for hz in _MAINS_HZ if abs(hz - rate_hz * round(hz / rate_hz)) > 10]
    phases = 2 * np.pi * np.outer(ago_s, heard_hz)
    sines, second = np.hstack([np.sin(phases), np.cos(phases)]), slice(-round(rate_hz), None)
    last = sines[second] - sines[second].mean(axis=0)
    recent[second] -= last @ np.linalg.lstsq(last.T @ last, sines.T @ recent, rcond=1e-9)[0]
    return recent, np.pad(short, (len(long) - len(short), 0)) - long
