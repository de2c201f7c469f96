"""participants.tsv: who was invited, and the groups that they belong to."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from toddlerp.errors import UserError, did_you_mean, listing
from toddlerp.files.delimited import BLANKS, Table, folded, loose, read_table
from toddlerp.files.sidecars import DESCRIPTION
from toddlerp.files.tables import escaped
from toddlerp.recordings.readers import blaming

SUBJECT_HEADERS = ("subject", "subject_id", "participant_id", "participant", "child", "id")
SESSION_HEADERS = ("session", "session_id", "visit")
_MOST_GROUPS = 8
_NO_VALUE = BLANKS - {"none"}  # which can name a group

VisitKey = tuple[str, str]


@dataclass(frozen=True)
class Participants:
    source: str
    rows: list[dict[str, str]]  # each with subject and session; an empty session means any
    notes: list[str] = field(default_factory=list)  # what the reader had to assume

    @classmethod
    def read(cls, paths: Iterable[Path]) -> "Participants":
        rows, names, notes = [], [], []
        for path in paths:
            with blaming(path):
                table = read_table(path, SUBJECT_HEADERS, typed_by_hand=True)
                own = cls.of_table(table, "").rows
            is_bids = path.with_name(DESCRIPTION).is_file()
            rows += [r for row in own for r in _sessions(path.parent, row)] if is_bids else own
            names.append(str(path))
            notes += [f"{path.name}: {note}" for note in table.notes]
        return cls(listing(names), rows, notes)

    @classmethod
    def of_table(cls, table: Table, source: str) -> "Participants":
        session = table.find(*SESSION_HEADERS)
        columns = {"subject": table.texts(table.key_column), "session": table.texts(session)}
        for column, name in enumerate(table.header):
            if name and column not in (table.key_column, session):
                cells = table.texts(column)
                values = [_with_point(table, cell) for cell in cells]
                # A second column of one name is kept apart, and refused only if it is asked for.
                columns.setdefault(name if name not in columns else f"{name} ", values)
        distinct = dict.fromkeys(zip(*columns.values(), strict=True))
        return cls(source, [dict(zip(columns, cells, strict=True)) for cells in distinct])

    def as_text(self, visits: Sequence[VisitKey]) -> str:
        """With a row a visit, and the names that the other tables have."""
        named = {_key(*visit): visit for visit in visits}
        rows = []
        for row in self.rows:
            subject, session = _key(row["subject"], row["session"])
            own = [v for k, v in named.items() if k[0] == subject and session in ("", k[1])]
            rows += [row | {"subject": v[0], "session": v[1]} for v in own] or [row]
        text = io.StringIO()
        columns = list(dict.fromkeys(["subject", "session", *(c for row in rows for c in row)]))
        writer = csv.writer(text, delimiter="\t", lineterminator="\n")
        writer.writerow(map(escaped, columns))
        writer.writerows([_cell(row.get(column, "")) for column in columns] for row in rows)
        return text.getvalue()

    def n_children(self, others: Iterable[str]) -> int:
        names = (*(row["subject"] for row in self.rows), *others)
        return len({_loose_key(name, "")[0] for name in names if name})

    def n_unrecorded(self, column: str, group: str, recorded: Iterable[str]) -> int:
        """The children of a group who were recruited but have no data."""
        members = {
            _loose_key(row["subject"], "")[0]
            for row in self.rows
            if any(loose(c) == loose(column) and _is_in(v, group) for c, v in row.items())
        }
        return len(members - {_loose_key(subject, "")[0] for subject in recorded} - {""})

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(name for row in self.rows for name in row))

    def without_data(self, visits: Sequence[VisitKey]) -> list[VisitKey]:
        """Visits that the table lists and that are not among these."""
        held = {_loose_key(*visit) for visit in visits}
        subjects = {subject for subject, _ in held}
        listed = {_loose_key(row["subject"], row["session"]): row for row in self.rows}
        return [
            (row["subject"].removeprefix("sub-"), session and row["session"].removeprefix("ses-"))
            for (subject, session), row in listed.items()
            if subject not in _NO_VALUE
            and not {(subject, session), (subject, "")} & held
            and (session or subject not in subjects)
        ]

    def values(self, column: str, visits: Sequence[VisitKey]) -> dict[VisitKey, str]:
        """Each visit's entry in a column, if it has one. An ID may have lost its zeros."""
        name = self._column(column)
        recorded = {_key(*visit)[0] for visit in visits}
        exact: dict[str, list[tuple[str, str]]] = {}
        respelt: dict[str, list[tuple[str, str]]] = {}
        spelling: dict[str, str] = {}
        for row in sorted(self.rows, key=lambda row: row.get(name, "")):
            subject, session = _key(row["subject"], row["session"])
            value = row.get(name, "")
            value = "" if value.casefold() in _NO_VALUE else value
            entry = loose_label(session), spelling.setdefault(loose_label(value), value)
            exact.setdefault(subject, []).append(entry)
            if subject not in recorded:
                respelt.setdefault(loose_label(subject), []).append(entry)
        found = {}
        for visit in visits:
            subject, session = _loose_key(*visit)
            entries = exact.get(_key(*visit)[0]) or respelt.get(subject, [])
            values = {value for own, value in entries if value and own == session}
            values = values or {value for own, value in entries if value and not (own and session)}
            if len(values) > 1:
                raise UserError(
                    f"{self.source} gives {' '.join(visit).strip()} more than one '{name}': "
                    f"{listing(sorted(values))}. Keep one row a visit."
                )
            if values:
                found[visit] = values.pop()
        return found

    def _column(self, column: str) -> str:
        names = [name for name in self.columns if loose(name) == loose(column)]
        if not names:
            raise UserError(
                f"{self.source} has no column '{column}'.{did_you_mean(column, self.columns)} "
                f"Its columns are: {listing(self.columns)}."
            )
        if any(sum(name in row for name in names) > 1 for row in self.rows):
            raise UserError(f"{self.source} has two columns '{column}'. Rename one.")
        return names[0]

    def groups(
        self, column: str, visits: Sequence[VisitKey]
    ) -> tuple[dict[VisitKey, str], list[str]]:
        """Each visit's value in a column, and notes. Many numbers, as ages are, make thirds."""
        name, groups = self._column(column), self.values(column, visits)
        notes = []
        if missing := [" ".join(visit).strip() for visit in visits if visit not in groups]:
            notes.append(f"These visits have no '{name}', and are in no group: {listing(missing)}.")
        if len(set(groups.values())) > _MOST_GROUPS and (thirds := _thirds(groups)):
            groups = thirds
            notes.append(
                f"'{name}' has many values, so the visits were cut into thirds by it. For other "
                "bands, add a column that names them."
            )
        return groups, notes


def loose_label(label: str) -> str:
    """A label without what spreadsheets and typists change: case, and a number's zeros."""
    label = folded(label.strip())
    label = label[:-2] if label.endswith(".0") and label[:-2].isdecimal() else label
    return str(int(label)) if label.isdecimal() else label


def _sessions(dataset: Path, row: dict[str, str]) -> list[dict[str, str]]:
    """In BIDS, what changes between a child's visits is in a table of its own."""
    child = f"sub-{row['subject'].removeprefix('sub-')}"
    if row["session"] or not (path := dataset / child / f"{child}_sessions.tsv").is_file():
        return [row]
    with blaming(path):
        visits = Participants.of_table(read_table(path, ["session_id"], typed_by_hand=True), "")
    return [row | visit | {"subject": row["subject"]} for visit in visits.rows] or [row]


def _loose_key(subject: str, session: str) -> VisitKey:
    subject, session = _key(subject, session)
    return loose_label(subject), loose_label(session)


def _key(subject: str, session: str) -> VisitKey:
    session = "" if session.casefold() in BLANKS else session
    return folded(subject).removeprefix("sub-"), folded(session).removeprefix("ses-")


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"-?\d*\.?\d+([eE][-+]\d+)?", text))


def _is_in(value: str, group: str) -> bool:
    low, _, high = group.partition(" to ")
    if all(map(_is_number, (low, value, high))):
        return float(low) <= float(value) <= float(high)
    return value.casefold() == group.casefold()


def _with_point(table: Table, cell: str) -> str:
    return table.plain(cell) if _is_number(table.plain(cell)) else cell


def _cell(text: str) -> object:
    return text if _is_number(text) else escaped(text)


def _thirds(groups: dict[VisitKey, str]) -> dict[VisitKey, str]:
    if not all(map(_is_number, groups.values())):
        return {}
    values = np.array([float(value) for value in groups.values()])
    thirds = np.searchsorted(np.quantile(values, [1 / 3, 2 / 3]), values)
    return {
        visit: f"{values[thirds == third].min():g} to {values[thirds == third].max():g}"
        for visit, third in zip(groups, thirds, strict=True)
    }
