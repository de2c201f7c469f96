"""How long stimuli and the blanks between them really lasted, beside what the protocol asks."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from toddlerp.recordings.recording import LoggedEvent

# For each of our tasks: the setting of a stimulus's length, and those that add up to a blank.
_SETTINGS = {
    "fasterp": ("stimulus_ms", ("shrink_ms", "blank_ms")),
    "faces": ("stimulus_ms", ("blank_ms",)),
    "vep": ("reversal_ms", ()),
}
_BREAKS = ("fixation", "attention_getter", "pause", "screen", "sync")
_FEWEST, _FEWEST_FOR_SPREAD = 4, 20
_FRAMES_OFF = 1.5
_LEAST_SPREAD = 0.15  # the share of its range that the middle half of the blanks must cover


@dataclass(frozen=True)
class Interval:
    task: str
    what: str  # "stimulus" or "blank"
    asked_ms: tuple[float, float]
    n_shown: int
    median_ms: float
    shown_ms: tuple[float, float]  # the shortest and the longest
    fault: str = ""


class Intervals:
    """Gathers them from the presenter's events."""

    def __init__(self) -> None:
        self._shown_ms: dict[tuple[str, str], list[float]] = defaultdict(list)
        self._planned_ms: dict[str, list[float]] = defaultdict(list)
        self._task, self._frame_ms = "", 1000 / 60
        self._ended_s: float | None = None

    def add(self, events: Sequence[LoggedEvent]) -> None:
        for time_s, details in ((event.time_s, event.details) for event in events):
            kind = details["event"]
            if kind == "visit_start" and details.get("refresh_hz"):
                self._frame_ms = 1000 / details["refresh_hz"]
            elif kind == "stimulus_end" and "duration_ms" in details:
                self._shown_ms[self._task, "stimulus"].append(details["duration_ms"])
                self._planned_ms[self._task].append(details.get("frames", 0) * self._frame_ms)
                self._ended_s = time_s
            elif kind == "stimulus" and "sound" not in details:
                self._task = str(details.get("task"))
                if self._ended_s is not None and time_s > self._ended_s:
                    self._shown_ms[self._task, "blank"].append(1000 * (time_s - self._ended_s))
                self._ended_s = None
            elif kind in _BREAKS:
                self._ended_s = None

    def compared(self, protocol: Mapping[str, Any] | None, last: int = 0) -> Iterator[Interval]:
        """Each task's intervals, or only its ``last`` ones, beside the protocol's."""
        for (task, what), all_ms in self._shown_ms.items():
            shown_ms = all_ms[-last:]
            length, blank = _SETTINGS.get(task, ("", ()))
            if not (settings := (protocol or {}).get(task)) or not length:
                # A lab's own task asks for a number of frames.
                planned_ms = float(np.median(self._planned_ms[task][-last:] or [0]))
                asked_ms = (planned_ms, planned_ms) if what == "stimulus" else (0, 0)
            elif what == "stimulus":
                asked_ms = settings[length], settings[length]
            else:
                asked_ms = sum(settings[k][0] for k in blank), sum(settings[k][1] for k in blank)
            if asked_ms[1]:
                median_ms, span_ms = float(np.median(shown_ms)), (min(shown_ms), max(shown_ms))
                fault = self._fault(f"{task} {what}", asked_ms, shown_ms)
                yield Interval(task, what, asked_ms, len(shown_ms), median_ms, span_ms, fault)

    def _fault(self, name: str, asked_ms: tuple[float, float], shown_ms: list[float]) -> str:
        low_ms, median_ms, high_ms = np.quantile(shown_ms, [0.25, 0.5, 0.75])
        shortest_ms, longest_ms = asked_ms
        asked = f"{shortest_ms:.0f}" + (f" to {longest_ms:.0f}" if longest_ms > shortest_ms else "")
        off_ms = max(shortest_ms - median_ms, median_ms - longest_ms)
        if len(shown_ms) >= _FEWEST and off_ms > _FRAMES_OFF * self._frame_ms:
            return (
                f"Each {name} lasts {median_ms:.0f} ms instead of {asked}: the screen is not "
                f"keeping its {1000 / self._frame_ms:.0f} Hz. Close other programs; if that does "
                "not help, stop and run again, which measures the screen anew."
            )
        range_ms = longest_ms - shortest_ms
        is_steady = high_ms - low_ms < _LEAST_SPREAD * range_ms - self._frame_ms
        if len(shown_ms) >= _FEWEST_FOR_SPREAD and is_steady:
            return (
                f"Nearly every {name} lasts {median_ms:.0f} ms instead of varying from {asked}, "
                "so responses overlap. Check that the tracker sends gaze steadily."
            )
        return ""
