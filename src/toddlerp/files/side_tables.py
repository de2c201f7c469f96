"""Finding a table that a lab puts in a folder, under the endings that people save it with."""

import re
from pathlib import Path

from toddlerp.errors import UserError
from toddlerp.files.text import reading
from toddlerp.files.workbook import WORKBOOK_SUFFIXES

_READ = (".csv", ".tsv", ".txt", *WORKBOOK_SUFFIXES)
_NOT_READ = (".xls", ".xlsb", ".ods", ".numbers")


def is_named_for(path: Path, stem: str) -> bool:
    """Whether a table's name has ``stem`` in it, as a copy's does, or another form of that word."""
    name = path.name.casefold()
    is_table = name.endswith((*_READ, *_NOT_READ)) and not name.startswith((".", "~$"))
    return is_table and re.sub("(sion)?s$", "", stem) in name


def side_tables(folder: Path, stem: str, strict: bool = True) -> list[Path]:
    """The tables named ``stem``, CSV first. Windows hides endings, so they may have two.

    If ``strict``, one of a kind that cannot be read is refused, unless another stands for it.
    """
    with reading(folder):
        named = [path for path in folder.iterdir() if is_named_for(path, stem)]
    found = [p for p in named if re.fullmatch(rf"{stem}? ?(\.\w{{3,7}}){{1,2}}", p.name.casefold())]
    readable = [path for path in found if path.suffix.lower() in _READ]
    if strict and found and not readable:
        raise UserError(
            f"{found[0]} is of a kind that toddlerp cannot read. Save it as .xlsx or CSV."
        )
    return sorted(
        readable, key=lambda path: (_READ.index(path.suffix.lower()), len(path.name), path)
    )


def passed_over(folder: Path, stem: str) -> list[Path]:
    """Tables that look meant for us, but whose names keep them from being read."""
    used = side_tables(folder, stem)
    return sorted(
        path for path in folder.iterdir() if is_named_for(path, stem) and path not in used
    )
