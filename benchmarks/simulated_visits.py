"""What the benchmarks on simulated children share."""

from pathlib import Path

from toddlerp.erp.visit_scores import score_visit
from toddlerp.hardware_configs.rig import load_rig
from toddlerp.online_qc.live_visit import LiveVisit
from toddlerp.paradigms.protocol import Protocol, load_protocol
from toddlerp.recordings.readers import read_recording
from toddlerp.recordings.trials.run_trials import RunTrials
from toddlerp.recordings.visit_folder import RunRecord
from toddlerp.simulation.child.cap import simulated_rig
from toddlerp.simulation.virtual_visit import VirtualVisit


def run_record(protocol="fasterp", rig="simulated", analysis=None, seed=0, **sections):
    """``sections`` change the protocol's settings."""
    settings, own_analysis = load_protocol(protocol)
    table = settings.model_dump()
    for key, value in sections.items():
        table[key] = table[key] | value if isinstance(value, dict) else value
    analysis = analysis or own_analysis
    return RunRecord(
        subject="001",
        session="01",
        simulated=True,
        seed=seed,
        rig=simulated_rig(load_rig(rig), analysis),
        analysis=analysis,
        protocol=Protocol.model_validate(table).model_dump(mode="json"),
    )


def offline_scores(path: Path, record):
    recording = read_recording(path, record.rig)
    run = RunTrials(1, record.analysis, record.rig, every_channel=True)
    run.add(recording, last=True)
    return score_visit(run.trials, record.analysis, run.rate_hz)


def followed(path: Path, record, who, step_s):
    """Yield the visit and the monitor's view of it after each step, with adaptive mode wired in."""
    with path.open("wb", buffering=0) as file:
        visit, live, decided = VirtualVisit(file, record, who), LiveVisit(path, record), None
        while not visit.finished:
            visit.advance(step_s)
            live.update(last=visit.finished)
            if live.is_adaptive:
                command = live.adaptive_command()
                if (command["met"], command["unmet"]) != decided:
                    decided = command["met"], command["unmet"]
                    visit.commands.append(command)
            yield visit, live
