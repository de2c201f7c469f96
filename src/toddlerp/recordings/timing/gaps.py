"""Finding lost samples from timestamps.

Timestamps jitter, arrive in bursts and step backwards with nothing lost. So a gap is a long
step after which the timestamps *stay* shifted. Each decision uses a fixed span of samples,
which makes it the same however the stream was cut into pieces.
"""

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.recordings.timing.sample_buffer import SampleBuffer

_JITTER_BLOCKS = 10
_JITTER_MARGIN = 1.25
_LEAST_GAP_S = 0.003  # a rate 0.2% off its nominal one shifts the stamps 2 ms in a block
_LEAST_GAP_SAMPLES = 0.75
_ON_TIME_QUANTILE = 0.2  # delays only make stamps late, so the early ones show the true level
_THIN_EVIDENCE_FACTOR = 4


class GapFinder:
    """Finds the samples that follow a gap, one second (a block) after they arrive."""

    def __init__(self, stamps_s: SampleBuffer, rate_hz: float) -> None:
        self._stamps_s = stamps_s
        self._rate_hz = rate_hz
        self._block = max(round(rate_hz), 8)
        self._jitter_s: dict[int, float] = {}  # of the recent whole blocks
        self._certain: list[int] = []
        self._tentative: list[int] = []
        self.decided = 0  # no gap before this sample will be added or withdrawn

    @property
    def gaps(self) -> list[int]:
        return self._certain + self._tentative

    def update(self, ended: bool = False) -> None:
        """Judge the samples that have been added to the buffer."""
        n_samples = self._stamps_s.stop
        decidable = n_samples if ended else max(n_samples - self._block, self.decided)
        found = self._search(self.decided, n_samples)
        self._certain += [gap for gap in found if gap < decidable]
        self._tentative = [gap for gap in found if gap >= decidable]
        self.decided = decidable
        oldest = decidable // self._block - _JITTER_BLOCKS
        self._jitter_s = {block: s for block, s in self._jitter_s.items() if block >= oldest}

    def _search(self, start: int, stop: int) -> list[int]:
        found: list[int] = []
        previous = self._certain[-1] if self._certain else 0
        for block in range(start // self._block, -(-stop // self._block)):
            first = max(block * self._block, start, 1)
            steps_s = np.diff(self._stamps_s[first - 1 : (block + 1) * self._block])
            excess_s = steps_s - 1 / self._rate_hz
            threshold_s = self._threshold_s(block)
            for i in np.flatnonzero(np.abs(excess_s) > threshold_s):
                sample = first + int(i)
                if self._shift_lasts(sample, previous, float(np.sign(excess_s[i])), threshold_s):
                    found.append(previous := sample)
        return found

    def _shift_lasts(self, sample: int, previous: int, sign: float, threshold_s: float) -> bool:
        start = max(previous, sample - self._block)
        lateness_s = self._lateness_s(start, sample + self._block)
        before_s, after_s = lateness_s[: sample - start], lateness_s[sample - start :]
        if min(len(before_s), len(after_s)) < self._block / 4:
            threshold_s *= _THIN_EVIDENCE_FACTOR  # one late chunk at an end is not a gap
        shift_s = np.quantile(after_s, _ON_TIME_QUANTILE) - np.quantile(before_s, _ON_TIME_QUANTILE)
        return bool(sign * shift_s > threshold_s)

    def _threshold_s(self, block: int) -> float:
        recent = range(max(block - _JITTER_BLOCKS + 1, 0), block + 1)
        jitter_s = sorted(map(self._block_jitter_s, recent))[(len(recent) - 1) // 2]
        return max(_JITTER_MARGIN * jitter_s, _LEAST_GAP_S, _LEAST_GAP_SAMPLES / self._rate_hz)

    def _block_jitter_s(self, block: int) -> float:
        """How far lateness falls back. A gap only raises it, so gaps cannot pass for jitter."""
        if block in self._jitter_s:
            return self._jitter_s[block]
        lateness_s = self._lateness_s(block * self._block, (block + 1) * self._block)
        jitter_s = float(np.max(np.maximum.accumulate(lateness_s) - lateness_s))
        if len(lateness_s) == self._block:
            self._jitter_s[block] = jitter_s
        return jitter_s

    def _lateness_s(self, start: int, stop: int) -> Floats:
        stamps_s = self._stamps_s[start:stop]
        lateness_s: Floats = stamps_s - stamps_s[0] - np.arange(len(stamps_s)) / self._rate_hz
        return lateness_s
