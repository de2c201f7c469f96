"""What the operator must be told at once, from the state of a run's processes."""

from collections.abc import Iterator

from toddlerp.errors import listing
from toddlerp.visit.crew import Crew
from toddlerp.visit.messages import Role, Trouble


def missing_streams(crew: Crew) -> list[str]:
    streams, names = crew.streams, crew.job.settings.rig.streams
    # Another program has no event stream, and the monitor does without gaze.
    needed = ("eeg", "markers", "gaze", "events") if crew.job.showing else ("eeg", "markers")
    excused = {check for each in crew.job.settings.overrides for check in each["checks"]}
    missing = [
        f"No stream named '{names[role]}' was found. Start the program that sends it, or "
        f"correct the rig's {role}.stream. Streams found: {listing(streams.names_seen)}."
        for role in needed
        if role in names and role not in (*streams.connected, *excused)
    ]
    if not missing and "eeg" not in streams.flowing:
        return [f"The stream '{names['eeg']}' sends no samples. Start the amplifier."]
    return missing


def is_recording(crew: Crew) -> bool:
    return not (crew.died(Role.RECORDER) or missing_streams(crew) or "eeg" in crew.streams.stalled)


def has_no_disk(crew: Crew) -> bool:
    return len(crew.streams.disk_troubles) == len(crew.job.copies)


def _disk_alarms(crew: Crew) -> Iterator[str]:
    troubles = crew.streams.disk_troubles
    sound = [path for path in crew.job.copies if str(path) not in troubles]
    for path, why in troubles.items():
        remedy = "Free some space there" if "full" in why else "Check that disk and its cable"
        if sound:
            yield f"{path} cannot be written ({why}). The visit is safe in {sound[0]}. {remedy}."
        else:
            yield (
                f"The recording cannot be written to {path} ({why}). {remedy} now, and leave "
                "toddlerp running: it holds in memory what the disk refuses."
            )


def trouble_of(crew: Crew, role: Role) -> str | None:
    return trouble.text if (trouble := crew.heard(role, Trouble)) else None


def camera_fault(crew: Crew) -> str:
    """Apart from the alarms, since it costs no EEG and must hide none of them."""
    if crew.died(Role.CAMERA):
        return f"{crew.failure(Role.CAMERA)} The EEG is unaffected."
    return trouble_of(crew, Role.CAMERA) or ""


def alarms(crew: Crew) -> Iterator[str]:
    """Each problem that stands now, the gravest first."""
    streams = crew.streams
    if "eeg" in streams.stalled:
        yield "No EEG is arriving. Check the amplifier, its battery and its program."
    yield from _disk_alarms(crew)
    yield from streams.problems
    yield from filter(None, (trouble_of(crew, r) for r in crew.workers if r != Role.CAMERA))
    if "gaze" in streams.stalled and not trouble_of(crew, Role.TRACKER):
        yield "No gaze has arrived for a while. Check the tracker, or gate by hand."
    if crew.died(Role.NET_STATION):
        yield f"{crew.failure(Role.NET_STATION)} The XDF file has all of the markers."
