"""What an EEGLAB or ERPLAB dataset says beyond the samples, which MNE reads."""

import math
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from toddlerp.erp.settings.analysis import marker_code
from toddlerp.recordings.markers.matching import as_fields
from toddlerp.recordings.readers.contents import Contents, Event, is_break
from toddlerp.recordings.readers.headers import require_possible
from toddlerp.recordings.readers.mat_files import require_sound
from toddlerp.recordings.recording import OTHER_TYPES
from toddlerp.recordings.timing.onsets import GAP

Struct = dict[str, Any]

FLAGGED = "marked as an artefact in the file"
_SIZES = ("nbchan", "pnts", "trials")
_WANTED = (*_SIZES, "srate", "chanlocs", "ref", "icaweights", "event", "epoch", "reject")
_BOOKKEEPING = frozenset(
    {"", "type", "latency", "duration", "urevent", "epoch", "bvtime", "bvmknum", "visible", "item"}
)
_ARTIFACT_FLAGS = 0xFF  # ERPLAB's upper eight are the user's own


def read_fields(path: Path, names: tuple[str, ...] = (*_WANTED, "EVENTLIST")) -> Struct:
    from pymatreader import read_mat

    require_sound(path)
    with warnings.catch_warnings(action="ignore"):
        fields: Struct = read_mat(path, variable_names=[*names, "EEG"])
    fields = {name: value for name, value in fields.get("EEG", fields).items() if name in names}
    n_channels, n_points, n_epochs = (_number(fields.get(name), 1) for name in _SIZES)
    require_possible(path, n_channels, n_points * n_epochs)
    return fields


def add_fields(contents: Contents, fields: Struct) -> None:
    """Add the channels' types, and the reference."""
    places = _rows(fields.get("chanlocs"), "labels")
    for place in places:
        is_other = isinstance(kind := place.get("type"), str) and OTHER_TYPES.search(kind)
        if is_other and place["labels"] in contents.labels:
            contents.not_eeg.add(contents.labels.index(place["labels"]))
    named = (fields.get("ref"), *(place.get("ref") for place in places))
    references = [name for name in named if isinstance(name, str) and name not in ("", "common")]
    contents.reference = next(iter(references), "")
    if np.size(fields.get("icaweights", ())):
        contents.unused.append("an ICA decomposition, whose components are not removed")


def continuous_events(fields: Struct, rate_hz: float) -> list[Event]:
    """ERPLAB flags an event, or disables it, where it has found an artefact."""
    events = []
    for row in _rows(fields.get("event"), "latency"):
        events.append(event := _event(row, (_number(row.get("latency")) - 1) / rate_hz, rate_hz))
        is_erplabs = ("enable" in row or "binlabel" in row) and not is_break(event.label)
        if is_erplabs and (_is_flagged(row) or _number(row.get("enable")) == -1):
            events.append(Event(event.onset_s, 1 / rate_hz, "BAD in ERPLAB"))
    return events


def epoch_events(fields: Struct) -> Iterator[tuple[list[Event], str]]:
    """For each epoch: its events at time zero, and why the file rejects it, if it does."""
    rate_hz, marked = float(fields["srate"]), _marked_epochs(fields)
    for index, is_marked in enumerate(marked):
        own = {name.removeprefix("event"): cells[index] for name, cells in fields["epoch"].items()}
        rows = _rows(own, "latency")
        at_zero = [row for row in rows if abs(_number(row["latency"])) < 1000 / rate_hz]
        reason = FLAGGED if is_marked or any(map(_is_flagged, at_zero)) else ""
        if any(is_break(str(row.get("type"))) for row in rows):
            reason = reason or GAP
        yield [_event(row, 0, rate_hz) for row in at_zero], reason


def _marked_epochs(fields: Struct) -> list[bool]:
    """By any of EEGLAB's methods, or in ERPLAB's list of events."""
    marked = np.zeros(int(fields["trials"]), dtype=bool)
    reject, listed = (fields.get(name) for name in ("reject", "EVENTLIST"))
    for name, marks in reject.items() if isinstance(reject, dict) else ():
        if re.fullmatch("(ica)?rej[a-z]+", name) and np.shape(marks) == marked.shape:
            marked |= np.nan_to_num(np.asarray(marks, dtype=float)) != 0
    rows = _rows(listed.get("eventinfo") if isinstance(listed, dict) else None, "bepoch")
    epochs = [int(_number(row["bepoch"], 0)) for row in rows]
    # Once epochs have been removed, the list's numbers are no longer the file's.
    if max(epochs, default=0) == len(marked):
        flagged = [n - 1 for n, row in zip(epochs, rows, strict=True) if n > 0 and _is_flagged(row)]
        marked[flagged] = True
    return [bool(each) for each in marked]


def _is_flagged(row: Struct) -> bool:
    return bool(int(_number(row.get("flag"), 0)) & _ARTIFACT_FLAGS)


def _event(row: Struct, onset_s: float, rate_hz: float) -> Event:
    fields = as_fields({name: value for name, value in row.items() if name not in _BOOKKEEPING})
    label = marker_code(kind) if np.size(kind := row.get("type", "")) == 1 else ""
    if dict(fields).get("code") in ("Bad Interval", "New Segment"):  # from BrainVision
        label = dict(fields)["code"]
    return Event(onset_s, _number(row.get("duration"), 0) / rate_hz, label, fields)


def _rows(struct: Any, key: str) -> list[Struct]:
    """A MATLAB struct array as a list. It loads as one list a field, or bare if it has one row."""
    if isinstance(struct, list):
        return [row for row in struct if isinstance(row, dict) and key in row]
    if not isinstance(struct, dict) or key not in struct:
        return []
    plain = {name: v.tolist() if isinstance(v, np.ndarray) else v for name, v in struct.items()}
    if not isinstance(plain[key], list):
        return [plain]
    n_rows = len(plain[key])
    columns = {name: v for name, v in plain.items() if isinstance(v, list) and len(v) == n_rows}
    return [{name: cells[row] for name, cells in columns.items()} for row in range(n_rows)]


def _number(value: Any, otherwise: float = math.nan) -> float:
    try:
        number = float(np.asarray(value, dtype=float).item())
    except (TypeError, ValueError):
        return otherwise
    return number if math.isfinite(number) else otherwise
