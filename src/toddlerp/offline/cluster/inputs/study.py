"""Where a study's averages are, and which of them hold the conditions asked for."""

from collections.abc import Sequence
from pathlib import Path

from toddlerp.errors import UserError
from toddlerp.offline.cluster.inputs.read_fif import find_fif_files, read_fif_visits
from toddlerp.offline.cluster.inputs.read_spectra import SPECTRA, read_spectra_visits
from toddlerp.offline.cluster.inputs.visit import FREQUENCY, TIME, Domain, Visit
from toddlerp.offline.results.output_folder import PARTICIPANTS
from toddlerp.recordings.participants import participants_file


def read_study(path: Path, wanted: Sequence[str]) -> tuple[Domain, list[Visit]]:
    """Every visit, with the ERPs of the wanted conditions or, failing those, their spectra."""
    if not path.exists():
        raise UserError(f"There is no {path}. Give the folder that `toddlerp analyze` wrote.")
    is_table = path.is_file() and path.suffix.casefold() in (".csv", ".tsv", ".txt")
    spectra = path if is_table else path / SPECTRA
    files = find_fif_files(path) if path.is_dir() else []
    if not files and not spectra.is_file():
        raise UserError(
            f"{path} is not a folder with -ave.fif files, -epo.fif files or {SPECTRA}. Give the "
            "folder that `toddlerp analyze` wrote, or one with an MNE file for each child."
        )
    erps = read_fif_visits(path, files, wanted)
    loaded = {name for visit in erps for name in visit.responses}
    if not spectra.is_file() or (wanted and loaded == set(wanted)):
        return TIME, erps

    rests = read_spectra_visits(spectra, wanted)
    in_spectra = {name for visit in rests for name in visit.responses}
    if loaded and in_spectra - loaded and in_spectra != set(wanted):
        raise UserError(
            f"'{min(loaded)}' is an ERP and '{min(in_spectra - loaded)}' is a spectrum, so they "
            "cannot be compared. Name two conditions of one kind."
        )
    domain, chosen, others = (FREQUENCY, rests, erps) if in_spectra else (TIME, erps, rests)
    # A visit with only the other kind of data is still to be named as left out.
    visits = {(visit.subject, visit.session): visit for visit in chosen}
    for other in others:
        key = (other.subject, other.session)
        visit = visits.setdefault(key, Visit(*key))
        visit.conditions += other.conditions
        visit.simulated |= other.simulated
    return domain, list(visits.values())


def participants_path(path: Path) -> Path:
    beside_parent = path.is_file() or (path.name == "mne" and not (path / PARTICIPANTS).exists())
    folder = path.parent if beside_parent else path
    return participants_file(folder) or folder / PARTICIPANTS
