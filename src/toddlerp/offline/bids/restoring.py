"""Undoing our own export, so that any analysis finds in it what it finds in the recording."""

import json
import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from toddlerp.erp.arrays import Flags, Floats
from toddlerp.erp.settings.analysis import Analysis, marker_code
from toddlerp.errors import UserError
from toddlerp.files.delimited import BLANKS, Table, read_table
from toddlerp.files.side_tables import side_tables
from toddlerp.files.text import blaming
from toddlerp.hardware_configs.rig import Rig
from toddlerp.offline.bids.bad_spans import restored_spans
from toddlerp.offline.bids.clock import CLOCK_COLUMNS, CLOCK_SUFFIX, Clock
from toddlerp.offline.bids.gaze import read_gaze
from toddlerp.offline.bids.provenance import Provenance
from toddlerp.offline.bids.text_files import as_number, read_physio
from toddlerp.recordings.markers.matching import CodeMatcher, as_fields
from toddlerp.recordings.readers.bids_sidecars import MARKED_BAD, bids_channels, table_events
from toddlerp.recordings.readers.contents import marks_notes
from toddlerp.recordings.recording import (
    BadSpan,
    EegLayout,
    EegSamples,
    GazeSamples,
    LoggedEvent,
    Marker,
    Recording,
    channel_labels,
)

_BLOCK = 50_000  # samples read at a time: MNE gives them in double precision


def restore_recording(path: Path, ours: Provenance, rig: Rig, analysis: Analysis) -> Recording:
    """The rig's delays are taken off again, for the trial pipeline adds them."""
    stem = path.stem.removesuffix("_eeg")
    clock = Clock(np.array(ours.recorded_s), np.array(ours.onsets_s))
    eeg, recorded = _eeg(path, path.with_name(f"{stem}{CLOCK_SUFFIX}.tsv.gz"), ours, rig)
    with blaming(events_file := path.with_name(f"{stem}_events.tsv")):
        table = read_table(events_file, ["onset"], typed_by_hand=True)
        onsets_s = table.numbers(table.key_column, allow_blanks=False)
        values, kinds = (table.labels(table.require(name)) for name in ("value", "trial_type"))
        # A condition's name may begin with "bad", and is then the trial_type of a marker.
        marks = [
            event
            for event, value in zip(table_events(table), values, strict=True)
            if value.casefold() in BLANKS or event.label.startswith("BAD")
        ]
    streams, times_s = table.texts(table.find("marker_stream")), clock.time_s(onsets_s)
    rate_hz, n_fillers = eeg.layout.rate_hz, np.cumsum(~recorded)
    fields, wholes = (table.texts(table.find(name)) for name in ("marker_fields", "line_value"))
    markers, matcher, codes = {}, CodeMatcher(analysis), analysis.codes
    for row, value in enumerate(map(marker_code, values)):
        if value.casefold() in BLANKS or kinds[row].startswith("BAD"):
            continue
        aliases = (marker_code(wholes[row]),) * (wholes[row].casefold() not in BLANKS)
        marker = Marker(0, value, aliases=aliases, fields=_fields(fields[row]))
        if (code := matcher.matched([marker])[0].code) not in codes and kinds[row] in codes:
            marker = Marker(0, code := kinds[row])
        marker = replace(marker, time_s=float(times_s[row]) - rig.delay_ms_of(code) / 1000)
        if ours.markers_on_samples:
            place = float(onsets_s[row] - rig.delay_ms_of(code) / 1000) * rate_hz
            sample = place - int(n_fillers[np.clip(round(place), 0, len(recorded) - 1)])
            nearest = int(np.clip(round(sample), 0, len(eeg.times_s) - 1))
            time_s = float(eeg.times_s[nearest]) + (sample - nearest) / rate_hz
            marker = replace(marker, time_s=time_s, sample=sample)
        markers[row] = replace(marker, stream=streams[row] if streams[row].isdecimal() else "1")
    if gaze := read_gaze(path, is_ours=True):
        gaze = GazeSamples(clock.time_s(gaze.times_s) - rig.amplifier_delay_ms / 1000, gaze.eyes_xy)
    channels = bids_channels(path)
    label_of = dict(zip((c.label for c in channels), eeg.layout.channels, strict=False))
    bad = [BadSpan(-np.inf, np.inf, MARKED_BAD, c.label) for c in channels if c.is_bad]
    bad += restored_spans(marks, clock, bool(side_tables(path.parent, "exclusions")))
    bad = [
        replace(span, channel=label_of.get(span.channel, span.channel))
        if rig.eeg.channels
        else span
        for span in bad
    ]
    others = [i for i, c in enumerate(channels) if not c.is_eeg and c.label in eeg.layout.channels]
    if retyped := {eeg.layout.channels.index(channels[i].label) for i in others}:
        not_eeg = tuple(sorted(retyped.union(eeg.layout.not_eeg)))
        eeg = replace(eeg, layout=replace(eeg.layout, not_eeg=not_eeg))
    # Unequal delays can change the events' order, and trials are numbered in the markers'.
    in_order = sorted(markers.values(), key=lambda marker: (marker.sample or 0, marker.time_s))
    return Recording(eeg, in_order, gaze, marks_notes(bad), _log(table, markers), bad_spans=bad)


def _fields(cell: str) -> tuple[tuple[str, str], ...]:
    with suppress(ValueError):
        if isinstance(fields := json.loads(cell), dict):
            return as_fields(fields)
    return ()


def _eeg(path: Path, clock_file: Path, ours: Provenance, rig: Rig) -> tuple[EegSamples, Flags]:
    import mne

    stamps_s = read_physio(clock_file, CLOCK_COLUMNS, CLOCK_COLUMNS).to_numpy() / 1e9
    recorded: Flags = np.isfinite(stamps_s).all(axis=1)
    try:
        with warnings.catch_warnings(action="ignore"):
            raw = mne.io.read_raw_brainvision(path, eog=(), misc=(), verbose="error")
    except Exception as error:  # MNE's readers raise every kind of error on a bad file
        raise UserError(f"It cannot be read ({error}). Copy or export it again.") from error
    if raw.n_times != len(recorded):
        raise UserError(
            f"It has {raw.n_times:,} samples, but {clock_file.name} has {len(recorded):,}. "
            "Copy or export it again."
        )
    scales = [1 if column in ours.unusable else 1e6 for column in range(len(raw.ch_names))]
    precision = np.float32 if ours.single_precision else np.float64
    values_uv: Floats = np.empty((recorded.sum(), len(scales)), dtype=precision)
    n_read = 0
    for start in range(0, raw.n_times, _BLOCK):
        block = raw.get_data(start=start, stop=start + _BLOCK).T[recorded[start : start + _BLOCK]]
        values_uv[n_read : n_read + len(block)] = block * scales
        n_read += len(block)
    layout = EegLayout(channel_labels(raw.ch_names, rig), ours.rate_hz, ours.unusable, ours.not_eeg)
    layout = replace(layout, net=rig.eeg.net or ours.net, delay_removed=ours.delay_removed)
    times_s, own_s = np.ascontiguousarray(stamps_s[recorded].T)
    return EegSamples(layout, values_uv, own_s, times_s, tuple(ours.joins), ours.audit), recorded


def _log(table: Table, markers: dict[int, Marker]) -> list[LoggedEvent]:
    """As much of the presenter's log as the tables of trials draw on."""
    stimuli, dropped = (table.texts(table.find(name)) for name in ("stimulus", "dropped_frames"))
    events = []
    for row, marker in markers.items():
        name = None if stimuli[row].casefold() in BLANKS else stimuli[row]
        start = {"event": "stimulus", "code": marker.code, "picture": name}
        events.append(LoggedEvent(marker.time_s, start))
        if (n_dropped := as_number(dropped[row])) >= 0:
            end = {"event": "stimulus_end", "code": marker.code, "dropped_frames": int(n_dropped)}
            events.append(LoggedEvent(marker.time_s + 1e-6, end))
    return events
