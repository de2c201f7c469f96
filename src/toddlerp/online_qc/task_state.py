"""What the presenter is doing, from the events that it has put in the recording."""

from collections.abc import Sequence
from typing import Any

from toddlerp.online_qc.course import Course
from toddlerp.recordings.recording import LoggedEvent

_WAITING_FOR_A_LOOK = ("fixation", "attention_getter")


class TaskState:
    def __init__(self) -> None:
        self.screen: dict[str, Any] = {"screen": "starting", "text": "Starting.", "commands": []}
        self.calibration: dict[str, Any] | None = None
        self.course = Course()
        self.by_hand = False
        self.wants_a_look = False
        self.waiting_since_s: float | None = None  # for the look that starts a trial
        self.n_dropped_frames = 0
        self.decisions: list[str] = []  # adaptive mode's latest

    @property
    def calibration_in_doubt(self) -> bool:
        """It has failed, and the operator has not yet chosen what to do."""
        failed = self.calibration is not None and not self.calibration["passed"]
        return failed and self.screen["screen"] == "calibration_result"

    def add(self, events: Sequence[LoggedEvent]) -> None:
        for time_s, details in ((event.time_s, event.details) for event in events):
            match details["event"]:
                case "stimulus" | "video":
                    self.waiting_since_s = None
                case "screen":
                    self.screen = {key: details.get(key) for key in self.screen}
                    self.wants_a_look = self.screen["screen"] == "no_gaze" and not self.by_hand
                    self.waiting_since_s = None
                case "calibration":
                    self.calibration = details
                case "gate" | "visit_start":
                    self.by_hand = bool(details.get("by_hand"))
                case "stimulus_end":
                    self.n_dropped_frames += details.get("dropped_frames", 0)
                case "adaptive":
                    self.decisions = details.get("reasons", [])
                case kind if kind in _WAITING_FOR_A_LOOK:
                    self.wants_a_look = not self.by_hand
                    self.waiting_since_s = self.waiting_since_s or time_s
            self.course.add(time_s, details, self.screen["screen"] == "task")
