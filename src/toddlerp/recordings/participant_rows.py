"""A study's participants.tsv: a row a visit, beside whatever columns the lab has added."""

import csv
import io
from collections.abc import Mapping
from pathlib import Path

from toddlerp.errors import UserError
from toddlerp.files.delimited import BLANKS, folded, loose
from toddlerp.files.tables import escaped, unescaped
from toddlerp.files.text import read_text, write_text

FILE_NAME = "participants.tsv"
ASKED = ("age_months", "sex", "site")


def stored_participant(study: Path, subject: str, session: str) -> dict[str, str]:
    """What is known already: this visit's row, and the sex and site from the child's others."""
    header, rows = _read(study / FILE_NAME)
    known: dict[str, str] = {}
    for cells in rows:
        row = dict(zip(header, cells, strict=False))
        if row["subject"].strip() == subject:
            same_visit = _is_session(row["session"], session)
            keys = ASKED if same_visit else ("sex", "site")
            cell_of = {key: unescaped(row.get(key, "").strip()) for key in keys}
            filled = {key: cell for key, cell in cell_of.items() if cell.casefold() not in BLANKS}
            known = known | filled if same_visit else filled | known
    return known


def store_participant(study: Path, subject: str, session: str, facts: Mapping[str, str]) -> None:
    path = study / FILE_NAME
    header, rows = _read(path)
    header += [key for key in dict.fromkeys((*ASKED, *facts)) if key not in header]
    rows = [cells + [""] * (len(header) - len(cells)) for cells in rows]
    own = [row for row in rows if row[header.index("subject")].strip() == subject]
    row = next((row for row in own if _is_session(row[header.index("session")], session)), None)
    if row is None:
        rows.append(row := [""] * len(header))
    for key, value in {"subject": subject, "session": session, **facts}.items():
        row[header.index(key)] = str(escaped(value))
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows([header, *rows])
    write_text(path, text.getvalue())


def _is_session(cell: str, session: str) -> bool:
    """A spreadsheet may have turned 1 into 1.0."""
    return folded(cell.strip()) == folded(session)


def _read(path: Path) -> tuple[list[str], list[list[str]]]:
    if not path.exists():
        return ["subject", "session", *ASKED], []
    text = read_text(path)
    lines = [
        cells
        for cells in csv.reader(io.StringIO(text.content), delimiter="\t")
        if "".join(cells).strip()
    ]
    ours = ("subject", "session", *ASKED)
    header = [loose(name) if loose(name) in ours else name for name in lines[0]]
    if text.code_page_guessed or not {"subject", "session"} <= set(header):
        raise UserError(
            f"{path} cannot be added to. It must be UTF-8 text, separated by tabs, whose first "
            "line has 'subject' and 'session'."
        )
    return header, [cells + [""] * (len(header) - len(cells)) for cells in lines[1:]]
