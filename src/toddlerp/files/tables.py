"""Writing result tables."""

import csv
import io
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from toddlerp.files.text import write_text

FORMAT_VERSION = 1
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_table(
    path: Path, rows: Sequence[Mapping[str, object]], columns: Sequence[str] | None = None
) -> None:
    """Write rows as UTF-8 CSV, by default under the first's keys. None and NaN become empty."""
    columns = columns or list(rows[0])
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*columns, "format_version"])
    writer.writerows([*(escaped(row.get(c)) for c in columns), FORMAT_VERSION] for row in rows)
    write_text(path, text.getvalue())


def csv_line(cells: Sequence[object]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(map(escaped, cells))
    return text.getvalue()[:-1]


def escaped(value: object) -> object:
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    # A spreadsheet would run such text as a formula; the apostrophe keeps it text.
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS) and not is_number(value):
        return f"'{value}"
    return value


def is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[-+]?\d*\.?\d+([eE][-+]?\d+)?", text))


def unescaped(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and cell[1:].startswith(_FORMULA_STARTS) else cell
