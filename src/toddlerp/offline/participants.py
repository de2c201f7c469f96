"""participants.tsv: who was invited, and the groups that they belong to."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from toddlerp.acquisition.readers import blaming
from toddlerp.errors import UserError, did_you_mean, listing
from toddlerp.files.delimited import BLANKS, Table, folded, loose, read_table
from toddlerp.files.tables import escaped
from toddlerp.files.text import write_text

SUBJECT_HEADERS = ("subject", "subject_id", "participant_id", "participant", "child", "id")
SESSION_HEADERS = ("session", "session_id", "visit")
_MOST_GROUPS = 8

VisitKey = tuple[str, str]


@dataclass(frozen=True)
class Participants:
    source: str
    rows: list[dict[str, str]]  # each with subject and session; an empty session means any

    @classmethod
    def read(cls, paths: Iterable[Path]) -> "Participants":
        rows, names = [], []
        for path in paths:
            with blaming(path):
                rows += cls.of_table(read_table(path, SUBJECT_HEADERS, typed_by_hand=True), "").rows
            names.append(str(path))
        return cls(listing(names), rows)

    @classmethod
    def of_table(cls, table: Table, source: str) -> "Participants":
        session = table.find(*SESSION_HEADERS)
        columns = {"subject": table.texts(table.key_column), "session": table.texts(session)}
        for column, name in enumerate(table.header):
            if name and column not in (table.key_column, session):
                cells = table.texts(column)
                columns.setdefault(name, [_with_point(table, cell) for cell in cells])
        distinct = dict.fromkeys(zip(*columns.values(), strict=True))
        return cls(source, [dict(zip(columns, cells, strict=True)) for cells in distinct])

    def write(self, path: Path, visits: Sequence[VisitKey]) -> None:
        """As UTF-8 with a row a visit, and the names that the other tables have."""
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
        write_text(path, text.getvalue())

    def n_children(self, others: Iterable[str]) -> int:
        names = (*(row["subject"] for row in self.rows), *others)
        return len({_key(name, "")[0] for name in names if name})

    def n_unrecorded(self, column: str, group: str, recorded: Iterable[str]) -> int:
        """The children of a group who were recruited but have no data."""
        members = {
            _key(row["subject"], "")[0]
            for row in self.rows
            if any(loose(c) == loose(column) and _is_in(v, group) for c, v in row.items())
        }
        return len(members - {_key(subject, "")[0] for subject in recorded} - {""})

    def groups(
        self, column: str, visits: Sequence[VisitKey]
    ) -> tuple[dict[VisitKey, str], list[str]]:
        """Each visit's value in a column, and notes. Many numbers, as ages are, make thirds."""
        known = list(dict.fromkeys(name for row in self.rows for name in row))
        name = next((name for name in known if loose(name) == loose(column)), None)
        if name is None:
            raise UserError(
                f"{self.source} has no column '{column}' to group by."
                f"{did_you_mean(column, known)} Its columns are: {listing(known)}."
            )
        listed: dict[VisitKey, set[str]] = {}
        spelling: dict[str, str] = {}
        for row in sorted(self.rows, key=lambda row: row.get(name, "")):
            if (value := row.get(name, "")).casefold() not in BLANKS:
                value = spelling.setdefault(folded(value), value)
                listed.setdefault(_key(row["subject"], row["session"]), set()).add(value)
        groups = {}
        for subject, session in visits:
            key = _key(subject, session)
            values = listed.get(key) or listed.get((key[0], "")) or set()
            if not values and not session:
                values = {v for other, each in listed.items() if other[0] == key[0] for v in each}
            if len(values) > 1:
                raise UserError(
                    f"In {self.source}, subject '{subject}' has more than one '{name}' for one "
                    f"visit: {listing(sorted(values))}. Keep one."
                )
            if values:
                groups[subject, session] = min(values)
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
