"""The names of the files that `analyze` writes, and the list that it keeps of them."""

import json
import re
import zlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from toddlerp import __version__
from toddlerp.errors import UserError
from toddlerp.files.text import read_text, write_text, writing
from toddlerp.recordings import participants

FORMAT_VERSION = 1
VISITS, ATTENTION, SPECTRA = "visits.csv", "attention.csv", "spectra.csv"
PARTICIPANTS, MANIFEST = participants.FILE_NAME, "analysis.json"
SUBFOLDERS = ("mne", "visits", "figures")


def safe_name(text: str) -> str:
    """Text for a file's name. If it had to change, a checksum keeps different texts apart."""
    safe = re.sub(r"[^\w.-]", "_", text)[:80].strip(".")
    return safe if safe == text else f"{safe}-{zlib.crc32(text.encode(errors='replace')):08x}"


def visit_name(subject: str, session: str) -> str:
    return f"sub-{safe_name(subject)}" + (f"_ses-{safe_name(session)}" if session else "")


def require_known_format(stored: dict[str, Any], path: Path) -> None:
    if stored.get("format_version") != FORMAT_VERSION:
        raise UserError(
            f"{path} has format_version {stored.get('format_version')!r}. Use a newer toddlerp, "
            "or run `toddlerp analyze` again into another folder."
        )


@dataclass(frozen=True)
class OutputFolder:
    path: Path

    @property
    def exists(self) -> bool:
        return (self.path / MANIFEST).is_file()

    def visit_folder(self, name: str) -> Path:
        return self.path / "visits" / name

    def results_file(self, name: str) -> Path:
        return self.visit_folder(name) / "results.npz"

    def manifest(self) -> dict[str, Any]:
        path = self.path / MANIFEST
        try:
            manifest = dict(json.loads(read_text(path).content))
        except (ValueError, TypeError) as error:
            raise UserError(f"{path} is damaged. Run `toddlerp analyze` again.") from error
        require_known_format(manifest, path)
        return manifest

    def finish(
        self,
        visits: Sequence[str],
        files: Iterable[Path],
        notes: Sequence[str],
        participants_sha256: str | None,
    ) -> None:
        """List what was written, and remove what an earlier run wrote and this one did not.

        Left in place, the averages of a visit that has been dropped would enter later tests.
        """
        names = sorted({path.relative_to(self.path).as_posix() for path in files})
        earlier: list[str] = []
        with suppress(UserError):
            earlier = self.manifest().get("files", [])
        for path in (self.path / name for name in set(earlier) - set(names)):
            parts = path.resolve().parts[len(self.path.resolve().parts) :]
            is_inside = path.resolve().is_relative_to(self.path.resolve()) and parts
            if is_inside and parts[0] in (*SUBFOLDERS, SPECTRA, ATTENTION):
                with writing(path):
                    path.unlink(missing_ok=True)
                for folder in path.parents[: len(parts) - 1]:
                    with suppress(OSError):  # unless it is empty
                        folder.rmdir()
        manifest = {
            "format_version": FORMAT_VERSION,
            "software_version": __version__,
            "visits": list(visits),
            "notes": list(notes),
            "files": names,
            "participants_sha256": participants_sha256,
        }
        write_text(self.path / MANIFEST, json.dumps(manifest, indent=1) + "\n")
