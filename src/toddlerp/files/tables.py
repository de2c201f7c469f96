"""Writing result tables."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

from toddlerp.erp.visit_scores import Row
from toddlerp.files.text import write_text

FORMAT_VERSION = 1
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_table(path: Path, rows: Sequence[Row]) -> None:
    """Write rows, which share their keys, as UTF-8 CSV. None becomes an empty cell."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*rows[0], "format_version"])
    writer.writerows([*map(_cell, row.values()), FORMAT_VERSION] for row in rows)
    write_text(path, text.getvalue())


def _cell(value: object) -> object:
    # A spreadsheet would run such text as a formula; the apostrophe keeps it text.
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value
