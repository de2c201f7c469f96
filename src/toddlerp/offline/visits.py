"""Sorting the files and folders that a user names into visits."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from toddlerp.acquisition.readers import RECORDING_SUFFIXES, blaming
from toddlerp.acquisition.visit_folder import (
    LIVE_SCORES,
    SCORES,
    SUBJECT_FOLDER,
    TRIALS,
    VisitFolder,
    identity_from_folders,
    run_number,
    stored_record,
)
from toddlerp.errors import UserError, listing
from toddlerp.files.text import reading

_NOT_RECORDINGS = {SCORES, LIVE_SCORES, TRIALS, "exclusions.csv", "participants.tsv"}


@dataclass(frozen=True)
class Visit:
    subject: str
    session: str
    runs: dict[int, Path]


def find_visits(paths: Sequence[Path]) -> list[Visit]:
    """A folder's recordings are one visit's runs; a folder without any is searched further."""
    files: dict[tuple[str, str], dict[Path, Path]] = {}
    for path in paths:
        with reading(path):
            path.stat()
            groups = [(path, [path])] if _is_recording(path) else list(_visit_folders(path))
        if not groups:
            raise UserError(
                f"{path} holds no recording. Name a file, or a folder with files that end in: "
                f"{listing(RECORDING_SUFFIXES)}."
            )
        for source, recordings in groups:
            runs = files.setdefault(_identity(source, recordings[-1]), {})
            runs |= {recording.resolve(): recording for recording in recordings}
    return [_visit(*identity, list(runs.values())) for identity, runs in files.items()]


def _is_recording(path: Path) -> bool:
    return not path.is_dir() or path.suffix.lower() in (".mff", ".mefd", ".ds")


def _in_natural_order(path: Path) -> list[tuple[int, str]]:
    """Puts run2 before run10."""
    parts = re.split(r"([0-9]+)", path.name)
    return [(int(part), "") if i % 2 else (0, part) for i, part in enumerate(parts)]


def _visit_folders(folder: Path) -> Iterator[tuple[Path, list[Path]]]:
    entries = sorted((p for p in folder.iterdir() if p.name[0] != "."), key=_in_natural_order)
    recordings = VisitFolder(folder).runs() or [
        path
        for path in entries
        if path.name.lower().endswith(RECORDING_SUFFIXES) and path.name not in _NOT_RECORDINGS
    ]
    subfolders = [path for path in entries if not _is_recording(path)]
    # At the top of a study, a table is the lab's own notes.
    if recordings and not any(SUBJECT_FOLDER.fullmatch(path.name) for path in subfolders):
        yield folder, recordings
    else:
        for subfolder in subfolders:
            yield from _visit_folders(subfolder)


def _identity(source: Path, recording: Path) -> tuple[str, str]:
    """Folder names win over stored ones, so renaming a folder corrects a mistyped subject."""
    if identity := identity_from_folders(recording.parent):
        return identity
    with blaming(recording):
        record = stored_record(recording)
    if record:
        return record.subject, record.session
    return (source.stem if _is_recording(source) else source.resolve().name), ""


def _visit(subject: str, session: str, recordings: list[Path]) -> Visit:
    folders = {path.resolve().parent for path in recordings}
    if len(folders) > 1:
        raise UserError(
            f"Recordings in different folders would both be subject '{subject}', session "
            f"'{session}': {listing(sorted(folders))}. Analyse them separately, or arrange them "
            "as sub-ID/ses-ID folders."
        )
    recordings.sort(key=_in_natural_order)
    own_numbers = {number: path for path in recordings if (number := run_number(path))}
    if len(own_numbers) == len(recordings):
        return Visit(subject, session, own_numbers)
    return Visit(subject, session, dict(enumerate(recordings, start=1)))
