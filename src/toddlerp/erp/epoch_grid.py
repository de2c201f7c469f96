"""Where times in ms fall among an epoch's samples."""

import math
from dataclasses import dataclass
from typing import Self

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
    top_hz: float | None = None  # set for a segment, which is kept as a spectrum up to here

    @classmethod
    def of_segment(cls, length_s: float, top_hz: float, rate_hz: float) -> Self:
        """A segment stops one sample short of the next."""
        return cls((0, (nearest_sample(length_s * rate_hz) - 1) * 1000 / rate_hz), rate_hz, top_hz)

    @property
    def first(self) -> int:
        return self._sample(self.window_ms[0])

    @property
    def last(self) -> int:
        return self._sample(self.window_ms[1])

    @property
    def times_ms(self) -> Floats:
        return np.arange(self.first, self.last + 1) * (1000 / self.rate_hz)

    @property
    def frequencies_hz(self) -> Floats:
        step_hz = self.rate_hz / (self.last - self.first + 1)
        return np.arange(math.floor((self.top_hz or 0) / step_hz + 1e-9) + 1) * step_hz

    @property
    def axis(self) -> Floats:
        """What a waveform runs along: times in ms or, for a segment, frequencies in Hz."""
        return self.frequencies_hz if self.top_hz else self.times_ms

    def band(self, band_hz: tuple[float, float]) -> slice:
        """The part of a spectrum that a band covers, without its upper edge."""
        start, stop = np.searchsorted(self.frequencies_hz, np.subtract(band_hz, 1e-9))
        return slice(int(start), int(stop))

    def window(self, window_ms: tuple[float, float]) -> slice:
        """The part of an epoch's time axis that a window covers."""
        start, end = (self._sample(time_ms) - self.first for time_ms in window_ms)
        return slice(start, end + 1)

    def _sample(self, time_ms: float) -> int:
        return nearest_sample(time_ms * self.rate_hz / 1000)
