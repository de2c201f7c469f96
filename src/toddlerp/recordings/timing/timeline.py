"""When each EEG sample was taken: unbroken spans, and lines fitted to their timestamps."""

from itertools import pairwise
from typing import Self

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.recordings.recording import EegSamples, StampAudit
from toddlerp.recordings.timing.fills import FillFinder
from toddlerp.recordings.timing.gaps import GapFinder
from toddlerp.recordings.timing.line import SLIGHT_S, Line, are_only_late, floor_line, middle_line
from toddlerp.recordings.timing.sample_buffer import SampleBuffer

FIT_S = 30.0  # long enough to average out jitter, short enough to follow a drifting rate
_WORST_DISORDER_S = 2.0
_JOIN_S = 1.0  # over LSL, a break in the EEG shows only as a shift in its timestamps
_CHANNELS_TO_FIND_FILLS = 8


class Timeline:
    """The timestamps of one EEG stream, as they arrive, and which of its samples are real."""

    def __init__(self, rate_hz: float) -> None:
        self.rate_hz = rate_hz
        self.times_s = SampleBuffer()
        self.audit: StampAudit | None = None
        self._stamps_s = SampleBuffer()
        self._joins: set[int] = set()
        self._n_samples = 0  # once it has ended
        # Gaps are sought on the source's own clock, which noisy clock offsets cannot shift.
        self._finder = GapFinder(self._stamps_s, rate_hz, self._joins)
        self._fills = FillFinder(rate_hz)

    @classmethod
    def of_whole(cls, eeg: EegSamples) -> Self:
        timeline = cls(eeg.layout.rate_hz)
        timeline.extend(eeg)
        timeline.end()
        return timeline

    @property
    def decided(self) -> int:
        """The spans and holes are final up to this sample."""
        return self._finder.decided

    @property
    def gaps(self) -> list[int]:
        """The samples that follow a break."""
        return sorted({*(gap.start for gap in self._finder.gaps), *self._joins} - {0})

    @property
    def fills(self) -> list[range]:
        """The samples that a link made up in the place of lost ones.

        Those just before a break or the end only pad a recording that was stopped.
        """
        ends = {*self._joins, self._n_samples}
        return [fill for fill in self._fills.fills if not any(e - 1 in fill for e in ends)]

    def holes(self) -> list[range]:
        """The samples that no trial may use: made up, or perhaps on either side of a gap."""
        return [*self._fills.fills, *filter(None, self._finder.gaps)]

    def extend(self, eeg: EegSamples) -> None:
        self._joins.update(self.times_s.stop + join for join in eeg.joins)
        self.times_s.extend(eeg.times_s)
        self._stamps_s.extend(eeg.stamps_s)
        self._finder.update()
        self.audit = eeg.audit
        if scalp := eeg.layout.scalp:
            spread = scalp[:: -(-len(scalp) // _CHANNELS_TO_FIND_FILLS)]
            self._fills.add(eeg.values_uv[:, spread])

    def end(self) -> None:
        self._n_samples = self.times_s.stop
        self._finder.update(ended=True)
        self._fills.end()

    def keep_last(self, n_samples: int) -> None:
        self.times_s.keep_last(n_samples)
        self._stamps_s.keep_last(n_samples)

    def spans(self) -> list[range]:
        """The unbroken runs of samples, of which at least a part is still held."""
        edges = sorted({0, *self.gaps, self.times_s.stop})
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
        """Fit unbroken samples' timestamps, in the way that their sender's habits call for."""
        rate_hz, held = self.rate_hz, self.times_s
        times_s = held[samples.start : samples.stop]
        middle = middle_line(samples.start, times_s, rate_hz)
        if middle.scatter_s < SLIGHT_S:
            return middle
        runs = [(times_s, floor_line(samples.start, times_s, rate_hz))]
        # A short span shows too little of those habits, so the spans before it are asked too.
        since = max(samples.stop - round(FIT_S * rate_hz), held.start)
        for span in self.spans() if since < samples.start else ():
            if (stop := min(span.stop, samples.start)) - (
                start := max(span.start, since)
            ) > rate_hz:
                runs.append((held[start:stop], floor_line(start, held[start:stop], rate_hz)))
        return runs[0][1] if are_only_late(runs, rate_hz) else middle

    def knots(self, span: range) -> tuple[list[int], list[float]]:
        """Samples and their times, between which a whole span is as good as straight."""
        step = round(FIT_S * self.rate_hz)
        knots = sorted({*span[::step], span[-1]})
        around = (range(max(k - step, span.start), min(k + step, span.stop)) for k in knots)
        return knots, [self.line(near).time_of(k) for k, near in zip(knots, around, strict=True)]

    def measured_rate_hz(self) -> float | None:
        """The true sampling rate, from the unbroken spans weighted by their lengths."""
        spans = [span for span in self.spans() if len(span) > 1]
        duration_s = sum(self.line(span).period_s * len(span) for span in spans)
        return sum(map(len, spans)) / duration_s if duration_s > 0 else None


def aligned_times_s(eeg: EegSamples) -> Floats:
    """Each sample's time without the jitter: on lines fitted to the unbroken spans."""
    timeline = Timeline.of_whole(eeg)
    # Lines that meet at knots, since a step from one line to the next could pass for a gap.
    times_s = np.concatenate([np.interp(span, *timeline.knots(span)) for span in timeline.spans()])
    for join in eeg.joins:
        if 0 < join < len(times_s) and times_s[join] - times_s[join - 1] < _JOIN_S / 10:
            times_s[join:] += _JOIN_S
    return times_s
