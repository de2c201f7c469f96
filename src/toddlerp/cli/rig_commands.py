"""`check`, `timing` and `simulate-devices`."""

import json
import tempfile
from contextlib import ExitStack
from dataclasses import asdict, replace
from datetime import datetime
from pathlib import Path

from toddlerp.acquisition.findings import Finding
from toddlerp.cli.live_commands import (
    lsl_environment,
    presenting,
    record_run,
    require_possible_faults,
)
from toddlerp.cli.terminal import say, say_findings, stop_requests
from toddlerp.errors import UserError
from toddlerp.hardware_configs.rig import Rig, load_rig
from toddlerp.paradigms.preflight import check_stimuli
from toddlerp.paradigms.protocol import Protocol, load_protocol
from toddlerp.paradigms.stimuli.library import Library
from toddlerp.paradigms.task_settings import TimingSettings
from toddlerp.recordings import codes
from toddlerp.recordings.visit_folder import RunRecord, VisitFolder
from toddlerp.simulation.child.cap import simulated_rig
from toddlerp.visit.crew import Crew, ProcessDiedError
from toddlerp.visit.job import Job
from toddlerp.visit.supervisor import Supervisor

_STEADY_SD_MS = 3.0


def check(rig_name: str, protocol_name: str | None, out: Path, wait_s: float, as_json: bool) -> int:
    rig, (protocol, analysis) = load_rig(rig_name), load_protocol(protocol_name or "fasterp")
    rig.require("check", "eeg.stream", "markers.stream")
    rig = simulated_rig(rig, analysis) if rig.eeg.simulated else rig
    rig = rig.model_copy(update={"eeg": rig.eeg.model_copy(update={"wait_s": wait_s})})
    presents = bool(rig.screen.width_cm and rig.screen.height_cm)  # else it is a rig for `monitor`
    library = Library.of(protocol)
    findings = list(check_stimuli(protocol, library)) if presents or protocol_name else []
    # With a file missing, the screen and the speaker can still be tried on the built-in stimuli.
    job = presenting(rig, Protocol() if library.problems else protocol, analysis, ("check", ""), 0)
    job.disk_folder, job.channels = out, analysis.channels if protocol_name else ()
    job.showing = job.showing if presents else None
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        stop_requests() as requests,
    ):
        job.run_file = Path(folder, "run-01.xdf")
        supervisor = Supervisor(job, lsl_environment(rig.eeg.simulated), False, requests)
        try:
            findings += supervisor.preflight(thorough=True)
        except ProcessDiedError as error:
            log = job.run_file.with_suffix(".log").read_text("utf-8", "replace").strip()
            findings.append(
                Finding("software", "failed", str(error).split(";")[0] + ".", log[-300:])
            )
        finally:
            interrupted = bool(requests)
            supervisor.close()
    if interrupted:
        say("Stopped before the checks were done.")
        return 130
    if not presents:  # the other program may open its outlet only when its task starts
        findings = [
            replace(f, status="warning") if f.check == "markers" and "No stream" in f.message else f
            for f in findings
        ]
    n_failed = sum(finding.status == "failed" for finding in findings)
    if as_json:
        say(json.dumps(list(map(asdict, findings)), indent=2))
    else:
        say_findings(findings)
        say(f"Not ready: {n_failed} failed." if n_failed else "Ready for a visit.")
    return 2 if n_failed else 0


def timing(
    rig_name: str, light: str | None, sound: str | None, repeats: int, out: Path | None
) -> int:
    from toddlerp.acquisition.delays import DIN

    if not (light or sound):
        raise UserError(
            "Name the channel of a photodiode with --light, or of an audio cable with "
            "--sound, as in --light P8 or --light DIN1."
        )
    rig = load_rig(rig_name)
    rig.require("timing", "eeg.stream", "markers.stream", "screen.width_cm", "screen.height_cm")
    rig = rig.model_copy(update={"gaze": None, "net_station": None})
    counts = TimingSettings(flashes=repeats * bool(light), clicks=repeats * bool(sound))
    protocol = Protocol(order=("timing",), timing=counts)
    job = presenting(rig, protocol, load_protocol("fasterp")[1], ("timing", ""), None)
    job.channels = tuple(name for name in (light, sound) if name and not DIN.fullmatch(name))
    folder = VisitFolder(out or Path("toddlerp-timing", f"{datetime.now():%Y-%m-%d-%H%M%S}"))
    return record_run(folder, job, False, lambda path: _say_delays(path, rig, light, sound))


def _say_delays(path: Path, rig: Rig, light: str | None, sound: str | None) -> None:
    from toddlerp.acquisition.delays import measure_delay
    from toddlerp.recordings.readers import read_recording

    recording, lines = read_recording(path, rig), []
    for section, channel, code in (
        ("screen", light, codes.TEST_FLASH),
        ("sound", sound, codes.TEST_CLICK),
    ):
        if channel:
            delay = measure_delay(recording, code, channel, rig)
            say(
                f"{section}: {delay.median_ms:.1f} ms from marker to {channel} (SD "
                f"{delay.sd_ms:.1f}, from "
                f"{delay.range_ms[0]:.1f} to {delay.range_ms[1]:.1f}; {delay.n_found} of "
                f"{delay.n_presented} found)."
            )
            if delay.sd_ms > _STEADY_SD_MS:
                say(
                    "That jitter blurs peaks, and no setting undoes it. Close other "
                    "programs, and check the drivers."
                )
            lines += [f"[{section}]", f"delay_ms = {delay.median_ms:.1f}"]
    say(
        f"The amplifier's own {rig.amplifier_delay_ms:g} ms is not part of these. Put them in "
        "the rig:\n"
    )
    say("\n".join(lines))


def simulate_devices(rig_name: str, faults: list[str], seed: int) -> int:
    from toddlerp.simulation.devices.net_station import SimulatedNetStation

    rig, (_, analysis) = load_rig(rig_name), load_protocol("fasterp")
    rig.require("simulate-devices", "eeg.stream", "markers.stream")
    require_possible_faults(faults, rig)
    job = Job(
        settings=RunRecord(subject="", session="", seed=seed, rig=rig, analysis=analysis),
        faults=faults,
    )
    with ExitStack() as stack:
        requests = stack.enter_context(stop_requests())
        job.run_file = Path(stack.enter_context(tempfile.TemporaryDirectory()), "run-01.xdf")
        if rig.net_station:
            stack.enter_context(SimulatedNetStation(rig.net_station))
        crew = Crew(job, lsl_environment(simulated=True))
        crew.start("child")
        stack.callback(crew.stop, "child")
        while not requests:
            if any(report["kind"] == "ready" for _, report in list(crew.reports())):
                say(f"Sending simulated EEG as '{rig.eeg.stream}'. Ctrl-C ends it.")
            if crew.died("child"):
                raise UserError(str(crew.failure("child")))
    return 0
