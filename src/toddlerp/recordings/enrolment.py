"""A child's age, sex and site: checking them, and keeping them in the study's participants.tsv."""

import csv
import io
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from toddlerp.errors import UserError
from toddlerp.files.delimited import loose
from toddlerp.files.tables import escaped
from toddlerp.files.text import read_text, write_text
from toddlerp.recordings.participants import (
    FILE_NAME,
    SESSION_HEADERS,
    Participants,
    VisitKey,
    child_finder,
    read_participants_table,
    same_session,
)

_OLDEST_MONTHS = 1200
_SEXES = {"F": ("f", "female", "girl"), "M": ("m", "male", "boy"), "O": ("o", "other")}


def _age(text: str) -> str:
    number = text.replace(",", ".")
    if not number.replace(".", "", 1).isdecimal() or float(number) > _OLDEST_MONTHS:
        raise UserError(f"'{text}' is not an age. Give it in months, as in 36.")
    return f"{float(number):g}"


def _sex(text: str) -> str:
    if sex := next((sex for sex, words in _SEXES.items() if text.casefold() in words), None):
        return sex
    raise UserError(f"'{text}' is not a sex that is known here. Give F, M or O.")


_CHECKS: dict[str, Callable[[str], str]] = {"age_months": _age, "sex": _sex}
_CHILD_FACTS = ("age_months", "sex", "site")
NO_DATA = "no_data"  # the column that says why a visit has no recording
OWN_COLUMNS = (*_CHILD_FACTS, "operator", NO_DATA)


def checked_facts(given: Mapping[str, object]) -> dict[str, str]:
    """The facts that are not blank, as they are stored. Raises `UserError` for a wrong one."""
    texts = {key: " ".join(str(value).split()) for key, value in given.items() if value is not None}
    return {key: _CHECKS.get(key, str)(text) for key, text in texts.items() if text}


def known_facts(study: Path, subject: str, session: str) -> dict[str, str]:
    """What the table has for this visit, and the sex and site from the child's others."""
    known: dict[str, str] = {}
    with suppress(UserError):  # storing will say why
        table = Participants.read([study / FILE_NAME])
        for key in _CHILD_FACTS:
            # With no session, a visit takes any of its child's rows, if they agree.
            for visit in [(subject, session), (subject, "")][: 1 if key == "age_months" else 2]:
                with suppress(UserError):
                    if value := table.values(key, [visit, *_recorded(study)]).get(visit):
                        known.setdefault(key, value)
    return known


def store_participant(study: Path, subject: str, session: str, facts: Mapping[str, str]) -> None:
    """Add or update a visit's row. The lab's other rows, columns and title stay as they are."""
    table = EditedTable(study, facts)
    table.fill(table.row_of(subject, session) or table.add_row(), subject, session, facts)
    table.save()


class EditedTable:
    """participants.tsv as its cells were typed, with our columns and any of ``more_columns``."""

    def __init__(self, study: Path, more_columns: Iterable[str] = ()) -> None:
        self._study, self._path = study, study / FILE_NAME
        self._title: list[str] = []
        self.header, rows, self.columns = ["subject"], [], {"subject": 0}
        if (path := self._path).exists():
            table, text = read_participants_table(path), read_text(path)
            if table.notes:
                raise UserError(
                    f"{path} cannot be added to. {table.notes[0]} Save it as UTF-8 text."
                )
            self._title = text.content.splitlines(keepends=True)[: table.header_line - 1]
            self.header = table.header
            rows = [list(cells) for cells in zip(*table.columns, strict=True)]
            self.columns = {loose(name): column for column, name in enumerate(self.header)}
            self.columns["subject"] = table.key_column
            if (column := table.find(*SESSION_HEADERS)) is not None:
                self.columns["session"] = column
        for key in ("session", *_CHILD_FACTS, *more_columns):
            if key not in self.columns:
                self.columns[key] = len(self.header)
                self.header.append(key)
        self.rows = [cells + [""] * (len(self.header) - len(cells)) for cells in rows]

    def row_of(self, subject: str, session: str) -> list[str] | None:
        subjects = [row[self.columns["subject"]] for row in self.rows]
        own = (self.rows[i] for i in child_finder(subjects, _recorded(self._study))(subject))
        return next((r for r in own if same_session(r[self.columns["session"]], session)), None)

    def add_row(self) -> list[str]:
        self.rows.append([""] * len(self.header))
        return self.rows[-1]

    def fill(self, row: list[str], subject: str, session: str, facts: Mapping[str, str]) -> None:
        for key, value in {"subject": subject, "session": session, **facts}.items():
            row[self.columns[key]] = str(escaped(value))

    def save(self) -> None:
        content = io.StringIO()
        csv.writer(content, delimiter="\t", lineterminator="\n").writerows(
            [self.header, *self.rows]
        )
        write_text(self._path, "".join(self._title) + content.getvalue())


def _recorded(study: Path) -> list[VisitKey]:
    return [(path.parent.name, path.name) for path in study.glob("sub-*/ses-*")]
