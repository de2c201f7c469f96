"""Reading tables: a workbook, or text with any of three separators and either decimal mark."""

import csv
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from unicodedata import normalize

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.errors import UserError, did_you_mean, listing
from toddlerp.files.tables import unescaped
from toddlerp.files.text import read_text
from toddlerp.files.workbook import WORKBOOK_SUFFIXES, read_sheets

BLANKS = frozenset({"", "nan", "na", "n/a", "#n/a", "null", "none"})
_SEPARATORS = (",", ";", "\t")
_LINES_SEARCHED = 50
_CELLS_SAMPLED = 300
_FRACTION = re.compile(r"\s*[-+\N{MINUS SIGN}]?\d*([.,])\d+(?:[eE][-+]?\d+)?\s*")
_THOUSANDS = re.compile(r"\s*[-+]?[1-9]\d{0,2},\d{3}\s*")

_Numbered = list[tuple[int, list[str]]]


def loose(name: str) -> str:
    """A header whatever its case and spacing: "Subject  ID" is "subject_id"."""
    return "_".join(name.strip().strip('"').casefold().replace("_", " ").split())


def folded(label: str) -> str:
    """What two spellings of one label share, whatever their case or width. 1.0 is 1; 01 is not."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", normalize("NFKC", label).casefold()).rstrip(".")


@dataclass(frozen=True)
class Table:
    header: list[str]
    columns: list[Sequence[str]]
    line_numbers: list[int]  # of each row, in the file
    key_column: int
    decimal_comma: bool
    notes: list[str]
    header_line: int = 1

    def find(self, *names: str) -> int | None:
        """The column under the first of these names that the header has."""
        header = [loose(name) for name in self.header]
        for name in map(loose, names):
            if header.count(name) > 1:
                raise UserError(f"It has {header.count(name)} columns '{name}'. Keep one.")
            if name in header:
                return header.index(name)
        return None

    def require(self, name: str) -> int:
        if (column := self.find(name)) is None:
            raise UserError(
                f"It has no column '{name}'.{did_you_mean(name, self.header)} "
                f"Its columns are: {listing(self.header)}."
            )
        return column

    def texts(self, column: int | None) -> list[str]:
        """A column without stray spaces; all empty if there is no such column."""
        if column is None:
            return [""] * len(self.line_numbers)
        tidy = {
            cell: unescaped(" ".join(normalize("NFC", cell).split()))
            for cell in set(self.columns[column])
        }
        return [tidy[cell] for cell in self.columns[column]]

    def labels(self, column: int | None) -> list[str]:
        """`texts`, with numbers as a program writes them: a spreadsheet's 1,0 is 1."""
        texts = self.texts(column)
        pointed = {
            t: t.replace(",", ".")
            for t in set(texts)
            if self.decimal_comma and _FRACTION.fullmatch(t)
        }
        whole = {t: re.sub(r"^(\d+)\.0+$", r"\1", pointed.get(t, t)) for t in set(texts)}
        return [whole[text] for text in texts]

    def plain(self, cell: str) -> str:
        """A cell with a decimal point and an ASCII minus."""
        cell = cell.strip().replace("\N{MINUS SIGN}", "-")
        # Beside decimal commas a point groups thousands, or is a mistake: make it unreadable.
        return cell.translate({44: ".", 46: ","}) if self.decimal_comma else cell

    def numbers(self, column: int, allow_blanks: bool = True) -> Floats:
        """A column as numbers, with NaN for blanks."""
        values = self._numbers(column)
        if not allow_blanks and not np.isfinite(values).all():
            raise self.no_number(column, int(np.argmin(np.isfinite(values))))
        return values

    def _numbers(self, column: int) -> Floats:
        cells = self.columns[column]
        if not self.decimal_comma:
            with suppress(ValueError):
                return np.fromiter(map(float, cells), float, len(cells))
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            text = self.plain(cell)
            try:
                values[row] = np.nan if text.casefold() in BLANKS else float(text)
            except ValueError:
                raise self.no_number(column, row) from None
        return values

    def no_number(self, column: int, row: int) -> UserError:
        return UserError(
            f"Line {self.line_numbers[row]} has '{self.columns[column][row].strip()}' under "
            f"'{self.header[column]}', where a number belongs. Write it with a decimal "
            f"{'comma' if self.decimal_comma else 'point'}, and no unit or thousands mark."
        )


class NoHeaderError(UserError):
    """A file is not the kind of table that was looked for."""


def read_table(path: Path, key_headers: Sequence[str], *, typed_by_hand: bool = False) -> Table:
    """Read the table whose header is the first line with one of ``key_headers``.

    A table ``typed_by_hand`` may have no rows, or rows that stop before their empty cells.
    """
    notes = []
    is_workbook = path.suffix.lower() in WORKBOOK_SUFFIXES
    if is_workbook:
        numbered, separator, is_whole = _workbook_rows(path, key_headers), "", True
    else:
        text = read_text(path)
        numbered, separator = _text_rows(text.content, key_headers)
        is_whole = text.content.endswith("\n")
        if text.code_page_guessed:
            notes.append("The file is not UTF-8, so it was read as Windows-1252.")
    header_line, names = numbered.pop(0)
    header = [name.strip() for name in names]
    width = max(i for i, name in enumerate(header) if name) + 1
    if is_workbook or typed_by_hand:
        numbered = [(number, cells + [""] * (width - len(cells))) for number, cells in numbered]
    if numbered and len(numbered[-1][1]) < width and not is_whole:
        notes.append(f"Line {numbered.pop()[0]}, the last, is cut short and was left out.")
    if not numbered and not typed_by_hand:
        raise UserError("It has a header but no rows. Check that it was saved in full.")
    for number, cells in numbered:
        if len(cells) < width or (len(cells) > width and "".join(cells[len(header) :]).strip()):
            raise UserError(
                f"Line {number} has {len(cells)} cells, but the header has {width}. "
                "Correct or remove that line."
            )
    columns: list[Sequence[str]] = [[cells[i] for _, cells in numbered] for i in range(width)]
    line_numbers = [number for number, _ in numbered]
    key_column = _key_column(header, key_headers) or 0
    decimal_comma = _has_decimal_commas(columns, separator)
    return Table(
        header[:width], columns, line_numbers, key_column, decimal_comma, notes, header_line
    )


def _has_decimal_commas(columns: Iterable[Sequence[str]], separator: str) -> bool:
    marks = [
        match
        for cells in columns
        for match in map(_FRACTION.fullmatch, cells[:: len(cells) // _CELLS_SAMPLED + 1])
        if match
    ]
    commas = [match[0] for match in marks if match[1] == ","]
    if separator == "," and all(map(_THOUSANDS.fullmatch, commas)):
        return False  # so "1,234" is refused, as it may be either
    return bool(commas) and 2 * len(commas) >= len(marks)


def _key_column(cells: Sequence[str], key_headers: Sequence[str]) -> int | None:
    names = [loose(cell) for cell in cells]
    return next((names.index(loose(key)) for key in key_headers if loose(key) in names), None)


def _header_among(rows: Sequence[Sequence[str]], key_headers: Sequence[str]) -> int | None:
    """The first row with a key. A key that stands alone may be a title, so it comes last."""
    found = [i for i, row in enumerate(rows) if _key_column(row, key_headers) is not None]
    return min(found, key=lambda i: sum(bool(loose(c)) for c in rows[i]) == 1, default=None)


def _text_rows(content: str, key_headers: Sequence[str]) -> tuple[_Numbered, str]:
    lines = ["" if line.startswith("```") else line for line in content.split("\n")]
    top = [line.split(mark) for line in lines[:_LINES_SEARCHED] for mark in _SEPARATORS]
    if (found := _header_among(top, key_headers)) is None:
        raise _no_header(key_headers, lines[0])
    skipped, separator = found // len(_SEPARATORS), _SEPARATORS[found % len(_SEPARATORS)]
    if len(top[found]) == 1:  # then a row of several cells must not pass for one
        separator = next((mark for mark in _SEPARATORS if mark in "".join(lines[skipped:])), ",")
    ended = (f"{line}\n" for line in chain(islice(lines, skipped, None), [""]))
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True)
    rows: _Numbered = []
    start = skipped
    try:
        for row in reader:
            stop = reader.line_num + skipped
            if stop - start > 1 and _swallows_rows(lines[start:stop], separator, len(top[found])):
                raise _open_quote(start + 1)
            if "".join(row).strip():
                rows.append((start + 1, row))
            start = stop
    except csv.Error as error:
        if reader.line_num + skipped > start + 1:
            raise _open_quote(start + 1) from error
        raise UserError(f"Line {start + 1} cannot be read ({error}). Correct it.") from error
    if not rows or _key_column(rows[0][1], key_headers) is None:
        raise _no_header(key_headers, lines[skipped])
    return rows, separator


def _swallows_rows(lines: Sequence[str], separator: str, width: int) -> bool:
    """Whether a quote that spans lines was left open, and is not a cell with a line break."""
    try:
        list(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return True

    def opening(line: str) -> str:
        return re.sub(r"\d+", "0", line.split(separator)[0].strip(' "'))

    def numbered(line: str) -> list[bool]:
        return [bool(re.fullmatch(r'[ "]*-?[\d.,]+[ "]*', cell)) for cell in line.split(separator)]

    return any(
        (any(numbered(line)) and numbered(line) == numbered(lines[0]))
        or (
            line.count(separator) >= width - 1
            and (opening(line) in (opening(lines[0]), "0") or line.startswith(separator))
        )
        for line in lines[1:]
    )


def _open_quote(line: int) -> UserError:
    return UserError(
        f'Line {line} opens a quote (") and does not close it, which would hide the rows after '
        "it. Close the quote on that line, or remove it."
    )


def _workbook_rows(path: Path, key_headers: Sequence[str]) -> _Numbered:
    sheets = read_sheets(path)
    found = {}
    for name, rows in sheets.items():
        if (start := _header_among(rows[:_LINES_SEARCHED], key_headers)) is not None:
            numbered = enumerate(rows[start:], start + 1)
            found[name] = [(number, row) for number, row in numbered if "".join(row).strip()]
    wide = {name: rows for name, rows in found.items() if sum(map(bool, rows[0][1])) > 1}
    if len(found := wide or found) > 1:
        raise UserError(f"The sheets {listing(found)} each hold such a table. Keep one.")
    if not found:
        raise _no_header(key_headers, next((", ".join(r[0]) for r in sheets.values() if r), ""))
    return found.popitem()[1]


def _no_header(key_headers: Sequence[str], first_line: str) -> UserError:
    return NoHeaderError(
        f"It has no header with a column '{key_headers[0]}'; it begins '{first_line[:60]}'. Add "
        "or rename that column, and separate the columns by commas, semicolons or tabs."
    )
