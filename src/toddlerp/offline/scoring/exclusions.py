"""exclusions.csv: trials, spans of time and channels that a lab leaves out, each with a reason."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from toddlerp.erp.epoch_grid import EpochGrid
from toddlerp.erp.trials.trial import Trial
from toddlerp.errors import UserError, did_you_mean, listing
from toddlerp.files.delimited import Table, folded, loose, read_table
from toddlerp.files.side_tables import passed_over, side_tables
from toddlerp.files.text import blaming
from toddlerp.offline.scoring.visits import EXCLUSIONS, Visit, visits_in
from toddlerp.recordings.participants import loose_label
from toddlerp.recordings.recording import EegLayout

_COLUMNS = ("run", "trial", "start_s", "end_s", "channel", "reason")
_STEM = Path(EXCLUSIONS).stem
_WHOSE = ("subject", "session")


@dataclass(frozen=True)
class Exclusion:
    line: int
    file: Path | None
    trial: int | None
    span_s: tuple[float, float] | None
    channel: str
    reason: str
    table: Path  # that it is a line of

    def is_of(self, run_file: Path) -> bool:
        """By name: a visit's runs share a folder, which the user may have spelt in two ways."""
        return self.file is None or self.file.name == run_file.name

    def covers(self, trial: Trial, grid: EpochGrid) -> bool:
        if self.trial not in (None, trial.number):
            return False
        if self.span_s is None:
            return True
        if trial.onset_s is None:
            return False
        start_s, end_s = (trial.onset_s + time_ms / 1000 for time_ms in grid.window_ms)
        return start_s <= self.span_s[1] and end_s >= self.span_s[0]


def exclusion_files(folder: Path) -> list[Path]:
    """exclusions.csv, and the same as a spreadsheet may have saved it. All of them apply."""
    return side_tables(folder, _STEM)


def visit_exclusions(visit: Visit) -> tuple[list[Exclusion], list[str]]:
    """The lines of all the visit's tables, and notes on the lines and tables that do not apply."""
    exclusions, notes = [], []
    for path in exclusion_files(visit.folder):
        with blaming(path):
            own, own_notes = read_exclusions(path, visit)
        exclusions += own
        notes += own_notes
    notes += [
        f"{path.name} was not applied. If it should be, put its lines in {EXCLUSIONS}."
        for path in passed_over(visit.folder, _STEM)
    ]
    folder = visit.folder.absolute()
    while re.fullmatch("(sub|ses)-.+|eeg", folder.name):
        folder = folder.parent
        notes += [
            f"{path} was not applied. Put each visit's lines in a table beside its recordings."
            for path in side_tables(folder, _STEM, strict=False)
        ]
    return exclusions, notes


def apply_exclusions(
    visit: Visit, trials: Sequence[Trial], grids: dict[str, EpochGrid]
) -> tuple[list[Trial], list[str]]:
    """The trials with the lab's exclusions made, and notes on them."""
    trials, (exclusions, notes) = list(trials), visit_exclusions(visit)
    for exclusion in exclusions:
        runs = [number for number, file in visit.runs.items() if exclusion.is_of(file)]
        own = [i for i, trial in enumerate(trials) if trial.run in runs]
        covered = [i for i in own if exclusion.covers(trials[i], grids[trials[i].part])]
        if own and not covered:
            notes.append(f"Line {exclusion.line} of {exclusion.table.name} matches no trial.")
        try:
            for index in covered:
                trials[index] = _excluded(trials[index], exclusion)
        except UserError as error:
            raise UserError(f"{exclusion.table}: Line {exclusion.line}: {error}") from error
    return trials, notes


def _excluded(trial: Trial, exclusion: Exclusion) -> Trial:
    reason = f"excluded: {exclusion.reason}"
    if not exclusion.channel:
        return replace(trial, epoch=None, reason=reason)
    if trial.epoch is None:
        return trial
    labels, named = trial.epoch.channels.labels, trial.epoch.channels.named
    row = named.get(exclusion.channel)
    label = labels[EegLayout(labels, 0).column(exclusion.channel) if row is None else row]
    return replace(trial, epoch=replace(trial.epoch, bad=trial.epoch.bad | {label: reason}))


def read_exclusions(path: Path, visit: Visit) -> tuple[list[Exclusion], list[str]]:
    """The lines that are this visit's, and notes on those that are nobody's in its folder."""
    table = read_table(path, ["reason"], typed_by_hand=True)
    is_complete = all(table.find(name) is not None for name in _COLUMNS)
    for name in () if is_complete else map(loose, table.header):
        # A misspelt "trial" would turn one trial's exclusion into the whole run's.
        if name and name not in (*_COLUMNS, *_WHOSE, "note", "by", "date"):
            raise UserError(
                f"'{name}' is not one of its columns.{did_you_mean(name, _COLUMNS)} They are: "
                f"{listing((*_WHOSE, *_COLUMNS))}, and for the lab's own use note, by and date."
            )
    for column, name in enumerate(() if is_complete else table.header):
        # The first may only number the rows, as R and pandas do.
        if column and not name and any(table.texts(column)):
            raise UserError(f"Line {table.header_line} gives column {column + 1} no name. Add it.")
    neighbours = visits_in(visit)
    subjects, sessions = (table.texts(table.find(name)) for name in _WHOSE)
    runs, channels, reasons = (table.texts(table.find(c)) for c in ("run", "channel", "reason"))
    numbers, starts_s, ends_s = (_numbers(table, c) for c in ("trial", "start_s", "end_s"))
    exclusions, notes = [], []
    for row, line in enumerate(table.line_numbers):
        owners = _owners(neighbours, subjects[row], sessions[row], runs[row])
        if not owners:
            whose = f"{subjects[row]} {sessions[row]}".strip()
            notes.append(f"Line {line} of {path.name} is for '{whose}', who is not in its folder.")
        elif len(owners) > 1:
            raise UserError(
                f"Line {line} does not say whose it is, and the folder holds several visits: "
                f"{listing(owner.name for owner in owners)}. Add a column 'subject' (and "
                "'session'), or put the recording's file name under 'run'."
            )
        if not owners or owners[0].name != visit.name:
            continue
        files = owners[0].runs
        number, start_s, end_s = numbers[row], starts_s[row], ends_s[row]
        span_s = None
        if start_s is not None or end_s is not None:
            span_s = (
                -math.inf if start_s is None else start_s,
                math.inf if end_s is None else end_s,
            )
        is_timed = number is not None or span_s is not None
        problems = {
            "has no reason. Add one": not reasons[row],
            "names no run, trial, span or channel. Add one": not (
                is_timed or runs[row] or channels[row]
            ),
            "names no run, but the visit has several. Add it": is_timed
            and not runs[row]
            and sum(file.name not in visit.left_out for file in files.values()) > 1,
            "ends before it starts. Correct it": span_s is not None and span_s[0] > span_s[1],
            "has a trial that is no whole number. Correct it": (number or 0) % 1 != 0,
        }
        if problem := next((text for text, found in problems.items() if found), None):
            raise UserError(f"Line {line} {problem}.")
        file = run_file_named(runs[row], files, line) if runs[row] else None
        if file and (left_out := visit.left_out.get(file.name)) and left_out.original:
            if not (left_out.is_aligned or (channels[row] and not is_timed)):
                raise UserError(
                    f"Line {line} is for {file.name}, but that is a part of "
                    f"{left_out.original.name}, which is used instead. Give the line that file's "
                    "name, trials and times."
                )
            file = left_out.original
        trial = None if number is None else int(number)
        exclusions.append(Exclusion(line, file, trial, span_s, channels[row], reasons[row], path))
    return exclusions, notes


def _owners(visits: Sequence[Visit], subject: str, session: str, run: str) -> list[Visit]:
    """The visits that a line could be about."""

    def fits(typed: str, label: str) -> bool:
        bare = (re.sub(r"^(sub|ses)-|[-_](raw|eeg)$", "", x.casefold()) for x in (typed, label))
        return not typed or len(set(map(loose_label, bare))) == 1

    named = [v for v in visits if fits(subject, v.subject) and fits(session, v.session)]
    return [v for v in named if any(_names(run, file) for file in v.runs.values())] or named


def _names(run: str, file: Path) -> bool:
    return run.casefold() in (file.name.casefold(), file.stem.casefold())


def _numbers(table: Table, name: str) -> list[float | None]:
    if (column := table.find(name)) is None:
        return [None] * len(table.line_numbers)
    return [None if math.isnan(number) else number for number in table.numbers(column).tolist()]


def run_file_named(run: str, files: dict[int, Path], line: int) -> Path:
    for number, path in files.items():
        if folded(run).lstrip("0") == str(number) or _names(run, path):
            return path
    known = listing(f"{number} ({path.name})" for number, path in files.items())
    raise UserError(f"Line {line} names the run '{run}', but the runs are: {known}. Correct it.")
