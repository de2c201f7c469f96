"""A visit's running scores: this run's trials so far, after those of its earlier runs."""

from itertools import chain
from pathlib import Path

from toddlerp.erp.visit_scores import score_visit
from toddlerp.errors import UserError
from toddlerp.online_qc.epoch_store import EpochStore
from toddlerp.recordings.recording import NoEegError, Recording
from toddlerp.recordings.trials.run_trials import RunTrials, shared_rate_hz
from toddlerp.recordings.verdict import RunChecks
from toddlerp.recordings.visit_folder import (
    RunRecord,
    VisitFolder,
    rig_for,
    run_number,
    stored_record,
)
from toddlerp.recordings.xdf.follower import XdfFollower

CHUNKS_A_STEP = 200
_RATE_BEFORE_EEG_HZ = 500.0  # only gives the empty plots an axis


class LiveScores:
    """``apart`` are channels not to be summed with others: see `VisitScores.summed_but_bad`."""

    def __init__(
        self, run_file: Path, settings: RunRecord, apart: frozenset[str] = frozenset()
    ) -> None:
        self.apart, self._store = apart, EpochStore()
        self.run = RunTrials(
            run_number(run_file) or 1,
            settings.analysis,
            settings.rig,
            apart=apart,
            keep=self._store.keep,
        )
        self.scores = score_visit([], settings.analysis, _RATE_BEFORE_EEG_HZ)
        self.notes: list[str] = []
        self._run_file, self._analysis = run_file, settings.analysis
        self._earlier: list[RunTrials] = []
        self._simulated = settings.simulated
        self.earlier_checks: list[RunChecks] = []
        self.n_unread = 0
        self._scored_revision = -1

    def add_earlier_runs(self) -> None:
        """Whether there is enough is a question about the whole visit."""
        for path in VisitFolder(self._run_file.parent).runs():
            if path != self._run_file:
                try:
                    record = stored_record(path)
                    if bool(record and record.simulated) == self._simulated:
                        self._earlier.append(run := self._whole_run(path))
                        self.earlier_checks.append(
                            RunChecks.of(run, record.protocol if record else None)
                        )
                except UserError as error:
                    self.n_unread += not isinstance(error, NoEegError)
                    self.notes.append(f"{path.name} gave no trials to these figures.")

    def add(self, piece: Recording, last: bool, score: bool = True) -> None:
        self.run.add(piece, last)
        if score and self.run.revision != self._scored_revision:
            self._scored_revision = self.run.revision
            runs = [*self._earlier, self.run]
            trials = list(chain.from_iterable(run.trials for run in runs))
            rate_hz = shared_rate_hz(runs) or _RATE_BEFORE_EEG_HZ
            self.scores = score_visit(trials, self._analysis, rate_hz, self.scores)

    def _whole_run(self, path: Path) -> RunTrials:
        """A piece at a time, since a whole dense recording would not fit in memory."""
        rig = rig_for(path, None)
        run = RunTrials(
            run_number(path) or 0, self._analysis, rig, apart=self.apart, keep=self._store.keep
        )
        follower = XdfFollower(path, rig)
        while not follower.caught_up:
            run.add(follower.read(CHUNKS_A_STEP))
        run.add(follower.read(last=True), last=True)
        if run.rate_hz is None:
            raise NoEegError
        return run
