"""The table of events beside a recording in a BIDS dataset."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from toddlerp.errors import UserError, listing
from toddlerp.files.delimited import BLANKS, read_table
from toddlerp.files.sidecars import applicable


class Event(NamedTuple):
    onset_s: float
    duration_s: float
    label: str
    kind: str = ""  # its trial_type


def bids_events(recording: Path) -> tuple[list[Event], list[str]]:
    """The events, and notes. Each is known by its ``value``, or else its ``trial_type``."""
    if not recording.stem.endswith("_eeg") or not (files := applicable(recording, "events.tsv")):
        return [], []
    path = files[-1]
    try:
        table = read_table(path, ["onset"], typed_by_hand=True)
        onsets_s = table.numbers(table.key_column)
        durations_s = np.nan_to_num(table.numbers(table.require("duration")))
        values, kinds = (table.texts(table.find(name)) for name in ("value", "trial_type"))
    except UserError as error:
        raise UserError(f"In {path.name}: {error}") from error
    labels = [
        kind if value.casefold() in BLANKS or _is_no_trial(kind) else value
        for value, kind in zip(values, kinds, strict=True)
    ]
    events = [
        Event(float(onset_s), float(duration_s), label, kind)
        for onset_s, duration_s, label, kind in zip(
            onsets_s, durations_s, labels, kinds, strict=True
        )
        if np.isfinite(onset_s) and label.casefold() not in BLANKS
    ]
    notes = list(table.notes)
    if lines := [table.line_numbers[row] for row in np.flatnonzero(~np.isfinite(onsets_s))]:
        notes.append(f"These lines have no onset, and were left out: {listing(lines)}.")
    return events, [f"In {path.name}: {note}" for note in notes]


def _is_no_trial(kind: str) -> bool:
    """MNE-BIDS numbers every annotation, a pause too."""
    return kind.casefold().startswith(("bad", "boundary", "edge boundary", "new segment"))
