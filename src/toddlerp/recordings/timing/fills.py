"""Finding the values that a link made up for lost samples: held, zero or on a straight line.

EEG is never straight for long, and least of all on every channel at once.
"""

from collections import deque

import numpy as np

from toddlerp.erp.arrays import Flags, Floats
from toddlerp.recordings.timing.sample_buffer import SampleBuffer

_BLOCK_S = 0.5
_HISTORY = 12  # blocks
_SHORTEST_S, _FEWEST_SAMPLES = 0.024, 6
_STRAIGHT_SHARE = 0.03  # of a channel's usual bend
_ROUNDING = 4 * float(np.finfo(np.float32).eps)
_LEAST_BEND_UV = 1e-4
_BEFORE_S, _FEWEST_TURNS = 0.2, 4
_OFFSET_UV = 500  # beside which even one sample of zeros is no EEG


class FillFinder:
    """Judges fixed blocks, so that it finds the same however the stream was cut up."""

    def __init__(self, rate_hz: float) -> None:
        self._block = max(round(rate_hz * _BLOCK_S), 8)
        self._shortest = max(round(rate_hz * _SHORTEST_S), _FEWEST_SAMPLES)
        self._n_before = min(max(round(rate_hz * _BEFORE_S), 16), self._block)
        self._values_uv = SampleBuffer()
        self._usual_uv: deque[Floats] = deque(maxlen=_HISTORY)  # each block's typical bends
        self._closed: list[range] = []
        self._open: tuple[int, bool, bool] | None = None  # its start; may be a loss; is zeros
        self._n_judged = 0
        self._lowest_uv: Floats | float = np.inf
        self._highest_uv: Floats | float = -np.inf

    @property
    def fills(self) -> list[range]:
        return [*self._closed, *self._as_fill(self._n_judged)]

    def add(self, values_uv: Floats) -> None:
        """Take in (samples, channels) from the scalp."""
        self._values_uv.extend(values_uv)
        while self._n_judged + self._block <= self._values_uv.stop:
            self._judge(self._n_judged + self._block)
        self._values_uv.keep_last(3 * self._block)

    def end(self) -> None:
        if self._values_uv.stop > self._n_judged + 2:
            self._judge(self._values_uv.stop)

    def _judge(self, stop: int) -> None:
        """A sample's bend is the second difference that ends on it."""
        first, self._n_judged = max(self._n_judged, 2), stop
        values_uv = self._values_uv[first - 2 : stop].astype(np.float64)
        self._lowest_uv = np.fmin(self._lowest_uv, values_uv.min(axis=0))
        self._highest_uv = np.fmax(self._highest_uv, values_uv.max(axis=0))
        with np.errstate(invalid="ignore"):
            steps_uv = np.diff(values_uv, axis=0)
            bends_uv = np.abs(np.diff(steps_uv, axis=0))
        self._usual_uv.append(np.sort(bends_uv[:: len(bends_uv) // 32 + 1], axis=0))
        self._usual_uv[-1] = self._usual_uv[-1][len(self._usual_uv[-1]) // 2]
        usual_uv = np.nan_to_num(np.sort(self._usual_uv, axis=0)[len(self._usual_uv) // 2])
        # Rounding makes a line uneven, but never turns it back, as an amplifier's own noise does.
        slack_uv = _STRAIGHT_SHARE * usual_uv * (np.sign(steps_uv[1:]) != -np.sign(steps_uv[:-1]))
        limits_uv = np.maximum(slack_uv, _rounding_uv(values_uv[2:]))
        straight: Flags = ~(bends_uv > limits_uv).any(axis=1) & np.isfinite(bends_uv).any(axis=1)
        zero: Flags = ~np.any(values_uv[2:], axis=1)
        if not (self._open or straight.any() or zero.any()):
            return
        zero &= np.abs(values_uv).max(initial=0) > _OFFSET_UV and (
            np.abs(values_uv).max() > 100 * usual_uv.max()
        )
        for at in np.flatnonzero(np.diff(straight | zero, prepend=self._open is not None)).tolist():
            if self._open is None:
                start = first + at - (0 if zero[at] else 2)
                is_loss = self._follows_eeg(start) and not self._is_railed(values_uv[at + 2])
                self._open = start, is_loss, bool(zero[at])
            else:
                self._closed += self._as_fill(first + at)
                self._open = None

    def _as_fill(self, stop: int) -> list[range]:
        if self._open is None:
            return []
        start, is_loss, is_zeros = self._open
        return [range(start, stop)] * (is_loss and (is_zeros or stop - start >= self._shortest))

    def _is_railed(self, sample_uv: Floats) -> bool:
        """An amplifier at its limit is flat too. That is an artefact, and no fault of the link."""
        is_extreme = (sample_uv <= self._lowest_uv) | (sample_uv >= self._highest_uv)
        moving = np.less(self._lowest_uv, self._highest_uv)
        return bool(np.sum(is_extreme & moving & (sample_uv != 0)) > np.sum(moving) / 2)

    def _follows_eeg(self, start: int) -> bool:
        """A test signal is straight between its pulses, and nothing was lost there."""
        before_uv = self._values_uv[max(start - self._n_before, 0) : start].astype(np.float64)
        with np.errstate(invalid="ignore"):
            bends_uv = np.diff(before_uv, 2, axis=0)
            signs = np.sign(bends_uv) * (np.abs(bends_uv) > _rounding_uv(before_uv[2:]))
        turns = (np.count_nonzero(np.diff(own[np.abs(own) == 1])) for own in signs.T)
        just_filled = self._closed and start - self._closed[-1].stop < self._n_before
        return bool(just_filled or max(turns, default=0) >= _FEWEST_TURNS)


def _rounding_uv(values_uv: Floats) -> Floats:
    rounding_uv: Floats = _ROUNDING * np.abs(values_uv) + _LEAST_BEND_UV
    return rounding_uv
