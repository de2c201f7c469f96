"""Looking visits up in participants.tsv."""

from collections import defaultdict
from pathlib import Path

from toddlerp.errors import UserError, did_you_mean, listing
from toddlerp.files.delimited import read_table
from toddlerp.offline.cluster.visit import Visit

PARTICIPANTS = "participants.tsv"
_BLANKS = frozenset({"", "n/a", "#n/a", "na", "nan"})  # not 'none', which can name a group


def loose(label: str) -> str:
    """A label without what spreadsheets and typists change: case, and a number's zeros."""
    label = label.strip().casefold()
    label = label[:-2] if label.endswith(".0") and label[:-2].isdecimal() else label
    return str(int(label)) if label.isdecimal() else label


class Participants:
    def __init__(self, path: Path) -> None:
        self._path = path
        self.notes: list[str] = []

    def without_data(self, visits: list[Visit]) -> list[Visit]:
        """Visits that the table lists and no file holds, as when no trial was kept."""
        if not self._path.is_file():
            return []
        held = {(loose(v.subject.removeprefix("sub-")), loose(v.session)) for v in visits}
        subjects = {subject for subject, _ in held}
        return [
            Visit(subject, session)
            for subject, entries in self._rows(None).items()
            for session in dict(entries)
            if subject
            and (loose(subject), loose(session)) not in held
            and (loose(subject), "") not in held
            and (session or loose(subject) not in subjects)
        ]

    def values(self, column: str, visits: list[Visit]) -> list[str]:
        """Each visit's entry in a column; empty where it has none."""
        if column.casefold() == "session":
            return [visit.session for visit in visits]
        rows = self._rows(column)
        recorded = {visit.subject for visit in visits}
        respelt: dict[str, list[tuple[str, str]]] = defaultdict(list)
        for subject in rows.keys() - recorded:
            respelt[loose(subject)] += rows[subject]

        found = []
        for visit in visits:
            entries = rows.get(visit.subject) or respelt[loose(visit.subject.removeprefix("sub-"))]
            values = {
                loose(value): value
                for session, value in entries
                if value
                and (not session or not visit.session or loose(session) == loose(visit.session))
            }
            if len(values) > 1:
                raise UserError(
                    f"{self._path} gives {visit.name} more than one '{column}': "
                    f"{listing(sorted(values.values()))}. Keep one row a visit."
                )
            found.append(next(iter(values.values()), ""))
        return found

    def _rows(self, column: str | None) -> dict[str, list[tuple[str, str]]]:
        """By subject: each row's session and value."""
        if not self._path.is_file():
            raise UserError(
                f"The column '{column}' needs {self._path}, which is not there. Save a table with "
                f"the columns subject and {column} under that name, or give --participants."
            )
        try:
            table = read_table(self._path, ["subject", "participant_id"])
        except UserError as error:
            raise UserError(f"In {self._path}: {error}") from error
        self.notes = [f"{self._path.name}: {note}" for note in table.notes]
        header = [name.casefold() for name in table.header]
        column = column or header[table.key_column]
        if column.casefold() not in header:
            raise UserError(
                f"{self._path} has no column '{column}'.{did_you_mean(column, table.header)} "
                f"Its columns are: {listing(table.header)}."
            )
        if header.count(column.casefold()) > 1:
            raise UserError(f"{self._path} has two columns '{column}'. Rename one.")

        def cells(name: str) -> list[str]:
            texts = (cell.strip().removeprefix("'") for cell in table.columns[header.index(name)])
            return ["" if text.casefold() in _BLANKS else text for text in texts]

        subjects = cells(header[table.key_column])
        session_header = next((name for name in ("session", "session_id") if name in header), None)
        sessions = cells(session_header) if session_header else [""] * len(subjects)
        rows = defaultdict(list)
        for subject, session, value in zip(
            subjects, sessions, cells(column.casefold()), strict=True
        ):
            rows[subject.removeprefix("sub-")].append((session.removeprefix("ses-"), value))
        return dict(rows)
