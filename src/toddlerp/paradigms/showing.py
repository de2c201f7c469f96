"""How a run is presented, beyond what its settings say."""

from pydantic import BaseModel

from toddlerp.paradigms.battery import Progress
from toddlerp.paradigms.stimuli.library import Library


class Showing(BaseModel):
    library: Library
    window: bool = True
    sound: bool = True
    prepare: bool = False
    seconds: float | None = None
    start: Progress = Progress()
