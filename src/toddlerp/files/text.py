"""Reading text in the encodings that people save, and writing it so that a crash loses nothing."""

import codecs
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO, NamedTuple

from toddlerp.errors import UserError, WriteError
from toddlerp.files import held
from toddlerp.files.paths import obstacle

MOST_MB = 500
# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Within `all_or_nothing`: the files that are written, and wait to replace their earlier versions.
_waiting: ContextVar[dict[Path, Path] | None] = ContextVar("waiting", default=None)


class Text(NamedTuple):
    content: str  # lines end in "\n"
    code_page_guessed: bool  # if so, only its ASCII characters are certain


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn the system's refusal to read a file into a message."""
    try:
        yield
    except OSError as error:
        remedy = _obstacle(path, error) or (
            "Check the path and its permissions, and close any program that has it open."
        )
        raise UserError(f"Cannot read {path}: {error.strerror or error}. {remedy}") from error


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's refusal to write a file into a message."""
    try:
        yield
    except OSError as error:
        remedy = _obstacle(path, error) or (
            "Close it if another program has it open, check the disk's free space, or choose "
            "another folder with --out."
        )
        raise WriteError(f"Cannot write {path}: {error.strerror or error}. {remedy}") from error


def _obstacle(path: Path, error: OSError) -> str | None:
    """Windows reports a path that is too long as a missing one."""
    return obstacle(Path(error.filename) if isinstance(error.filename, str) else path)


def require_possible(path: Path, spare: int = 0) -> None:
    """Refuse a path that this system cannot write, with ``spare`` characters more below it."""
    if why := obstacle(path, spare):
        raise WriteError(f"Cannot write {path}. {why}")


def require_free(paths: Iterable[Path]) -> None:
    """Refuse, before anything is changed, if another program has one of these files open."""
    if taken := next((path for path in paths if held.is_held(path)), None):
        raise WriteError(
            f"{taken} is open in another program, or is read-only. Close it, and try again. "
            "The earlier results are unchanged."
        )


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
        raw = held.patiently(path, path.read_bytes)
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


def write_or_beside(path: Path, content: str | bytes) -> Path:
    """Write a file, or a new one beside it if another program has it open. Returns which."""
    target = held.beside(path) if held.is_held(path) else path
    write_text(target, content) if isinstance(content, str) else write_bytes(target, content)
    if target == path:
        _discard(held.beside(path))
    return target


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Replace a file in one step, so that it is always whole: the old one or the new."""
    partial, waiting = path.with_name(f".{path.name}.partial"), _waiting.get()
    require_possible(path, len(partial.name) - len(path.name))
    try:
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            with partial.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
        if waiting is None:
            move(partial, path)
        else:
            waiting[path] = partial
    except BaseException:
        _discard(partial)
        raise


@contextmanager
def all_or_nothing() -> Iterator[None]:
    """Let the files written in this block replace their earlier versions together, at its end.

    If the block fails, or one of them is open in another program, none does. Until the end,
    reading one gives its earlier version.
    """
    waiting: dict[Path, Path] = {}
    token = _waiting.set(waiting)
    try:
        yield
        require_free(waiting)
        for path, partial in waiting.items():
            move(partial, path)
    finally:
        _waiting.reset(token)
        for partial in waiting.values():
            _discard(partial)


def move(source: Path, target: Path) -> None:
    with writing(target):
        held.patiently(target, lambda: source.replace(target))


def delete(path: Path) -> None:
    with writing(path):
        held.patiently(path, lambda: path.unlink(missing_ok=True))


def _discard(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
