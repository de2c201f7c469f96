"""Continuous recordings in the formats that MNE reads."""

import io
import warnings
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.erp.settings.analysis import marker_code
from toddlerp.errors import UserError, cause_of, listing
from toddlerp.hardware_configs.rig import Rig
from toddlerp.recordings.readers.bids_events import Event, bids_events
from toddlerp.recordings.recording import (
    NOT_SCALP,
    EegLayout,
    EegSamples,
    Marker,
    Recording,
    channel_labels,
)

_VOLTAGE_TYPES = ("eeg", "eog", "ecg", "emg")
_PAUSE = "bad_acq_skip"  # MNE fills a pause with zeros, which nobody recorded
_JOINS = ("boundary", "bad boundary", "edge boundary", "new segment/")


def read_with_mne(path: Path, rig: Rig) -> Recording:
    raw, values_uv, labels = _load(path)
    rate_hz = float(raw.info["sfreq"])
    recorded = np.ones(raw.n_times, dtype=bool)
    listed, notes = bids_events(path)
    coded = {} if listed else _trigger_codes(raw)
    joins: set[int] = set()
    n_bad_spans = 0
    own = [
        Event(a["onset"] - raw.first_time, a["duration"], a["description"]) for a in raw.annotations
    ]
    # A BIDS dataset's table of events replaces the file's markers, but not its breaks.
    breaks = [event for event in own if event.label.casefold() in (_PAUSE, *_JOINS)]
    for event in [*listed, *breaks] if listed else own:
        position = float(event.onset_s) * rate_hz
        kind = event.label.casefold()
        if kind == _PAUSE:
            resumed = round(position + event.duration_s * rate_hz)
            recorded[round(position) : resumed] = False
            joins.add(resumed)
        elif kind in _JOINS:
            joins.add(int(np.ceil(position - 0.01)))
        elif kind.startswith("bad"):
            n_bad_spans += 1
        else:
            # Some readers give a trigger both ways, and it is one marker.
            code = marker_code(event.label)
            coded[round(position), code] = position

    dropped_before = np.concatenate([[0], np.cumsum(~recorded)])

    def renumbered(position: float) -> float:
        return position - int(dropped_before[np.clip(round(position), 0, raw.n_times)])

    times_s = np.flatnonzero(recorded) / rate_hz
    if not len(times_s):
        raise UserError("It holds no samples. Check that it was exported in full.")
    eeg = EegSamples(
        EegLayout(channel_labels(labels, rig), rate_hz),
        values_uv if recorded.all() else values_uv[recorded],
        times_s,
        times_s,
        tuple(sorted({int(renumbered(join)) for join in joins} - {0, len(times_s)})),
    )
    markers = [
        Marker(position / rate_hz, code, renumbered(position))
        for (_, code), position in sorted(coded.items())
    ]
    if n_bad_spans or raw.info["bads"]:
        notes.append(
            f"The file marks {n_bad_spans} spans as bad, and these channels: "
            f"{listing(raw.info['bads'])}. Those marks were not applied."
        )
    kinds = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    if others := [name for name in labels if kinds[name] != "eeg" and not NOT_SCALP.search(name)]:
        notes.append(
            f"The file says that these channels are not EEG: {listing(others)}. List them under "
            "not_scalp in the analysis to keep them out of an average over all channels."
        )
    return Recording(eeg, markers, notes=notes)


def _load(path: Path) -> tuple[Any, Floats, list[str]]:
    import mne

    # Both of EGI's formats are read by one function, but `read_raw` knows only .mff.
    read = mne.io.read_raw_egi if path.suffix.lower() == ".raw" else mne.io.read_raw
    try:
        # mffpy prints remarks, which would spoil the output of `inspect --json`.
        with warnings.catch_warnings(action="ignore"), redirect_stdout(io.StringIO()):
            raw = read(path, preload=True, verbose="error")
    except Exception as error:  # MNE's readers raise every kind of error on a bad file
        cause = cause_of(error)
        raise UserError(
            f"It cannot be read as a continuous recording ({cause}). Check that it was copied in "
            "full with its companion files, and is XDF, a sample table or a format that MNE reads."
        ) from error
    columns = [i for i, kind in enumerate(raw.get_channel_types()) if kind in _VOLTAGE_TYPES]
    if not columns:
        raise UserError(
            f"It has no EEG channel, only: {listing(raw.ch_names)}. Export it with the EEG."
        )
    values_uv = raw.get_data(columns).T
    values_uv *= 1e6
    return raw, values_uv, [raw.ch_names[i] for i in columns]


def _trigger_codes(raw: Any) -> dict[tuple[int, str], float]:
    """Where the trigger channel takes a new code, by sample and code."""
    names = [
        name
        for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True)
        if kind == "stim" and name not in raw.annotations.description  # EGI: a channel a code
    ]
    if not names:
        return {}
    name = next((name for name in ("STI101", "STI 014") if name in names), names[0])
    codes = np.nan_to_num(raw.get_data([name])[0]).astype(np.int64)
    if name == "Status":
        codes &= 0xFFFF  # BioSemi keeps the amplifier's own state in the upper bits
    changes = np.flatnonzero((np.diff(codes, prepend=0) != 0) & (codes != 0))
    return {(int(sample), str(codes[sample])): float(sample) for sample in changes}
