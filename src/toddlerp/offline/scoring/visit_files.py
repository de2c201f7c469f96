"""Where the files about a visit are kept, when its folder may hold other children's too."""

from pathlib import Path

from toddlerp.offline.scoring.visits import Visit, recordings_in
from toddlerp.recordings.visit_folder import identity_from_folders


def shares_folder(visit: Visit) -> bool:
    if identity_from_folders(visit.folder):
        return False
    return len(recordings_in(visit.folder)) > len(visit.runs)


def own_file(visit: Visit, name: str) -> Path:
    """One that is about this visit alone. It need not exist."""
    return visit.folder / (f"{visit.name}_{name}" if shares_folder(visit) else name)


def file_named(folder: Path, name: str) -> Path:
    """In whatever letter case a person saved it. It need not exist."""
    return next((p for p in sorted(folder.iterdir()) if p.name.lower() == name), folder / name)
