"""`inspect` and `replay`."""

import json
from dataclasses import asdict
from pathlib import Path

import toddlerp
from toddlerp.acquisition import lsl_config
from toddlerp.cli.terminal import say, warn
from toddlerp.errors import listing
from toddlerp.files.text import blaming
from toddlerp.hardware_configs.rig import load_rig
from toddlerp.recordings.readers import read_recording
from toddlerp.recordings.visit_folder import rig_for


def inspect(path: Path, rig: str | None, as_json: bool) -> None:
    facts = toddlerp.inspect_recording(path, rig=rig)
    if as_json:
        say(json.dumps(asdict(facts), indent=2))
        return
    measured = f"{facts.measured_rate_hz:.3f} Hz" if facts.measured_rate_hz else "not"
    lines = {
        "channels": f"{len(facts.channels)}: {listing(facts.channels)}",
        "rate": f"{facts.rate_hz:g} Hz nominal, {measured} measured",
        "samples": f"{facts.n_samples} in {facts.duration_s:.1f} s",
        "markers": listing(f"{code[:40]} (×{count})" for code, count in facts.markers.items()),
        "gaps": listing(f"{gap.duration_s:.3f} s at {gap.start_s:.3f} s" for gap in facts.gaps),
        "gaze": f"{facts.n_gaze_samples} samples",
        "timing": " ".join(
            [f"{facts.timing.verdict}.", *facts.timing.evidence, *facts.timing.doubts]
        ),
    }
    for label, text in [*lines.items(), *(("note", note) for note in facts.notes)]:
        say(f"{label:<9}{text}")


def replay(path: Path, rig_name: str | None, name: str, speed: float, wait_s: float) -> None:
    from toddlerp.acquisition.replay import replay

    lsl_config.users_config()
    given = load_rig(rig_name) if rig_name else None
    with blaming(path):
        rig = rig_for(path, given)
        recording = read_recording(path, rig)
    for note in recording.notes:
        warn(f"Note: {note}")
    replay(recording, rig, name, speed, wait_s, say)
    say("Done.")
