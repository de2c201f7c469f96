"""Continuous recordings in the formats that MNE reads."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from toddlerp.errors import UserError, cause_of, listing
from toddlerp.hardware_configs.nets import net_by_places
from toddlerp.hardware_configs.units import microvolts_per
from toddlerp.recordings.markers.matching import as_fields
from toddlerp.recordings.markers.trigger_line import is_trigger
from toddlerp.recordings.readers import eeglab, headers
from toddlerp.recordings.readers.contents import MARKED_BAD, Contents, Event, Trigger
from toddlerp.recordings.recording import NoEegError

_VOLTAGE_TYPES = ("eeg", "eog", "ecg", "emg")
_SUMMED_LINES = ("STI101", "STI 014")  # beside one of these, the others are its bits
_LARGEST_CODE_V = 0.07
_EGI_SUFFIXES = (".raw", ".mff")


@contextmanager
def through_mne(failure: str, remedy: str) -> Iterator[None]:
    """Keep MNE quiet, and turn whatever it raises on a bad file into one message."""
    import mne

    try:
        # mffpy prints remarks, which would spoil the output of `inspect --json`.
        with (
            warnings.catch_warnings(action="ignore"),
            redirect_stdout(io.StringIO()),
            mne.use_log_level("error"),
        ):
            yield
    except UserError:
        raise
    except Exception as error:
        raise UserError(f"{failure} ({cause_of(error)}). {remedy}") from error


def read_with_mne(path: Path) -> Contents:
    if (suffix := path.suffix.lower()) == ".mat":
        raise UserError("A MATLAB file may have any layout. Save it as an EEGLAB .set, or as EDF.")
    with through_mne(
        "It cannot be read as a continuous recording",
        "Check that it was copied in full with its companion files, and is XDF, a sample table "
        "or a format that MNE reads.",
    ):
        fields = eeglab.read_fields(path) if suffix == ".set" else None
        raw = _open(path)
        headers.require_possible(path, len(raw.ch_names), raw.n_times)
        if not raw.n_times:
            raise NoEegError("It holds no samples. Check that it was exported in full.")
        contents = described(raw, path)
        columns = [raw.ch_names.index(label) for label in contents.labels]
        contents.values = raw.get_data(columns).T
        contents.values *= [1e6 / (microvolts_per(unit) or 1) for unit in contents.units]
        contents.events = [_event(note, raw.first_time) for note in raw.annotations]
        contents.triggers = list(_triggers(raw, contents, is_egi=suffix in _EGI_SUFFIXES))
        if fields is not None:
            eeglab.add_fields(contents, fields)
            contents.events = eeglab.continuous_events(fields, contents.rate_hz)
        if suffix == ".mff":
            headers.add_mff_facts(contents, path)
    return contents


def described(source: Any, path: Path, types: tuple[str, ...] = _VOLTAGE_TYPES) -> Contents:
    """What MNE's continuous data or epochs say of their channels, as yet without the samples."""
    info, kinds = source.info, dict(zip(source.ch_names, source.get_channel_types(), strict=True))
    if not (labels := [name for name, kind in kinds.items() if kind in types]):
        raise NoEegError(f"It has no EEG channel, only: {listing(kinds)}. Export it with the EEG.")
    # In the file's own unit, so that a rig's eeg.unit can correct it. MNE has no public way to it.
    stated = getattr(source, "_orig_units", None) or {}
    usual = "V" if ".fif" in path.name.lower() else "uV"
    units = [stated[name] if microvolts_per(stated.get(name, "")) else usual for name in labels]
    contents = Contents(labels, units, np.empty((0, len(labels))), float(info["sfreq"]))
    contents.not_eeg = {
        column for column, name in enumerate(labels) if kinds[name] != "eeg" or is_trigger(name)
    }
    contents.bad_channels = dict.fromkeys(info["bads"], MARKED_BAD)
    contents.net = net_by_places({each["ch_name"]: each["loc"][:3] for each in info["chs"]})
    if info["highpass"] or info["lowpass"] < 0.999 * info["sfreq"] / 2:
        contents.filters = f"{info['highpass']:.4g} to {info['lowpass']:.4g} Hz"
    if info["custom_ref_applied"]:
        contents.reference = "changed in MNE"
    if idle := [each["desc"] for each in info["projs"] if not each["active"]]:
        contents.unused.append(f"projectors that were never applied ({listing(idle)})")
    others = [n for n, kind in kinds.items() if kind not in (*types, "stim") and not is_trigger(n)]
    if others:
        contents.unused.append(f"channels that are not EEG ({listing(others)})")
    return contents


def _open(path: Path) -> Any:
    import mne

    headers.check_before_opening(path)
    if path.suffix.lower() in _EGI_SUFFIXES:
        return mne.io.read_raw_egi(path, exclude=[])
    if path.suffix.lower() == ".cnt" and (width := headers.neuroscan_sample_format(path)):
        return mne.io.read_raw_cnt(path, data_format=width, recompute_n_samples=True)
    try:
        return mne.io.read_raw(path)
    except ValueError as error:
        if ".fif" in path.name.lower() and re.search(
            "No raw data|find measurement data", str(error)
        ):
            raise NoEegError(
                "It is a FIF with no continuous EEG in it. Name the raw file."
            ) from error
        raise


def _event(note: Any, first_s: float) -> Event:
    extras = {key.removeprefix("event_key_"): v for key, v in (note.get("extras") or {}).items()}
    onset_s, channels = float(note["onset"] - first_s), tuple(note.get("ch_names", ()))
    return Event(
        onset_s, float(note["duration"]), str(note["description"]), as_fields(extras), channels
    )


def _triggers(raw: Any, contents: Contents, is_egi: bool) -> Iterator[Trigger]:
    """EGI's files have a channel a code, which MNE gives as annotations too."""
    noted = set(raw.annotations.description)
    kinds = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    names = [name for name, kind in kinds.items() if kind == "stim" and name not in noted]
    names = [] if is_egi else [name for name in _SUMMED_LINES if name in names][:1] or names
    for name in [*names, *(n for n, kind in kinds.items() if kind != "stim" and is_trigger(n))]:
        if name in contents.labels:
            line = contents.values[:, contents.labels.index(name)].copy()
        else:
            line = raw.get_data([raw.ch_names.index(name)])[0]
        # Codes that MNE once took for µV are stored as volts.
        yield Trigger(name, line * 1e6 if np.abs(line).max() < _LARGEST_CODE_V else line)
