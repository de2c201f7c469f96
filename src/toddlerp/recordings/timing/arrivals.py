"""Setting a sender's timestamps against the times at which its samples arrived.

A sender that counts samples at the nominal rate gives perfect stamps, which drift and hide every
loss. Only the recorder's own clock can show that. Once it has, the arrival times take the stamps'
place, and are treated like those of any sender that stamps on arrival.
"""

import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.recordings.recording import EegSamples, StampAudit

_LASTING = 3  # seconds, over which the least delay is taken
_LEAST_SHIFT_S, _WANDER_MARGIN = 0.006, 4
_EXACT_S = 2e-5
_WORST_DRIFT, _START_UP_S = 0.01, 0.1  # no crystal is further off: a replay is
_HARMLESS_S = 0.004


class _Second(NamedTuple):
    time_s: float
    delay_s: float  # the least, from stamp to arrival
    is_counted: bool  # its stamps are exactly the nominal period apart


class Auditor:
    """Judges each second once it is over, so the result does not depend on how a file is read."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._audit: StampAudit | None = None
        self._seconds: deque[_Second] = deque(maxlen=60)
        self._first: list[_Second] = []
        self._open: list[tuple[float, float, float]] = []  # time, delay, stamp less its count
        self._n_samples = 0

    def audited(self, eeg: EegSamples, arrivals_s: Floats, created_s: float) -> EegSamples:
        """``arrivals_s`` is NaN but at each chunk's end. ``created_s`` is the outlet's start."""
        witnesses = np.flatnonzero(np.isfinite(arrivals_s))
        first, self._n_samples = self._n_samples, self._n_samples + len(arrivals_s)
        if self._audit is None and len(witnesses):
            self._audit = StampAudit()
        times_s = eeg.times_s[witnesses]
        counts_s = eeg.stamps_s[witnesses] - (first + witnesses) / self._rate_hz
        rows = np.column_stack([times_s, arrivals_s[witnesses] - times_s, counts_s]).tolist()
        for row, sample in zip(rows, witnesses.tolist(), strict=True):
            if self._open and not 0 <= row[0] - self._open[0][0] + 0.5 < 1.5:
                self._close_second(first + sample + 1, row[0], created_s)
            self._open.append(tuple(row))
        if self._audit is None or (corrected_from := self._audit.corrected_from) is None:
            return replace(eeg, audit=self._audit)
        return replace(self._corrected(eeg, arrivals_s, corrected_from - first), audit=self._audit)

    def _close_second(self, next_sample: int, now_s: float, created_s: float) -> None:
        times_s, delays_s, counts_s = zip(*self._open, strict=True)
        steps_s = np.abs(np.diff(counts_s))
        is_counted = not len(steps_s) or float(np.quantile(steps_s, 0.9)) < _EXACT_S
        best = delays_s.index(min(delays_s))
        self._seconds.append(_Second(times_s[best], delays_s[best], is_counted))
        self._open = []
        if len(self._first) < _LASTING:
            self._first.append(self._seconds[-1])
        elif len(self._seconds) >= 2 * _LASTING and self._audit and self._audit.in_real_time:
            self._audit = self._judged(self._audit, next_sample, now_s, created_s)

    def _judged(
        self, audit: StampAudit, next_sample: int, now_s: float, created_s: float
    ) -> StampAudit:
        times_s, delays_s, counted = np.array(self._seconds).T
        steps_s = np.diff(delays_s)
        wander_s = float(np.median(np.abs(steps_s - np.median(steps_s))))
        tolerance_s = max(_LEAST_SHIFT_S, _WANDER_MARGIN * wander_s)
        # No drift is sudden, and no loss shortens a delay: the computer had been busy till now.
        best = int(delays_s.argmin())
        drop_s = delays_s[:best].min(initial=np.inf) - delays_s[best]
        if delays_s[best] >= 0 and tolerance_s + _LASTING * abs(np.median(steps_s)) < drop_s < 1:
            self._first = [self._seconds[best]] * _LASTING
        start_s, initial_s, _ = min(self._first, key=lambda second: second.delay_s)
        shift_s = float(delays_s[-_LASTING:].min() - initial_s)
        audit = replace(audit, delay_s=initial_s, shift_s=shift_s, judged_s=now_s - start_s)
        if audit.corrected_from is not None:
            return audit
        is_slow = np.median(steps_s) > 5 * _WORST_DRIFT
        if is_slow or -shift_s > _WORST_DRIFT * audit.judged_s + _START_UP_S:
            return StampAudit(in_real_time=False)
        audit = replace(audit, tolerance_s=tolerance_s)
        if abs(shift_s) <= tolerance_s or counted.mean() < 0.8:
            return audit
        # The count may have begun when the outlet opened, and been drifting ever since. What
        # that cannot explain is the link's own delay, or losses from before the recording.
        age_s = max(start_s - created_s, 0) if math.isfinite(created_s) else 0
        drifted_s = max(min(_theil_sen(times_s, delays_s), _WORST_DRIFT), 0) * age_s
        unexplained_s = initial_s - drifted_s
        if unexplained_s < _HARMLESS_S + drifted_s / 2 + wander_s * age_s / len(times_s):
            unexplained_s = 0.0
        were_right = np.flatnonzero(np.abs(delays_s - unexplained_s) <= tolerance_s)
        if len(were_right):
            wrong_from_s = float(times_s[were_right[-1]])
        else:
            wrong_from_s = self._first[0].time_s - 1
        return replace(
            audit,
            corrected_from=next_sample,
            unexplained_s=unexplained_s,
            wrong_s=(wrong_from_s, now_s),
        )

    def _corrected(self, eeg: EegSamples, arrivals_s: Floats, start: int) -> EegSamples:
        assert self._audit
        ends = np.flatnonzero(np.isfinite(arrivals_s))
        samples = np.arange(max(start, 0), ends[-1] + 1 if len(ends) else 0)
        own_ends = ends[np.searchsorted(ends, samples)]
        moved_s = np.zeros(len(arrivals_s))
        # A chunk whose arrival was lost to damage is taken to have come with the usual delay.
        moved_s[max(start, 0) :] = self._audit.delay_s + self._audit.shift_s
        moved_s[samples] = (
            arrivals_s[own_ends] - (own_ends - samples) / self._rate_hz - eeg.times_s[samples]
        )
        moved_s[max(start, 0) :] -= self._audit.unexplained_s
        joins = tuple(sorted({*eeg.joins, *[start] * (0 <= start < len(moved_s))}))
        return replace(
            eeg, stamps_s=eeg.stamps_s + moved_s, times_s=eeg.times_s + moved_s, joins=joins
        )


def _theil_sen(times_s: Floats, values: Floats) -> float:
    apart_s = times_s[:, None] - times_s
    far = apart_s > 0.5
    return float(np.median((values[:, None] - values)[far] / apart_s[far])) if far.any() else 0.0
