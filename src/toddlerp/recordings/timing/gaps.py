"""Finding lost samples from timestamps.

Timestamps jitter, come in bursts and step backwards with nothing lost. But no delay can lower
their floor, the lateness of the least late of them, and only a loss raises it for good. Each
decision uses fixed blocks of samples, which makes it the same however the stream was cut up.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.recordings.timing.sample_buffer import SampleBuffer

_BLOCK_S = 0.5
_REACH = 4  # blocks on each side of a sample, in which the floor is sought
HISTORY_S = 30.0  # over which a stream's habits are judged
_LEAST_GAP_S, _LEAST_GAP_SAMPLES = 0.003, 0.75
_JITTER_MARGIN, _WANDER_MARGIN = 1.25, 6
_WORST_DRIFT = 0.003  # of a crystal; a floor that rises faster is losing samples
_THIN_EVIDENCE_FACTOR = 4


class _Habits(NamedTuple):
    jitter_s: float  # how far lateness falls back within a block; a gap only raises it
    threshold_s: float
    drift_s: float  # of the floor, a sample


class GapFinder:
    """Finds each gap as a range: the loss lies just before one of its samples, or at its end.

    With exact stamps the range is empty, and starts at the sample that follows the loss.
    """

    def __init__(self, stamps_s: SampleBuffer, rate_hz: float, joins: Collection[int] = ()) -> None:
        self._stamps_s, self._rate_hz, self._joins = stamps_s, rate_hz, joins
        self._block = max(round(rate_hz * _BLOCK_S), 8)
        self._least_s = max(_LEAST_GAP_S, _LEAST_GAP_SAMPLES / rate_hz)
        self._summaries: dict[int, tuple[float, float]] = {}  # of whole blocks: floor and jitter
        self._certain: list[range] = []
        self._tentative: list[range] = []
        self._n_searched = 0
        self.decided = 0  # no gap before this sample will be added or withdrawn

    @property
    def gaps(self) -> list[range]:
        return self._certain + self._tentative

    def update(self, ended: bool = False) -> None:
        """Judge the samples that have been added to the buffer."""
        n_samples, size = self._stamps_s.stop, self._block
        if not ended and n_samples // size == self._n_searched // size:
            return
        self._n_searched = n_samples
        decidable = n_samples if ended else max(n_samples // size - _REACH, 0) * size
        first = max(self.decided, 1)
        excess_s = np.diff(self._stamps_s[first - 1 : n_samples]) - 1 / self._rate_hz
        found = self._certain[-1:]
        n_known = len(found)
        for block in np.unique((first + np.flatnonzero(np.abs(excess_s) > self._least_s)) // size):
            self._search(int(block), found)
        self._certain += [gap for gap in found[n_known:] if gap.start < decidable]
        self._tentative = [gap for gap in found[n_known:] if gap.start >= decidable]
        self.decided = decidable
        oldest = decidable // size - HISTORY_S / _BLOCK_S
        self._summaries = {k: summary for k, summary in self._summaries.items() if k >= oldest}

    def _search(self, block: int, found: list[range]) -> None:
        size = self._block
        start = max((block - _REACH) * size, 0)
        jitter_s, threshold_s, drift_s = self._habits(block)
        lateness_s = self._lateness_s(start, (block + 1 + _REACH) * size, drift_s)
        floors_s = np.minimum.accumulate(lateness_s[::-1])[::-1]  # from each sample on
        joins = [join - start for join in self._joins if start < join < (block + 1) * size]
        at, stop = max(block * size - start, 1), min((block + 1) * size - start, len(lateness_s))
        while at < stop:
            # The floor before a sample is sought back to the last break, and no further.
            edge = max([found[-1].stop - start if found else 0, *(j for j in joins if j < at), 0])
            if (at := max(at, edge + 1)) >= stop:
                return
            befores_s = np.minimum.accumulate(lateness_s[edge : stop - 1])[at - edge - 1 :]
            steps_s = np.diff(lateness_s[at - 1 : stop])
            rises = (steps_s > threshold_s) & (floors_s[at:stop] - befores_s > threshold_s)
            falls = (steps_s < -threshold_s) & (befores_s - lateness_s[at:stop] > threshold_s)
            if not len(candidates := np.flatnonzero(rises | falls)):
                return
            before_s, at = befores_s[candidates[0]], at + int(candidates[0])
            later_s = lateness_s[at:]
            # Near an end of the stream the floor may not have shown, and a late chunk is no gap.
            least_s = threshold_s
            if len(later_s) < _REACH * size:
                least_s = max(threshold_s, _JITTER_MARGIN * jitter_s)
            if min(len(later_s), at - edge if falls[candidates[0]] else size) < size:
                least_s = _THIN_EVIDENCE_FACTOR * max(threshold_s, _JITTER_MARGIN * jitter_s)
            if falls[candidates[0]]:
                if before_s - np.median(later_s) > least_s:
                    found.append(range(start + at, start + at))
            elif (shift_s := floors_s[at] - before_s) > least_s:
                # Mere jitter just before a larger rise is not a gap of its own.
                soon_s = floors_s[min(at + size, len(floors_s) - 1)] - before_s
                is_own = shift_s > 2 * jitter_s or soon_s <= 2 * shift_s
                # A slight rise may be one lucky stamp's doing, unless the bulk rose too.
                bulk_s = np.quantile(later_s, 0.25) - np.quantile(lateness_s[edge:at], 0.25)
                if is_own and (shift_s > 3 * threshold_s or bulk_s > threshold_s):
                    on_time = later_s <= floors_s[at] + max(threshold_s, shift_s / 2)
                    found.append(range(start + at, start + at + int(on_time.argmax())))
            at += 1

    def _habits(self, block: int) -> _Habits:
        size = self._block
        since = max((join // size for join in self._joins if join < (block + 1) * size), default=0)
        first = max(block - round(HISTORY_S / _BLOCK_S), since)
        last = max(min(block + _REACH, self._stamps_s.stop // size - 1), first)
        floors_s, jitters_s = np.array([self._summary(k) for k in range(first, last + 1)]).T
        jitter_s = float(np.sort(jitters_s)[(len(jitters_s) - 1) // 2])
        threshold_s, drift_s = _JITTER_MARGIN * jitter_s, 0.0
        if len(floors_s) > _REACH:
            apart = min(len(floors_s) // 4 + 1, _REACH)
            rise_s = np.median(floors_s[apart:] - floors_s[:-apart]) / apart
            wander_s = float(np.median(np.abs(np.diff(floors_s) - rise_s)))
            threshold_s = min(threshold_s, _WANDER_MARGIN * wander_s)
            drift_s = np.clip(rise_s / size, *np.array([-1, 1]) * _WORST_DRIFT / self._rate_hz)
        return _Habits(jitter_s, max(threshold_s, self._least_s), float(drift_s))

    def _summary(self, block: int) -> tuple[float, float]:
        if block in self._summaries:
            return self._summaries[block]
        lateness_s = self._lateness_s(block * self._block, (block + 1) * self._block)
        falls_s = np.maximum.accumulate(lateness_s) - lateness_s
        summary = float(lateness_s.min()), float(falls_s.max())
        if len(lateness_s) == self._block:
            self._summaries[block] = summary
        return summary

    def _lateness_s(self, start: int, stop: int, drift_s: float = 0.0) -> Floats:
        stamps_s = self._stamps_s[start:stop]
        since = np.arange(len(stamps_s))
        lateness_s: Floats = stamps_s - (start + since) / self._rate_hz - since * drift_s
        return lateness_s
