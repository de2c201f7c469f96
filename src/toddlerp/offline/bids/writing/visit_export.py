"""One visit's share of an export. It is built aside, and moved into the dataset when whole."""

import hashlib
import math
import shutil
from dataclasses import dataclass, field
from pathlib import Path

from toddlerp.errors import UserError
from toddlerp.files.tables import csv_line
from toddlerp.files.text import require_possible, write_text, writing
from toddlerp.offline.bids.writing.dataset import DERIVATIVES, Dataset, ExportedVisit
from toddlerp.offline.bids.writing.derivatives import write_scores
from toddlerp.offline.bids.writing.labels import Labels
from toddlerp.offline.bids.writing.looks_and_ica import write_decisions
from toddlerp.offline.bids.writing.privacy import WITHHELD_REASON
from toddlerp.offline.bids.writing.run_export import ASSUMED_PX, Choices, export_run
from toddlerp.offline.scoring.copies import RunFile, find_repeats, with_left_out
from toddlerp.offline.scoring.exclusions import Exclusion, visit_exclusions
from toddlerp.offline.scoring.visit_analysis import fingerprint
from toddlerp.offline.scoring.visit_trials import without_eeg_note
from toddlerp.offline.scoring.visits import EXCLUSIONS, Visit
from toddlerp.recordings.readers import read_recording
from toddlerp.recordings.recording import NoEegError
from toddlerp.recordings.visit_folder import rig_for, stored_record

_LONGEST_ENDING = "_task-battery_run-01_recording-clock_physio.tsv.gz"


@dataclass
class Outcome:
    notes: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)


def export_fingerprint(visit: Visit, choices: Choices) -> str:
    made_from = fingerprint(visit, choices.analysis, choices.rig, epochs=False)
    return hashlib.sha256(f"{made_from} {choices.screen_px}".encode("ascii")).hexdigest()


def staging_folder(dataset: Dataset, labels: Labels) -> Path:
    """Where a visit is built. Its name is short, since Windows limits a path's length."""
    return dataset.root / f".{hashlib.sha256(labels.name.encode()).hexdigest()[:10]}"


def require_room(dataset: Dataset, labels: Labels) -> None:
    """Refuse a dataset whose paths this system could not write."""
    longest = f"{labels.folder}/eeg/.{labels.name}{_LONGEST_ENDING}.partial"
    spare = len(staging_folder(dataset, labels).name) + len(longest) + 2
    require_possible(dataset.root, spare)


def export_visit(
    visit: Visit, choices: Choices, dataset: Dataset, earlier: ExportedVisit | None
) -> Outcome:
    labels, made_from = Labels.of(visit.subject, visit.session), export_fingerprint(visit, choices)
    staged = staging_folder(dataset, labels)
    shutil.rmtree(staged, ignore_errors=True)
    try:
        with writing(staged):
            runs, outcome = _write_runs(visit, labels, choices, staged)
        if outcome.failures and earlier and set(earlier.runs) - set(runs):
            raise UserError(f"Its earlier export stands. {outcome.failures[0]}")
        try:
            n_unread = len(outcome.failures)
            verdict, notes = write_scores(staged, Visit(*labels, runs), choices.analysis, n_unread)
        except UserError as error:
            verdict, notes = None, [f"The visit has no scores. {error}"]
        outcome.notes += [note.replace(str(staged), str(dataset.root)) for note in notes]
        folders = (staged / labels.folder / "eeg", staged / DERIVATIVES / labels.folder / "eeg")
        files = [path for folder in folders for path in sorted(folder.glob("[!.]*"))]
        exported = ExportedVisit(
            subject=visit.subject,
            session=visit.session,
            fingerprint="" if outcome.failures else made_from,
            runs={number: path.name for number, path in runs.items()},
            files=[path.relative_to(staged).as_posix() for path in files],
            verdict=verdict.level if verdict else "",
            reasons=" ".join(verdict.reasons) if verdict else "",
        )
        dataset.take_in(staged, exported, earlier)
    finally:
        shutil.rmtree(staged, ignore_errors=True)
    return outcome


def _write_runs(
    visit: Visit, labels: Labels, choices: Choices, root: Path
) -> tuple[dict[int, Path], Outcome]:
    runs, outcome = {}, Outcome()
    errors: list[UserError] = []
    visit, outcome.notes = _surveyed(visit, choices)
    exclusions, notes = visit_exclusions(visit)
    outcome.notes += notes
    for number, path in visit.runs.items():
        if path.name in visit.left_out and visit.left_out[path.name].original:
            continue
        try:
            own = [each for each in exclusions if each.is_of(path)]
            runs[number], notes = export_run(path, number, labels, choices, root, own)
            outcome.notes += [
                note if note == ASSUMED_PX else f"{path.name}: {note}" for note in notes
            ]
        except NoEegError as error:  # an abandoned run
            errors.insert(0, error)
            outcome.notes.append(without_eeg_note(path, error))
        except UserError as error:
            errors.append(error)
            outcome.failures.append(f"A run was left out. {error}")
            for partial in root.rglob(f"*_run-{number:02d}_*"):
                partial.unlink()
    if not runs:
        raise errors[-1]
    if exclusions:
        _write_exclusions(exclusions, visit, runs, choices.private)
    write_decisions(visit, runs, choices.private)
    return runs, outcome


def _surveyed(visit: Visit, choices: Choices) -> tuple[Visit, list[str]]:
    """With the files that are copies or hold no EEG left out; and notes."""
    files, without_eeg = [], []
    for number, path in visit.runs.items() if len(visit.runs) > 1 else ():
        try:
            if not stored_record(path):
                recording = read_recording(path, rig_for(path, choices.rig))
                files.append(RunFile.of(number, path, recording))
        except NoEegError:
            without_eeg.append(path)
        except UserError:  # its own export reports it
            continue
    repeats, notes = find_repeats(files)
    return with_left_out(visit, repeats, without_eeg), notes


def _write_exclusions(
    exclusions: list[Exclusion], visit: Visit, runs: dict[int, Path], private: bool
) -> None:
    """They decide the scores, so they travel. Their reasons are someone's notes."""
    lines = [csv_line(["run", "trial", "start_s", "end_s", "channel", "reason"])]
    for each in exclusions:
        span_s = each.span_s or (math.nan, math.nan)
        reason = each.reason if private else WITHHELD_REASON
        lines += [
            csv_line([number, each.trial, *span_s, each.channel, reason])
            for number in runs
            if each.is_of(visit.runs[number])
        ]
    write_text(next(iter(runs.values())).with_name(EXCLUSIONS), "\n".join(lines) + "\n")
