"""Reading a recording from a file of any supported kind."""

from dataclasses import replace
from pathlib import Path

from toddlerp.errors import UserError, listing
from toddlerp.files.text import blaming, reading
from toddlerp.hardware_configs.rig import Rig
from toddlerp.recordings.doubts import doubts_about
from toddlerp.recordings.file_units import (
    LEAST_CHANGE_UV,
    assumed_note,
    large_change,
    likeliest_unit,
)
from toddlerp.recordings.readers.bids_sidecars import add_sidecars
from toddlerp.recordings.readers.contents import Contents, assemble
from toddlerp.recordings.readers.easy import read_easy
from toddlerp.recordings.readers.edf import read_edf
from toddlerp.recordings.readers.mne_formats import read_with_mne
from toddlerp.recordings.readers.sample_table import read_sample_table
from toddlerp.recordings.recording import NoEegError, Recording
from toddlerp.recordings.xdf.eeg_stream import NO_UNIT, require_rigs_rate
from toddlerp.recordings.xdf.follower import XdfFollower

_TABLE_SUFFIXES = (".csv", ".tsv")
# What is taken for a recording when a folder is searched. A named file may be any that MNE reads.
RECORDING_SUFFIXES = (
    *(".xdf", ".easy", *_TABLE_SUFFIXES),
    *(".bdf", ".cnt", ".edf", ".fif", ".fif.gz", ".gdf", ".mff", ".nedf", ".raw", ".set", ".vhdr"),
)


def read_recording(path: Path, rig: Rig) -> Recording:
    """Read a whole recording, in µV, with the rig's labels and unit. It is sure to hold EEG."""
    with reading(path):
        is_empty = path.stat().st_size == 0 and path.is_file()
    if is_empty:
        raise NoEegError(f"{path} is empty. Check that it was saved or copied in full.")
    suffix = path.suffix.lower()
    with blaming(path):
        if suffix == ".info":
            raise UserError("It only describes a recording. Name the .easy file beside it.")
        recording = _read_xdf(path, rig) if suffix == ".xdf" else assemble(_contents(path), rig)
        require_rigs_rate(recording.require_eeg().layout.rate_hz, rig)
    return replace(recording, notes=[*recording.notes, *doubts_about(recording, rig)])


def may_hold_eeg(path: Path) -> bool:
    """False for a table or an EDF that is someone's notes."""
    try:
        if path.suffix.lower() in (*_TABLE_SUFFIXES, ".edf"):
            read_recording(path, Rig())
    except UserError as error:
        return not isinstance(error, NoEegError)
    return True


def _contents(path: Path) -> Contents:
    readers = {".easy": read_easy, ".edf": read_edf, ".bdf": read_edf}
    readers |= dict.fromkeys((*_TABLE_SUFFIXES, ".txt"), read_sample_table)
    contents = readers.get(path.suffix.lower(), read_with_mne)(path)
    add_sidecars(contents, path)
    return contents


def _read_xdf(path: Path, rig: Rig) -> Recording:
    follower = XdfFollower(path, rig)
    recording = follower.read(last=True)
    if recording.eeg is None:
        wanted = f"named '{rig.eeg.stream}'" if rig.eeg.stream else "of type EEG"
        streams = listing(f"'{header.name}' ({header.type})" for header in follower.headers)
        raise NoEegError(
            f"It holds no samples from a stream {wanted}. Its streams are: {streams}. If one of "
            "them is the EEG, name it with eeg.stream in a rig (--rig)."
            + (" The file is cut short or damaged." if follower.unread_bytes else "")
        )
    # A stream's unit is settled before its samples come. Once they are all there, they can tell.
    layout = recording.eeg.layout
    change = large_change(recording.eeg.values_uv, layout.scalp, layout.rate_hz)
    if NO_UNIT in recording.notes and 0 < change < LEAST_CHANGE_UV:
        unit = likeliest_unit(change, ["mV", "V"])
        eeg = rig.eeg.model_copy(update={"unit": unit})
        recording = _read_xdf(path, rig.model_copy(update={"eeg": eeg}))
        return replace(recording, notes=[*recording.notes, assumed_note(unit)])
    return recording
