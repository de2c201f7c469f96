"""The files that belong with a visit, whose folder may hold other children's too."""

from pathlib import Path

from toddlerp.files.sidecars import is_bids_eeg
from toddlerp.hardware_configs.rig import Rig
from toddlerp.offline.bids.reading import bids_rig
from toddlerp.offline.scoring.visits import Visit, visits_in
from toddlerp.recordings.visit_folder import identity_from_folders, rig_for


def shares_folder(visit: Visit) -> bool:
    return not identity_from_folders(visit.folder) and len(visits_in(visit)) > 1


def own_file(visit: Visit, name: str) -> Path:
    """One that is about this visit alone. It need not exist."""
    return file_named(visit.folder, f"{visit.name}_{name}" if shares_folder(visit) else name)


def file_named(folder: Path, name: str) -> Path:
    """In whatever letter case a person saved it. It need not exist."""
    alike = (path for path in sorted(folder.iterdir()) if path.name.lower() == name.lower())
    return next(alike, folder / name)


def rig_of_run(path: Path, given: Rig | None) -> Rig:
    """The rig to read any recording with, in a BIDS dataset or not."""
    return (bids_rig if is_bids_eeg(path) else rig_for)(path, given)
