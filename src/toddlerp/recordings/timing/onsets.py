"""Finding a marker's sample, and the stretch of EEG around it."""

import math
from dataclasses import dataclass

from toddlerp.erp.epoch_grid import PADDING_S, EpochGrid, nearest_sample
from toddlerp.recordings.recording import Marker
from toddlerp.recordings.timing.timeline import FIT_S, Timeline

WAITING = "waiting for EEG"
GAP = "gap in the EEG"
OUTSIDE = "outside the recording"
IRREGULAR = "EEG timestamps too irregular"
OVERLAP = "EEG timestamps overlap"
MISTIMED = "EEG timestamps were wrong"
TOO_LATE = "marker came too late for the live figures"

_WORST_RATE_ERROR = 0.05
_WORST_SCATTER_S = 0.025


@dataclass(frozen=True)
class Placement:
    """Where a trial's EEG is, or why it has none."""

    settled_at: float  # final once the timeline is decided up to this sample
    reason: str = ""
    onset: int = 0
    stretch: range = range(0)


def place(marker: Marker, delay_s: float, timeline: Timeline, grid: EpochGrid) -> Placement:
    """Place a marker on the EEG so far. Timestamps after the trial's stretch move no onset."""
    if marker.sample is not None:
        onset = nearest_sample(marker.sample + delay_s * grid.rate_hz)
        spans = [span for span in timeline.spans() if onset in span]
        return _around(onset, spans[0], timeline, grid) if spans else Placement(math.inf, OUTSIDE)

    time_s = marker.time_s + delay_s
    held = timeline.times_s
    spans = [
        span
        for span in timeline.spans()
        if timeline.time_s(span.start) <= time_s <= timeline.time_s(span[-1])
    ]
    if len(spans) > 1:
        return Placement(spans[-1].start + 1, OVERLAP)
    if not spans:
        return _between_spans(time_s, timeline)

    span = spans[0]
    settled_at = timeline.last_sample_before(time_s, span) + _reach(grid)
    fit_stop = min(settled_at, span.stop)
    fitted = range(max(span.start, fit_stop - round(FIT_S * grid.rate_hz)), fit_stop)
    if fitted.start < held.start:
        return Placement(0, TOO_LATE)
    line = timeline.line(fitted)
    if (
        abs(line.period_s * grid.rate_hz - 1) > _WORST_RATE_ERROR
        or line.scatter_s > _WORST_SCATTER_S
    ):
        too_short = len(span) <= grid.last - grid.first
        return Placement(settled_at, _cut_by(span.stop, timeline) if too_short else IRREGULAR)
    placed = _around(nearest_sample(line.position(time_s)), span, timeline, grid)
    return Placement(
        max(placed.settled_at, settled_at), placed.reason, placed.onset, placed.stretch
    )


def _reach(grid: EpochGrid) -> int:
    """From the onset to just past the end of the stretch."""
    return max(grid.last, 0) + round(PADDING_S * grid.rate_hz) + 1


def _around(onset: int, span: range, timeline: Timeline, grid: EpochGrid) -> Placement:
    settled_at = onset + _reach(grid)
    if onset + grid.first < span.start:
        return Placement(settled_at, GAP if span.start else OUTSIDE)
    if onset + grid.last >= span.stop:
        return Placement(settled_at, _cut_by(span.stop, timeline))
    padding, epoch = (
        round(PADDING_S * grid.rate_hz),
        range(onset + grid.first, onset + grid.last + 1),
    )
    start, stop = max(epoch.start - padding, span.start), min(epoch.stop + padding, span.stop)
    for hole in timeline.holes():
        if hole.stop <= epoch.start:
            start = max(start, hole.stop)
        elif hole.start >= epoch.stop:
            stop = min(stop, hole.start)
        else:
            return Placement(settled_at, GAP)
    stretch = range(start, stop)
    if stretch.start < timeline.times_s.start:
        return Placement(0, TOO_LATE)
    return Placement(settled_at, "", onset, stretch)


def _cut_by(stop: int, timeline: Timeline) -> str:
    return WAITING if stop == timeline.times_s.stop else GAP


def _between_spans(time_s: float, timeline: Timeline) -> Placement:
    following = next((s for s in timeline.spans() if timeline.time_s(s.start) > time_s), None)
    if following is None:
        return Placement(math.inf, WAITING)
    if following.start < timeline.times_s.start:
        return Placement(0, TOO_LATE)
    return Placement(following.start + 1, GAP if following.start else OUTSIDE)
