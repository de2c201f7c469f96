"""What `GET /api/state` answers, and the same in a few lines."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from toddlerp.erp.scores import SCORERS
from toddlerp.erp.visit_scores import Row, VisitScores
from toddlerp.online_qc.enough import NO_RESPONSE
from toddlerp.online_qc.head_map import channel_states, traces
from toddlerp.online_qc.live_visit import LiveVisit
from toddlerp.online_qc.pooled import pooled_waves
from toddlerp.online_qc.targets import TargetStatus
from toddlerp.online_qc.waves import WaveView
from toddlerp.recordings.verdict import with_timing_doubts

FORMAT_VERSION = 1
_PACE_TRIALS = 40
State = dict[str, Any]


class StateBuilder:
    def __init__(self, visit: LiveVisit) -> None:
        self.problems: Sequence[str] = ()  # the supervisor's
        self.operator_notes: Sequence[dict[str, Any]] = visit.settings.notes
        self.checks: dict[str, Any] | None = None  # the preflight's
        self.may_unblind, self.is_unblinded = False, visit.settings.unblinded is not None
        self._visit = visit
        self._pooled: list[dict[str, Any]] = []
        self._waves = [WaveView() for _ in visit.scores.conditions]
        self._scored: VisitScores | None = None
        self._rows: list[Row] = []
        self._health_of: object = None
        self._channels: list[dict[str, Any]] = []

    def build(self) -> State:
        visit, settings = self._visit, self._visit.settings
        if visit.scores is not self._scored:
            self._scored = visit.scores
            self._rows = visit.scores.score_rows(settings.subject, settings.session)
            self._pooled = pooled_waves(visit.scores, settings.analysis)
            for view, result in zip(self._waves, visit.scores.conditions, strict=True):
                view.update(result)
        if (
            visit.health
            and visit.health.windows
            and visit.health.windows[-1] is not self._health_of
        ):
            self._health_of, self._channels = visit.health.windows[-1], channel_states(visit)
        advice, screen = visit.advice(), settings.rig.screen
        named = settings.analysis.channels if visit.eeg_fits_analysis else ()
        traced = [*(each.channel for each in advice if each.channel), *named]
        ends_run = {
            "screen": "other_program",
            "text": "Another program presents.",
            "commands": ["stop"],
        }
        is_ours = settings.protocol or (self.checks and self.checks["waiting"])
        response = visit.response()
        return {
            "format_version": FORMAT_VERSION,
            "subject": settings.subject,
            "session": settings.session,
            "simulated": settings.simulated,
            "practice": settings.practice,
            "file": visit.run_file.name,
            "status": visit.status,
            "eeg_s": round(visit.eeg_s, 1),
            "problems": [] if visit.finished else [*self.problems, *visit.mistakes],
            "advice": [asdict(each) for each in advice],
            "pending": visit.pending(),
            "warnings": visit.notes,
            "verdict": asdict(visit.verdict()),
            "timing": visit.timing and asdict(visit.timing),
            "targets": [self._target(status) for status in visit.targets()],
            "enough": {"level": visit.enough(), "response": response and response._asdict()},
            "adaptive": visit.task.decisions if visit.is_adaptive else None,
            "scores": with_timing_doubts(self._rows, visit.checks),
            "waves": [view.state for view in self._waves],
            "pooled": self._pooled,
            "conditions": {"allowed": self.may_unblind, "shown": self.is_unblinded},
            "checks": self.checks,
            "camera": settings.rig.camera is not None,
            "battery": visit.task.course.state(),
            "channels": self._channels,
            "traces": traces(visit.health, traced, settings.rig.eeg.mains_hz or 50),
            "gaze": {
                "recorded": visit.attention.has_gaze,
                "trail": visit.attention.trail_xy(visit.now_s),
                "screen_cm": [screen.width_cm or 16, screen.height_cm or 9],
                "looking": list(visit.attention.shares),
                "bin_s": visit.attention.bin_s,
            },
            "calibration": visit.task.calibration,
            "task": (visit.task.screen if is_ours else ends_run)
            | {"by_hand": visit.task.by_hand, "dropped_frames": visit.task.n_dropped_frames},
            "notes": self.operator_notes,
        }

    def _target(self, status: TargetStatus) -> dict[str, Any]:
        needed, pace = status.trials_needed, self._kept_per_minute(status)
        target = status.target
        return {
            "measure": target.measure,
            "condition": target.condition,
            "score": target.score,
            "unit": SCORERS[target.score].unit,
            "target_trials": target.trials,
            "target_sme": target.sme,
            "n_kept": status.n_kept,
            "sme": status.sme,
            "sme_upper": status.sme_upper,
            "note": status.note,
            "met": status.met,
            "trials_needed": needed,
            "minutes_needed": 0
            if status.met
            else round(needed / pace, 1)
            if needed and pace
            else None,
        }

    def _kept_per_minute(self, status: TargetStatus) -> float | None:
        """Lately, in the condition that has fewest. Time spent on other things counts."""
        term = min(status.result.terms, key=lambda term: len(term.values))
        recent = [
            v
            for v in term.verdicts[-_PACE_TRIALS:]
            if v.trial.run == self._visit.run and v.trial.onset_s
        ]
        if len(recent) < 4:
            return None
        span_s = self._visit.eeg_s - (recent[0].trial.onset_s or 0)
        return 60 * sum(verdict.kept for verdict in recent[1:]) / span_s if span_s > 0 else None


def broadcast(state: State) -> State:
    """What goes out over LSL. Any computer can listen to an outlet, so it names no child."""
    shared = ("format_version", "status", "eeg_s", "problems", "advice", "targets", "enough")
    scores = [
        {k: v for k, v in row.items() if k not in ("subject", "session")} for row in state["scores"]
    ]
    return {key: state[key] for key in shared} | {"scores": scores}


def summary(state: State) -> str:
    minutes, seconds = divmod(int(state["eeg_s"]), 60)
    head = f"[{minutes}:{seconds:02d}] {state['status'].replace('_', ' ').capitalize()}."
    if targets := state["targets"]:
        head += f" {sum(target['met'] for target in targets)} of {len(targets)} targets met."
    if state["enough"]["level"] == "no_response":
        head += f" {NO_RESPONSE}"
    by_condition: dict[str, str] = {}
    for row in state["scores"]:
        if row["n_presented"] and row["condition"] not in by_condition:
            sme = (
                ""
                if row["sme"] is None
                else f", {row['measure']} SME {row['sme']:.2f} {row['unit']}"
            )
            by_condition[row["condition"]] = f"{row['n_kept']} of {row['n_presented']} kept{sme}"
    return "\n".join([head, *(f"  {name}: {text}" for name, text in by_condition.items())])
