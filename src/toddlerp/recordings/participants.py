"""participants.tsv: who was invited, and the groups that they belong to."""

import csv
import io
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from unicodedata import normalize

import numpy as np

from toddlerp.errors import UserError, did_you_mean, listing
from toddlerp.files.delimited import BLANKS, Table, folded, loose, read_table
from toddlerp.files.side_tables import side_tables
from toddlerp.files.sidecars import DESCRIPTION
from toddlerp.files.tables import escaped, is_number
from toddlerp.files.text import blaming

FILE_NAME = "participants.tsv"
SUBJECT_HEADERS = ("subject", "subject_id", "participant_id", "participant", "child", "id")
SESSION_HEADERS = ("session", "session_id", "visit")
_MOST_GROUPS = 8
_SUMS = ("total", "totals", "grand total", "sum", "mean", "average")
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
            table = read_participants_table(path)
            with blaming(path):
                own = cls.of_table(table, "").rows
            if own and own[-1]["subject"].casefold().rstrip(":") in _SUMS:
                notes.append(f"{path.name}: Its last row, '{own.pop()['subject']}', is no child.")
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
        writer.writerows([escaped(row.get(column, "")) for column in columns] for row in rows)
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
        rows = sorted(self.rows, key=lambda row: row.get(name, ""))
        spelling = dict.fromkeys(_NO_VALUE, "")
        cells = [row.get(name, "") for row in rows]
        cells = [spelling.setdefault(loose_label(cell), cell) for cell in cells]
        rows_of, found = child_finder([row["subject"] for row in rows], visits), {}
        for visit in visits:
            session = _loose_key(*visit)[1]
            entries = [(_loose_key("", rows[i]["session"])[1], cells[i]) for i in rows_of(visit[0])]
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


def participants_file(folder: Path) -> Path | None:
    """participants.tsv, or else that table as a spreadsheet saved it."""
    if (usual := folder / FILE_NAME).is_file():
        return usual
    return (
        next(iter(side_tables(folder, "participants", strict=False)), None)
        if folder.is_dir()
        else None
    )


def read_participants_table(path: Path) -> Table:
    with blaming(path):
        return read_table(path, SUBJECT_HEADERS, typed_by_hand=True)


def child_finder(cells: Sequence[str], recorded: Iterable[VisitKey]) -> Callable[[str], list[int]]:
    """What finds a child's rows. An ID may have lost its zeros, unless that gives another's."""
    others = {_key(*visit)[0] for visit in recorded}
    exact: dict[str, list[int]] = {}
    respelt: dict[str, list[int]] = {}
    for row, cell in enumerate(cells):
        exact.setdefault(subject := _key(cell.strip(), "")[0], []).append(row)
        if subject not in others:
            respelt.setdefault(loose_label(subject), []).append(row)
    return lambda name: exact.get(_key(name, "")[0]) or respelt.get(_loose_key(name, "")[0], [])


def same_session(first: str, second: str) -> bool:
    return _loose_key("", first.strip()) == _loose_key("", second.strip())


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


def _is_in(value: str, group: str) -> bool:
    low, _, high = group.partition(" to ")
    if all(map(is_number, (low, value, high))):
        return float(low) <= float(value) <= float(high)
    return value.casefold() == group.casefold()


def _with_point(table: Table, cell: str) -> str:
    return plain if is_number(plain := table.plain(normalize("NFKC", cell))) else cell


def _thirds(groups: dict[VisitKey, str]) -> dict[VisitKey, str]:
    if not all(map(is_number, groups.values())):
        return {}
    values = np.array([float(value) for value in groups.values()])
    thirds = np.searchsorted(np.quantile(values, [1 / 3, 2 / 3]), values)
    return {
        visit: f"{values[thirds == third].min():g} to {values[thirds == third].max():g}"
        for visit, third in zip(groups, thirds, strict=True)
    }
