"""What the supervisor tells each of a visit's processes when it starts them."""

from pathlib import Path

from pydantic import BaseModel

from toddlerp.paradigms.showing import Showing
from toddlerp.recordings.visit_folder import RunRecord
from toddlerp.visit.page.address import Address


class Job(BaseModel):
    settings: RunRecord
    run_file: Path = Path()  # set once the run has been claimed
    address: Address | None = None  # of the page; None for no monitor
    showing: Showing | None = None  # None if another program presents
    channels: tuple[str, ...] = ()  # that the preflight looks for
    disk_folder: Path = Path()
    skip_preflight: bool = False
    stop_when_idle_s: float | None = None
    faults: list[str] = []
    gaze_rate_hz: float = 60.0  # of a simulated tracker
