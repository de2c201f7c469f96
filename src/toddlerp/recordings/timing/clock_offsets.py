"""Moving a stream's timestamps onto the recorder's clock."""

from collections import deque

import numpy as np

from toddlerp.erp.arrays import Floats

RESET_S = 1.0  # a clock that jumps by more has been reset
_REMEMBERED = 24  # two minutes of measurements
_LEAST_FOR_DRIFT = 5
_FURTHEST_EXTRAPOLATION_S = 10.0


class ClockOffsets:
    """A robust line through the clock offsets measured so far.

    It never knows a later measurement, so a sample gets the same time live and offline.
    """

    def __init__(self) -> None:
        self._measured: deque[tuple[float, float]] = deque(maxlen=_REMEMBERED)
        self._anchor_s = self._offset_s = self._drift = 0.0

    @property
    def known(self) -> bool:
        return bool(self._measured)

    def add(self, stream_time_s: float, offset_s: float) -> None:
        if abs(offset_s - self._offset_s) > RESET_S:
            self._measured.clear()
        self._measured.append((stream_time_s, offset_s))
        times_s, offsets_s = np.array(self._measured).T
        spans_s = times_s[:, None] - times_s
        apart = spans_s > 1
        self._drift = 0.0
        if len(times_s) >= _LEAST_FOR_DRIFT and apart.any():
            # Theil-Sen, because one slow round trip gives one wild offset.
            self._drift = float(np.median((offsets_s[:, None] - offsets_s)[apart] / spans_s[apart]))
        self._anchor_s = stream_time_s
        self._offset_s = float(np.median(offsets_s + self._drift * (stream_time_s - times_s)))

    def apply(self, stamps_s: Floats) -> Floats:
        # A fast replay's stamps run far ahead of the clock, where the drift would be noise.
        reach_s = _FURTHEST_EXTRAPOLATION_S
        ahead_s: Floats = (stamps_s - self._anchor_s).clip(-reach_s, reach_s)
        return stamps_s + self._offset_s + self._drift * ahead_s
