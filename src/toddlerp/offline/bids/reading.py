"""A BIDS run as input: ours as it was recorded, another lab's as its sidecars describe it."""

from dataclasses import replace
from pathlib import Path

from toddlerp.erp.settings.analysis import Analysis
from toddlerp.errors import UserError
from toddlerp.files.sidecars import sidecar
from toddlerp.hardware_configs.rig import Rig
from toddlerp.offline.bids.gaze import read_gaze
from toddlerp.offline.bids.provenance import read_provenance
from toddlerp.offline.bids.restoring import restore_recording
from toddlerp.offline.bids.text_files import as_number
from toddlerp.offline.scoring.cleaned_epochs import CleanedRun
from toddlerp.recordings.doubts import doubts_about
from toddlerp.recordings.readers import read_recording
from toddlerp.recordings.recording import Recording


def bids_rig(path: Path, given: Rig | None) -> Rig:
    """The rig to analyse a run with. In our export, the delays are settled."""
    if ours := read_provenance(path):
        if given is None:
            return ours.rig
        own = ours.rig
        named = {"channels", "reference_channel", "mains_hz", "net"}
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
    run = CleanedRun.cut(read_bids_run(path, rig, analysis), number, analysis, rig)
    if not (ours := read_provenance(path)):
        return run
    doubts = (*run.checks.doubts, *ours.doubts)
    return replace(run, checks=replace(run.checks, intervals=ours.intervals, doubts=doubts))


def read_bids_run(path: Path, rig: Rig, analysis: Analysis) -> Recording:
    if ours := read_provenance(path):
        recording = restore_recording(path, ours, rig, analysis)
        return replace(recording, notes=[*recording.notes, *doubts_about(recording, rig)])
    recording = read_recording(path, rig)
    try:
        return replace(recording, gaze=read_gaze(path, is_ours=False))
    except UserError as error:
        return replace(recording, notes=[*recording.notes, f"Gaze was not read. {error}"])
