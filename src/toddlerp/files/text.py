"""Reading text in the encodings that people save, and writing it so that a crash loses nothing."""

import codecs
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from toddlerp.errors import UserError

MOST_MB = 500
# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


class Text(NamedTuple):
    content: str  # lines end in "\n"
    code_page_guessed: bool  # if so, only its ASCII characters are certain


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn the system's refusal to read a file into a message."""
    try:
        yield
    except OSError as error:
        raise UserError(
            f"Cannot read {path}: {error.strerror or error}. Check the path and its permissions."
        ) from error


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's refusal to write a file into a message."""
    try:
        yield
    except OSError as error:
        raise UserError(
            f"Cannot write {path}: {error.strerror or error}. Close it if another program has it "
            "open, check the disk's free space, or choose another folder with --out."
        ) from error


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Put a file's name before any message that does not have it yet."""
    try:
        yield
    except UserError as error:
        if str(path) in str(error):
            raise
        raise type(error)(f"{path}: {error}") from error


def require_size(path: Path, n_bytes: int, most_mb: int = MOST_MB) -> None:
    if n_bytes > most_mb * 1e6:
        raise UserError(
            f"{path} holds {n_bytes / 1e6:,.0f} MB, and the limit for such a file is {most_mb} MB. "
            "Check that it is the right file; if so, split it or leave out columns."
        )


def read_text(path: Path, most_mb: int = MOST_MB) -> Text:
    with reading(path):
        require_size(path, path.stat().st_size, most_mb)
        raw = path.read_bytes()
    encoding = next((name for mark, name in _MARKED_ENCODINGS if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and raw[:2].count(0) == 1:
        encoding = "utf-16-le" if raw[0] else "utf-16-be"
    try:
        content, guessed = raw.decode(encoding), False
    except UnicodeDecodeError:
        content, guessed = "".join(map(_guessed, raw.splitlines(keepends=True))), True
    content = content.rstrip("\0\x1a")  # what a power cut, or DOS, leaves at the end
    if "\0" in content:
        raise UserError(f"{path} is not a text file. Check the path, or save it as UTF-8 text.")
    if not content.strip():
        raise UserError(f"{path} is empty. Check that it was saved or copied in full.")
    return Text(content.replace("\r\n", "\n").replace("\r", "\n"), guessed)


def _guessed(line: bytes) -> str:
    """Line by line, since one pasted in from elsewhere must not garble the names in the rest."""
    try:
        return line.decode("utf-8-sig")
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")


def write_text(path: Path, content: str) -> None:
    write_bytes(path, content.encode("utf-8", errors="backslashreplace"))


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Replace a file in one step, so that it is always whole: the old one or the new."""
    partial = path.with_name(f".{path.name}.partial")
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            with suppress(OSError):
                partial.unlink()
