"""Saying what a recording holds."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from toddlerp.files.text import blaming
from toddlerp.hardware_configs.rig import load_rig
from toddlerp.recordings.readers import read_recording
from toddlerp.recordings.timing.evidence import Timing, TimingSurvey
from toddlerp.recordings.timing.timeline import Timeline
from toddlerp.recordings.trials.repeats import RepeatFilter
from toddlerp.recordings.visit_folder import rig_for


@dataclass(frozen=True)
class Gap:
    start_s: float  # from the first sample
    duration_s: float  # 0 where the file marks a break and does not say how long it was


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


def inspect_recording(path: str | Path, *, rig: str | Path | None = None) -> RecordingFacts:
    """Read a recording and describe its EEG, markers and gaps.

    ``rig``, a built-in name or a path, chooses streams and labels channels. A recording made by
    toddlerp carries its own. Raises `UserError` if the file is unreadable or holds no EEG.
    """
    path = Path(path)
    given = load_rig(rig) if rig else None
    with blaming(path):
        recording = read_recording(path, rig_for(path, given))
    eeg = recording.require_eeg()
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
    counts = Counter(marker.code for marker in repeats.firsts(recording.markers))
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
    )
