"""The copy of a study's participants.tsv that `analyze` puts beside its results."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from toddlerp.errors import UserError
from toddlerp.files.text import reading, write_bytes
from toddlerp.offline.results.output_folder import PARTICIPANTS, OutputFolder
from toddlerp.offline.scoring.visits import Visit
from toddlerp.recordings.participants import Participants, participants_file


@dataclass(frozen=True)
class ParticipantsCopy:
    path: Path
    content: bytes | None = None  # None if there is nothing to copy
    earlier_sha256: str | None = None  # of the last copy that was made there
    notes: list[str] = field(default_factory=list)

    @classmethod
    def plan(cls, named: Sequence[Path], visits: Sequence[Visit], out: Path) -> "ParticipantsCopy":
        """Raises `UserError` if the copy would replace a table that somebody has typed into."""
        path, earlier = out / PARTICIPANTS, _earlier_sha256(out)
        sources = _sources(named, visits)
        if not sources or out.resolve() / PARTICIPANTS in sources:
            return cls(path, None, earlier)
        try:
            table = Participants.read(sources)
        except UserError as error:
            return cls(path, None, earlier, [f"{PARTICIPANTS} was not copied. {error}"])
        text = table.as_text([(visit.subject, visit.session) for visit in visits])
        copy = cls(path, text.encode("utf-8", errors="backslashreplace"), earlier)
        with reading(path):
            if path.is_file() and _sha256(path.read_bytes()) not in (earlier, copy.sha256):
                raise UserError(
                    f"{path} is not the copy that `analyze` last left there, and {table.source} "
                    "would replace it. Choose another folder with --out; or move what you added "
                    "to the study's own table, and delete this one."
                )
        return copy

    @property
    def sha256(self) -> str | None:
        return self.earlier_sha256 if self.content is None else _sha256(self.content)

    def write(self) -> None:
        if self.content is not None:
            write_bytes(self.path, self.content)


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _earlier_sha256(out: Path) -> str | None:
    with suppress(UserError, OSError):
        manifest = OutputFolder(out).manifest()
        if "participants_sha256" in manifest or any(out.glob("sub-*")):
            return manifest.get("participants_sha256")
        # Without that key, a table in a folder of results alone is taken for the copy.
        return _sha256((out / PARTICIPANTS).read_bytes())
    return None


def _sources(named: Sequence[Path], visits: Sequence[Visit]) -> list[Path]:
    studies = {path.resolve() for path in named}
    if len(visits) > 1:  # named one by one
        studies |= {
            up.parent
            for visit in visits
            for up in visit.folder.resolve().parents[:2]
            if up.name.startswith("sub-")
        }
    return sorted(path for study in studies if (path := participants_file(study)))
