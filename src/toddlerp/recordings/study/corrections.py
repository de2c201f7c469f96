"""Correcting a visit's ID, age, sex or site afterwards. No recording is changed, only moved."""

import json
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from toddlerp.errors import UserError, listing
from toddlerp.files.delimited import folded
from toddlerp.files.text import read_text, write_text
from toddlerp.recordings.enrolment import NO_DATA, OWN_COLUMNS, EditedTable, checked_facts
from toddlerp.recordings.participants import VisitKey
from toddlerp.recordings.study.entered import Entered, entered_visits, likeness
from toddlerp.recordings.visit_folder import VisitFolder

FILE_NAME = "corrections.json"


class Correction(BaseModel):
    time: str
    was: VisitKey
    now: VisitKey
    reason: str
    row_before: dict[str, str]  # of participants.tsv
    facts: dict[str, str]


class _Corrections(BaseModel):
    format_version: Literal[1] = 1
    corrections: list[Correction] = []


def read_corrections(study: Path) -> list[Correction]:
    if not (path := study / FILE_NAME).exists():
        return []
    try:
        return _Corrections.model_validate(json.loads(read_text(path).content)).corrections
    except (ValidationError, json.JSONDecodeError) as error:
        raise UserError(
            f"{path} is damaged, or from a newer toddlerp. Restore it, or move it away."
        ) from error


def history_of(study: Path, visit: VisitKey) -> list[Correction]:
    """The corrections that led to a visit as it is now, the latest first."""
    history = []
    for correction in reversed(read_corrections(study)):
        if correction.now == visit:
            history.append(correction)
            visit = correction.was
        elif correction.was == visit:  # before that, the ID was another child's
            break
    return history


def correct_visit(
    study: Path, was: VisitKey, now: VisitKey, facts: Mapping[str, object], reason: str
) -> None:
    """File a visit under another ID, or with other facts. It is all done, or none of it is."""
    visits, source = entered_visits(study), VisitFolder.in_study(study, *was).path
    target, typed = VisitFolder.in_study(study, *now).path, checked_facts(facts)
    visit = next((each for each in visits if (each.subject, each.session) == was), None)
    if visit is None:
        known = listing(f"{each.subject} {each.session}" for each in visits)
        raise UserError(f"{study} has no visit '{' '.join(was)}'. Its visits are: {known}.")
    if not reason.strip():
        raise UserError("Give the reason for the correction. It is kept with the study.")
    if now == was and typed.items() <= visit.facts.items():
        raise UserError("Nothing differs from what is stored. Change the ID, age, sex or site.")
    _require_free(now, [each for each in visits if each is not visit], was)

    carried = {k: v for k, v in (visit.facts | typed).items() if k != NO_DATA or not visit.runs}
    table, earlier = EditedTable(study, carried), read_corrections(study)
    row, other = table.row_of(*was), table.row_of(*now)
    entry = Correction(
        time=datetime.now().astimezone().isoformat("T", "seconds"),
        was=was,
        now=now,
        reason=reason.strip(),
        row_before=dict(zip(table.header, row, strict=True)) if row else {},
        facts=typed,
    )
    if row and other and other is not row:
        _vacate(table, row)
    table.fill(other or row or table.add_row(), *now, carried)

    # The record goes first, so that even a power cut leaves no move unexplained.
    _store(study, [*earlier, entry])
    moves = bool(visit.runs) and now != was
    try:
        if moves:
            _move(source, target)
        try:
            table.save()
        except UserError:
            if moves:
                _move(target, source)
            raise
    except UserError:
        _store(study, earlier)
        raise


def _require_free(now: VisitKey, others: list[Entered], was: VisitKey) -> None:
    for other in others if now != was else ():
        if folded(other.subject) != folded(now[0]):
            continue
        if likeness(other.session) == likeness(now[1]):
            raise UserError(
                f"Subject {other.subject}, session {other.session} is another visit, and two are "
                "never merged. Correct that one first, or choose another ID."
            )
        if other.subject != now[0] and not any(each.subject == now[0] for each in others):
            raise UserError(
                f"'{now[0]}' differs from the subject '{other.subject}' only in letter case, which "
                "Windows ignores. Use that spelling, or another ID."
            )


def _vacate(table: EditedTable, row: list[str]) -> None:
    """The lab lists its children beforehand, so what it typed in this row is about that ID."""
    for key in OWN_COLUMNS:
        if key in table.columns:
            row[table.columns[key]] = ""
    identity = (table.columns["subject"], table.columns["session"])
    if not any(cell for column, cell in enumerate(row) if column not in identity):
        table.rows = [each for each in table.rows if each is not row]


def _move(source: Path, target: Path) -> None:
    try:
        if folded(source.parent.name) == folded(target.parent.name) and (
            not target.parent.exists() or target.parent.samefile(source.parent)
        ):
            source = source.parent.rename(target.parent) / source.name  # only its case changes
        target.parent.mkdir(exist_ok=True)
        with suppress(OSError):
            target.rmdir()  # left empty by a visit that recorded nothing
        source.rename(target)
    except OSError as error:
        raise UserError(
            f"{source} cannot be moved to {target}: {error.strerror or error}. Close any program "
            "that has one of its files open, and check that no folder has that name."
        ) from error
    with suppress(OSError):
        source.parent.rmdir()  # if it was the child's only visit


def _store(study: Path, corrections: list[Correction]) -> None:
    content = _Corrections(corrections=corrections).model_dump_json(indent=2)
    write_text(study / FILE_NAME, content + "\n")
