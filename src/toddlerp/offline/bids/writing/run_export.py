"""One recording as the files of one BIDS run."""

from dataclasses import dataclass
from pathlib import Path

import mne_bids
import numpy as np

from toddlerp.erp.settings.analysis import Analysis
from toddlerp.files.sidecars import Json, read_json
from toddlerp.files.text import blaming
from toddlerp.hardware_configs.rig import Rig
from toddlerp.offline.bids.clock import SampleRows
from toddlerp.offline.bids.events import event_rows, write_events
from toddlerp.offline.bids.gaze import write_gaze
from toddlerp.offline.bids.provenance import KEY, Provenance
from toddlerp.offline.bids.text_files import MISSING, write_json
from toddlerp.offline.bids.writing.eeg_files import write_eeg, write_timestamps
from toddlerp.offline.bids.writing.labels import Labels, label
from toddlerp.offline.bids.writing.privacy import shareable_record, shareable_rig
from toddlerp.recordings.code_meanings import code_meanings
from toddlerp.recordings.readers import read_recording
from toddlerp.recordings.recording import Recording
from toddlerp.recordings.visit_folder import RunRecord, rig_for, stored_record

_USUAL_PX = (1920, 1080)
ASSUMED_PX = (
    "BIDS needs the screen's pixels, which were not recorded, so 1920 by 1080 is given and marked "
    "as assumed. Gaze does not depend on it. Give the true figures with --screen-px."
)


@dataclass(frozen=True)
class Choices:
    analysis: Analysis | None
    rig: Rig | None
    screen_px: tuple[int, int] | None
    private: bool


def export_run(
    path: Path, number: int, labels: Labels, choices: Choices, root: Path
) -> tuple[Path, list[str]]:
    """Write a run into the dataset at ``root``. Returns its EEG file, and notes."""
    with blaming(path):
        record, rig = stored_record(path), rig_for(path, choices.rig)
    recording = read_recording(path, rig)
    eeg, notes = recording.require_eeg(), list(recording.notes)
    analysis = choices.analysis or (record.analysis if record else None)
    if record and choices.analysis:
        record = record.model_copy(update={"analysis": choices.analysis})
    rows, tasks = SampleRows.of(eeg), _tasks(record)
    protocol, task_codes = (record.protocol, record.task_codes) if record else (None, {})
    meanings = code_meanings(protocol, task_codes, analysis)
    events = event_rows(recording, rig, rows, meanings)
    where = mne_bids.BIDSPath(
        *labels,
        task=label(tasks[0]) if len(tasks) == 1 else "battery" if tasks else "unnamed",
        run=f"{number:02d}",
        datatype="eeg",
        root=root,
    )
    with blaming(path):
        not_scalp = {eeg.layout.column(name) for name in (analysis and analysis.not_scalp) or ()}
    header = write_eeg(where, eeg, rows, events, rig, not_scalp)
    stem = header.with_name(header.stem.removesuffix("_eeg"))
    write_timestamps(stem, eeg, rows)

    presentation = _presentation(recording, record, rig, choices.screen_px)
    if (gaze := recording.gaze) and np.ptp(gaze.times_s) > 0:
        # The EEG is late by the amplifier's delay, so on its clock everything else is too.
        onsets_s = rows.onset_s(gaze.times_s + rig.amplifier_delay_ms / 1000)
        is_measured = presentation["ScreenSize"] != MISSING
        write_gaze(stem, onsets_s, gaze.eyes_xy, recording, is_measured)
        if is_measured and presentation["ScreenResolution"] == MISSING:
            presentation |= {"ScreenResolution": _USUAL_PX, "ScreenResolutionAssumed": True}
    write_events(stem, events, meanings, presentation)
    if "ScreenResolutionAssumed" in presentation:
        notes.append(ASSUMED_PX)

    ours = Provenance(
        rig=rig if choices.private else shareable_rig(rig),
        record=_stored(record, choices.private) if record else None,
        rate_hz=rows.rate_hz,
        recorded_s=rows.clock.recorded_s.tolist(),
        onsets_s=rows.clock.onsets_s.tolist(),
        single_precision=eeg.values_uv.itemsize == 4,
        joins=list(eeg.joins),
        unusable=eeg.layout.unusable,
        markers_on_samples=any(marker.sample is not None for marker in recording.markers),
        not_eeg=eeg.layout.not_eeg,
        audit=eeg.audit and eeg.audit.counted_from(rows.origin_s),
    )
    facts: Json = {KEY: ours.model_dump(mode="json")}
    if record:
        facts["SoftwareVersions"] = f"toddlerp {record.software_version}"
    if record and tasks:
        simulated = " The child and the devices were simulated." if record.simulated else ""
        facts["TaskDescription"] = f"toddlerp's tasks: {', '.join(tasks)}.{simulated}"
    write_json(header.with_suffix(".json"), read_json(header.with_suffix(".json")) | facts)
    return header, notes


def _stored(record: RunRecord, private: bool) -> Json:
    return record.model_dump(mode="json", exclude={"rig"}) if private else shareable_record(record)


def _tasks(record: RunRecord | None) -> list[str]:
    return list(dict.fromkeys(record.protocol["order"])) if record and record.protocol else []


def _presentation(
    recording: Recording, record: RunRecord | None, rig: Rig, screen_px: tuple[int, int] | None
) -> Json:
    screen = rig.screen
    start = next((e.details for e in recording.events if e.details["event"] == "visit_start"), {})
    size_cm = (screen.width_cm, screen.height_cm)
    facts: Json = {
        "ScreenDistance": screen.distance_cm / 100,
        "ScreenOrigin": ["top", "left"],
        "ScreenResolution": start.get("screen_px") or screen.window_px or screen_px or MISSING,
        "ScreenSize": [round(cm / 100, 6) for cm in size_cm if cm] if all(size_cm) else MISSING,
    }
    if "refresh_hz" in start:
        facts["ScreenRefreshRate"] = start["refresh_hz"]
    if record and record.protocol:
        facts |= {"SoftwareName": "toddlerp", "SoftwareVersion": record.software_version}
    return facts
