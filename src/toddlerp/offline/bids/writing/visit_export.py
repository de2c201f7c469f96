"""One visit's share of an export. It is built aside, and moved into the dataset when whole."""

import hashlib
import math
import shutil
from dataclasses import dataclass, field
from pathlib import Path

from toddlerp.errors import UserError
from toddlerp.files.tables import csv_line
from toddlerp.files.text import blaming, require_possible, write_text, writing
from toddlerp.offline.bids.writing.dataset import DERIVATIVES, Dataset, ExportedVisit
from toddlerp.offline.bids.writing.derivatives import write_scores
from toddlerp.offline.bids.writing.labels import Labels
from toddlerp.offline.bids.writing.privacy import WITHHELD_REASON
from toddlerp.offline.bids.writing.run_export import ASSUMED_PX, Choices, export_run
from toddlerp.offline.scoring.exclusions import exclusions_file, read_exclusions
from toddlerp.offline.scoring.visit_analysis import fingerprint
from toddlerp.offline.scoring.visits import EXCLUSIONS, Visit
from toddlerp.recordings.recording import NoEegError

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
        _write_exclusions(visit, runs, choices.private)
        try:
            notes = write_scores(staged, Visit(*labels, runs), choices.analysis)
        except UserError as error:
            notes = [f"The visit has no scores. {error}"]
        outcome.notes += [note.replace(str(staged), str(dataset.root)) for note in notes]
        folders = (staged / labels.folder / "eeg", staged / DERIVATIVES / labels.folder / "eeg")
        files = [path for folder in folders for path in sorted(folder.glob("[!.]*"))]
        exported = ExportedVisit(
            subject=visit.subject,
            session=visit.session,
            fingerprint="" if outcome.failures else made_from,
            runs={number: path.name for number, path in runs.items()},
            files=[path.relative_to(staged).as_posix() for path in files],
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
    for number, path in visit.runs.items():
        try:
            runs[number], notes = export_run(path, number, labels, choices, root)
            outcome.notes += [
                note if note == ASSUMED_PX else f"{path.name}: {note}" for note in notes
            ]
        except NoEegError as error:  # an abandoned run
            errors.insert(0, error)
            outcome.notes.append(f"{path.name} holds no EEG, and was left out.")
        except UserError as error:
            errors.append(error)
            outcome.failures.append(f"A run was left out. {error}")
            for partial in root.rglob(f"*_run-{number:02d}_*"):
                partial.unlink()
    if not runs:
        raise errors[-1]
    return runs, outcome


def _write_exclusions(visit: Visit, runs: dict[int, Path], private: bool) -> None:
    """They decide the scores, so they travel. Their reasons are someone's notes."""
    if (path := exclusions_file(visit.folder)) is None:
        return
    with blaming(path):
        exclusions, _ = read_exclusions(path, visit)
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
