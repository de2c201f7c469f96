"""What the operator must be told at once, from the state of a run's processes."""

from collections.abc import Iterator

from toddlerp.errors import listing
from toddlerp.visit.crew import Crew


def missing_streams(crew: Crew) -> list[str]:
    streams, names = crew.heard("recorder", "streams"), crew.job.settings.rig.streams
    # Another program has no event stream, and the monitor does without gaze.
    needed = ("eeg", "markers", "gaze", "events") if crew.job.showing else ("eeg", "markers")
    found = listing(streams.get("names_seen") or [])
    missing = [
        f"No stream named '{names[role]}' was found. Start the program that sends it, or "
        f"correct the rig's {role}.stream. Streams found: {found}."
        for role in needed
        if role in names and role not in streams.get("connected", ())
    ]
    if not missing and "eeg" not in streams["flowing"]:
        return [f"The stream '{names['eeg']}' sends no samples. Start the amplifier."]
    return missing


def is_recording(crew: Crew) -> bool:
    stalled = crew.heard("recorder", "streams").get("stalled", ())
    return not (crew.died("recorder") or missing_streams(crew) or "eeg" in stalled)


def alarms(crew: Crew) -> Iterator[str]:
    """The gravest first."""
    streams = crew.heard("recorder", "streams")
    if "eeg" in streams.get("stalled", ()):
        yield "No EEG is arriving. Check the amplifier, its battery and its program."
    if refusal := streams.get("disk_refusal"):
        yield (
            f"The recording cannot be written ({refusal}), and is being held in memory. Free some "
            "space on the disk now, and leave toddlerp running."
        )
    yield from streams.get("problems", ())
    troubles = {role: crew.heard(role, "trouble").get("text") for role in crew.workers}
    yield from filter(None, troubles.values())
    if "gaze" in streams.get("stalled", ()) and not troubles.get("tracker"):
        yield "No gaze has arrived for a while. Check the tracker, or gate by hand."
    if crew.died("net_station"):
        yield f"{crew.failure('net_station')} The XDF file has all of the markers."
