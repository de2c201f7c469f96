"""A run's timing verdict: how far its onsets can be trusted, and the evidence for that."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from toddlerp.recordings.recording import StampAudit
from toddlerp.recordings.timing.line import Line
from toddlerp.recordings.timing.timeline import FIT_S, Timeline

_WORST_DOUBT_S = 0.004
_WORST_SHIFT_S, _WORST_DELAY_S = 0.01, 1.0
_MOST_LOST_SHARE = 0.2
_EXACT = 1e-6
Stamping = Literal["device", "arrival", "counting", "file"]
_STAMPING = {
    "device": "The EEG is stamped by a steady clock.",
    "arrival": "The EEG is stamped on arrival, so its least late stamps were used.",
    "counting": "The EEG is stamped by counting samples, which went wrong, so its arrival times "
    "were used instead.",
    "file": "The markers are stored on the EEG's own samples, so no timestamp moves an onset.",
}


@dataclass(frozen=True)
class Timing:
    verdict: Literal["sound", "unaudited", "doubtful"]
    stamping: Stamping
    drift_ppm: float  # of the true rate from the nominal one
    n_gaps: int
    lost_s: float
    n_fills: int
    filled_s: float
    n_repeated_markers: int
    onset_doubt_ms: float
    evidence: list[str] = field(default_factory=list)  # the same in sentences
    doubts: list[str] = field(default_factory=list)  # why the verdict is "doubtful"

    @property
    def repairs(self) -> list[str]:
        """What was put right without being asked for, which a user must be told."""
        filled = (
            f"The link filled {self.n_fills} losses ({self.filled_s:.2f} s) with made-up values, "
            "which count as gaps."
        )
        repeated = f"{self.n_repeated_markers} markers came twice, and each was counted once."
        return [
            *[_STAMPING["counting"]] * (self.stamping == "counting"),
            *[filled] * bool(self.n_fills),
            *[repeated] * bool(self.n_repeated_markers),
        ]


class TimingSurvey:
    """Fits a timeline half a minute at a time, before its old samples are forgotten."""

    def __init__(self, timeline: Timeline) -> None:
        self._timeline, self._step = timeline, round(FIT_S * timeline.rate_hz)
        self._fits: list[tuple[range, Line]] = []
        self._n_fitted = 0

    def update(self) -> None:
        while self._n_fitted + self._step <= self._timeline.decided:
            self._fits += self._fitted(self._n_fitted + self._step)
            self._n_fitted += self._step

    def timing(self, markers_on_samples: bool = False, n_repeated_markers: int = 0) -> Timing:
        self.update()
        timeline, audit = self._timeline, self._timeline.audit
        fits = [*self._fits, *self._fitted(timeline.decided or timeline.times_s.stop)]
        lengths = np.array([len(samples) for samples, _ in fits])
        lines, rate_hz = [line for _, line in fits], timeline.rate_hz

        def typical(values: list[float], share: float = 0.5) -> float:
            return float(np.quantile(values, share, weights=lengths, method="inverted_cdf"))

        drift = 1 / max(typical([line.period_s for line in lines]) * rate_hz, _EXACT) - 1
        doubt_s = typical([line.doubt_s for line in lines], 0.8)
        stamping: Stamping = "arrival" if typical([line.is_floor for line in lines]) else "device"
        if audit and audit.corrected_from is not None:
            stamping, doubt_s = "counting", max(doubt_s, audit.unexplained_s)
        if markers_on_samples:
            stamping, doubt_s = "file", 0.0
        breaks = set(timeline.gaps) - {audit and audit.corrected_from}
        losses_s = [
            max(after.time_of(samples.start) - before.time_of(samples.start), 0)
            for before, (samples, after) in zip(lines, fits[1:], strict=False)
            if samples.start in breaks
        ]
        filled_s = sum(map(len, timeline.fills)) / rate_hz
        lost_s = sum(losses_s)
        doubts = [] if markers_on_samples else list(_doubts(doubt_s, audit))
        n_losses = len(losses_s) + len(timeline.fills)
        lost_share = (lost_s + filled_s) / (lost_s + lengths.sum() / rate_hz)
        if n_losses > 10 and lost_share > _MOST_LOST_SHARE and not markers_on_samples:
            doubts.append(f"The link lost {lost_share:.0%} of the EEG. Check the radio or cable.")
        is_nominal = abs(drift) < _EXACT and typical([line.scatter_s for line in lines]) < _EXACT
        is_audited = markers_on_samples or bool(audit and audit.judged_s)
        timing = Timing(
            "doubtful" if doubts else "sound" if is_audited else "unaudited",
            stamping,
            round(drift * 1e6, 1) + 0.0,
            len(losses_s),
            round(lost_s, 3),
            len(timeline.fills),
            round(filled_s, 3),
            n_repeated_markers,
            round(doubt_s * 1000, 1),
            doubts=doubts,
        )
        timing.evidence.extend(dict.fromkeys(_evidence(timing, audit, is_nominal)))
        return timing

    def _fitted(self, stop: int) -> list[tuple[range, Line]]:
        timeline = self._timeline
        parts = (range(max(s.start, self._n_fitted), min(s.stop, stop)) for s in timeline.spans())
        return [(samples, timeline.line(samples)) for samples in parts if samples]


def _doubts(doubt_s: float, audit: StampAudit | None) -> Iterator[str]:
    remedy = "Have the amplifier's program stamp from the device's clock, with LSL's local_clock()."
    if doubt_s > _WORST_DOUBT_S:
        yield (
            f"Timing is doubtful: onsets may be {doubt_s * 1000:.0f} ms off, since the EEG's "
            f"timestamps do not show when it was sampled. {remedy}"
        )
    if not audit or audit.corrected_from is not None:
        return
    if abs(audit.shift_s) > max(_WORST_SHIFT_S, 2 * audit.tolerance_s):
        yield (
            f"Timing is doubtful: the EEG's timestamps have moved {audit.shift_s * 1000:+.0f} ms "
            f"against its arrival times, so they drift or the link has slowed. {remedy}"
        )
    elif abs(audit.delay_s) > _WORST_DELAY_S:
        side = "after" if audit.delay_s > 0 else "before"
        yield (
            f"Timing is doubtful: the EEG arrives {abs(audit.delay_s):.1f} s {side} its "
            f"timestamps. {remedy}"
        )


def _evidence(timing: Timing, audit: StampAudit | None, is_nominal: bool) -> Iterator[str]:
    is_plain = is_nominal and timing.stamping == "device"
    yield (
        "The EEG is stamped at exactly its nominal rate."
        if is_plain
        else _STAMPING[timing.stamping]
    )
    if not is_nominal:
        yield f"Its rate is {timing.drift_ppm / 1e4:+z.3f}% off the nominal one."
    gaps = f"There are {timing.n_gaps} gaps, of {timing.lost_s:.2f} s in all."
    yield gaps if timing.n_gaps else "There is no gap."
    yield from timing.repairs
    if timing.stamping == "file":
        return
    yield f"An onset is uncertain by about {max(timing.onset_doubt_ms, 0.1):g} ms."
    if timing.stamping != "device":
        yield "The link's least delay cannot be seen here; `toddlerp timing` measures it."
    if audit and audit.judged_s:
        yield (
            f"In {audit.judged_s:.0f} s, the sender's stamps moved {audit.shift_s * 1000:+z.0f} ms "
            "against the arrival times."
        )
        return
    why = (
        "No arrival times were stored"
        if audit is None
        else "The EEG is still too short"
        if audit.in_real_time
        else "The EEG was not sent in real time"
    )
    yield f"{why}, so a drift or a loss that the stamps hide could not be audited."
