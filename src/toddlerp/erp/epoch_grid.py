"""Where times in ms fall among an epoch's samples."""

import math
from dataclasses import dataclass

import numpy as np

from toddlerp.erp.arrays import Floats

PADDING_S = 3.0  # of real EEG on each side of an epoch, for the filter to settle in


def nearest_sample(position: float) -> int:
    """Round to a sample. A tie goes to the even one, even when rounding error hides the tie."""
    return round(math.floor(position * 1e6 + 0.5) / 1e6)


@dataclass(frozen=True)
class EpochGrid:
    """An epoch's samples, counted from the onset. Windows include both of their ends."""

    window_ms: tuple[float, float]
    rate_hz: float

    @property
    def first(self) -> int:
        return self._sample(self.window_ms[0])

    @property
    def last(self) -> int:
        return self._sample(self.window_ms[1])

    @property
    def times_ms(self) -> Floats:
        return np.arange(self.first, self.last + 1) * (1000 / self.rate_hz)

    def window(self, window_ms: tuple[float, float]) -> slice:
        """The part of an epoch's time axis that a window covers."""
        start, end = (self._sample(time_ms) - self.first for time_ms in window_ms)
        return slice(start, end + 1)

    def _sample(self, time_ms: float) -> int:
        return nearest_sample(time_ms * self.rate_hz / 1000)
