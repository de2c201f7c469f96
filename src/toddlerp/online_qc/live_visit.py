"""A visit's scores so far.

The monitor follows the recorder's file instead of opening inlets of its own. So it scores the
very samples and clock offsets that `analyze` will, and shows nothing that was not recorded.
"""

import time
from pathlib import Path

from toddlerp.acquisition.readers import read_recording
from toddlerp.acquisition.run_trials import RunTrials, no_matching_markers, shared_rate_hz
from toddlerp.acquisition.visit_folder import RunRecord, VisitFolder, rig_for, run_number
from toddlerp.acquisition.xdf.follower import XdfFollower
from toddlerp.erp.visit_scores import VisitScores, score_visit
from toddlerp.errors import UserError

_CHUNKS_A_STEP = 200
_STALL_S = 2.0
_MARKERS_BEFORE_DOUBT = 10  # a task may send a few other codes before its first trial
_RATE_BEFORE_EEG_HZ = 500.0  # only gives the empty plots an axis


class LiveVisit:
    def __init__(self, run_file: Path, settings: RunRecord) -> None:
        self.settings = settings
        self.run_file = run_file
        self.mistake: str | None = None  # why there can be no scores; recording goes on
        self.finished = False
        self.eeg_s = 0.0
        self.scores: VisitScores = score_visit([], settings.analysis, _RATE_BEFORE_EEG_HZ)
        self._follower = XdfFollower(run_file, settings.rig)
        self._run = RunTrials(run_number(run_file) or 1, settings.analysis, settings.rig)
        self._runs = [self._run]
        self._scored_revision = -1
        self._earlier_notes: list[str] = []
        self._reader_notes: list[str] = []
        self._eeg_arrived_s: float | None = None

    @property
    def caught_up(self) -> bool:
        return self._follower.caught_up or self.mistake is not None

    @property
    def eeg_fits_analysis(self) -> bool:
        return self._run.rate_hz is not None and self.mistake is None

    @property
    def status(self) -> str:
        if self.finished:
            return "finished"
        if self.mistake:
            return "unscored"
        if self._eeg_arrived_s is None:
            return "waiting"
        # The one use of the wall clock: everything else runs on the data's own times.
        return "stalled" if time.monotonic() - self._eeg_arrived_s > _STALL_S else "recording"

    @property
    def warnings(self) -> list[str]:
        warnings = [*self._earlier_notes, *self._reader_notes, *self.scores.notes]
        if self.mistake:
            return [self.mistake, *warnings]
        if not self._run.trials and self._run.marker_counts.total() >= _MARKERS_BEFORE_DOUBT:
            return [no_matching_markers(self.settings.analysis, self._run.marker_counts), *warnings]
        return warnings

    def add_earlier_runs(self) -> None:
        """Count in what the visit already has: "enough" is about the whole visit."""
        for path in VisitFolder(self.run_file.parent).runs():
            if path == self.run_file:
                continue
            try:
                rig = rig_for(path, None)
                run = RunTrials(run_number(path) or 0, self.settings.analysis, rig)
                run.add(read_recording(path, rig), last=True)
            except UserError:
                self._earlier_notes.append(f"{path.name} gave no trials to these figures.")
            else:
                self._runs.insert(-1, run)

    def update(self, last: bool = False) -> None:
        """Read on in the file. ``last`` says that the recorder has closed it."""
        try:
            if not self.mistake:
                self._read(last)
                self._score()
        except UserError as error:
            self.mistake = str(error)
        self.finished = last

    def _read(self, last: bool) -> None:
        piece = self._follower.read(None if last else _CHUNKS_A_STEP, last)
        self._reader_notes = list(piece.notes)
        if piece.eeg:
            self._eeg_arrived_s = time.monotonic()
            self.eeg_s += len(piece.eeg.times_s) / piece.eeg.layout.rate_hz
        self._run.add(piece, last)

    def _score(self) -> None:
        if self._run.revision != self._scored_revision:
            self._scored_revision = self._run.revision
            trials = [trial for run in self._runs for trial in run.trials]
            rate_hz = shared_rate_hz(self._runs) or _RATE_BEFORE_EEG_HZ
            self.scores = score_visit(trials, self.settings.analysis, rate_hz, self.scores)
