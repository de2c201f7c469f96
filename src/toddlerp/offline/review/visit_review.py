"""A visit under review. Until that is finished, nothing here tells a condition or a score."""

import threading
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from toddlerp.erp.settings.analysis import Analysis
from toddlerp.erp.trials.cleaning import CleanEpoch
from toddlerp.erp.visit_scores import Row, score_visit
from toddlerp.errors import UserError
from toddlerp.files.records import now_text, write_record
from toddlerp.offline.ica.decomposition import ICA, Decomposition
from toddlerp.offline.ica.visit_ica import ica_to_apply, propose
from toddlerp.offline.results.output_folder import OutputFolder
from toddlerp.offline.review.mark import Mark
from toddlerp.offline.review.marks import add_mark, undo_mark
from toddlerp.offline.review.record import ReviewRecord
from toddlerp.offline.review.shown_trials import shown_trials
from toddlerp.offline.review.traces import RunTraces
from toddlerp.offline.scoring.analyze import analyze
from toddlerp.offline.scoring.edits import edit
from toddlerp.offline.scoring.visit_files import own_file, rig_of_run, shares_folder
from toddlerp.offline.scoring.visit_trials import (
    VisitTrials,
    read_unedited_trials,
    visit_settings,
)
from toddlerp.offline.scoring.visits import Visit
from toddlerp.recordings import codes
from toddlerp.recordings.readers.epochs import holds_epochs
from toddlerp.recordings.video.films import Alignment, Films
from toddlerp.recordings.visit_folder import stored_record

# Whatever else a marker says could give a condition away: a face has an offset code of its own.
_NEUTRAL = {
    codes.BREAK_ON: "break",
    codes.BREAK_OFF: "resume",
    codes.SYNC: "sync",
    codes.SKIPPED: "skipped",
    codes.PAUSE_ON: "pause",
    codes.PAUSE_OFF: "resume",
}
_ECHO_S = 0.2


class VisitReview:
    """Holds one run's EEG at a time, and the trials' fates without their waveforms."""

    def __init__(self, visit: Visit, analysis: Analysis | None = None) -> None:
        self.visit, self._given = visit, analysis
        self.analysis = analysis  # or else the visit's own, if it has one
        with suppress(UserError):
            self.analysis = visit_settings(visit, analysis).analysis
        self._sizes = _sizes(visit)
        self._traces: tuple[int, RunTraces] | None = None
        self._unedited: tuple[bool, VisitTrials] | None = None
        self._proposal: Decomposition | None = None  # shown, and not yet decided on
        self._automatic: tuple[Decomposition | None] | None = None
        self._opening, self._cutting, self._writing = (threading.Lock() for _ in range(3))

    def is_of(self, visit: Visit) -> bool:
        """False once a run has been added, or has grown."""
        return self._sizes == _sizes(visit)

    @property
    def is_blind(self) -> bool:
        return ReviewRecord.of(self.visit).finish is None

    def open(self, run: int) -> RunTraces:
        with self._opening:
            if not self._traces or self._traces[0] != run:
                path, self._traces = self._run_file(run), None
                self._traces = run, RunTraces(path, rig_of_run(path, None))
            return self._traces[1]

    def markers(self, run: int) -> list[tuple[float, str]]:
        """Each marker's time and its code, which is empty while review is blind."""
        traces, is_blind = self.open(run), self.is_blind
        is_ours = any(event.details["event"] == "visit_start" for event in traces.events)
        neutral = {str(code): name for code, name in _NEUTRAL.items() if is_ours}
        return sorted(
            (round(onset_s, 4), neutral.get(marker.code, "" if is_blind else marker.code))
            for marker in traces.markers
            if abs(onset_s := traces.onset_s(marker)) < 2 * traces.duration_s
        )

    def notes(self, run: int) -> list[tuple[float, str]]:
        """The file's own bad spans, and the operator's notes, which session.json may alone have."""
        traces = self.open(run)
        stamped = [
            (traces.time_of(event.time_s), str(event.details.get("text")))
            for event in traces.events
            if event.details["event"] == "note"
        ]
        stored = record.notes if (record := stored_record(traces.path)) else []
        marked = [
            (max(s.start_s - traces.origin_s, 0), s.reason)
            for s in traces.bad_spans
            if not s.channel
        ]
        return marked + (
            stamped or [(n["eeg_s"], str(n["text"])) for n in stored if n.get("eeg_s")]
        )

    def trials(self, run: int) -> list[dict[str, Any]]:
        ica = self._applied_ica()
        with self._cutting:
            if not self._unedited or (ica and not self._unedited[0]):
                keep = (lambda epoch: epoch) if ica else _without_waves
                self._unedited = None
                self._unedited = (
                    bool(ica),
                    read_unedited_trials(self.visit, self._given, None, keep),
                )
            found = replace(self._unedited[1])
        edit(found, ica)
        return shown_trials(found, run, self.open(run), self.is_blind)

    def mark(self, run: int, mark: Mark, by: str) -> None:
        """Refuses one that `analyze` would stumble over, or that could leave nothing out."""
        traces = self.open(run)
        times_s = [time_s for time_s in (mark.start_s, mark.end_s) if time_s is not None]
        if mark.channel:
            traces.layout.column(mark.channel)
        if times_s and holds_epochs(traces.path):
            raise UserError("This file holds epochs, which have no times. Mark a trial.")
        if times_s and (min(times_s) > traces.duration_s or max(times_s) < 0):
            raise UserError(f"The run lasts {traces.duration_s:.0f} s. Give times in seconds.")
        if mark.trial is not None:
            windows_s = {t["number"]: t["window_s"] for t in self.trials(run)}
            if mark.trial not in windows_s:
                raise UserError(f"This run has no trial {mark.trial}. Choose one in the plot.")
            if mark.looking is not None:
                start_s, end_s = windows_s[mark.trial]
                mark = Mark(start_s=start_s, end_s=end_s, reason=mark.reason, looking=mark.looking)
        if mark.looking is not None and (None in (mark.start_s, mark.end_s) or mark.channel):
            raise UserError("A look needs a trial or a span, and no channel. Choose one.")
        if (
            times_s
            or mark.trial is not None
            or mark.looking is not None
            or shares_folder(self.visit)
        ):
            mark = mark.model_copy(update={"run": traces.path.name})
        with self._writing:
            add_mark(self.visit, mark, by)

    def undo(self, mark: Mark, by: str) -> None:
        with self._writing:
            undo_mark(self.visit, mark, by)

    def films(self, run: int) -> dict[str, Alignment | None]:
        """Each film that may show a run, and how it lines up if that is known."""
        traces, films = self.open(run), Films(self._run_file(run))
        delay_s = traces.rig.camera.delay_ms / 1000 if traces.rig.camera else 0
        found: dict[str, Alignment | None] = dict.fromkeys(films.paths)
        for name in found:
            with suppress(UserError):  # a film whose times are lost can be lined up by its flashes
                found[name] = films.alignment(name, delay_s - traces.time_of(0))
        return found

    def line_up(self, run: int, film: str, first_near_s: float | None) -> None:
        traces = self.open(run)
        shown_s = np.sort([traces.onset_s(m) for m in traces.markers if m.code == str(codes.SYNC)])
        shown_s = shown_s[np.diff(shown_s, prepend=-np.inf) > _ECHO_S]
        Films(traces.path).line_up(film, shown_s, first_near_s)

    def ica(self) -> Decomposition | None:
        """The components on show."""
        return self._proposal or self._applied_ica()

    def fit_ica(self) -> None:
        """Nothing is stored, and no score changes, until `decide_ica`."""
        self._proposal = propose(self.visit, self.analysis, None)

    def decide_ica(self, removed: list[int], by: str) -> None:
        if not (ica := self.ica()):
            raise UserError("There are no components to choose from. Fit ICA first.")
        if not set(removed) <= set(range(1, len(ica.components) + 1)):
            raise UserError(f"The components are 1 to {len(ica.components)}. Choose among them.")
        decision = {"removed": sorted({*removed}), "decided_by": by, "decided_on": now_text()}
        with self._writing:
            write_record(own_file(self.visit, ICA), ica.model_copy(update=decision))
            ReviewRecord.of(self.visit).add(self.visit, "ica", by)
        self._proposal = None

    def finish(self, by: str) -> list[Row]:
        """End the blindness, and give each score before and after the marks, looks and ICA."""
        before: list[Row] = []
        after: list[Row] = []
        if self.analysis:
            found = read_unedited_trials(self.visit, self._given, None)
            before = self._scores(found)
            edit(found, self._applied_ica())
            after = self._scores(found)
            del found
        with self._writing:
            ReviewRecord.of(self.visit).add(self.visit, "finish", by)
        if not self._given and OutputFolder(self.visit.folder).exists:
            analyze(self.visit.folder, out=self.visit.folder)  # so that its report agrees
        return [
            {key: now[key] for key in ("measure", "condition", "score", "unit")}
            | {f"{key}_before": then[key] for key in ("n_kept", "value", "sme")}
            | {key: now[key] for key in ("n_kept", "value", "sme")}
            for then, now in zip(before, after, strict=True)
        ]

    def _run_file(self, run: int) -> Path:
        if run not in self.visit.runs:
            raise UserError(f"The visit has no run {run}. Choose another.")
        return self.visit.runs[run]

    def _scores(self, found: VisitTrials) -> list[Row]:
        scores = score_visit(found.trials, found.analysis, found.rate_hz)
        return scores.score_rows(self.visit.subject, self.visit.session)

    def _applied_ica(self) -> Decomposition | None:
        """What `analyze` would remove. An automatic proposal is fitted once, not at every mark."""
        path = own_file(self.visit, ICA)
        if not self.analysis:
            return Decomposition.stored(path)
        if path.exists() or not self.analysis.ica:
            return ica_to_apply(self.visit, self.analysis, None)[0]
        with self._cutting:
            self._automatic = self._automatic or ica_to_apply(self.visit, self.analysis, None)[:1]
        return self._automatic[0]


def _without_waves(epoch: CleanEpoch) -> CleanEpoch:
    return replace(epoch, eeg_uv=epoch.eeg_uv[:, :1].copy())


def _sizes(visit: Visit) -> dict[Path, int]:
    return {path: path.stat().st_size for path in visit.runs.values()}
