"""Reading a folder of MNE's averages or epochs."""

import json
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import mne
import numpy as np

from toddlerp.errors import UserError
from toddlerp.offline.cluster.inputs.visit import Response, Visit
from toddlerp.recordings.readers.headers import check_before_opening

_ENDING = re.compile(r"[-_](ave|epo)\.fif(\.gz)?$", re.IGNORECASE)
_FORMAT_VERSION = 1


def find_fif_files(folder: Path) -> list[Path]:
    """Where averages and epochs have one name, the averages stand for both."""
    for pattern in ("mne/*", "*", "sub-*/**/*"):
        named = [p for p in folder.glob(pattern) if _ENDING.search(p.name) and p.name[0] != "."]
        by_stem: dict[Path, Path] = {}
        for path in sorted(named, key=lambda path: (_holds_epochs(path), path)):
            by_stem.setdefault(path.with_name(_ENDING.sub("", path.name) or "_"), path)
        if by_stem:
            return sorted(by_stem.values())
    return []


def read_fif_visits(folder: Path, paths: list[Path], wanted: Collection[str]) -> list[Visit]:
    """One entry a visit, however many files it has. Only ``wanted`` conditions are loaded."""
    visits: dict[tuple[str, str], Visit] = {}
    for path in paths:
        try:
            check_before_opening(path)
            with mne.use_log_level("error"):
                read = _read_epochs if _holds_epochs(path) else _read_averages
                info, conditions, averages, kept_of_all = read(path, wanted)
        except Exception as error:  # a damaged file makes MNE raise nearly anything
            raise UserError(
                f"MNE cannot read {path} ({error}). Copy or save it again, or move it out of "
                "the folder."
            ) from error
        described = _description(info, path)
        key = _identity(path.relative_to(folder), described)
        visit = visits.setdefault(key, Visit(*key))
        visit.conditions += conditions
        visit.simulated |= described.get("simulated") is True
        if averages and kept_of_all:
            kept, presented = visit.kept_of_all or (0, 0)
            visit.kept_of_all = (kept + kept_of_all[0], presented + kept_of_all[1])
        for condition, evoked in averages:
            if condition in visit.responses:
                raise UserError(
                    f"{visit.name} has the condition '{condition}' twice, in "
                    f"{visit.responses[condition].source} and {path.name}. Keep one, or name the "
                    "files sub-ID_ses-ID-ave.fif if they are two visits."
                )
            n_presented = described.get("n_presented", {}).get(condition)
            visit.responses[condition] = _response(evoked, n_presented, path)
    return list(visits.values())


_Contents = tuple[Any, list[str], list[tuple[str, Any]], tuple[int, int] | None]


def _read_averages(path: Path, wanted: Collection[str]) -> _Contents:
    stored = mne.read_evokeds(path)
    named = [((e.comment or "").strip(), e) for e in stored if e.kind == "average"]
    chosen = [(name, evoked) for name, evoked in named if name in wanted]
    # Another program's averages do not say what was dropped, but their epochs beside them do.
    beside = path.with_name(re.sub(r"ave(?=\.fif)", "epo", path.name, flags=re.IGNORECASE))
    has_log = beside.is_file() and not _description(stored[0].info, path)
    counts = _kept_of_all(mne.read_epochs(beside, preload=False)) if has_log else None
    return stored[0].info, [name for name, _ in named], chosen, counts


def _read_epochs(path: Path, wanted: Collection[str]) -> _Contents:
    epochs = mne.read_epochs(path, preload=False)
    conditions, averages = list(epochs.event_id), []
    for name in wanted:
        # As in MNE, 'face' takes in 'face/upright' and 'face/inverted'.
        tags = set(name.split("/"))
        codes = [code for label, code in epochs.event_id.items() if tags <= set(label.split("/"))]
        if codes and name not in conditions:
            conditions.append(name)
        if (rows := np.flatnonzero(np.isin(epochs.events[:, 2], codes))).size:
            averages.append((name, epochs[rows].average(picks="all")))
    return epochs.info, conditions, averages, _kept_of_all(epochs)


def _kept_of_all(epochs: Any) -> tuple[int, int]:
    n_presented = sum("IGNORED" not in reasons for reasons in epochs.drop_log)
    n_evened_out = sum("EQUALIZED_COUNT" in reasons for reasons in epochs.drop_log)
    return len(epochs) + n_evened_out, n_presented


def _holds_epochs(path: Path) -> bool:
    return path.name.casefold().removesuffix(".gz").endswith("epo.fif")


def _description(info: Any, path: Path) -> dict[str, Any]:
    """What `analyze` says of the visit. Other programs' files have free text here, or nothing."""
    try:
        described = json.loads(info["description"] or "")
    except ValueError:
        return {}
    if not isinstance(described, dict) or not {"format_version", "subject"} <= described.keys():
        return {}
    if described["format_version"] != _FORMAT_VERSION:
        raise UserError(
            f"{path} has format_version {described['format_version']!r}. Use a newer toddlerp."
        )
    return described


def _identity(path: Path, described: dict[str, Any]) -> tuple[str, str]:
    if described:
        return str(described["subject"]), str(described.get("session") or "")
    stem = _ENDING.sub("", path.name)
    subject, session = (_label(key, stem, path) for key in ("sub", "ses"))
    return subject or stem.replace(f"_ses-{session}", ""), session


def _label(key: str, stem: str, path: Path) -> str:
    """The ID in a name such as sub-ID_ses-ID: the file's own, or else a folder's."""
    if named := re.search(rf"(?:^|_){key}-([^_]+)", stem):
        return named[1]
    folders = (part for part in path.parent.parts if part.startswith(f"{key}-"))
    return next(folders, "").removeprefix(f"{key}-")


def _response(evoked: Any, n_presented: int | None, path: Path) -> Response:
    picks = mne.pick_types(evoked.info, eeg=True, exclude=[])
    if not len(picks):
        raise UserError(
            f"{path} has no EEG channel. Set its channels' type to 'eeg', or move it out of the "
            "folder."
        )
    channels = [evoked.ch_names[pick] for pick in picks]
    places = [evoked.info["chs"][pick]["loc"][:3] for pick in picks]
    return Response(
        channels,
        axis=np.round(evoked.times * 1e3, 4) + 0.0,  # FIF keeps times in single precision
        values=evoked.data[picks] * 1e6,
        bad=set(evoked.info["bads"]) & set(channels),
        positions={
            name: (float(place[0]), float(place[1]), float(place[2]))
            for name, place in zip(channels, places, strict=True)
            if np.isfinite(place).all() and place.any()
        },
        n_kept=int(evoked.nave),
        n_presented=n_presented,
        source=path.name,
    )
