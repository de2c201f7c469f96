"""Reading delimited text: any of three separators, either decimal mark, a title on top."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.errors import UserError
from toddlerp.files.text import read_text

BLANKS = frozenset({"", "nan", "na", "n/a", "#n/a", "null", "none"})
_SEPARATORS = (",", ";", "\t")
_LINES_SEARCHED = 50


@dataclass(frozen=True)
class Table:
    header: list[str]
    columns: list[Sequence[str]]
    line_numbers: list[int]  # of each row, in the file
    key_column: int
    decimal_comma: bool
    notes: list[str]

    def plain(self, cell: str) -> str:
        """A cell with a decimal point and an ASCII minus."""
        cell = cell.strip().replace("\N{MINUS SIGN}", "-")
        # Beside decimal commas a point groups thousands, or is a mistake: make it unreadable.
        return cell.translate({44: ".", 46: ","}) if self.decimal_comma else cell

    def numbers(self, column: int, allow_blanks: bool = True) -> Floats:
        """A column as numbers, with NaN for blanks."""
        values = np.empty(len(self.line_numbers))
        for row, cell in enumerate(self.columns[column]):
            text = self.plain(cell)
            try:
                values[row] = np.nan if text.casefold() in BLANKS else float(text)
            except ValueError:
                raise self._no_number(column, row) from None
        if not allow_blanks and not np.isfinite(values).all():
            raise self._no_number(column, int(np.argmin(np.isfinite(values))))
        return values

    def _no_number(self, column: int, row: int) -> UserError:
        return UserError(
            f"Line {self.line_numbers[row]} has '{self.columns[column][row].strip()}' under "
            f"'{self.header[column]}', where a number belongs. Write it with a decimal "
            f"{'comma' if self.decimal_comma else 'point'}, and no unit or thousands mark."
        )


def read_table(path: Path, key_headers: Sequence[str]) -> Table:
    """Read the table whose header is the first line with one of ``key_headers`` (lower case)."""
    text = read_text(path)
    separator, header_line, key_column = _find_header(text.content, key_headers)
    reader = csv.reader(io.StringIO(text.content), delimiter=separator, skipinitialspace=True)
    try:
        numbered = [
            (reader.line_num, cells)
            for cells in reader
            if reader.line_num >= header_line and "".join(cells).strip()
        ]
    except csv.Error as error:
        raise UserError(f"Line {reader.line_num} cannot be read ({error}). Correct it.") from error
    header = [name.strip() for name in numbered.pop(0)[1]]
    width = max(i for i, name in enumerate(header) if name) + 1

    notes = []
    if text.code_page_guessed:
        notes.append("The file is not UTF-8, so it was read as Windows-1252.")
    if numbered and len(numbered[-1][1]) < width and not text.content.endswith("\n"):
        notes.append(f"Line {numbered.pop()[0]}, the last, is cut short and was left out.")
    if not numbered:
        raise UserError("It has a header but no rows. Check that it was saved in full.")
    for number, cells in numbered:
        if len(cells) < width or "".join(cells[len(header) :]).strip():
            raise UserError(
                f"Line {number} has {len(cells)} cells, but the header has {width}. "
                "Correct or remove that line."
            )

    columns: list[Sequence[str]] = [[cells[i] for _, cells in numbered] for i in range(width)]
    keys = "".join(columns[key_column])
    return Table(
        header[:width],
        columns,
        [number for number, _ in numbered],
        key_column,
        keys.count(",") > 0 and keys.rfind(",") > keys.rfind("."),
        notes,
    )


def _find_header(content: str, key_headers: Sequence[str]) -> tuple[str, int, int]:
    lines = content.split("\n", _LINES_SEARCHED)[:_LINES_SEARCHED]
    for number, line in enumerate(lines, start=1):
        for separator in _SEPARATORS:
            names = [cell.strip().strip('"').strip().casefold() for cell in line.split(separator)]
            keys = [names.index(key) for key in key_headers if key in names]
            if keys and len(names) > 1:
                return separator, number, keys[0]
    raise UserError(
        f"It has no header with a column '{key_headers[0]}'; it begins '{lines[0][:60]}'. Add or "
        "rename that column, and separate the columns by commas, semicolons or tabs."
    )
