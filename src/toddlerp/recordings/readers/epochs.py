"""Epochs that another program has cut: MNE's, or EEGLAB's from ERPLAB, HAPPE or MADE."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.erp.settings.analysis import marker_code
from toddlerp.hardware_configs.rig import Rig
from toddlerp.hardware_configs.units import microvolts_per
from toddlerp.recordings.doubts import unit_doubt
from toddlerp.recordings.markers.matching import as_fields
from toddlerp.recordings.readers import eeglab, headers
from toddlerp.recordings.readers.contents import MARKED_BAD, assemble, is_marker
from toddlerp.recordings.readers.mne_formats import described, through_mne
from toddlerp.recordings.recording import Marker, Recording

_MNE_EPOCHS = re.compile(r"[-_]epo\.fif(\.gz)?$", re.IGNORECASE)

Names = list[list[Marker]]  # an epoch's kinds of name, the fullest first


@dataclass(frozen=True)
class StoredEpochs:
    recording: Recording  # the epochs end to end, without markers
    times_s: Floats  # within an epoch
    names: list[Names]
    rejections: list[str]  # for each epoch, why the file rejects it; empty if it does not
    drop_log: tuple[tuple[str, ...], ...]  # MNE's, of all the events that there once were

    @property
    def values_uv(self) -> Floats:
        """(epochs, times, channels)"""
        return self.recording.require_eeg().values_uv.reshape(
            len(self.names), len(self.times_s), -1
        )


def holds_epochs(path: Path) -> bool:
    if path.suffix.lower() != ".set":
        return bool(_MNE_EPOCHS.search(path.name))
    try:
        return int(eeglab.read_fields(path, ("trials",))["trials"]) > 1
    except Exception:  # the reader of continuous recordings says what is wrong with it
        return False


def read_epochs(path: Path, rig: Rig) -> StoredEpochs:
    import mne

    with through_mne(
        "Its epochs cannot be read",
        "Check that it was copied in full, with its .fdt file if it has one.",
    ):
        if path.suffix.lower() == ".set":
            # MNE names an epoch after every event in it. Only the one at time zero is its stimulus.
            fields = eeglab.read_fields(path)
            own = list(eeglab.epoch_events(fields))
            names = [[[Marker(0, e.label, fields=e.fields) for e in events]] for events, _ in own]
            rejections = [reason for _, reason in own]
            events = np.array([(index, 0, 1) for index in range(len(own))])
            epochs = mne.read_epochs_eeglab(path, events, {"epoch": 1})
            contents = described(epochs, path, ("eeg",))
            eeglab.add_fields(contents, fields)
        else:
            headers.check_before_opening(path)
            epochs = mne.read_epochs(path)
            names, rejections = _mne_names(epochs), _annotated(epochs)
            contents = described(epochs, path, ("eeg",))
        values = epochs.get_data([epochs.ch_names.index(name) for name in contents.labels])
    contents.values = values.transpose(0, 2, 1).reshape(-1, len(contents.labels))
    contents.values *= [1e6 / (microvolts_per(unit) or 1) for unit in contents.units]
    recording = assemble(contents, rig)
    notes = [*recording.notes, *filter(None, [unit_doubt(recording.require_eeg())])]
    recording = replace(recording, notes=notes)
    return StoredEpochs(recording, epochs.times, names, rejections, epochs.drop_log)


def _annotated(epochs: Any) -> list[str]:
    """MNE drops such epochs itself, unless it is told not to or the marks are made afterwards."""
    marks = (
        [name for *_, name in own if not is_marker(name)]
        for own in epochs.get_annotations_per_epoch()
    )
    names = list(epochs.event_id)
    return [
        next((f"{MARKED_BAD}: {name}" for name in own if name not in names), "") for own in marks
    ]


def _mne_names(epochs: Any) -> list[Names]:
    """The event's name with the epoch's metadata; the tags in that name; the event's number."""
    name_of = {number: name for name, number in epochs.event_id.items()}
    rows = [{}] * len(epochs) if epochs.metadata is None else epochs.metadata.to_dict("records")
    names = []
    for number, row in zip(epochs.events[:, 2], rows, strict=True):
        tags = name_of[number].split("/")
        # An event called "2" may be number 1, which must not pass for code 1.
        kinds = [[name_of[number]], tags, [] if tags[-1].isdecimal() else [str(number)]]
        fields = as_fields(row)
        names.append([[Marker(0, marker_code(n), fields=fields) for n in kind] for kind in kinds])
    return names
