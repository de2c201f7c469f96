"""A run's events.tsv and events.json: markers with their delays added, and gaps."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from toddlerp.files.sidecars import Json
from toddlerp.hardware_configs.rig import Rig
from toddlerp.offline.bids.clock import SampleRows
from toddlerp.offline.bids.text_files import write_json, write_tsv
from toddlerp.recordings.code_meanings import Meaning
from toddlerp.recordings.recording import Marker, Recording
from toddlerp.recordings.trials.stimuli_shown import stimuli_shown

GAP = "BAD_ACQ_SKIP"  # MNE neither filters nor cuts epochs across a span of this name
DECIMALS = 10  # far finer than any clock, so that reading back moves no onset to another sample
_UNCODED = {
    GAP: "Samples were lost here. The EEG file holds a straight line in their place",
    "look_on": "The operator judged that the child began to look",
    "look_off": "The operator judged that the child looked away",
}
_COLUMNS: dict[str, Json] = {
    "onset": {
        "Description": "When the event shows in the EEG. delay_ms is already in it",
        "Units": "s",
    },
    "duration": {"Description": "Of a gap, or of a picture at full size", "Units": "s"},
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


def event_rows(
    recording: Recording, rig: Rig, rows: SampleRows, meanings: Mapping[str, Meaning]
) -> list[Json]:
    events = [*_marker_rows(recording, rig, rows, meanings), *_look_rows(recording, rig, rows)]
    events += [
        {"onset": gap.start / rows.rate_hz, "duration": len(gap) / rows.rate_hz, "trial_type": GAP}
        for gap in rows.gaps()
    ]
    for event in events:
        event["sample"] = round(event["onset"] * rows.rate_hz)
        event["onset"] = round(float(event["onset"]), DECIMALS)
    return sorted(events, key=lambda event: event["onset"])


def write_events(
    stem: Path, events: list[Json], meanings: Mapping[str, Meaning], presentation: Json
) -> None:
    write_tsv(stem.with_name(f"{stem.name}_events.tsv"), events, list(_COLUMNS))
    kinds: dict[str, str] = {}
    values: dict[str, str] = {}
    for event in events:
        if (code := event.get("value")) is None:
            kinds[event["trial_type"]] = _UNCODED[event["trial_type"]]
        else:
            kinds[event["trial_type"]] = values[code] = _meaning(code, meanings).description
    described = _COLUMNS | {
        column: _COLUMNS[column] | {"Levels": dict(sorted(levels.items()))}
        for column, levels in (("trial_type", kinds), ("value", values))
        if levels
    }
    described["StimulusPresentation"] = presentation
    write_json(stem.with_name(f"{stem.name}_events.json"), described)


def _meaning(code: str, meanings: Mapping[str, Meaning]) -> Meaning:
    return meanings.get(code) or Meaning(f"code_{code}", "The recording does not say")


def _marker_rows(
    recording: Recording, rig: Rig, rows: SampleRows, meanings: Mapping[str, Meaning]
) -> Iterator[Json]:
    markers = [marker for marker in recording.markers if np.isfinite(marker.time_s)]
    streams = list(dict.fromkeys(marker.stream for marker in markers))
    for marker, shown in zip(markers, stimuli_shown(markers, recording.events), strict=True):
        delay_ms = rig.delay_ms_of(marker.code)
        yield {
            "onset": _onset_s(marker, delay_ms / 1000, rows),
            "duration": round((shown.duration_ms or 0) / 1000, 6),
            "trial_type": _meaning(marker.code, meanings).name,
            "value": marker.code,
            "stimulus": shown.stimulus,
            "rotation_deg": shown.rotation_deg,
            "block": shown.block,
            "dropped_frames": shown.dropped_frames,
            "delay_ms": delay_ms,
            "marker_stream": streams.index(marker.stream) + 1,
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
