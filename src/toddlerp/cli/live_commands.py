"""`demo`, `run` and `monitor`: each records one run of a visit, then analyses the visit."""

import secrets
from datetime import datetime
from pathlib import Path
from random import Random

import toddlerp
from toddlerp.acquisition import lsl_config
from toddlerp.acquisition.rig import Rig, load_rig
from toddlerp.acquisition.visit_folder import (
    RunRecord,
    VisitFolder,
    identity_from_folders,
    log_file,
)
from toddlerp.cli.analysis_commands import say_scores
from toddlerp.cli.job import Job
from toddlerp.cli.supervisor import ProcessDiedError, Supervisor
from toddlerp.cli.terminal import say, stop_requests, warn
from toddlerp.errors import UserError
from toddlerp.files.settings import load_analysis
from toddlerp.online_qc.port import choose_port
from toddlerp.paradigms.fasterp_order import plan_blocks
from toddlerp.paradigms.protocol import load_protocol


def demo(
    out: Path | None,
    seconds: float,
    protocol: str,
    seed: int | None,
    window: bool,
    browser: bool,
    port: int | None,
) -> int:
    # Stream names of its own, so that two demos at once do not hear each other.
    rig = load_rig("simulated").model_dump()
    for section in ("eeg", "markers", "gaze"):
        rig[section]["stream"] += f"-{secrets.token_hex(3)}"
    folder = VisitFolder(out or Path("toddlerp-demo", f"{datetime.now():%Y-%m-%d-%H%M%S}"))
    subject, session = identity_from_folders(folder.path) or ("demo", "01")
    settings = _presented(Rig.model_validate(rig), protocol, subject, session, seed)
    settings.simulated = True
    job = Job(settings=settings, port=choose_port(port), window=window, seconds=seconds)
    confined = {lsl_config.VARIABLE: lsl_config.users_config() or str(lsl_config.LOOPBACK_FILE)}
    return _record_run(folder, job, browser, confined)


def run(
    rig_name: str,
    protocol: str,
    subject: str,
    session: str,
    study: Path,
    seed: int | None,
    browser: bool,
    port: int | None,
) -> int:
    rig = load_rig(rig_name)
    rig.require("run", "eeg.stream", "markers.stream", "gaze.stream")
    rig.require("run", "screen.width_cm", "screen.height_cm")
    folder = VisitFolder.in_study(study, subject, session)
    settings = _presented(rig, protocol, subject, session, seed)
    return _record_run(folder, Job(settings=settings, port=choose_port(port)), browser, {})


def monitor(
    rig_name: str,
    analysis: str,
    out: Path,
    browser: bool,
    port: int | None,
    stop_when_idle_s: float | None,
) -> int:
    rig = load_rig(rig_name)
    rig.require("monitor", "eeg.stream", "markers.stream")
    subject, session = identity_from_folders(out) or (out.resolve().name, "")
    settings = RunRecord(
        subject=subject, session=session, rig=rig, analysis=load_analysis(analysis)
    )
    job = Job(settings=settings, port=choose_port(port), stop_when_idle_s=stop_when_idle_s)
    return _record_run(VisitFolder(out), job, browser, {})


def _presented(
    rig: Rig, protocol_name: str, subject: str, session: str, seed: int | None
) -> RunRecord:
    protocol, analysis = load_protocol(protocol_name)
    seed = secrets.randbelow(2**31) if seed is None else seed
    plan_blocks(protocol.fasterp, Random(seed))  # refuses impossible counts before anything starts
    return RunRecord(
        subject=subject,
        session=session,
        seed=seed,
        rig=rig,
        analysis=analysis,
        protocol=protocol.model_dump(mode="json"),
    )


def _record_run(folder: VisitFolder, job: Job, browser: bool, environment: dict[str, str]) -> int:
    """Returns the exit status."""
    lsl_config.users_config()
    presents = job.settings.protocol is not None
    status = 0
    with stop_requests() as requests:
        job.run_file = folder.add_run(job.settings)
        supervisor = Supervisor(job, environment, browser, requests)
        try:
            try:
                supervisor.present() if presents else supervisor.record_other_program()
            except (UserError, ProcessDiedError) as error:
                warn(f"Error: {error}")
                status = 2 if isinstance(error, UserError) else 1
            finally:
                supervisor.close()
            if not supervisor.recorded_anything:
                folder.withdraw_run(job.run_file)
                if status != 1:
                    log_file(job.run_file).unlink(missing_ok=True)
                say("Nothing was recorded.")
                return status
            say(f"The recording is {job.run_file}")
            if supervisor.mistake:
                return 2
            if presents and not supervisor.showed_a_trial:
                say("No trial was shown.")
                return status
            say_scores(toddlerp.analyze(folder.path, out=folder.path))
            return status
        finally:
            supervisor.close_page()
