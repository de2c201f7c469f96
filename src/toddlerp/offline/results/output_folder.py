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
from toddlerp.files.held import is_held
from toddlerp.files.paths import folded
from toddlerp.files.text import delete, read_text, require_free, write_text
from toddlerp.recordings import participants

FORMAT_VERSION = 1
VISITS, ATTENTION, SPECTRA = "visits.csv", "attention.csv", "spectra.csv"
PARTICIPANTS, MANIFEST = participants.FILE_NAME, "analysis.json"
PAGES = (".html", ".svg")  # for people alone, so a new one can go beside one that is open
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

    def require_replaceable(self, kept: Iterable[str]) -> None:
        """Refuse if a program has open any of the earlier run's data, other than the ``kept``."""
        names = {*self._earlier_files(), MANIFEST} - set(kept)
        require_free(self.path / name for name in sorted(names) if not name.endswith(PAGES))

    def _earlier_files(self) -> list[str]:
        with suppress(UserError):
            return list(self.manifest().get("files", []))
        return []

    def _remove(self, path: Path) -> None:
        parts = path.resolve().parts[len(self.path.resolve().parts) :]
        is_inside = path.resolve().is_relative_to(self.path.resolve()) and parts
        if is_inside and parts[0] in (*SUBFOLDERS, SPECTRA, ATTENTION):
            delete(path)
            for folder in path.parents[: len(parts) - 1]:
                with suppress(OSError):  # unless it is empty
                    folder.rmdir()

    def _respell(self, old: str, new: str) -> None:
        """Give a file and its folders the new letter case, which a copy on Linux would need."""
        steps = zip((Path(old), *Path(old).parents), (Path(new), *Path(new).parents), strict=True)
        for was, now in steps:
            if was.name != now.name:
                with suppress(OSError):
                    (self.path / was).rename((self.path / was).with_name(now.name))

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
        spelt = {folded(name): name for name in names}
        for name in set(self._earlier_files()) - set(names):
            path, twin = self.path / name, spelt.get(folded(name))
            if twin and path.exists() and path.samefile(self.path / twin):
                self._respell(name, twin)  # where case is ignored, it is the file just written
            elif path.suffix in PAGES and is_held(path):
                names.append(name)  # a later run removes it
            else:
                self._remove(path)
        manifest = {
            "format_version": FORMAT_VERSION,
            "software_version": __version__,
            "visits": list(visits),
            "notes": list(notes),
            "files": names,
            "participants_sha256": participants_sha256,
        }
        write_text(self.path / MANIFEST, json.dumps(manifest, indent=1) + "\n")
