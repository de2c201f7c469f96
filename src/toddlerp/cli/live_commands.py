"""`demo`, `run` and `monitor`: each records one run of a visit, then analyses the visit."""

import secrets
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import toddlerp
from toddlerp.acquisition import lsl_config
from toddlerp.cli.analysis_commands import say_scores
from toddlerp.cli.participant_questions import ask_participant
from toddlerp.cli.terminal import say, stop_requests, warn
from toddlerp.erp.settings.analysis import Analysis
from toddlerp.errors import UserError
from toddlerp.files.settings import load_analysis
from toddlerp.hardware_configs.rig import Rig, load_rig
from toddlerp.paradigms.preflight import check_stimuli
from toddlerp.paradigms.protocol import Protocol, load_protocol
from toddlerp.paradigms.resuming import find_unfinished
from toddlerp.paradigms.showing import Showing
from toddlerp.paradigms.stimuli.library import Library, uses_drawn_faces
from toddlerp.paradigms.tasks.order import plan_steps
from toddlerp.recordings.participant_rows import store_participant, stored_participant
from toddlerp.recordings.visit_folder import (
    RunRecord,
    VisitFolder,
    identity_from_folders,
    log_file,
)
from toddlerp.simulation.child.cap import Cap, simulated_rig
from toddlerp.simulation.faults import parse_fault
from toddlerp.visit.crew import ProcessDiedError
from toddlerp.visit.job import Job
from toddlerp.visit.page.address import Address
from toddlerp.visit.supervisor import Supervisor


@dataclass(frozen=True)
class PageOptions:
    browser: bool
    port: int | None
    tablet: str | None


def demo(
    out: Path | None,
    seconds: float,
    protocol_name: str,
    rig_name: str,
    seed: int | None,
    window: bool,
    prepare: bool,
    faults: list[str],
    page: PageOptions,
) -> int:
    protocol, analysis = load_protocol(protocol_name)
    table = load_rig(rig_name).model_dump()
    # Stream names of its own, so that two demos at once do not hear each other.
    name = f"toddlerp-demo-{secrets.token_hex(3)}"
    table["eeg"]["stream"], table["markers"] = f"{name}-EEG", {"stream": f"{name}-Task"}
    table["gaze"] = {"source": "tobii", "stream": f"{name}-Gaze"}
    table["screen"] = load_rig("simulated").screen.model_dump() | {
        k: v for k, v in table["screen"].items() if v
    }
    rig = simulated_rig(Rig.model_validate(table), analysis)
    require_possible_faults(faults, rig)
    folder = VisitFolder(out or Path("toddlerp-demo", f"{datetime.now():%Y-%m-%d-%H%M%S}"))
    job = presenting(
        rig, protocol, analysis, identity_from_folders(folder.path) or ("demo", "01"), seed
    )
    assert job.showing
    job.showing.window = job.showing.sound = window
    job.showing.prepare, job.showing.seconds = prepare, None if prepare else seconds
    job.faults, job.skip_preflight = faults, True
    job.address = Address.choose(page.port, page.tablet)
    return record_run(folder, job, page.browser, _analyse)


def run(
    rig_name: str,
    protocol_name: str,
    identity: tuple[str, str],
    study: Path,
    facts: dict[str, str | None],
    seed: int | None,
    prepare: bool,
    restart: bool,
    page: PageOptions,
) -> int:
    rig, (protocol, analysis) = load_rig(rig_name), load_protocol(protocol_name)
    rig.require("run", "eeg.stream", "markers.stream", "screen.width_cm", "screen.height_cm")
    rig.require("run", "gaze.source")
    folder = VisitFolder.in_study(study, *identity)
    unfinished = None if restart else find_unfinished(folder, protocol)
    rig = simulated_rig(rig, analysis) if rig.eeg.simulated else rig
    job = presenting(rig, protocol, analysis, identity, unfinished.seed if unfinished else seed)
    assert job.showing
    job.showing.prepare = prepare
    if unfinished:
        job.showing.start, job.settings.resumes = unfinished.progress, unfinished.run_name
        say(
            f"Going on from where {unfinished.run_name} stopped, in step "
            f"{unfinished.progress.step + 1} "
            f"of {len(protocol.order)}. --restart would begin again."
        )
    job.address = Address.choose(page.port, page.tablet)
    known: dict[str, str] = {}
    with suppress(UserError):  # storing will say why
        known = stored_participant(study, *identity)
    job.settings.participant = ask_participant(facts, known)
    try:
        store_participant(study, *identity, job.settings.participant)
    except UserError as error:  # a table that is open in Excel must not cost a visit
        warn(f"Warning: {error} The visit goes on, and its session.json has the answers.")
    return record_run(folder, job, page.browser, _analyse)


def monitor(
    rig_name: str, analysis: str, out: Path, stop_when_idle_s: float | None, page: PageOptions
) -> int:
    rig = load_rig(rig_name)
    rig.require("monitor", "eeg.stream", "markers.stream")
    subject, session = identity_from_folders(out) or (out.resolve().name, "")
    settings = RunRecord(
        subject=subject, session=session, rig=rig, analysis=load_analysis(analysis)
    )
    job = Job(
        settings=settings,
        address=Address.choose(page.port, page.tablet),
        stop_when_idle_s=stop_when_idle_s,
    )
    return record_run(VisitFolder(out), job, page.browser, _analyse)


def require_possible_faults(faults: list[str], rig: Rig) -> None:
    for fault in map(parse_fault, faults):
        if fault.channel:
            Cap.of_rig(rig).layout.column(fault.channel)


def presenting(
    rig: Rig, protocol: Protocol, analysis: Analysis, identity: tuple[str, str], seed: int | None
) -> Job:
    """Refuses missing stimuli and impossible counts, before anything starts."""
    seed = secrets.randbelow(2**31) if seed is None else seed
    library = Library.of(protocol)
    if library.problems:
        raise UserError(" ".join(library.problems))
    plan_steps(protocol, seed, library.durations_s)
    settings = RunRecord(
        subject=identity[0],
        session=identity[1],
        simulated=rig.eeg.simulated,
        seed=seed,
        rig=rig,
        analysis=analysis,
        protocol=protocol.model_dump(mode="json"),
        drawn_faces=uses_drawn_faces(protocol),
        stimuli_sha256=library.checksums,
    )
    return Job(settings=settings, showing=Showing(library=library), channels=analysis.channels)


def lsl_environment(simulated: bool) -> dict[str, str]:
    """A simulation stays on this computer, unless the user has configured LSL."""
    chosen = lsl_config.users_config()
    return {lsl_config.VARIABLE: str(lsl_config.LOOPBACK_FILE)} if simulated and not chosen else {}


def _analyse(run_file: Path) -> None:
    say_scores(toddlerp.analyze(run_file.parent, out=run_file.parent))


def record_run(
    folder: VisitFolder, job: Job, browser: bool, afterwards: Callable[[Path], None]
) -> int:
    """Returns the exit status."""
    environment = lsl_environment(job.settings.simulated)
    status = 0
    with stop_requests() as requests:
        job.run_file, job.disk_folder = folder.add_run(job.settings), folder.path
        supervisor = Supervisor(job, environment, browser, requests)
        try:
            try:
                if job.showing:
                    protocol = Protocol.model_validate(job.settings.protocol)
                    supervisor.present(list(check_stimuli(protocol, job.showing.library)))
                else:
                    supervisor.record_other_program()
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
            if job.showing and not supervisor.showed_a_trial:
                say("No trial was shown.")
                return status
            afterwards(job.run_file)
            return status
        finally:
            supervisor.close_page()
