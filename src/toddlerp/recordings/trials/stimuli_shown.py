"""What the presenter's log says of each marker: the stimulus, and how well it was shown."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PureWindowsPath
from typing import Any

from toddlerp.erp.settings.analysis import marker_code
from toddlerp.recordings import codes
from toddlerp.recordings.recording import LoggedEvent, Marker
from toddlerp.recordings.trials.run_trials import RunTrials

_CODES_OF_EVENTS = {
    "fixation": str(codes.FIXATION_ON),
    "attention_getter": str(codes.ATTENTION_PICTURE),
}
# An event is stamped with its frame. Its marker may wait for the speaker, or for other codes.
_EARLIEST_S, _LATEST_S = -0.01, 1.0


@dataclass(slots=True)
class Shown:
    stimulus: str | None = None  # a built-in name, or a file's without its folder
    rotation_deg: float | None = None
    block: int | None = None
    duration_ms: float | None = None
    dropped_frames: int | None = None


def stimuli_shown(markers: Sequence[Marker], events: Sequence[LoggedEvent]) -> list[Shown]:
    """One for each marker; empty where the log has nothing."""
    starts_s: dict[str, list[float]] = defaultdict(list)
    logged: dict[str, list[Shown]] = defaultdict(list)
    open_code = None
    # One stimulus ends on the frame that starts the next.
    for event in sorted(events, key=lambda e: (e.time_s, e.details["event"] != "stimulus_end")):
        kind, details = str(event.details["event"]), event.details
        code = _CODES_OF_EVENTS.get(kind) or marker_code(details.get("code"))
        if kind in ("stimulus", "video", *_CODES_OF_EVENTS):
            starts_s[code].append(event.time_s)
            shown = Shown(_name(details), details.get("rotation_deg"), details.get("block"))
            logged[code].append(shown)
            open_code = code if kind == "stimulus" and "sound" not in details else open_code
        elif kind == "stimulus_end" and code == open_code:
            logged[code][-1].duration_ms = details.get("duration_ms")
            logged[code][-1].dropped_frames = details.get("dropped_frames")
            open_code = None

    def of(marker: Marker) -> Shown:
        index = bisect_right(starts_s[marker.code], marker.time_s - _EARLIEST_S) - 1
        is_near = index >= 0 and marker.time_s - starts_s[marker.code][index] < _LATEST_S
        return logged[marker.code][index] if is_near else Shown()

    return [of(marker) for marker in markers]


def shown_by_trial(run: RunTrials, events: Sequence[LoggedEvent]) -> dict[int, Shown]:
    pairs = zip(run.trials, stimuli_shown(run.onset_markers, events), strict=True)
    return {trial.number: shown for trial, shown in pairs}


def _name(details: dict[str, Any]) -> str | None:
    named = details.get("picture") or details.get("sound") or details.get("videos") or []
    names = named if isinstance(named, list) else [named]
    return ", ".join(PureWindowsPath(str(name)).name for name in names) or None
