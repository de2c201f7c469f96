"""When each EEG sample was taken: unbroken spans, and lines fitted to their timestamps."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.recordings.recording import EegSamples
from toddlerp.recordings.timing.gaps import GapFinder
from toddlerp.recordings.timing.sample_buffer import SampleBuffer

FIT_S = 30.0  # long enough to average out jitter, short enough to follow a drifting rate
_OUTLIER_FACTOR = 5
_EXACT_S = 1e-6
_WORST_DISORDER_S = 2.0
_JOIN_S = 1.0  # over LSL, a break in the EEG shows only as a shift in its timestamps


@dataclass(frozen=True)
class Line:
    """Sample number to time."""

    sample: float
    time_s: float
    period_s: float
    scatter_s: float  # the median distance of the timestamps from the line

    def time_of(self, sample: int) -> float:
        return self.time_s + (sample - self.sample) * self.period_s

    def position(self, time_s: float) -> float:
        return self.sample + (time_s - self.time_s) / self.period_s


class Timeline:
    """The timestamps of one EEG stream, as they arrive."""

    def __init__(self, rate_hz: float) -> None:
        self.rate_hz = rate_hz
        self.times_s = SampleBuffer()
        self._stamps_s = SampleBuffer()
        # Gaps are sought on the source's own clock, which noisy clock offsets cannot shift.
        self._finder = GapFinder(self._stamps_s, rate_hz)
        self._joins: set[int] = set()

    @classmethod
    def of_whole(cls, eeg: EegSamples) -> Self:
        timeline = cls(eeg.layout.rate_hz)
        timeline.extend(eeg)
        timeline.end()
        return timeline

    @property
    def decided(self) -> int:
        """The spans are final up to this sample."""
        return self._finder.decided

    def extend(self, eeg: EegSamples) -> None:
        self._joins |= {self.times_s.stop + join for join in eeg.joins}
        self.times_s.extend(eeg.times_s)
        self._stamps_s.extend(eeg.stamps_s)
        self._finder.update()

    def end(self) -> None:
        self._finder.update(ended=True)

    def keep_last(self, n_samples: int) -> None:
        self.times_s.keep_last(n_samples)
        self._stamps_s.keep_last(n_samples)

    def spans(self) -> list[range]:
        """The unbroken runs of samples, of which at least a part is still held."""
        edges = sorted({0, *self._finder.gaps, *self._joins, self.times_s.stop})
        return [range(start, stop) for start, stop in pairwise(edges) if stop > self.times_s.start]

    def time_s(self, sample: int) -> float:
        """A sample's own timestamp, or the oldest that is held."""
        sample = max(sample, self.times_s.start)
        return float(self.times_s[sample : sample + 1][0])

    def last_sample_before(self, time_s: float, span: range) -> int:
        """By the raw timestamps, so only as good as their jitter."""
        start = max(span.start, self.times_s.start)
        times_s = self.times_s[start : span.stop]
        # Stamps step backwards, and then a bisection's answer depends on how much is held.
        reach = round(_WORST_DISORDER_S * self.rate_hz)
        near = max(int(np.searchsorted(times_s, time_s)) - reach, 0)
        first_later = near + int(np.argmax(times_s[near : near + 2 * reach] >= time_s))
        return start + max(first_later - 1, 0)

    def line(self, samples: range) -> Line:
        """Fit unbroken samples' timestamps, leaving out those that a burst made late."""
        times_s = self.times_s[samples.start : samples.stop]
        if len(times_s) < 2:
            return Line(samples.start, float(times_s[0]), 1 / self.rate_hz, 0.0)
        numbers = np.arange(samples.start, samples.stop, dtype=np.float64)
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

    def measured_rate_hz(self) -> float | None:
        """The true sampling rate, from the unbroken spans weighted by their lengths."""
        spans = [span for span in self.spans() if len(span) > 1]
        duration_s = sum(self.line(span).period_s * len(span) for span in spans)
        return sum(map(len, spans)) / duration_s if duration_s > 0 else None


def aligned_times_s(eeg: EegSamples) -> Floats:
    """Each sample's time without the jitter: on lines fitted to the unbroken spans."""
    timeline = Timeline.of_whole(eeg)
    step = round(FIT_S * eeg.layout.rate_hz)
    pieces = []
    for span in timeline.spans():
        # Lines that meet at knots, since a step from one line to the next could pass for a gap.
        knots = [*span[::step], span[-1]]
        knots_s = [
            timeline.line(range(max(k - step, span.start), min(k + step, span.stop))).time_of(k)
            for k in knots
        ]
        pieces.append(np.interp(span, knots, knots_s))
    times_s = np.concatenate(pieces)
    for join in eeg.joins:
        if 0 < join < len(times_s) and times_s[join] - times_s[join - 1] < _JOIN_S / 10:
            times_s[join:] += _JOIN_S
    return times_s
