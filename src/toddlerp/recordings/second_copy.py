"""The second copy of each run: where it is kept, and setting it against the study's at the end."""

import filecmp
import json
import os
import secrets
import shutil
import time
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from platformdirs import user_data_path

from toddlerp.errors import UserError
from toddlerp.files.text import read_text, replacing, write_text
from toddlerp.hardware_configs.rig import Rig
from toddlerp.recordings.visit_folder import RunRecord, VisitFolder, identity_from_folders

_ORIGIN = "original.json"
_QUIET_S = 15


def data_folder() -> Path:
    """The user's own, which no cloud service or roaming profile copies."""
    named = os.environ.get("TODDLERP_DATA")
    return Path(named) if named else user_data_path("toddlerp", appauthor=False)


def copies_folder(rig: Rig) -> Path:
    named = rig.second_copy.folder
    return Path(named).expanduser().resolve() if named else data_folder() / "second-copies"


def claim_copy(run_file: Path, record: RunRecord) -> Path:
    """Make an empty file for a run's second copy, in a new folder that is a study by itself."""
    root = copies_folder(record.rig) / f"{datetime.now():%Y-%m-%d-%H%M%S}-{secrets.token_hex(2)}"
    identity = identity_from_folders(run_file.parent)
    folder = root / f"sub-{identity[0]}" / f"ses-{identity[1]}" if identity else root / "visit"
    _name_original(root, run_file)
    VisitFolder(folder).update_run(run_file, record)
    write_text(folder / run_file.name, "")
    return folder / run_file.name


def withdraw_copy(copy: Path) -> None:
    """Remove a second copy, with the folder that `claim_copy` made for it."""
    for folder in copy.parents[:3]:
        if (folder / _ORIGIN).is_file():
            shutil.rmtree(folder, ignore_errors=True)
            return


def longest(paths: Sequence[Path]) -> Path:
    """Of a run's copies, the one that has most of it; the first, if they are alike."""
    return max(paths, key=size_of)


@dataclass(frozen=True)
class Verified:
    recording: Path  # the study's file if it is whole, or else the best there is
    text: str  # for the operator
    is_whole: bool  # every copy is


def verify(run_file: Path, copy: Path | None, damaged: Collection[str]) -> Verified:
    """Compare a finished run's copies, and mend one from the other if its folder is there.

    ``damaged`` are the paths whose disks failed on the way: what is read from them proves nothing.
    """
    paths = [run_file, copy] if copy else [run_file]
    sound = [path for path in paths if str(path) not in damaged and size_of(path) >= 0]
    if not sound:
        text = (
            f"The recording could not be written in full, and part or all of {run_file} may be "
            "missing. Check the disk before the next visit."
        )
        return Verified(longest(paths), text, False)
    best = longest(sound)
    if copy is None:
        return Verified(best, f"The recording is {best}", True)
    other = copy if best == run_file else run_file
    was_same = other in sound and _are_same(best, other)
    if was_same or _mend(other, best):
        mended = "" if was_same else f"\n{other} had to be restored from the other. Check its disk."
        return Verified(run_file, f"The recording is {run_file}\n{_verified(copy)}{mended}", True)
    remedy = (
        f"When the study's disk is back, copy the files of {copy.parent} into {run_file.parent}."
        if other == run_file
        else "Copy it to another disk now."
    )
    return Verified(
        best, f"{other} is missing or incomplete. The data are in {best}. {remedy}", False
    )


def _verified(copy: Path) -> str:
    return f"Its second copy is verified: {copy} (`toddlerp copies --clear` frees the space)."


@dataclass(frozen=True)
class StoredCopy:
    path: Path
    original: Path
    n_bytes: int

    @property
    def is_in_study(self) -> bool:
        return _are_same(self.path, self.original)

    @property
    def is_being_written(self) -> bool:
        """Perhaps: a recorder writes every few seconds, even with no EEG."""
        return time.time() - self.path.stat().st_mtime < _QUIET_S


def stored_copies(rig: Rig) -> Iterator[StoredCopy]:
    for origin in sorted(copies_folder(rig).glob(f"*/{_ORIGIN}")):
        with suppress(UserError, ValueError, LookupError):
            original = Path(json.loads(read_text(origin).content)["original"])
            for path in origin.parent.rglob("run-*.xdf"):
                yield StoredCopy(path, original, size_of(path))


def follow_move(rig: Rig, was: Path, now: Path) -> None:
    """Tell the second copies of a visit's runs that its folder has moved."""
    for copy in stored_copies(rig):
        if copy.original.parent == was.resolve():
            root = next(folder for folder in copy.path.parents if (folder / _ORIGIN).is_file())
            _name_original(root, now / copy.original.name)


def _name_original(root: Path, run_file: Path) -> None:
    origin = {"format_version": 1, "original": str(run_file.resolve())}
    write_text(root / _ORIGIN, json.dumps(origin) + "\n")


def size_of(path: Path) -> int:
    """In bytes; -1 if the file is not there."""
    try:
        return path.stat().st_size
    except OSError:
        return -1


def _are_same(one: Path, other: Path) -> bool:
    filecmp.clear_cache()
    try:
        return filecmp.cmp(one, other, shallow=False)
    except OSError:
        return False


def _mend(path: Path, source: Path) -> bool:
    """A folder that is gone is not made again: it might then be on another disk than it seems."""
    with suppress(UserError, OSError):
        if path.parent.is_dir():
            with source.open("rb") as whole, replacing(path) as file:
                shutil.copyfileobj(whole, file)
            return _are_same(path, source)
    return False
