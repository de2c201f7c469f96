"""A reviewer's marks, as rows of the visit's exclusions.csv and looks.csv."""

import math
from collections.abc import Iterator
from unicodedata import normalize

from toddlerp.errors import UserError
from toddlerp.files.edited_table import Cell, EditedTable
from toddlerp.files.records import now_text
from toddlerp.offline.review.mark import Mark
from toddlerp.offline.review.record import ReviewRecord
from toddlerp.offline.scoring.coded_looks import LOOK_COLUMNS, looks_of, read_looks
from toddlerp.offline.scoring.exclusions import read_exclusions, visit_exclusions
from toddlerp.offline.scoring.visit_files import file_named, own_file
from toddlerp.offline.scoring.visits import EXCLUSIONS, LOOKS, Visit

_EXCLUSION_COLUMNS = ("run", "trial", "start_s", "end_s", "channel", "reason", "by", "date")


def marks_in(visit: Visit) -> list[tuple[Mark, int]]:
    """Every row of both tables, and its place among review's own; 0 if it was typed by hand."""
    own = {mark: place for place, mark in enumerate(ReviewRecord.of(visit).standing, 1)}
    return [(mark, own.pop(mark, 0)) for _, mark in reversed([*_rows(visit)])][::-1]


def add_mark(visit: Visit, mark: Mark, by: str) -> None:
    mark, record = _tidied(mark), ReviewRecord.of(visit)
    if not mark.reason:
        raise UserError("A mark needs a reason. Choose or type one.")
    # A look may be coded again, since a later row overrides those before it.
    if mark.looking is None and any(mark == row for _, row in _rows(visit)):
        return
    row: dict[str, Cell] = {name: cell for name, cell in mark.model_dump().items() if cell != ""}
    if mark.looking is not None:
        row |= {"looking": "yes" if mark.looking else "no", "source": row.pop("reason")}
    _table(visit, mark).append(row | {"by": by, "date": now_text()[:10]})
    record.add(visit, "mark", by, mark)


def undo_mark(visit: Visit, mark: Mark, by: str) -> None:
    mark, record = _tidied(mark), ReviewRecord.of(visit)
    if mark not in record.standing:
        raise UserError("Review did not make that mark, or it is undone already. Edit its file.")
    if lines := [line for line, row in _rows(visit) if line and row == mark]:
        _table(visit, mark).remove(lines[-1:])
    record.add(visit, "undo", by, mark)


def _table(visit: Visit, mark: Mark) -> EditedTable:
    if mark.looking is None:
        path = file_named(visit.folder, EXCLUSIONS)
        return EditedTable(path, _EXCLUSION_COLUMNS, "reason", lambda p: read_exclusions(p, visit))
    path = own_file(visit, LOOKS)
    return EditedTable(path, LOOK_COLUMNS, "looking", lambda p: read_looks(p, visit))


def _rows(visit: Visit) -> Iterator[tuple[int, Mark]]:
    """Each with its line; 0 in a workbook, which review never changes."""
    for each in visit_exclusions(visit)[0]:
        start_s, end_s = (s if math.isfinite(s) else None for s in each.span_s or [math.inf] * 2)
        run = each.file.name if each.file else ""
        mark = Mark(
            run=run,
            trial=each.trial,
            start_s=start_s,
            end_s=end_s,
            channel=each.channel,
            reason=each.reason,
        )
        yield each.line * (each.table.name.lower() == EXCLUSIONS), _tidied(mark)
    for look in looks_of(visit):
        mark = Mark(
            run=look.run,
            start_s=look.start_s,
            end_s=look.end_s,
            reason=look.source,
            looking=look.looking,
        )
        yield look.line, _tidied(mark)


def _tidied(mark: Mark) -> Mark:
    """As it will read back from the file."""
    times = {"start_s": mark.start_s, "end_s": mark.end_s}
    texts = {"channel": mark.channel, "reason": mark.reason}
    return mark.model_copy(
        update={name: None if s is None else round(s, 3) for name, s in times.items()}
        | {name: " ".join(normalize("NFC", text).split()) for name, text in texts.items()}
    )
