"""What the supervisor tells each of a visit's processes when it starts them."""

from pathlib import Path

from pydantic import BaseModel

from toddlerp.recordings.visit_folder import RunRecord
from toddlerp.visit.page.address import Address


class Showing(BaseModel):
    """How a run is presented, beyond what its settings say."""

    durations_s: dict[str, float]  # of each video
    video_sizes_px: dict[str, tuple[int, int]]
    videos_with_sound: list[str]
    window: bool = True
    sound: bool = True
    prepare: bool = False
    seconds: float | None = None
    start: tuple[int, int] = (0, 0)  # the step, and how much of it is done


class Job(BaseModel):
    settings: RunRecord
    run_file: Path = Path()  # set once the run has been claimed
    second_copy: Path | None = None
    listen_s: float = 3.0  # to the streams, in the preflight
    address: Address | None = None  # of the page; None for no monitor
    showing: Showing | None = None  # None if another program presents
    channels: tuple[str, ...] = ()  # that the preflight looks for
    disk_folder: Path = Path()
    is_demo: bool = False  # it skips the checks of the streams, and can do without a window
    wait_at_checks: bool = False  # they are repeated until the operator goes on
    may_unblind: bool = False
    study: Path | None = None  # whose words the page uses
    stop_when_idle_s: float | None = None
    faults: list[str] = []
    background: Path | None = None  # real EEG for the simulated child
    gaze_rate_hz: float = 60.0  # of a simulated tracker

    @property
    def copies(self) -> list[Path]:
        return [self.run_file, self.second_copy] if self.second_copy else [self.run_file]
