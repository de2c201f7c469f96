"""Adding a row to a table that people also type into, or removing one, and changing no other."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from toddlerp.errors import UserError
from toddlerp.files.delimited import loose, read_table
from toddlerp.files.tables import escaped
from toddlerp.files.text import blaming, read_text, reading, write_bytes

_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
Cell = str | int | float | None


class EditedTable:
    """A text table, kept in its own separator, decimal mark, line ends and bytes.

    ``check`` reads a file as its real reader does. A change that it refuses is not made.
    """

    def __init__(
        self, path: Path, columns: Sequence[str], key: str, check: Callable[[Path], object]
    ) -> None:
        self._path, self._check = path, check
        self._lines = [",".join(columns) + "\n"]
        self._header, self._header_line, self._decimal_comma = list(columns), 1, False
        if not path.exists():
            return
        with blaming(path), reading(path):
            check(path)
            table, raw = read_table(path, [key], typed_by_hand=True), path.read_bytes()
        self._header, self._header_line = list(table.header), table.header_line
        self._decimal_comma = table.decimal_comma
        is_wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or b"\0" in raw
        # Bytes of an unknown code page pass through unharmed. Each line is read in its own.
        text = read_text(path).content if is_wide else raw.decode("utf-8", "surrogateescape")
        self._lines = _LINE.findall(text.rstrip("\x1a"))

    def append(self, row: Mapping[str, Cell]) -> None:
        """Columns that the header lacks are added to it."""
        header = self._lines[self._header_line - 1]
        names = header.rstrip("\r\n")
        end, separator = header[len(names) :] or "\n", max(",;\t", key=names.count)
        known = [loose(name) for name in self._header]
        if new := [name for name, cell in row.items() if cell is not None and name not in known]:
            names = separator.join([names.rstrip(separator + " "), *new])
            self._lines[self._header_line - 1] = names + end
        if not self._lines[-1].endswith(("\r", "\n")):
            self._lines[-1] += end
        line = io.StringIO()
        cells = [self._text(row.get(name)) for name in (*known, *new)]
        csv.writer(line, delimiter=separator, lineterminator=end).writerow(cells)
        self._save([*self._lines, line.getvalue()])

    def remove(self, line_numbers: Iterable[int]) -> None:
        gone = set(line_numbers)
        self._save([line for number, line in enumerate(self._lines, 1) if number not in gone])

    def _text(self, cell: Cell) -> object:
        if isinstance(cell, float):
            # Four decimals, since 1,250 could be taken for a thousand.
            return f"{cell:.4f}".replace(".", "," if self._decimal_comma else ".")
        return escaped(cell)

    def _save(self, lines: Sequence[str]) -> None:
        content = "".join(lines).encode("utf-8", "surrogateescape")
        with suppress(UnicodeDecodeError):
            if not content.decode("utf-8").isascii() and not content.startswith(codecs.BOM_UTF8):
                content = codecs.BOM_UTF8 + content  # or Excel garbles it
        trial = self._path.with_name(f".{self._path.stem}.new.csv")
        write_bytes(trial, content)
        try:
            self._check(trial)
        except UserError as error:
            raise UserError(f"{self._path.name} was left as it was. {error}") from error
        finally:
            trial.unlink()
        write_bytes(self._path, content)
