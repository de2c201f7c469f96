"""What of a run's record may leave the lab. Whatever is not named here stays behind."""

from collections.abc import Iterable
from datetime import date, datetime, timedelta
from pathlib import PureWindowsPath
from typing import Any

from toddlerp.hardware_configs.rig import Rig
from toddlerp.recordings.visit_folder import RunRecord

FIRST_VISIT = date(1920, 1, 1)  # BIDS asks that shifted dates lie before 1926
WITHHELD_REASON = "by the lab"
_RECORD = {"software_version", "simulated", "seed", "analysis", "protocol", "drawn_faces"}
_RIG: dict[str, Any] = {
    "eeg": {"device", "channels", "rate_hz", "reference_channel", "mains_hz", "delay_ms", "net"},
    "egi": True,
    "screen": True,
    "sound": {"delay_ms", "codes"},
}


def shareable_record(record: RunRecord) -> dict[str, Any]:
    shared = record.model_dump(
        mode="json", include=_RECORD | {"stimuli_sha256", "task_codes", "simulation_notes"}
    )
    return dict(_without_folders(shared))


def shareable_rig(rig: Rig) -> Rig:
    """Streams and devices are often named after a computer or a serial number."""
    return Rig.model_validate(rig.model_dump(include=_RIG))


def without_folder(text: str) -> str:
    """A whole path names its owner's account, so only the file's name is kept."""
    path = PureWindowsPath(text)  # which knows both kinds of slash
    return path.name if path.root and path.name else text


def _without_folders(value: Any) -> Any:
    if isinstance(value, dict):
        return {without_folder(key): _without_folders(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_without_folders(each) for each in value]
    return without_folder(value) if isinstance(value, str) else value


def date_shift(one_childs_runs: Iterable[datetime]) -> timedelta:
    """Every child's first visit falls on one day: intervals survive, with no key to keep."""
    return FIRST_VISIT - min((started.date() for started in one_childs_runs), default=FIRST_VISIT)
