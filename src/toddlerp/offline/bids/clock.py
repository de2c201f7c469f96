"""Between a recording's own clock and the even grid of samples that BIDS assumes.

An amplifier's true rate is not its nominal one, and samples get lost. In the dataset, time is a
sample's row over the nominal rate, and filler rows stand where samples were lost.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from toddlerp.erp.arrays import Floats, Indices
from toddlerp.recordings.recording import EegSamples
from toddlerp.recordings.timing.timeline import Timeline

CLOCK_SUFFIX = "_recording-clock_physio"
CLOCK_COLUMNS = ("recorder_time", "amplifier_time")
_LONGEST_FILLED_S = 3600.0  # a clock that jumps must not fill the disk


@dataclass(frozen=True)
class Clock:
    """A rising line through knots, so that it can be undone. Beyond them, both clocks agree."""

    recorded_s: Floats  # on the recording's clock, from its first timestamp
    onsets_s: Floats  # the same moments in the dataset

    def onset_s(self, recorded_s: Floats) -> Floats:
        return _along(recorded_s, self.recorded_s, self.onsets_s)

    def time_s(self, onsets_s: Floats) -> Floats:
        return _along(onsets_s, self.onsets_s, self.recorded_s)


@dataclass(frozen=True)
class SampleRows:
    """Where each recorded sample stands in the dataset's file."""

    rows: Indices
    rate_hz: float
    origin_s: float  # the first timestamp
    clock: Clock

    @classmethod
    def of(cls, eeg: EegSamples) -> Self:
        timeline, rate_hz = Timeline.of_whole(eeg), eeg.layout.rate_hz
        origin_s = float(eeg.times_s[0])
        rows = np.arange(len(eeg.times_s))
        knots: list[int] = []
        knots_s: list[float] = []
        for span in timeline.spans():
            own, own_s = timeline.knots(span)
            if knots:  # at least one filler, so that every break is marked
                lost_s = min(own_s[0] - knots_s[-1], _LONGEST_FILLED_S)
                rows[span.start :] += max(round(lost_s * rate_hz) - 1, 1)
            knots += own
            knots_s += own_s
        recorded_s = np.array(knots_s) - origin_s
        rising = np.diff(np.maximum.accumulate(recorded_s), prepend=-np.inf) > 0
        clock = Clock(recorded_s[rising], rows[knots][rising] / rate_hz)
        return cls(rows, rate_hz, origin_s, clock)

    @property
    def n_rows(self) -> int:
        return int(self.rows[-1]) + 1

    def spans(self) -> list[range]:
        """The unbroken runs of recorded samples."""
        edges = [0, *(np.flatnonzero(np.diff(self.rows) > 1) + 1).tolist(), len(self.rows)]
        return [range(start, stop) for start, stop in pairwise(edges)]

    def gaps(self) -> list[range]:
        """The runs of filler rows."""
        return [range(self.rows[s.start - 1] + 1, self.rows[s.start]) for s in self.spans()[1:]]

    def onset_s(self, times_s: Floats) -> Floats:
        return self.clock.onset_s(times_s - self.origin_s)


def _along(values: Floats, knots: Floats, images: Floats) -> Floats:
    beyond = values - np.clip(values, knots[0], knots[-1])
    mapped: Floats = np.interp(values, knots, images) + beyond
    return mapped
