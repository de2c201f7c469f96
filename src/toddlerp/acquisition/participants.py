"""A study's participants.tsv: a row a visit, beside whatever columns the lab has added."""

import csv
import io
from collections.abc import Mapping
from pathlib import Path

from toddlerp.errors import UserError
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
            same_visit = row.get("session", "").strip() == session
            keys = ASKED if same_visit else ("sex", "site")
            filled = {key: row[key] for key in keys if row.get(key, "").strip() not in ("", "n/a")}
            known = known | filled if same_visit else filled | known
    return known


def store_participant(study: Path, subject: str, session: str, facts: Mapping[str, str]) -> None:
    path = study / FILE_NAME
    header, rows = _read(path)
    header += [key for key in dict.fromkeys((*ASKED, *facts)) if key not in header]
    rows = [cells + [""] * (len(header) - len(cells)) for cells in rows]
    keys = [header.index("subject"), header.index("session")]
    row = next((r for r in rows if [r[i].strip() for i in keys] == [subject, session]), None)
    if row is None:
        rows.append(row := [""] * len(header))
    for key, value in {"subject": subject, "session": session, **facts}.items():
        # A spreadsheet would run such text as a formula; the apostrophe keeps it text.
        row[header.index(key)] = f"'{value}" if value.startswith(tuple("=+-@")) else value
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows([header, *rows])
    write_text(path, text.getvalue())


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
    header = [n.strip().casefold() if n.strip().casefold() in ours else n for n in lines[0]]
    if text.code_page_guessed or not {"subject", "session"} <= set(header):
        raise UserError(
            f"{path} cannot be added to. It must be UTF-8 text, separated by tabs, whose first "
            "line has 'subject' and 'session'."
        )
    return header, [cells + [""] * (len(header) - len(cells)) for cells in lines[1:]]
