"""From one visit's files to its cleaned trials."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from toddlerp.erp.settings.analysis import Analysis
from toddlerp.erp.trials.cleaning import CleanEpoch
from toddlerp.erp.trials.trial import Trial
from toddlerp.erp.visit_scores import Row, VisitScores
from toddlerp.errors import UserError, listing
from toddlerp.files.sidecars import entities, is_bids_eeg
from toddlerp.files.text import blaming
from toddlerp.hardware_configs.rig import Rig
from toddlerp.offline.bids.provenance import read_provenance, record_of
from toddlerp.offline.bids.reading import delays_differ, read_bids_trials
from toddlerp.offline.ica.visit_ica import ica_to_apply
from toddlerp.offline.scoring.cleaned_epochs import CleanedRun, read_cleaned_epochs
from toddlerp.offline.scoring.copies import Repeat, RunFile, find_repeats, once_each, with_left_out
from toddlerp.offline.scoring.edits import edit
from toddlerp.offline.scoring.visit_files import rig_of_run
from toddlerp.offline.scoring.visits import Visit
from toddlerp.recordings.doubts import TOO_SMALL, doubts_about
from toddlerp.recordings.readers import read_recording
from toddlerp.recordings.readers.epochs import holds_epochs
from toddlerp.recordings.recording import LoggedEvent, NoEegError
from toddlerp.recordings.timing.onsets import TOO_LATE
from toddlerp.recordings.trials.run_trials import RunTrials, no_matching_markers
from toddlerp.recordings.trials.stimuli_shown import Shown
from toddlerp.recordings.verdict import RunChecks
from toddlerp.recordings.visit_folder import RunRecord, stored_record
from toddlerp.recordings.xdf.eeg_stream import NO_UNIT
from toddlerp.recordings.xdf.follower import XdfFollower

_PIECE_BYTES = 8_000_000
Keep = Callable[[CleanEpoch], CleanEpoch]


@dataclass
class VisitTrials:
    visit: Visit
    analysis: Analysis
    records: list[RunRecord]  # of the runs that toddlerp recorded
    notes: list[str]
    rate_hz: float = 0
    trials: list[Trial] = field(default_factory=list)
    rigs: list[Rig] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)  # what was wrong with the files left out
    cleaned_elsewhere: bool = False
    shown: dict[tuple[object, object], Shown] = field(default_factory=dict)  # by run and trial
    checks: dict[int, RunChecks] = field(default_factory=dict)  # by run
    repeats: list[Repeat] = field(default_factory=list)
    ica: str = ""  # what it removed, in words

    def trial_rows(self, scores: VisitScores) -> list[Row]:
        """The rows of trials.csv."""
        return [
            row | {"stimulus": shown.stimulus, "dropped_frames": shown.dropped_frames}
            for row in scores.trial_rows(self.visit.subject, self.visit.session)
            for shown in [self.shown.get((row["run"], row["trial"])) or Shown()]
        ]


def visit_settings(visit: Visit, given: Analysis | None) -> VisitTrials:
    """A visit with no trials yet, and the analysis to use: the one given, or else its own."""
    records: list[RunRecord] = []
    errors, notes = [], []
    for path in visit.runs.values():
        try:
            with blaming(path):
                records += filter(None, [record_of(path)])
        except UserError as error:
            errors.append(error)
    if given is None and not records:
        raise next(iter(errors), None) or UserError(
            f"{next(iter(visit.runs.values()))} carries no analysis, as toddlerp's own recordings "
            "do. Give one with --analysis: the path of a TOML file, or a name such as fasterp."
        )
    if given is None and any(record.analysis != records[-1].analysis for record in records):
        notes.append("The runs were recorded with different analyses. The last run's was used.")
    notes += dict.fromkeys(note for record in records for note in record.simulation_notes)
    return VisitTrials(visit, given or records[-1].analysis, records, notes)


def read_trials(visit: Visit, analysis: Analysis | None, given_rig: Rig | None) -> VisitTrials:
    """A visit's trials as they are scored: after the lab's exclusions, coded looks and ICA."""
    found = read_unedited_trials(visit, analysis, given_rig)
    ica, notes = ica_to_apply(found.visit, found.analysis, given_rig)
    found.notes += notes
    edit(found, ica)
    return found


def read_unedited_trials(
    visit: Visit, analysis: Analysis | None, given_rig: Rig | None, keep: Keep = lambda whole: whole
) -> VisitTrials:
    """A run that cannot be used is left out with a note, unless that leaves none.

    ``keep`` may slim down each epoch of a long recording as it is cut.
    """
    found = visit_settings(visit, analysis)
    runs, errors = _read_runs(found, given_rig, keep)
    rates_hz: dict[int, float] = {}
    marker_counts: Counter[str] = Counter()
    for number, (run, rig) in runs.items():
        path = visit.runs[number]
        found.notes += [f"{path.name}: {note}" for note in run.notes]
        if given_rig and delays_differ(rig, given_rig):
            found.notes.append(
                f"{path.name}: Its onsets include their delays, so the rig's were not added. "
                "To change them, export again with --rig."
            )
        marker_counts += run.marker_counts
        if not run.trials:
            found.notes.append(f"{path.name} has no trial of this analysis.")
            continue
        rates_hz[number] = found.rate_hz = run.rate_hz
        found.trials += run.trials
        found.shown |= {(number, trial): shown for trial, shown in run.shown.items()}
        found.rigs.append(rig)
        found.checks[number] = run.checks
        found.cleaned_elsewhere |= bool(run.n_epochs)
    found.trials = once_each(found.trials, found.repeats)

    if not rates_hz and (found.unread or not runs):
        raise errors[-1]
    with blaming(path if len(visit.runs) == 1 else path.parent):
        if not rates_hz:
            hints = [note for note in found.notes if "markers." in note or "trigger" in note]
            raise UserError(" ".join([no_matching_markers(found.analysis, marker_counts), *hints]))
        if len(set(rates_hz.values())) > 1:
            rates = listing(f"run {run} at {rate_hz:g} Hz" for run, rate_hz in rates_hz.items())
            raise UserError(f"The runs have different sampling rates: {rates}. Analyse them apart.")
    _require_one_task(visit, found.trials)
    return found


def _read_runs(
    found: VisitTrials, given_rig: Rig | None, keep: Keep
) -> tuple[dict[int, tuple[CleanedRun, Rig]], list[UserError]]:
    """Each distinct recording, by number; and what was wrong with the others, the worst last."""
    runs, files, without_eeg = {}, [], []
    errors: list[UserError] = []
    # Each of the recorder's own files is a run. Any other may be a copy.
    may_repeat = len(found.visit.runs) > max(len(found.records), 1)
    for number, path in found.visit.runs.items():
        try:
            with blaming(path):
                rig = rig_of_run(path, given_rig)
                if holds_epochs(path):
                    run = read_cleaned_epochs(path, number, found.analysis, rig)
                else:
                    run = _read_continuous(path, number, found.analysis, rig, may_repeat, keep)
        except NoEegError as error:
            errors.insert(0, error)
            without_eeg.append(path)
            found.notes.append(without_eeg_note(path, error))
            continue
        except UserError as error:
            errors.append(error)
            found.unread.append(f"A run was left out. {error}")
            continue
        if may_repeat and run.recording:
            files.append(RunFile.of(number, path, run.recording, run.trials, run.n_epochs))
        run = replace(run, recording=None)
        runs[number] = run, rig
    found.repeats, notes = find_repeats(files)
    found.notes += notes
    found.visit = visit = with_left_out(found.visit, found.repeats, without_eeg)
    return {n: run for n, run in runs.items() if visit.runs[n].name not in visit.left_out}, errors


def without_eeg_note(path: Path, error: NoEegError) -> str:
    """An abandoned run needs no more said. A table may have been meant for EEG."""
    cause = f" {error}" if path.suffix.lower() in (".csv", ".tsv", ".txt") else ""
    return f"{path.name} holds no EEG, and was left out.{cause}"


def _require_one_task(visit: Visit, trials: list[Trial]) -> None:
    """Another lab's tasks often use the same codes for different things."""
    paths = {number: visit.runs[number] for number in {trial.run for trial in trials}}
    foreign = {n: p for n, p in paths.items() if is_bids_eeg(p) and not read_provenance(p)}
    tasks: dict[str, set[str]] = {}
    for trial in trials:
        if trial.run in foreign and not visit.pools_tasks:
            tasks.setdefault(trial.part, set()).add(entities(foreign[trial.run]).get("task", ""))
    if mixed := next((names for names in tasks.values() if len(names) > 1), None):
        raise UserError(
            f"The analysis's codes occur in the tasks {listing(sorted(mixed))}, where they may "
            "mean different things. Choose with --task; repeat it to pool tasks."
        )


def _read_continuous(
    path: Path, number: int, analysis: Analysis, rig: Rig, whole: bool, keep: Keep
) -> CleanedRun:
    if is_bids_eeg(path) and path.suffix.lower() != ".xdf":
        return read_bids_trials(path, number, analysis, rig)
    protocol = None
    with suppress(UserError):  # the settings that were given stand in for damaged ones
        protocol = record.protocol if (record := stored_record(path)) else None
    is_long = path.is_file() and path.stat().st_size > 9 * _PIECE_BYTES
    if path.suffix.lower() == ".xdf" and is_long and not whole:
        run = RunTrials(number, analysis, rig, every_channel=True, keep=keep)
        notes, events = _add_in_pieces(run, XdfFollower(path, rig), rig)
        # Some programs write one stream after another, and then only the whole file will do.
        # It also shows best why a recording gave no trial at all, and tells a missing unit.
        reasons = {trial.reason for trial in run.trials}
        lacks_unit = NO_UNIT in notes and any(TOO_SMALL in note for note in notes)
        if run.rate_hz and "" in reasons and TOO_LATE not in reasons and not lacks_unit:
            notes += _task_errors(events)
            return CleanedRun.of(run, run.marker_counts, notes, events, protocol)
    recording = read_recording(path, rig)
    recording = replace(recording, notes=[*recording.notes, *_task_errors(recording.events)])
    return CleanedRun.cut(recording, number, analysis, rig, protocol)


def _task_errors(events: Sequence[LoggedEvent]) -> list[str]:
    return [str(e.details.get("text")) for e in events if e.details["event"] == "task_error"]


def _add_in_pieces(
    run: RunTrials, follower: XdfFollower, rig: Rig
) -> tuple[list[str], list[LoggedEvent]]:
    """So that a long recording from a dense net is never in memory at once."""
    n_chunks, most_bytes = 20, 0
    doubts: list[str] = []
    events: list[LoggedEvent] = []
    while not follower.caught_up:
        piece = follower.read(n_chunks)
        run.add(piece)
        events += piece.events
        n_bytes = piece.eeg.values_uv.nbytes if piece.eeg else 0
        if n_bytes > most_bytes:  # judged on the largest piece
            doubts, most_bytes = doubts_about(replace(piece, markers=()), rig), n_bytes
        n_chunks = max(int(n_chunks * min(_PIECE_BYTES / (n_bytes + 1), 4)), 1)
    piece = follower.read(last=True)
    run.add(piece, last=True)
    return [*piece.notes, *doubts], [*events, *piece.events]
