"""A run's events.tsv and events.json: markers with their delays added, and bad spans."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from toddlerp.files.sidecars import Json
from toddlerp.hardware_configs.rig import Rig
from toddlerp.offline.bids.bad_spans import DESCRIBED, bad_rows
from toddlerp.offline.bids.clock import SampleRows
from toddlerp.offline.bids.text_files import write_json, write_tsv
from toddlerp.recordings.code_meanings import Meaning
from toddlerp.recordings.readers.bids_sidecars import ONE_CHANNEL
from toddlerp.recordings.recording import Marker, Recording
from toddlerp.recordings.trials.stimuli_shown import stimuli_shown

DECIMALS = 10  # far finer than any clock, so that reading back moves no onset to another sample
_UNCODED = {
    **DESCRIBED,
    "look_on": "The operator judged that the child began to look",
    "look_off": "The operator judged that the child looked away",
}
_COLUMNS: dict[str, Json] = {
    "onset": {
        "Description": "When the event shows in the EEG. delay_ms is already in it",
        "Units": "s",
    },
    "duration": {
        "Description": "Of a gap or a bad span, or of a picture at full size",
        "Units": "s",
    },
    "trial_type": {"Description": "What happened"},
    "value": {"Description": "The marker code"},
    "sample": {"Description": "The EEG sample nearest to the onset, counted from 0"},
    "stimulus": {"Description": "The picture, sound or videos: a built-in name, or a file's"},
    "rotation_deg": {"Description": "How far the picture was turned", "Units": "deg"},
    "block": {"Description": "The task's block, counted from 1"},
    "dropped_frames": {"Description": "Frames that the screen missed while the picture showed"},
    "delay_ms": {
        "Description": "The amplifier's delay and the screen's or speaker's, which were added to "
        "the marker's time. Do not add them again",
        "Units": "ms",
    },
    "marker_stream": {"Description": "Which of the recording's marker streams sent it, from 1"},
}
_RARE_COLUMNS: dict[str, Json] = {  # only in a table that needs them
    "channel": {"Description": "The one channel that a bad span is on"},
    "marker_fields": {"Description": "What else the recording says of the marker, as JSON"},
    "line_value": {"Description": "The trigger channel's whole value, idle lines and buttons too"},
}


def event_rows(
    recording: Recording,
    known: Sequence[Marker],
    rig: Rig,
    rows: SampleRows,
    meanings: Mapping[str, Meaning],
    private: bool,
) -> list[Json]:
    """``known`` is the recording's markers as the analysis spells them."""
    events = [
        *_marker_rows(recording, known, rig, rows, meanings, private),
        *_look_rows(recording, rig, rows),
        *bad_rows(recording.require_eeg(), recording.bad_spans, rows),
    ]
    for event in events:
        event["sample"] = round(event["onset"] * rows.rate_hz)
        event["onset"] = round(float(event["onset"]), DECIMALS)
    return sorted(events, key=lambda event: event["onset"])


def write_events(stem: Path, events: list[Json], presentation: Json) -> None:
    needed = {name: c for name, c in _RARE_COLUMNS.items() if any(e.get(name) for e in events)}
    write_tsv(stem.with_name(f"{stem.name}_events.tsv"), events, [*_COLUMNS, *needed])
    kinds: dict[str, str] = {}
    values: dict[str, str] = {}
    for event in events:
        if (code := event.get("value")) is None:
            kinds[event["trial_type"]] = _UNCODED.get(
                event["trial_type"].removeprefix(ONE_CHANNEL), "The file marked it bad"
            )
        else:
            kinds[event["trial_type"]] = values[code] = event["description"]
    described = (
        _COLUMNS
        | needed
        | {
            column: _COLUMNS[column] | {"Levels": dict(sorted(levels.items()))}
            for column, levels in (("trial_type", kinds), ("value", values))
            if levels
        }
    )
    described["StimulusPresentation"] = presentation
    write_json(stem.with_name(f"{stem.name}_events.json"), described)


def _marker_rows(
    recording: Recording,
    known: Sequence[Marker],
    rig: Rig,
    rows: SampleRows,
    meanings: Mapping[str, Meaning],
    private: bool,
) -> Iterator[Json]:
    markers = recording.markers
    streams = list(dict.fromkeys(marker.stream for marker in markers))
    counts = Counter(marker.code for marker in markers)
    for marker, own, shown in zip(
        markers, known, stimuli_shown(markers, recording.events), strict=True
    ):
        if not np.isfinite(marker.time_s):
            continue
        delay_ms = rig.delay_ms_of(own.code)
        unknown = Meaning(
            "marker" if own.code.startswith("{") else f"code_{own.code}",
            "The recording does not say",
        )
        meaning = meanings.get(own.code) or unknown
        # An event that comes once, as Net Station's SESS does, may describe the child.
        fields = dict(marker.fields) if private or counts[marker.code] > 1 or own != marker else {}
        yield {
            "onset": _onset_s(marker, delay_ms / 1000, rows),
            "duration": round((shown.duration_ms or 0) / 1000, 6),
            "trial_type": meaning.name,
            "description": meaning.description,
            "value": marker.code,
            "stimulus": shown.stimulus,
            "rotation_deg": shown.rotation_deg,
            "block": shown.block,
            "dropped_frames": shown.dropped_frames,
            "delay_ms": delay_ms,
            "marker_stream": streams.index(marker.stream) + 1,
            "marker_fields": json.dumps(fields, ensure_ascii=False) if fields else None,
            "line_value": next(iter(marker.aliases), None),
        }


def _onset_s(marker: Marker, delay_s: float, rows: SampleRows) -> float:
    if marker.sample is None:
        return float(rows.onset_s(np.array(marker.time_s + delay_s)))
    nearest = int(np.clip(round(marker.sample), 0, len(rows.rows) - 1))
    return float(marker.sample + rows.rows[nearest] - nearest) / rows.rate_hz + delay_s


def _look_rows(recording: Recording, rig: Rig, rows: SampleRows) -> Iterator[Json]:
    for event in recording.events:
        if event.details["event"] == "hand_look":
            yield {
                "onset": float(rows.onset_s(np.array(event.time_s + rig.amplifier_delay_ms / 1e3))),
                "duration": 0,
                "trial_type": "look_on" if event.details.get("looking") else "look_off",
            }
