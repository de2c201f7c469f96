"""Sorting the files and folders that a user names into visits."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from toddlerp.errors import UserError, did_you_mean, listing
from toddlerp.files.ordering import natural_order
from toddlerp.files.side_tables import is_named_for
from toddlerp.files.sidecars import DESCRIPTION, EXPORT_MARKER, dataset_root, entities, is_bids_eeg
from toddlerp.files.text import reading
from toddlerp.offline.results.output_folder import (
    ATTENTION,
    PARTICIPANTS,
    SPECTRA,
    SUBFOLDERS,
    VISITS,
    OutputFolder,
    visit_name,
)
from toddlerp.recordings.readers import RECORDING_SUFFIXES, may_hold_eeg
from toddlerp.recordings.readers.epochs import holds_epochs
from toddlerp.recordings.visit_folder import (
    LIVE_SCORES,
    SCORES,
    SUBJECT_FOLDER,
    TRIALS,
    VisitFolder,
    identity_from_folders,
    run_number,
    stored_record,
)

EXCLUSIONS = "exclusions.csv"
LOOKS = "looks.csv"
_OUR_TABLES = {
    LOOKS,
    SCORES,
    LIVE_SCORES,
    TRIALS,
    EXCLUSIONS,
    PARTICIPANTS,
    VISITS,
    ATTENTION,
    SPECTRA,
}
_NO_RECORDING = re.compile(
    r"_(events|channels|electrodes|scans|sessions|beh)\.tsv$|[-_]ave\.fif|[-_]epo-\d+\.fif|^~\$"
    r"|^participants\.csv$|^overview(_findings|_flow|_groups)?\.csv$"
)
_BIDS_NAME = re.compile(r"sub-([^_.]+)(?:_ses-([^_.]+))?(?=[_.]|$)")


class LeftOut(NamedTuple):
    """A file that turned out to be no run: a copy of ``original``, or else without EEG."""

    original: Path | None = None
    is_aligned: bool = False  # times and trials count alike in both


@dataclass(frozen=True)
class Visit:
    subject: str
    session: str
    runs: dict[int, Path]
    pools_tasks: bool = False  # the user chose its BIDS tasks, so their trials may be mixed
    left_out: dict[str, LeftOut] = field(default_factory=dict)  # by name, once they have been read
    shares_folder: bool = False  # with another of the visits that were named

    @property
    def name(self) -> str:
        return visit_name(self.subject, self.session)

    @property
    def folder(self) -> Path:
        return next(iter(self.runs.values())).parent


def as_paths(paths: str | Path | Iterable[str | Path]) -> list[Path]:
    named = [Path(paths)] if isinstance(paths, str | Path) else [Path(path) for path in paths]
    if not named:
        raise UserError("No recording was named. Give at least one file or folder.")
    return named


def find_visits(paths: Iterable[Path]) -> list[Visit]:
    """A folder's recordings are one visit's runs; a folder without any is searched further."""
    files: dict[tuple[str, str], dict[Path, Path]] = {}
    for path in paths:
        with reading(path):
            path.stat()
            found = [(path, path)] if _is_recording(path) else list(_search(path, set()))
        if not found and OutputFolder(path).exists:
            raise UserError(
                f"{path} holds the results of `toddlerp analyze`. Name the study's folder, with "
                "the recordings."
            )
        if not found:
            raise UserError(
                f"{path} holds no recording. Name a file, or a folder with files that end in: "
                f"{listing(RECORDING_SUFFIXES)}."
            )
        for source, recording in found:
            files.setdefault(_identity(source, recording), {})[recording.resolve()] = recording
    in_order = sorted(files, key=lambda identity: [*map(natural_order, identity)])
    visits = [_visit(*identity, list(files[identity].values())) for identity in in_order]
    n_in = Counter(visit.folder.resolve() for visit in visits)
    return [replace(visit, shares_folder=n_in[visit.folder.resolve()] > 1) for visit in visits]


def of_tasks(visits: Iterable[Visit], tasks: Collection[str]) -> list[Visit]:
    """Only the runs of these BIDS tasks. They keep their numbers."""
    visits, wanted = list(visits), {task.removeprefix("task-") for task in tasks}
    known = {entities(path).get("task", "") for v in visits for path in v.runs.values()} - {""}
    for task in sorted(wanted - known):
        raise UserError(
            f"No recording is of the task '{task}'.{did_you_mean(task, known)} The BIDS tasks "
            f"found are: {listing(sorted(known))}."
        )
    return [
        replace(visit, runs=runs, pools_tasks=True)
        for visit in visits
        if (runs := {n: p for n, p in visit.runs.items() if entities(p).get("task") in wanted})
    ]


def recordings_in(folder: Path) -> list[Path]:
    """Beside toddlerp's own runs, any other file is an amplifier's copy of them, or a table."""
    runs = VisitFolder(folder).runs()
    found = runs * any(map(_is_ours, runs)) or [
        path
        for path in _entries(folder)
        if path.name.lower().endswith(RECORDING_SUFFIXES)
        and path.name.lower() not in _OUR_TABLES
        and not path.name.lower().endswith(f"_{LOOKS}")
        and not _NO_RECORDING.search(path.name)
        and not is_named_for(path, Path(EXCLUSIONS).stem)
    ]
    if found and found[0].name.startswith("sub-") and dataset_root(found[0]):
        # Beside the EEG, a dataset holds tables, and perhaps MEG.
        return [path for path in found if is_bids_eeg(path)]
    return found


def _is_ours(run: Path) -> bool:
    try:
        return stored_record(run) is not None
    except UserError:  # its settings are damaged, which its analysis reports
        return True


def visits_in(visit: Visit) -> list[Visit]:
    """This visit with all its runs, named or not, and then whoever else has files in its folder."""
    own = {path.name: path for path in visit.runs.values()}
    others: dict[tuple[str, str], list[Path]] = {}
    for path in recordings_in(visit.folder):
        if path.name not in own:
            is_apart = visit.shares_folder or _BIDS_NAME.match(path.name) or holds_epochs(path)
            identity = _identity(path, path) if is_apart else (visit.subject, visit.session)
            others.setdefault(identity, []).append(path)
    runs = [*own.values(), *others.pop((visit.subject, visit.session), [])]
    return [
        replace(visit, runs=numbered_runs(runs)),
        *(Visit(*identity, numbered_runs(paths)) for identity, paths in others.items()),
    ]


def numbered_runs(recordings: Iterable[Path]) -> dict[int, Path]:
    in_order = sorted(recordings, key=lambda path: natural_order(path.name))
    own_numbers = {number: path for path in in_order if (number := _own_number(path))}
    return own_numbers if len(own_numbers) == len(in_order) else dict(enumerate(in_order, start=1))


def _own_number(path: Path) -> int | None:
    in_name = entities(path).get("run", "") if is_bids_eeg(path) else ""
    return int(in_name) if in_name.isdecimal() else run_number(path)


def _entries(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if not path.name.startswith("."))


def _is_recording(path: Path) -> bool:
    return not path.is_dir() or path.suffix.lower() in (".mff", ".mefd", ".ds")


def _search(folder: Path, seen: set[Path]) -> Iterator[tuple[Path, Path]]:
    """Each recording, with the folder or file that names its visit if nothing else does."""
    seen.add(folder.resolve())
    recordings = recordings_in(folder)
    subfolders = [p for p in _entries(folder) if not _is_recording(p) and p.resolve() not in seen]
    if OutputFolder(folder).exists:
        subfolders = [path for path in subfolders if path.name not in SUBFOLDERS]
    subjects = [path for path in subfolders if SUBJECT_FOLDER.fullmatch(path.name)]
    # At the top of a study, a table is the lab's own notes.
    if recordings and not subjects and not _are_notes(recordings, subfolders):
        # HAPPE and MADE put every child's epochs in one folder.
        is_shared = not SUBJECT_FOLDER.fullmatch(folder.name) and holds_epochs(recordings[0])
        yield from ((path if is_shared else folder, path) for path in recordings)
        return
    is_bids = (folder / DESCRIPTION).exists()
    for subfolder in subjects if is_bids else subfolders:
        if not _holds_only_results(subfolder):
            yield from _search(subfolder, seen)


def _are_notes(files: list[Path], subfolders: list[Path]) -> bool:
    """Whether a folder's files only accompany the visits that are in its subfolders."""
    below = (
        path
        for sub in subfolders
        if not _holds_only_results(sub)
        for path in _search(sub, {sub.parent.resolve()})
    )
    return bool(subfolders) and not any(map(may_hold_eeg, files)) and any(below)


def _holds_only_results(folder: Path) -> bool:
    """What `reliability`, `bids` and their kin wrote, inside the study."""
    others = (
        "reliability.csv",
        "retest.csv",
        "power.csv",
        "overview.csv",
        "clusters.csv",
        "comparison.csv",
        EXPORT_MARKER,
    )
    has_own = VisitFolder(folder).runs() or SUBJECT_FOLDER.fullmatch(folder.name)
    return not has_own and any((folder / name).exists() for name in others)


def _identity(source: Path, recording: Path) -> tuple[str, str]:
    """Folder names win over stored ones, so renaming a folder corrects a mistyped subject."""
    if identity := identity_from_folders(recording.parent):
        return identity
    with suppress(UserError):  # the visit's own analysis reports it
        if record := stored_record(recording):
            return record.subject, record.session
    stem = re.sub(r"[-_]epo(\.fif)?$", "", recording.stem)
    if match := _BIDS_NAME.match(stem):
        return match[1], match[2] or ""
    return (stem if _is_recording(source) else source.resolve().name), ""


def _visit(subject: str, session: str, recordings: list[Path]) -> Visit:
    folders = {path.resolve().parent for path in recordings}
    if len(folders) > 1:
        raise UserError(
            f"Recordings in different folders would both be subject '{subject}', session "
            f"'{session}': {listing(sorted(folders))}. Analyse them separately, or arrange them "
            "as sub-ID/ses-ID folders."
        )
    return Visit(subject, session, numbered_runs(recordings))
