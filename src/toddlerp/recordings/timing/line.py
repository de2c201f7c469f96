"""The line from sample numbers to times, fitted to unbroken timestamps.

A device's clock scatters evenly about the truth, so the line goes through the middle of its stamps.
Stamps made on arrival are only ever late, so the line goes under them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from toddlerp.erp.arrays import Floats

SLIGHT_S = 0.0003  # with less scatter than this, the middle and the floor are as good as the same
_OUTLIER_FACTOR = 5
_EXACT_S = 1e-6
_FEWEST_BINS, _MOST_BINS = 4, 30
# Of a normal scatter these ratios are 1 and about 1; of an exponential one, 2.7 and 0.2.
_LATE_SKEW, _SHARP_FLOOR = 1.6, 0.35
_HARMLESS_SCATTER_S = 0.004
_FLOOR_DOUBT_FACTOR = 1.5


@dataclass(frozen=True)
class Line:
    sample: float
    time_s: float
    period_s: float
    scatter_s: float  # the median distance from the line, of the stamps that it rests on
    is_floor: bool = False

    @property
    def doubt_s(self) -> float:
        """About how far the line may be from the truth."""
        if self.is_floor:  # the less often a link is on time, the less sure is what "on time" is
            return _FLOOR_DOUBT_FACTOR * self.scatter_s
        # A slight even scatter averages out. A wide one is no clock's, and may be delay after all.
        return self.scatter_s * (2 if self.scatter_s > _HARMLESS_SCATTER_S else 0.25)

    def time_of(self, sample: float) -> float:
        return self.time_s + (sample - self.sample) * self.period_s

    def position(self, time_s: float) -> float:
        return self.sample + (time_s - self.time_s) / self.period_s


def middle_line(first: int, times_s: Floats, rate_hz: float) -> Line:
    """By least squares, leaving out the stamps that a burst made late."""
    if len(times_s) < 2:
        return Line(first, float(times_s[0]), 1 / rate_hz, 0.0)
    numbers = np.arange(first, first + len(times_s), dtype=np.float64)
    used_numbers, used_s = numbers, times_s
    for _ in range(3):
        centre, centre_s = used_numbers.mean(), used_s.mean()
        away = used_numbers - centre
        period_s = away @ (used_s - centre_s) / (away @ away)
        distances_s = np.abs(times_s - centre_s - (numbers - centre) * period_s)
        if (scatter_s := float(distances_s.max())) < _EXACT_S:
            break
        scatter_s = float(np.median(distances_s))
        used = distances_s <= _OUTLIER_FACTOR * scatter_s + _EXACT_S
        if used_s is times_s and used.all():
            break
        used_numbers, used_s = numbers[used], times_s[used]
    return Line(float(centre), float(centre_s), float(period_s), scatter_s)


def floor_line(first: int, times_s: Floats, rate_hz: float) -> Line:
    """Through the least late stamp of each second, by medians, so that a stall cannot tilt it."""
    n_bins = min(max(round(len(times_s) / rate_hz), _FEWEST_BINS), _MOST_BINS, len(times_s))
    size, period_s = len(times_s) // n_bins, 1 / rate_hz
    numbers, since_s = np.arange(len(times_s)), times_s - times_s[0]
    for _ in range(2):  # which stamp is least late depends a little on the period
        lateness_s = (since_s - numbers * period_s)[: n_bins * size]
        best = lateness_s.reshape(n_bins, size).argmin(axis=1) + numbers[:n_bins] * size
        apart = best[:, None] - best
        if (far := apart > rate_hz).any():
            period_s = float(np.median((since_s[best, None] - since_s[best])[far] / apart[far]))
    heights_s = np.sort(since_s[best] - best * period_s)
    floor_s = float(heights_s[n_bins // 10])
    scatter_s = float(np.median(heights_s)) - floor_s
    return Line(first, float(times_s[0]) + floor_s, period_s, scatter_s, is_floor=True)


def are_only_late(runs: Sequence[tuple[Floats, Line]], rate_hz: float) -> bool:
    """Whether stamps were made on arrival. Each unbroken run comes with its `floor_line`."""
    steps_s = np.concatenate([np.diff(times_s) for times_s, _ in runs])
    if np.mean((steps_s >= 0) & (steps_s < 0.25 / rate_hz)) > 0.5:
        return True  # a chunk's samples have one time
    if np.ptp(steps_s) < SLIGHT_S:
        return False  # they are smooth, and only bent by a changing rate
    heights_s = np.concatenate(
        [times_s - line.time_s - np.arange(len(times_s)) * line.period_s for times_s, line in runs]
    )
    lowest, low, middle, high = np.quantile(heights_s, [0.003, 0.1, 0.5, 0.9])
    spread_s = middle - low
    return bool(high - middle > _LATE_SKEW * spread_s or low - lowest < _SHARP_FLOOR * spread_s)
