"""Finding where an interrupted visit stopped."""

from typing import NamedTuple

from toddlerp.errors import UserError
from toddlerp.paradigms.battery import Progress
from toddlerp.paradigms.protocol import Protocol
from toddlerp.recordings.visit_folder import VisitFolder, stored_record
from toddlerp.recordings.xdf.follower import read_events


class Unfinished(NamedTuple):
    seed: int
    progress: Progress
    run_name: str


def find_unfinished(
    folder: VisitFolder, protocol: Protocol, simulated: bool = False
) -> Unfinished | None:
    """It is read from the recording itself, so a trial counts as shown only if it was stored."""
    for path in reversed(folder.runs()):
        record = stored_record(path)
        if not record or record.protocol is None or record.simulated != simulated:
            continue
        events = [
            event.details for event in read_events(path, record.rig) if "step" in event.details
        ]
        if not events:
            continue
        if any(event["event"] == "visit_end" and event["complete"] for event in events):
            return None
        progress = Progress(events[-1]["step"], events[-1]["done"])
        if progress == Progress():
            return None
        if Protocol.model_validate(record.protocol) != protocol:
            raise UserError(
                f"{path} stopped partway through another protocol than this one. Give the same "
                "protocol to go on from there, or add --restart to begin this one as a new run."
            )
        return Unfinished(record.seed or 0, progress, path.name)
    return None
