"""Our own entry in a run's eeg.json: the settings in force, and how to undo the export."""

from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from toddlerp.errors import UserError
from toddlerp.files.settings import explain
from toddlerp.files.sidecars import entities, is_bids_eeg, read_json
from toddlerp.hardware_configs.rig import Rig
from toddlerp.recordings.recording import StampAudit
from toddlerp.recordings.timing.intervals import Interval
from toddlerp.recordings.visit_folder import RunRecord, stored_record

KEY = "Toddlerp"


class Provenance(BaseModel):
    format_version: Literal[1] = 1
    rig: Rig
    record: dict[str, Any] | None  # of a run that toddlerp recorded
    rate_hz: float  # BrainVision keeps only a rounded interval
    recorded_s: list[float]  # the knots of `Clock`
    onsets_s: list[float]
    single_precision: bool  # of the recording's samples
    joins: list[int]
    unusable: dict[int, str]
    markers_on_samples: bool
    not_eeg: tuple[int, ...] = ()
    audit: StampAudit | None = None  # its times count from the first timestamp
    net: int | None = None
    delay_removed: bool = False
    # The verdict draws on these, and the dataset's other files do not hold them.
    intervals: tuple[Interval, ...] = ()
    doubts: tuple[str, ...] = ()


def read_provenance(eeg_file: Path) -> Provenance | None:
    """None for another lab's recording."""
    path = eeg_file.with_suffix(".json")
    if not (is_bids_eeg(eeg_file) and path.is_file() and (ours := read_json(path).get(KEY))):
        return None
    try:
        return Provenance.model_validate(ours)
    except ValidationError as error:
        raise _unreadable(path, explain(error, Provenance)) from error


def record_of(path: Path) -> RunRecord | None:
    """The settings that a recording of ours was made with, whether or not it has been exported."""
    ours = read_provenance(path)
    if not (ours and ours.record):
        return stored_record(path)
    named = entities(path)
    identity = {"subject": named["sub"], "session": named.get("ses", ""), "rig": ours.rig}
    try:
        return RunRecord.model_validate({"started": ""} | ours.record | identity)
    except ValidationError as error:
        raise _unreadable(path.with_suffix(".json"), explain(error, RunRecord)) from error


def _unreadable(path: Path, cause: str) -> UserError:
    return UserError(f"In {path}, under {KEY}: {cause} Use a newer toddlerp, or export again.")
