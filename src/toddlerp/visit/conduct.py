"""What a visit's thread does from start to end: record a run, check a rig, or imitate one."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import toddlerp
from toddlerp.acquisition.findings import Finding
from toddlerp.errors import UserError, VisitError
from toddlerp.recordings.visit_folder import VisitFolder, log_file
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
    findings: list[Finding] = field(default_factory=list)  # about the stimuli
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    is_analysed: bool = True


def record_run(plan: Plan, folder: VisitFolder, client: ClientLink) -> End:
    """Record one run of a visit, then analyse the visit."""
    job = plan.job
    for remark in plan.remarks:
        client.say(remark)
    for text in plan.warnings:
        client.warn(text)
    with Crew(job) as crew:  # the page stays up until the report is written
        job.run_file, job.disk_folder = folder.add_run(job.settings), folder.path
        supervisor, error = Supervisor(crew, client), None
        try:
            supervisor.present(plan.findings) if job.showing else supervisor.record_other_program()
        except (UserError, VisitError) as raised:
            error = raised
        finally:
            supervisor.close()
        if not supervisor.recorded_anything:
            crew.stop(*crew.workers)
            folder.withdraw_run(job.run_file)
            if not isinstance(error, VisitError):
                log_file(job.run_file).unlink(missing_ok=True)
            client.say("Nothing was recorded.")
            return End(error=error)
        client.say(f"The recording is {job.run_file}")
        if supervisor.mistake:
            return End(job.run_file, error=error or UserError(supervisor.mistake))
        if job.showing and not supervisor.showed_a_trial:
            client.say("No trial was shown.")
            return End(job.run_file, error=error)
        end = End(job.run_file, has_trials=True, error=error)
        if not plan.is_analysed:
            return end
        client.enter(VisitState.ANALYSING)
        try:
            return replace(end, analysis=toddlerp.analyze(folder.path, out=folder.path))
        except UserError as raised:
            return replace(end, error=error or raised)


def check_rig(plan: Plan, client: ClientLink) -> End:
    """Give every finding of the preflight, and record nothing. If stopped, give none."""
    findings = plan.findings
    with _passing_crew(plan.job) as crew:
        try:
            findings += Supervisor(crew, client).preflight(thorough=True)
        except VisitError as error:
            log = log_file(plan.job.run_file).read_text("utf-8", "replace").strip()
            findings.append(
                Finding("software", "failed", str(error).split(";")[0] + ".", log[-300:])
            )
    for finding in () if client.wants_to_stop else findings:
        # Another program may open its outlet only when its task starts.
        is_early = finding.check == "markers" and "No stream" in finding.message
        is_mild = is_early and not plan.job.showing
        client.events.put(replace(finding, status="warning") if is_mild else finding)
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
