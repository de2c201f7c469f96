"""What `check` and `timing` print."""

import json
from dataclasses import asdict
from pathlib import Path

from toddlerp.acquisition.findings import Finding
from toddlerp.cli.following import say_finding, stopped_by_signals
from toddlerp.cli.terminal import say, warn
from toddlerp.hardware_configs.rig import Rig
from toddlerp.recordings.timing.delays import measure_delays
from toddlerp.visit.events import Progress
from toddlerp.visit.handle import Visit

_STEADY_SD_MS = 3.0


def say_checks(visit: Visit, as_json: bool) -> int:
    """Print a check's findings, and return the exit status."""
    findings = []
    with stopped_by_signals(visit), visit:
        for event in visit.events():
            if isinstance(event, Finding):
                findings.append(event)
            elif isinstance(event, Progress) and event.text:
                (warn if as_json else say)(event.text)
    if not findings:
        say("Stopped before the checks were done.")
        return 130
    n_failed = sum(finding.status == "failed" for finding in findings)
    if as_json:
        say(json.dumps(list(map(asdict, findings)), indent=2))
    else:
        for finding in findings:
            say_finding(finding)
        say(f"Not ready: {n_failed} failed." if n_failed else "Ready for a visit.")
    return 2 if n_failed else 0


def say_delays(recording: Path, rig: Rig, light: str | None, sound: str | None) -> None:
    lines = []
    for section, delay in measure_delays(recording, rig, light, sound):
        low_ms, high_ms = delay.range_ms
        say(
            f"{section}: {delay.median_ms:.1f} ms from marker to {delay.channel} (SD "
            f"{delay.sd_ms:.1f}, from {low_ms:.1f} to {high_ms:.1f}; {delay.n_found} of "
            f"{delay.n_presented} found)."
        )
        if delay.sd_ms > _STEADY_SD_MS:
            say(
                "That jitter blurs peaks, and no setting undoes it. Close other programs, and "
                "check the drivers."
            )
        lines += [f"[{section}]", f"delay_ms = {delay.median_ms:.1f}"]
    own_ms = rig.amplifier_delay_ms
    say(f"The amplifier's own {own_ms:g} ms is not part of these. Put them in the rig:\n")
    say("\n".join(lines))
