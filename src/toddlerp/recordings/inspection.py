"""Saying what a recording holds."""

import math
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path

from toddlerp.files.text import blaming
from toddlerp.hardware_configs.rig import Rig, load_rig
from toddlerp.hardware_configs.sites import egi_reference, net_of
from toddlerp.recordings.markers.kinds import MarkerKind, marker_kinds
from toddlerp.recordings.readers import read_recording
from toddlerp.recordings.readers.epochs import holds_epochs, read_epochs
from toddlerp.recordings.recording import BadSpan, Recording
from toddlerp.recordings.timing.evidence import Timing, TimingSurvey
from toddlerp.recordings.timing.timeline import Timeline
from toddlerp.recordings.trials.repeats import RepeatFilter
from toddlerp.recordings.visit_folder import rig_for


@dataclass(frozen=True)
class Gap:
    start_s: float  # from the first sample
    duration_s: float  # 0 where the file marks a break and does not say how long it was


@dataclass(frozen=True)
class MarkedSpan:
    start_s: float  # from the first sample
    duration_s: float
    reason: str
    channel: str  # empty for all of them


@dataclass(frozen=True)
class RecordingFacts:
    channels: list[str]
    rate_hz: float  # nominal
    measured_rate_hz: float | None
    n_samples: int  # those recorded
    duration_s: float  # gaps included
    markers: dict[str, int]  # counts by code
    gaps: list[Gap]
    n_gaze_samples: int
    notes: list[str]
    timing: Timing
    scalp: list[str] = field(default_factory=list)  # the channels that were taken for EEG
    units: dict[str, int] = field(default_factory=dict)  # how many of those were read in each
    reference: str = ""  # empty if the file does not say
    filters: str = ""
    net: int | None = None  # the size of an EGI net
    bad_channels: list[str] = field(default_factory=list)
    bad_spans: list[MarkedSpan] = field(default_factory=list)
    marker_kinds: list[MarkerKind] = field(default_factory=list)
    epoch_ms: tuple[float, float] | None = None  # in a file of epochs, which count as end to end


def inspect_recording(path: str | Path, *, rig: str | Path | None = None) -> RecordingFacts:
    """Read a recording and describe its EEG, markers and gaps.

    ``rig``, a built-in name or a path, chooses streams and labels channels. A recording made by
    toddlerp carries its own. Raises `UserError` if the file is unreadable or holds no EEG.
    """
    path = Path(path)
    given = load_rig(rig) if rig else None
    with blaming(path):
        recording, epoch_ms = _read(path, rig_for(path, given))
    eeg = recording.require_eeg()
    layout, origin_s = eeg.layout, float(eeg.times_s[0])
    timeline = Timeline.of_whole(eeg)
    period_s = 1 / eeg.layout.rate_hz
    gaps = []
    for before, after in pairwise(timeline.spans()):
        lost_from_s = timeline.line(before).time_of(before[-1]) + period_s
        resumed_s = timeline.line(after).time_of(after[0])
        start_s, duration_s = lost_from_s - eeg.times_s[0], resumed_s - lost_from_s
        gaps.append(Gap(round(float(start_s), 4), round(float(duration_s), 4) + 0.0))
    gaps += [
        Gap(
            round(timeline.time_s(fill.start) - timeline.time_s(0), 4),
            round(len(fill) * period_s, 4),
        )
        for fill in timeline.fills
    ]
    gaps.sort(key=lambda gap: gap.start_s)
    repeats = RepeatFilter()
    markers = repeats.firsts(recording.markers)
    counts = Counter(marker.code for marker in markers)
    are_on_samples = path.suffix.lower() != ".xdf"
    return RecordingFacts(
        channels=list(eeg.layout.channels),
        rate_hz=eeg.layout.rate_hz,
        measured_rate_hz=timeline.measured_rate_hz(),
        n_samples=len(eeg.times_s),
        duration_s=round(float(eeg.times_s[-1] - eeg.times_s[0] + period_s), 4),
        markers={code: counts[code] for code in sorted(counts, key=lambda c: (len(c), c))},
        gaps=gaps,
        n_gaze_samples=len(recording.gaze.times_s) if recording.gaze else 0,
        notes=list(recording.notes),
        timing=TimingSurvey(timeline).timing(are_on_samples, repeats.n_repeats),
        scalp=[layout.channels[column] for column in layout.scalp],
        units=dict(Counter(layout.units[column] for column in layout.scalp)),
        reference=layout.reference or egi_reference(layout.channels, layout.net) or "",
        filters=layout.filters,
        net=net_of(layout.channels, layout.net) or None,
        bad_channels=[span.channel for span in recording.bad_spans if span.start_s == -math.inf],
        bad_spans=[
            MarkedSpan(
                round(s.start_s - origin_s, 4), round(s.end_s - s.start_s, 4), s.reason, s.channel
            )
            for s in recording.bad_spans
            if s.start_s > -math.inf
        ],
        marker_kinds=marker_kinds(markers),
        epoch_ms=epoch_ms,
    )


def _read(path: Path, rig: Rig) -> tuple[Recording, tuple[float, float] | None]:
    """A file of epochs has a marker for each, and those that it rejects are its bad spans."""
    if not holds_epochs(path):
        return read_recording(path, rig), None
    epochs = read_epochs(path, rig)
    length_s = len(epochs.times_s) / epochs.recording.require_eeg().layout.rate_hz
    first_s, last_s = float(epochs.times_s[0]), float(epochs.times_s[-1])
    markers = [
        replace(marker, time_s=index * length_s - first_s)
        for index, names in enumerate(epochs.names)
        for marker in names[0]
    ]
    spans = [
        BadSpan(index * length_s, (index + 1) * length_s, reason)
        for index, reason in enumerate(epochs.rejections)
        if reason
    ]
    recording = replace(
        epochs.recording, markers=markers, bad_spans=[*epochs.recording.bad_spans, *spans]
    )
    return recording, (math.ceil(round(first_s * 1000, 3)), math.floor(round(last_s * 1000, 3)))
