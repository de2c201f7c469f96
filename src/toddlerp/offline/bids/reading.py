"""A BIDS run as input: ours as it was recorded, another lab's as its sidecars describe it."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from toddlerp.erp.settings.analysis import Analysis, marker_code
from toddlerp.erp.trial import Trial
from toddlerp.errors import UserError, listing
from toddlerp.files.delimited import read_table
from toddlerp.files.sidecars import applicable, sidecar
from toddlerp.files.text import blaming
from toddlerp.hardware_configs.rig import Rig
from toddlerp.offline.bids.gaze import read_gaze
from toddlerp.offline.bids.provenance import read_provenance
from toddlerp.offline.bids.restoring import restore_recording
from toddlerp.offline.bids.text_files import as_number
from toddlerp.offline.scoring.cleaned_epochs import CleanedRun
from toddlerp.recordings.doubts import doubts_about
from toddlerp.recordings.readers import read_recording
from toddlerp.recordings.readers.bids_events import bids_events
from toddlerp.recordings.recording import Recording
from toddlerp.recordings.trials.run_trials import RunTrials

MARKED_BAD = "marked bad in channels.tsv"
_NOT_EEG = {
    *("EOG", "HEOG", "VEOG", "ECG", "EMG", "EYEGAZE", "PUPIL", "GSR", "PPG", "RESP", "TEMP"),
    *("AUDIO", "MISC", "SYSCLOCK", "TRIG"),
}


def bids_rig(path: Path, given: Rig | None) -> Rig:
    """The rig to analyse a run with. In our export, the delays are settled."""
    if ours := read_provenance(path):
        if given is None:
            return ours.rig
        own = ours.rig
        named = {"channels", "reference_channel", "mains_hz"}
        eeg = own.eeg.model_copy(update=given.eeg.model_dump(include=named, exclude_none=True))
        return own.model_copy(update={"eeg": eeg})
    rig, mains_hz = given or Rig(), as_number(sidecar(path, "eeg").get("PowerLineFrequency"))
    if rig.eeg.mains_hz or not mains_hz > 0:
        return rig
    return rig.model_copy(update={"eeg": rig.eeg.model_copy(update={"mains_hz": mains_hz})})


def delays_differ(one: Rig, other: Rig) -> bool:
    delays_ms = {(r.amplifier_delay_ms, r.screen.delay_ms, r.sound.delay_ms) for r in (one, other)}
    return len(delays_ms) > 1


def read_bids_trials(path: Path, number: int, analysis: Analysis, rig: Rig) -> CleanedRun:
    recording = _read_run(path, rig, analysis.codes)
    counts, notes = Counter(marker.code for marker in recording.markers), list(recording.notes)
    channels = recording.require_eeg().layout.channels
    bad, not_eeg = ([name for name in names if name in channels] for names in _channel_marks(path))
    analysis = analysis.model_copy(update={"not_scalp": (*(analysis.not_scalp or ()), *not_eeg)})
    run = RunTrials(number, analysis, rig, every_channel=True)
    if not analysis.codes.isdisjoint(counts):
        run.add(recording, last=True)
    if bad:
        notes.append(f"These channels are {MARKED_BAD}, and were not used: {listing(bad)}.")
    trials = [_with_bad_channels(trial, bad) for trial in run.trials]
    return replace(CleanedRun.of(run, counts, notes, recording.events), trials=trials)


def _read_run(path: Path, rig: Rig, codes: Collection[str]) -> Recording:
    """An event whose value is not among ``codes`` goes by its trial_type, if that is."""
    if ours := read_provenance(path):
        recording = restore_recording(path, ours, rig, codes)
        return replace(recording, notes=[*recording.notes, *doubts_about(recording, rig)])
    recording = read_recording(path, rig)
    rate_hz, notes = recording.require_eeg().layout.rate_hz, list(recording.notes)
    kinds = {
        (round(event.onset_s * rate_hz), marker_code(event.label)): marker_code(event.kind)
        for event in bids_events(path)[0]
        if marker_code(event.kind) in codes and marker_code(event.label) not in codes
    }
    markers = [
        replace(marker, code=kinds.get((round(marker.time_s * rate_hz), marker.code), marker.code))
        for marker in recording.markers
    ]
    try:
        gaze = read_gaze(path, is_ours=False)
    except UserError as error:
        gaze = None
        notes.append(f"Gaze was not read. {error}")
    return replace(recording, markers=markers, gaze=gaze, notes=notes)


def _channel_marks(path: Path) -> tuple[list[str], list[str]]:
    """The channels that channels.tsv calls bad, and those that it says are not EEG."""
    if not (files := applicable(path, "channels.tsv")):
        return [], []
    with blaming(files[-1]):
        table = read_table(files[-1], ["name"], typed_by_hand=True)
        statuses, kinds = (table.texts(table.find(column)) for column in ("status", "type"))
    rows = list(zip(table.texts(table.key_column), statuses, kinds, strict=True))
    bad = [name for name, status, _ in rows if status.casefold() == "bad"]
    return bad, [name for name, _, kind in rows if kind.upper() in _NOT_EEG]


def _with_bad_channels(trial: Trial, bad: Collection[str]) -> Trial:
    if trial.epoch is None:
        return trial
    marked = {label: MARKED_BAD for label in trial.epoch.channels.labels if label in bad}
    return replace(trial, epoch=replace(trial.epoch, bad=trial.epoch.bad | marked))
