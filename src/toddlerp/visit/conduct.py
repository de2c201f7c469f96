"""What a visit's thread does from start to end: record a run, check a rig, or imitate one."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import toddlerp
from toddlerp.acquisition.findings import Finding
from toddlerp.errors import UserError, VisitError, WriteError
from toddlerp.files.text import delete
from toddlerp.recordings.second_copy import claim_copy, verify, withdraw_copy
from toddlerp.recordings.video.camera_files import withdraw_films
from toddlerp.recordings.visit_folder import VisitFolder, log_file
from toddlerp.visit.checklist import excused_if_early
from toddlerp.visit.client_link import ClientLink
from toddlerp.visit.crew import Crew
from toddlerp.visit.events import End, VisitState
from toddlerp.visit.job import Job
from toddlerp.visit.messages import Ready, Role
from toddlerp.visit.supervisor import Supervisor


@dataclass
class Plan:
    """All that is settled before any process starts."""

    job: Job
    findings: list[Finding] = field(default_factory=list)  # about the stimuli and the laptop
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    is_analysed: bool = True
    has_second_copy: bool = False
    lock: ExitStack = field(default_factory=ExitStack)  # on the rig, until the run is over


def record_run(plan: Plan, folder: VisitFolder, client: ClientLink) -> End:
    """Record one run of a visit, then analyse the visit."""
    job = plan.job
    for remark in plan.remarks:
        client.say(remark)
    for text in plan.warnings:
        client.warn(text)
    for finding in () if job.showing else plan.findings:  # else they are part of the preflight
        client.events.put(finding)
    with plan.lock, Crew(job) as crew:  # the page stays up until the report is written
        job.run_file, job.disk_folder = folder.add_run(job.settings), folder.path
        if plan.has_second_copy and job.settings.rig.second_copy.enabled:
            _start_second_copy(job, client)
        supervisor, error = Supervisor(crew, client), None
        try:
            supervisor.present(plan.findings) if job.showing else supervisor.record_other_program()
        except (UserError, VisitError) as raised:
            error = raised
        finally:
            supervisor.close()
        if not supervisor.recorded_anything:
            crew.stop(*crew.workers)
            withdraw_films(job.run_file)
            folder.withdraw_run(job.run_file)
            if job.second_copy:
                withdraw_copy(job.second_copy)
            if not isinstance(error, VisitError):
                with suppress(UserError):  # a virus scanner may have it open
                    delete(log_file(job.run_file))
            client.say("Nothing was recorded.")
            return End(error=error)
        kept = verify(job.run_file, job.second_copy, supervisor.damaged)
        if kept.is_whole:
            client.say(kept.text)
            _note_second_copy(job, client)
        else:
            error = VisitError(f"{error or ''} {kept.text}".strip())
        end = End(
            kept.recording, error=error, second_copy=job.second_copy if kept.is_whole else None
        )
        if supervisor.mistake:
            return replace(end, error=error or UserError(supervisor.mistake))
        if job.showing and not supervisor.showed_a_trial:
            client.say("No trial was shown.")
            return end
        end = replace(end, has_trials=True)
        if not plan.is_analysed:
            return end
        client.enter(VisitState.ANALYSING)
        try:
            analysis = toddlerp.analyze(kept.recording.parent, out=kept.recording.parent)
        except WriteError as raised:
            again = f'toddlerp analyze "{kept.recording.parent}" --out "{kept.recording.parent}"'
            unscored = WriteError(f"The recording is safe. {raised} To score it, run: {again}")
            return replace(end, error=error or unscored)
        except UserError as raised:
            return replace(end, error=error or raised)
        return replace(end, analysis=analysis, verdict=str(analysis.visits.verdict[0]))


def _start_second_copy(job: Job, client: ClientLink) -> None:
    try:
        job.second_copy = claim_copy(job.run_file, job.settings)
    except UserError as error:
        client.warn(
            f"This visit will have no second copy. {error.__cause__ or error}. Name a folder for "
            "it as second_copy.folder in the rig."
        )
        return
    client.say(f"A second copy goes to {job.second_copy}")
    if job.second_copy.stat().st_dev == job.run_file.stat().st_dev:
        client.say("It is on the study's own disk. second_copy.folder in the rig can name another.")


def _note_second_copy(job: Job, client: ClientLink) -> None:
    """Store that it is verified. This also restores the session.json of a disk that was away."""
    if job.second_copy:
        job.settings.second_copy = str(job.second_copy)
        try:
            VisitFolder(job.run_file.parent).update_run(job.run_file, job.settings)
        except UserError as error:
            client.warn(str(error))


def check_rig(plan: Plan, client: ClientLink) -> End:
    """Give every finding of the preflight, and record nothing. If stopped, give none."""
    findings = plan.findings
    with plan.lock, _passing_crew(plan.job) as crew:
        try:
            findings += Supervisor(crew, client).preflight(thorough=True)
        except VisitError as error:
            log = log_file(plan.job.run_file).read_text("utf-8", "replace").strip()
            findings.append(
                Finding("software", "failed", str(error).split(";")[0] + ".", log[-300:])
            )
    for finding in () if client.wants_to_stop else findings:
        client.events.put(excused_if_early(finding, crew))
    return End()


def imitate_devices(job: Job, client: ClientLink) -> End:
    """Send a simulated child's streams under a rig's names, until stopped."""
    from toddlerp.simulation.devices.net_station import SimulatedNetStation

    rig = job.settings.rig
    with ExitStack() as stack:
        if rig.net_station:
            stack.enter_context(SimulatedNetStation(rig.net_station))
        crew = stack.enter_context(_passing_crew(job))
        crew.start(Role.CHILD)
        while not client.wants_to_stop:
            if any(isinstance(report, Ready) for _, report in list(crew.reports())):
                client.say(f"Sending simulated EEG as '{rig.eeg.stream}'. Ctrl-C ends it.")
            if crew.died(Role.CHILD):
                raise UserError(str(crew.failure(Role.CHILD)))
    return End()


@contextmanager
def _passing_crew(job: Job) -> Iterator[Crew]:
    """A crew whose log is not kept."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        job.run_file = Path(folder, "run-01.xdf")
        with Crew(job) as crew:
            yield crew
