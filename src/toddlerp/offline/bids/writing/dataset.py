"""The dataset's folder: its own files, and the list that we keep of what we put there."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from toddlerp import __version__
from toddlerp.errors import UserError
from toddlerp.files.sidecars import DESCRIPTION, EXPORT_MARKER, read_json
from toddlerp.files.text import (
    delete,
    move,
    read_text,
    reading,
    require_free,
    require_possible,
    write_text,
    writing,
)
from toddlerp.offline.bids.text_files import write_json
from toddlerp.offline.bids.writing.labels import Labels

BIDS_VERSION = "1.11.0"
DERIVATIVES = "derivatives/toddlerp"
GENERATED_BY = [{"Name": "toddlerp", "Version": __version__}]
_LEDGER = "code/toddlerp"
_README = """\
# Toddler EEG

Exported by toddlerp through MNE-BIDS (Appelhoff et al. 2019). Describe the study here.

- The EEG is as recorded: not filtered, cleaned or re-referenced.
- Onsets in events.tsv include the amplifier's, screen's and speaker's delays. Add none.
- BAD_ACQ_SKIP marks lost samples. A straight line stands in their place.
- Other BAD_ spans are made-up samples, the lab's exclusions and the recording's own marks.
- scans.tsv has each visit's verdict: usable, doubtful or unusable, with its reasons.
- Gaze runs from 0 to 1 from the screen's top left. Its timestamps are on the EEG's clock.
- recording-clock holds each EEG sample's original timestamps.
- Electrode positions are a template's.
- derivatives/toddlerp holds the scores. `toddlerp analyze` on this folder computes them again.
"""
_SHIFTED = (
    "- Dates are shifted: each child's first visit is on 1920-01-01, and intervals are true.\n"
)


class ExportedVisit(BaseModel):
    format_version: Literal[1] = 1
    subject: str  # as the study has them
    session: str
    fingerprint: str = ""  # of the files and settings; empty until the visit is whole
    runs: dict[int, str] = {}  # the EEG files' names
    files: list[str] = []  # from the dataset's root
    verdict: str = ""  # empty if it could not be scored
    reasons: str = ""

    @property
    def labels(self) -> Labels:
        return Labels.of(self.subject, self.session)


@dataclass(frozen=True)
class Dataset:
    root: Path

    @property
    def is_ours(self) -> bool:
        return self._marker.is_file()

    @property
    def _marker(self) -> Path:
        return self.root / EXPORT_MARKER

    def require_usable(self, study: Path, private: bool) -> None:
        require_possible(self.root)
        root, study = self.root.resolve(), study.resolve()
        inside = root.relative_to(study).parts if root.is_relative_to(study) else None
        if inside is not None and (not inside or inside[0].startswith(("sub-", "ses-"))):
            raise UserError(f"{self.root} is among the recordings. Give --out a folder of its own.")
        if not self.is_ours:
            with reading(root):
                if root.exists() and any(not path.name.startswith(".") for path in root.iterdir()):
                    raise UserError(
                        f"{self.root} holds files, and is no dataset that toddlerp exported. "
                        "Give --out a new folder."
                    )
        elif (stored := read_json(self._marker)).get("format_version") != 1:
            raise UserError(f"A newer toddlerp exported {self.root}. Use it, or another --out.")
        elif stored.get("private") != private:
            raise UserError(
                f"{self.root} was exported {'without' if private else 'with'} --private. A dataset "
                "is either fit to share or not, so give --out another folder."
            )

    def start(self, private: bool) -> None:
        write_json(self._marker, {"format_version": 1, "private": private})

    def visits(self) -> dict[str, ExportedVisit]:
        """Those exported so far and still there, by name."""
        return {v.labels.name: v for v in self._listed() if (self.root / v.labels.folder).is_dir()}

    def forget_withdrawn(self) -> None:
        """When a visit's folder has been deleted, its scores and its entry go too."""
        held = self.visits()
        for visit in self._listed():
            if visit.labels.name not in held:
                child = f"sub-{visit.labels.subject}"
                is_last = all(each.labels.subject != visit.labels.subject for each in held.values())
                sessions = [f"{child}/{child}_sessions.tsv"] if is_last else []
                self._remove([*visit.files, *sessions, f"{_LEDGER}/{visit.labels.name}.json"])

    def _listed(self) -> list[ExportedVisit]:
        found = []
        for path in sorted((self.root / _LEDGER).glob("sub-*.json")):
            with suppress(UserError, ValidationError):  # it is then exported again
                found.append(ExportedVisit.model_validate(read_json(path)))
        return found

    def _remove(self, names: Iterable[str]) -> None:
        root = self.root.resolve()
        for path in ((root / name).resolve() for name in names):
            if path.is_relative_to(root):
                delete(path)
                for folder in path.parents[: len(path.parts) - len(root.parts) - 1]:
                    with suppress(OSError):  # one that still holds files stays
                        folder.rmdir()

    def holds(self, visit: ExportedVisit) -> bool:
        return all((self.root / name).is_file() for name in visit.files)

    def take_in(self, staged: Path, visit: ExportedVisit, earlier: ExportedVisit | None) -> None:
        """Move a visit's files in. What the lab has added beside them stays."""
        ledger = self.root / _LEDGER / f"{visit.labels.name}.json"
        outdated = set(earlier.files if earlier else ()) - set(visit.files)
        require_free(self.root / name for name in (*visit.files, *outdated))
        unfinished = {"fingerprint": "", "files": [*visit.files, *outdated]}
        write_json(ledger, visit.model_dump() | unfinished)
        for name in visit.files:
            with writing(path := self.root / name):
                path.parent.mkdir(parents=True, exist_ok=True)
            move(staged / name, path)
        self._remove(outdated)
        write_json(ledger, visit.model_dump())

    def describe(self, name: str, private: bool) -> None:
        """The lab's own words in the description and the README are kept."""
        path = self.root / DESCRIPTION
        ours = {"BIDSVersion": BIDS_VERSION, "DatasetType": "raw", "GeneratedBy": GENERATED_BY}
        write_json(path, {"Name": name} | (read_json(path) if path.exists() else {}) | ours)
        if not any(self.root.glob("README*")):
            write_text(self.root / "README.md", _README + ("" if private else _SHIFTED))
        ignored = self.root / ".bidsignore"
        patterns = read_text(ignored).content.splitlines() if ignored.exists() else []
        if missing := [n for n in ("exclusions.csv", "looks.csv", "ica.json") if n not in patterns]:
            write_text(ignored, "\n".join([*patterns, *missing]) + "\n")
