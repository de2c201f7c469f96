"""What the supervisor tells each of a visit's processes when it starts them."""

from pathlib import Path

from pydantic import BaseModel

from toddlerp.acquisition.visit_folder import RunRecord


class Job(BaseModel):
    settings: RunRecord
    run_file: Path = Path()  # set once the run has been claimed
    port: int
    window: bool = True
    seconds: float | None = None
    stop_when_idle_s: float | None = None
