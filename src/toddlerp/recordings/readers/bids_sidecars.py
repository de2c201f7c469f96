"""What the tables beside a recording in a BIDS dataset say of its events and channels."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from toddlerp.errors import UserError, listing
from toddlerp.files.delimited import BLANKS, Table, loose, read_table
from toddlerp.files.sidecars import applicable, sidecar
from toddlerp.hardware_configs.nets import net_by_name
from toddlerp.hardware_configs.units import microvolts_per
from toddlerp.recordings.markers.matching import as_fields
from toddlerp.recordings.readers.contents import Contents, Event, is_marker

MARKED_BAD = "marked bad in channels.tsv"
_NOT_EEG = {
    *("EOG", "HEOG", "VEOG", "ECG", "EMG", "EYEGAZE", "PUPIL", "GSR", "PPG", "RESP", "TEMP"),
    *("AUDIO", "MISC", "SYSCLOCK", "TRIG"),
}
# Before the name of a bad span in our export, or MNE-BIDS would drop every channel there.
ONE_CHANNEL = "channel_"
_TIMES = ("onset", "duration", "sample")
_CAP_KEYS = ("CapManufacturersModelName", "EEGPlacementScheme")


class Channel(NamedTuple):
    label: str
    is_bad: bool
    is_eeg: bool
    unit: str


def add_sidecars(contents: Contents, recording: Path) -> None:
    if not recording.stem.endswith("_eeg") or not len(contents.values):
        return
    contents.listed, notes = _bids_events(recording)
    contents.notes += notes
    onsets_s = [event.onset_s for event in contents.listed]
    length_s = len(contents.values) / max(contents.rate_hz, 1)
    if contents.times_s is None and onsets_s and np.median(onsets_s) > 20 * length_s:
        raise UserError(
            f"Its events.tsv has onsets up to {max(onsets_s):g}, but the EEG lasts "
            f"{length_s:.0f} s. Give them in seconds from the first sample."
        )
    unknown, channels = [], bids_channels(recording)
    columns = {label.casefold(): column for column, label in enumerate(contents.labels)}
    columns |= {label: column for column, label in enumerate(contents.labels)}
    unlisted = set(range(len(contents.labels)) if channels else ())
    for label, is_bad, is_eeg, unit in channels:
        if (column := columns.get(label, columns.get(label.casefold()))) is None:
            unknown += [label] * (is_bad and is_eeg)
            continue
        label = contents.labels[column]
        unlisted.discard(column)
        contents.bad_channels |= {label: MARKED_BAD} if is_bad else {}
        contents.not_eeg |= set() if is_eeg else {column}
        if not contents.units[column] and microvolts_per(unit):
            contents.units[column] = unit
    if unknown:
        contents.notes.append(f"channels.tsv marks channels that it lacks: {listing(unknown)}.")
    if unlisted:
        names = listing(contents.labels[column] for column in sorted(unlisted))
        contents.notes.append(f"channels.tsv says nothing of these channels: {names}.")
    facts = {key: str(value) for key, value in sidecar(recording, "eeg").items()}
    if facts.get("EEGReference", "").casefold() not in BLANKS:
        contents.reference = facts["EEGReference"]
    if (net := net_by_name(" ".join(facts.get(key, "") for key in _CAP_KEYS))) is not None:
        contents.net = net


def _bids_events(recording: Path) -> tuple[list[Event], list[str]]:
    if not (files := applicable(recording, "events.tsv")):
        misnamed = recording.parent.glob(f"{recording.stem.removesuffix('_eeg')}_events.*")
        if other := [p.name for p in misnamed if p.suffix in (".csv", ".xlsx", ".txt")]:
            raise UserError(f"Its events are in {other[0]}. Save that table as .tsv, as BIDS asks.")
        return [], []
    try:
        table = read_table(files[-1], ["onset"], typed_by_hand=True)
        events = table_events(table)
    except UserError as error:
        raise UserError(f"In {files[-1].name}: {error}") from error
    notes = list(table.notes)
    pairs = zip(table.line_numbers, events, strict=True)
    if lines := [line for line, event in pairs if not np.isfinite(event.onset_s)]:
        notes.append(f"These lines have no onset, and were left out: {listing(lines)}.")
    pairs = zip(table.line_numbers, events, strict=True)
    if lines := [line for line, event in pairs if not event.label]:
        notes.append(f"These lines name no event, and were left out: {listing(lines)}.")
    kept = [event for event in events if np.isfinite(event.onset_s) and event.label]
    if not kept:
        notes.append("It lists no event, so any markers in the recording itself are used.")
    return kept, [f"In {files[-1].name}: {note}" for note in notes]


def table_events(table: Table) -> list[Event]:
    """An event a row, named by its ``value`` or else its ``trial_type``, with all its cells."""
    onsets_s = table.numbers(table.key_column).tolist()
    durations_s = np.nan_to_num(table.numbers(table.require("duration"))).tolist()
    named = {name: table.find(name) for name in ("value", "trial_type", "channel")}
    named |= {
        name: column
        for column, name in enumerate(table.header)
        if name and loose(name) not in (*_TIMES, *named)
    }
    columns = {name: table.labels(column) for name, column in named.items()}
    events = []
    for row, (onset_s, duration_s) in enumerate(zip(onsets_s, durations_s, strict=True)):
        cells = {n: c[row] for n, c in columns.items() if c[row].casefold() not in BLANKS}
        kind = cells.get("trial_type", "")
        if kind.startswith(f"{ONE_CHANNEL}BAD_"):
            kind = kind.removeprefix(ONE_CHANNEL)
        # MNE-BIDS numbers every annotation, a pause too.
        label = cells.get("value", kind) if is_marker(kind) else kind
        channels = () if is_marker(label) else cells.get("channel", "").split(",")
        concerned = tuple(name.strip() for name in channels if name.strip())
        marks = (cell for cell in cells.values() if cell.startswith("BAD_"))
        label = label or next(marks, "event" * bool(cells))
        events.append(Event(onset_s, duration_s, label, as_fields(cells), concerned))
    return events


def bids_channels(recording: Path) -> list[Channel]:
    if not (files := applicable(recording, "channels.tsv")):
        return []
    try:
        table = read_table(files[-1], ["name"], typed_by_hand=True)
        columns = [table.texts(table.find(name)) for name in ("name", "status", "type", "units")]
        for line, status in zip(table.line_numbers, columns[1], strict=True):
            if status.casefold() not in ("good", "bad", *BLANKS):
                raise UserError(f"Line {line} has the status '{status}'. Write good, bad or n/a.")
    except UserError as error:
        raise UserError(f"In {files[-1].name}: {error}") from error
    return [
        Channel(name, status.casefold() == "bad", kind.upper() not in _NOT_EEG, unit)
        for name, status, kind, unit in zip(*columns, strict=True)
    ]
