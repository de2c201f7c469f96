"""One recording as the files of one BIDS run."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import mne_bids
import numpy as np

from toddlerp.erp.settings.analysis import Analysis
from toddlerp.errors import UserError
from toddlerp.files.sidecars import Json, read_json
from toddlerp.files.text import blaming
from toddlerp.hardware_configs.rig import Rig
from toddlerp.offline.bids.bad_spans import EXCLUDED, is_endless
from toddlerp.offline.bids.clock import SampleRows
from toddlerp.offline.bids.events import event_rows, write_events
from toddlerp.offline.bids.gaze import write_gaze
from toddlerp.offline.bids.provenance import KEY, Provenance
from toddlerp.offline.bids.text_files import MISSING, write_json
from toddlerp.offline.bids.writing.eeg_files import write_eeg, write_timestamps
from toddlerp.offline.bids.writing.labels import Labels, label
from toddlerp.offline.bids.writing.looks_and_ica import write_hand_looks
from toddlerp.offline.bids.writing.privacy import shareable_record, shareable_rig
from toddlerp.offline.scoring.cleaned_epochs import CleanedRun
from toddlerp.offline.scoring.exclusions import Exclusion
from toddlerp.recordings.code_meanings import code_meanings
from toddlerp.recordings.doubts import label_doubt
from toddlerp.recordings.markers.matching import CodeMatcher
from toddlerp.recordings.readers import read_recording
from toddlerp.recordings.readers.contents import with_stimuli_named_bad
from toddlerp.recordings.recording import BadSpan, Recording
from toddlerp.recordings.timing.intervals import Intervals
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
    path: Path,
    number: int,
    labels: Labels,
    choices: Choices,
    root: Path,
    exclusions: Sequence[Exclusion],
) -> tuple[Path, list[str]]:
    """Write a run into the dataset at ``root``. Returns its EEG file, and notes."""
    with blaming(path):
        record, rig = stored_record(path), rig_for(path, choices.rig)
    recording = read_recording(path, rig)
    eeg, notes = recording.require_eeg(), list(recording.notes)
    analysis = choices.analysis or (record.analysis if record else None)
    if record and choices.analysis:
        record = record.model_copy(update={"analysis": choices.analysis})
    recording = with_stimuli_named_bad(recording, analysis.codes if analysis else ())
    rows, tasks = SampleRows.of(eeg), _tasks(record)
    protocol, task_codes = (record.protocol, record.task_codes) if record else (None, {})
    meanings = code_meanings(protocol, task_codes, analysis)
    known = CodeMatcher(analysis).matched(recording.markers) if analysis else recording.markers
    with blaming(path):
        spans = [*recording.bad_spans, *_excluded(recording, exclusions, analysis, rig)]
    marked = replace(recording, bad_spans=spans)
    events = event_rows(marked, known, rig, rows, meanings, choices.private)
    where = mne_bids.BIDSPath(
        *labels,
        task=label(tasks[0]) if len(tasks) == 1 else "battery" if tasks else "unnamed",
        run=f"{number:02d}",
        datatype="eeg",
        root=root,
    )
    with blaming(path):
        not_scalp = {eeg.layout.column(name) for name in (analysis and analysis.not_scalp) or ()}
    bad = {eeg.layout.channels.index(s.channel) for s in spans if s.channel and is_endless(s)}
    header = write_eeg(where, eeg, rows, events, rig, not_scalp, bad)
    stem = header.with_name(header.stem.removesuffix("_eeg"))
    write_timestamps(stem, eeg, rows)

    presentation = _presentation(recording, record, rig, choices.screen_px)
    if (gaze := recording.gaze) and np.ptp(gaze.times_s) > 0:
        # The EEG is late by the amplifier's delay, so on its clock everything else is too.
        onsets_s = rows.onset_s(gaze.times_s + rig.amplifier_delay_ms / 1000)
        is_measured = presentation["ScreenSize"] != MISSING
        write_gaze(stem, onsets_s, gaze, recording, is_measured)
        if is_measured and presentation["ScreenResolution"] == MISSING:
            presentation |= {"ScreenResolution": _USUAL_PX, "ScreenResolutionAssumed": True}
    write_events(stem, events, presentation)
    if "ScreenResolutionAssumed" in presentation:
        notes.append(ASSUMED_PX)

    intervals = Intervals()
    intervals.add(recording.events)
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
        net=eeg.layout.net,
        delay_removed=eeg.layout.delay_removed,
        intervals=tuple(intervals.compared(protocol)),
        doubts=tuple(filter(None, [label_doubt(eeg.layout)])),
    )
    facts: Json = {KEY: ours.model_dump(mode="json")}
    if record:
        facts["SoftwareVersions"] = f"toddlerp {record.software_version}"
    if record and tasks:
        simulated = " The child and the devices were simulated." if record.simulated else ""
        facts["TaskDescription"] = f"toddlerp's tasks: {', '.join(tasks)}.{simulated}"
    write_json(header.with_suffix(".json"), read_json(header.with_suffix(".json")) | facts)
    write_hand_looks(header, number, recording, rig)
    return header, notes


def _excluded(
    recording: Recording, exclusions: Sequence[Exclusion], analysis: Analysis | None, rig: Rig
) -> Iterator[BadSpan]:
    """The lab's exclusions as spans. A trial's is its onset, which spares its neighbours."""
    eeg = recording.require_eeg()
    origin_s, onsets_s = float(eeg.times_s[0]), {}
    if analysis and any(each.trial is not None for each in exclusions):
        with suppress(UserError):  # the visit's scores report it
            trials = CleanedRun.cut(recording, 0, analysis, rig).trials
            onsets_s = {t.number: t.onset_s for t in trials if t.onset_s is not None}
    for each in exclusions:
        start_s, end_s = each.span_s or (-math.inf, math.inf)
        if each.trial is not None:
            if each.trial not in onsets_s:
                continue
            start_s = end_s = onsets_s[each.trial]
        label = eeg.layout.channels[eeg.layout.column(each.channel)] if each.channel else ""
        yield BadSpan(origin_s + start_s, origin_s + end_s, EXCLUDED, label)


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
