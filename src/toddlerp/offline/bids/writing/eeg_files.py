"""A run's EEG, channels and electrodes, written through MNE-BIDS."""

import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import mne
import mne_bids
import numpy as np
import pandas as pd
import pybv

from toddlerp.files.sidecars import Json, read_json
from toddlerp.hardware_configs.rig import Rig
from toddlerp.hardware_configs.sites import egi_reference, montage_name, positions_m
from toddlerp.offline.bids.clock import CLOCK_COLUMNS, CLOCK_SUFFIX, SampleRows
from toddlerp.offline.bids.text_files import write_json, write_physio
from toddlerp.recordings.recording import EegLayout, EegSamples

_MAKERS = {"enobio": "Neuroelectrics", "egi": "Magstim EGI"}
_BLOCK = 20_000  # samples written at a time


def write_eeg(
    where: Any,
    eeg: EegSamples,
    rows: SampleRows,
    events: list[Json],
    rig: Rig,
    not_scalp: set[int],
    bad: set[int],
) -> Path:
    """Write into the `BIDSPath` ``where``, and return the header's path."""
    names = _distinct(eeg.layout.channels)
    source = _write_brainvision(Path(where.root) / "source", names, eeg, rows, events)
    with warnings.catch_warnings(action="ignore"), mne.use_log_level("error"):
        raw = mne.io.read_raw_brainvision(source, eog=(), misc=())
        raw.set_annotations(None)
        kinds = {name: _kind(eeg.layout, i, not_scalp) for i, name in enumerate(names)}
        raw.set_channel_types(kinds)
        raw.info["line_freq"] = rig.eeg.mains_hz
        raw.info["bads"] = [names[column] for column in sorted(bad)]
        scalp, net = [name for name in names if kinds[name] == "eeg"], eeg.layout.net
        if places := positions_m(scalp, net):
            raw.set_montage(_montage(places, montage_name(scalp, net)), on_missing="ignore")
        header = Path(mne_bids.write_raw_bids(raw, where, overwrite=True, readme=False).fpath)
    reference = rig.eeg.reference_channel or eeg.layout.reference or egi_reference(names, net)
    facts = {
        "Manufacturer": _MAKERS.get(rig.eeg.device, "n/a"),
        "EEGReference": reference or ("CMS" if rig.eeg.device == "enobio" else "n/a"),
        "RecordingType": "discontinuous" if rows.gaps() else "continuous",
    }
    if rig.eeg.device == "egi":
        facts["ManufacturersModelName"] = rig.egi.amplifier
    write_json(header.with_suffix(".json"), read_json(header.with_suffix(".json")) | facts)
    for path in header.parent.glob("*_coordsystem.json"):
        template = "Template positions for the channels' names. The child's head was not measured."
        write_json(path, read_json(path) | {"EEGCoordinateSystemDescription": template})
    return header


def write_timestamps(stem: Path, eeg: EegSamples, rows: SampleRows) -> None:
    """With these, the dataset holds all that decides which sample a marker falls on."""
    columns = {
        name: pd.Series(np.round((times_s - times_s[0]) * 1e9), rows.rows).astype("Int64")
        for name, times_s in zip(CLOCK_COLUMNS, (eeg.times_s, eeg.stamps_s), strict=True)
    }
    clocks = ("the clock that markers and gaze were stamped on", "the amplifier's own clock")
    described: Json = {
        name: {"Description": f"Each EEG sample's timestamp on {clock}; n/a in gaps", "Units": "ns"}
        for name, clock in zip(CLOCK_COLUMNS, clocks, strict=True)
    }
    write_physio(
        stem.with_name(stem.name + CLOCK_SUFFIX),
        pd.DataFrame(columns).reindex(range(rows.n_rows)),
        {"SamplingFrequency": rows.rate_hz, "StartTime": 0, "PhysioType": "generic", **described},
    )


def _distinct(labels: tuple[str, ...]) -> list[str]:
    counts = Counter(labels)
    return [f"{name}-{i}" if counts[name] > 1 else name for i, name in enumerate(labels, start=1)]


def _kind(layout: EegLayout, column: int, not_scalp: set[int]) -> str:
    name = layout.channels[column].casefold().replace("ekg", "ecg")
    if column in layout.unusable:
        return "misc"
    if column in not_scalp or column not in layout.scalp:
        return next((kind for kind in ("eog", "ecg", "emg") if kind in name), "misc")
    return "eeg"


def _montage(places: dict[str, tuple[float, float, float]], name: str) -> Any:
    """In the head's frame, which BIDS takes only together with the landmarks that define it."""
    known = mne.channels.transform_to_head(mne.channels.make_standard_montage(name)).get_positions()
    landmarks = {key: known[key] for key in ("nasion", "lpa", "rpa")}
    return mne.channels.make_dig_montage(places, **landmarks, coord_frame="head")


def _write_brainvision(
    folder: Path, names: list[str], eeg: EegSamples, rows: SampleRows, events: list[Json]
) -> Path:
    """pybv writes the header. The samples go in blocks, as it would hold four copies of them."""
    with warnings.catch_warnings(action="ignore"):
        pybv.write_brainvision(
            data=np.zeros((len(names), 1)),
            sfreq=rows.rate_hz,
            ch_names=names,
            fname_base="run",
            folder_out=folder,
            overwrite=True,
            resolution=1,
            unit=["n/a" if i in eeg.layout.unusable else "µV" for i in range(len(names))],
        )
    with (folder / "run.eeg").open("wb") as file:
        for span, gap in zip(rows.spans(), [range(0), *rows.gaps()], strict=True):
            before_uv, after_uv = eeg.values_uv[span.start - 1], eeg.values_uv[span.start]
            for start in range(0, len(gap), _BLOCK):
                # Zeros beside an offset of 100 mV would ring in a filter that missed the mark.
                shares = (np.arange(start, min(start + _BLOCK, len(gap))) + 1) / (len(gap) + 1)
                filler_uv = before_uv + shares[:, None] * (after_uv - before_uv)
                file.write(filler_uv.astype("<f4").tobytes())
            for start in span[::_BLOCK]:
                block_uv = eeg.values_uv[start : min(start + _BLOCK, span.stop)]
                file.write(block_uv.astype("<f4").tobytes())
    marks = filter(None, (_mark(event, rows) for event in events))
    with (folder / "run.vmrk").open("a", encoding="utf-8") as text:
        text.writelines(f"Mk{number}={mark},0\n" for number, mark in enumerate(marks, start=1))
    return folder / "run.vhdr"


def _mark(event: Json, rows: SampleRows) -> str | None:
    """For programs that read the marker file and not the table of events."""
    place, code = event["sample"] + 1, event.get("value", "")
    if not code and event["trial_type"].startswith("BAD_"):
        kind = " ".join(event["trial_type"].split()).replace(",", r"\1")
        return f"Bad Interval,{kind},{place},{round(event['duration'] * rows.rate_hz)}"
    if not code or not 1 <= place <= rows.n_rows:
        return None
    if code.isdecimal():
        return f"Stimulus,S{code:>3},{place},1"
    text = " ".join(code.split()).replace(",", r"\1")
    return f"Comment,{text},{place},1"
