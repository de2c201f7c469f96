"""One run of a visit: its processes started, watched, and stopped in the right order."""

import math
import time
from collections import Counter
from collections.abc import Callable
from functools import partial

from toddlerp.acquisition.findings import Finding, fine
from toddlerp.erp.epoch_grid import PADDING_S
from toddlerp.errors import UserError
from toddlerp.visit import alarms
from toddlerp.visit import messages as m
from toddlerp.visit.checklist import Checklist, failures, nic_doubts
from toddlerp.visit.client_link import ClientLink
from toddlerp.visit.crew import Crew
from toddlerp.visit.dispatch import Dispatch
from toddlerp.visit.events import Question, VisitState
from toddlerp.visit.messages import Role

_LOAD_S = 120.0  # a first start on a slow laptop, under a virus scanner
_STREAMS_S = 15.0
_HINT_AFTER_S = 5.0
_FINISH_S = 60.0
_RESTARTED = (Role.RECORDER, Role.MONITOR, Role.TRACKER, Role.CAMERA)
_ESSENTIAL = (Role.RECORDER, Role.PRESENTER, Role.CHILD)
_MOST_RESTARTS = 5
# What must be heard before the first stimulus, from each process that the run has.
_AWAITED: tuple[tuple[Role, type[m.Message]], ...] = (
    (Role.MONITOR, m.Checked),
    (Role.CHILD, m.Listening),
    (Role.NET_STATION, m.Listening),
    (Role.NET_STATION, m.StationRecording),
)


class Supervisor:
    def __init__(self, crew: Crew, client: ClientLink) -> None:
        self._crew, self._job, self._client = crew, crew.job, client
        self._dispatch = Dispatch(crew, client)
        self._restarts: Counter[Role] = Counter()
        self._started_s = time.monotonic()
        self.damaged: set[str] = set()  # the copies that could not be written in full

    @property
    def recorded_anything(self) -> bool:
        """True unless the recorder never started, or closed its file with no sample in it."""
        crew = self._crew
        flowed = crew.streams.flowing or self._restarts[Role.RECORDER]
        return Role.RECORDER in crew.workers and bool(
            flowed or not crew.heard(Role.RECORDER, m.Finished)
        )

    @property
    def mistake(self) -> str | None:
        """What the monitor found wrong between the EEG and the settings."""
        return checked.mistake if (checked := self._crew.heard(Role.MONITOR, m.Checked)) else None

    @property
    def showed_a_trial(self) -> bool:
        return bool(self._crew.heard(Role.PRESENTER, m.FirstTrial))

    def record_other_program(self) -> None:
        """Record and monitor until stopped or idle."""
        self._crew.start(Role.MONITOR)
        if self._job.wait_at_checks and not self._wait_at_checks([], []):
            return
        self._crew.start(Role.RECORDER, *self._cameras)
        self._await(Role.MONITOR, m.Ready, _LOAD_S)
        self._client.enter(VisitState.RECORDING)
        self._await(Role.RECORDER, m.Finished)

    def preflight(self, thorough: bool) -> list[Finding]:
        """Start all but the recorder, and check them. Unless ``thorough``, stop at a failure."""
        crew, rig = self._crew, self._job.settings.rig
        roles = self._start_devices()
        findings = self._await_screen(thorough) if self._job.showing else []
        for role in roles:
            findings += self._findings_of(role, _LOAD_S)
        doomed = any(finding.status == "failed" for finding in findings) and not thorough
        if doomed or self._job.is_demo or self._client.wants_to_stop:
            return findings
        crew.start(Role.PREFLIGHT)
        findings += self._findings_of(Role.PREFLIGHT, _LOAD_S + rig.eeg.wait_s)
        crew.workers.pop(Role.PREFLIGHT).stop(patience_s=0)  # so that its end is no alarm
        if thorough and rig.camera:  # in a visit it starts with the recorder, and delays nothing
            findings.append(self._try_camera())
        return [*findings, *nic_doubts(crew)]

    def present(self, findings: list[Finding]) -> None:
        """Run the tasks once everything is being recorded, until they end or are stopped."""
        crew, client = self._crew, self._client
        if not self._job.wait_at_checks:
            self._dispatch.settle_checks(findings := [*findings, *self.preflight(thorough=False)])
            if failed := failures(findings):
                raise UserError(" ".join(finding.text for finding in failed))
        elif not self._wait_at_checks(self._start_devices(), findings):
            return
        if client.wants_to_stop or not self._start_recording():
            return
        crew.send(Role.PRESENTER, m.Begin())
        client.enter(VisitState.RECORDING)
        if not self._await(Role.PRESENTER, m.Finished):
            client.say("Stopping.")
            crew.send(Role.PRESENTER, m.Press(kind="stop"))
            self._wait(partial(crew.heard, Role.PRESENTER, m.Finished), _STREAMS_S, stoppable=False)
        # The last trial needs its stretch of EEG too, unless the operator asks again to stop.
        client.wants_to_stop = False
        if self.showed_a_trial:
            parts = self._job.settings.analysis.all_parts.values()
            last_s = max(part.epoch.window_ms[1] for part in parts) / 1000
            self._wait(lambda: False, last_s + PADDING_S)

    def close(self) -> None:
        """Stop the recorder before the outlets, and let the monitor read to the file's end."""
        crew, client = self._crew, self._client
        client.wants_to_stop = False
        client.enter(VisitState.CLOSING)
        if recorder := crew.workers.get(Role.RECORDER):
            recorder.hang_up()
            self._await_end(Role.RECORDER)
            while alarms.has_no_disk(crew) and not (
                crew.has_ended(Role.RECORDER) or client.wants_to_stop
            ):
                client.warn_once(
                    "The end of the recording is still in memory. Mend the disk, and it is "
                    "saved. Stopping again abandons it."
                )
                self._dispatch.take_messages()
            recorder.stop(patience_s=1)
        crew.send(Role.MONITOR, m.Finish())
        self.damaged.update(crew.streams.disk_troubles)
        crew.stop(Role.NET_STATION)
        crew.stop(Role.PRESENTER, Role.CHILD, Role.TRACKER, Role.CAMERA, Role.PREFLIGHT)
        if Role.MONITOR in crew.workers:
            self._await_end(Role.MONITOR)
            if crew.died(Role.MONITOR):
                client.warn(f"{crew.failure(Role.MONITOR)} The recording is unaffected.")
        self._dispatch.take_messages()
        if trouble := alarms.trouble_of(crew, Role.NET_STATION):
            client.warn(trouble)

    @property
    def _under_way(self) -> bool:
        """From then on, a process that dies is started again if it can be."""
        return self._client.progress.state == VisitState.RECORDING

    @property
    def _cameras(self) -> list[Role]:
        return [Role.CAMERA] if self._job.settings.rig.camera else []

    def _start_devices(self) -> list[Role]:
        """Start the monitor, and the processes that have a device to check. Gives those."""
        rig = self._job.settings.rig
        wanted = {
            Role.PRESENTER: self._job.showing,
            Role.CHILD: rig.eeg.simulated,
            Role.TRACKER: rig.gaze and rig.gaze.source == "tobii" and not rig.eeg.simulated,
            Role.NET_STATION: rig.net_station,
        }
        roles = [role for role, is_wanted in wanted.items() if is_wanted]
        self._crew.start(*roles, *[Role.MONITOR] * bool(self._job.address))
        return roles

    def _wait_at_checks(self, roles: list[Role], standing: list[Finding]) -> bool:
        """Check again and again until the operator goes on. False if they stop instead."""
        crew, dispatch, is_ours = self._crew, self._dispatch, bool(self._job.showing)
        checklist = Checklist(crew, roles, standing)

        def is_passed() -> bool:
            checks, press = checklist.refreshed(), dispatch.take_start()
            failed = failures(checks.findings)
            if checks.complete and (is_ours or failed):
                self._client.ask_once(_question(failed))
            dispatch.show_checks(checks)
            reason = ((press and press.text) or "").strip()
            # Another program will not wait for us, so its recording starts as soon as it can.
            may_go = checks.can_go_on and reason if failed else press or not is_ours
            if checks.complete and may_go:
                dispatch.settle_checks(checks.findings, reason)
            return not dispatch.checks.waiting

        self._wait(lambda: crew.heard(Role.PRESENTER, m.Finished) or is_passed())
        checklist.close()
        if dispatch.checks.waiting:
            return False
        return not is_ours or self._await(Role.PRESENTER, m.Ready, _LOAD_S)

    def _try_camera(self) -> Finding:
        crew = self._crew
        crew.start(Role.CAMERA)
        self._wait(lambda: crew.heard(Role.CAMERA, m.Trouble) or crew.died(Role.CAMERA), _LOAD_S)
        if not (told := crew.heard(Role.CAMERA, m.Trouble)) or told.text:
            return Finding.of_message("camera", "warning", alarms.camera_fault(crew))
        return fine("camera", "The camera films.")

    def _await_end(self, role: Role) -> None:
        crew, deadline_s = self._crew, time.monotonic() + _FINISH_S
        while not crew.has_ended(role) and time.monotonic() < deadline_s:
            if role == Role.RECORDER and alarms.has_no_disk(crew):
                return
            self._dispatch.take_messages()

    def _findings_of(self, role: Role, timeout_s: float) -> list[Finding]:
        if not self._await(role, m.Ready, timeout_s) and not self._client.wants_to_stop:
            raise self._crew.failure(role)
        return list((self._crew.heard(role, m.Ready) or m.Ready()).findings)

    def _await_screen(self, thorough: bool) -> list[Finding]:
        crew, showing, is_demo = self._crew, self._job.showing, self._job.is_demo
        assert showing
        self._wait(
            lambda: crew.heard(Role.PRESENTER, m.Ready) or crew.died(Role.PRESENTER),
            _LOAD_S,
            may_die=Role.PRESENTER,
        )
        if crew.heard(Role.PRESENTER, m.Ready) or self._client.wants_to_stop:
            return []
        failure = crew.failure(Role.PRESENTER)
        if not (showing.window and (is_demo or thorough)):
            raise failure
        if is_demo:
            self._client.say(f"{failure} The demo goes on without the window.")
        showing.window, showing.sound = False, not is_demo
        crew.start(Role.PRESENTER)
        return [] if is_demo else [Finding.of_message("screen", "failed", str(failure))]

    def _start_recording(self) -> bool:
        """Start the recorder, and refuse to present while any of the visit would be lost."""
        crew, client = self._crew, self._client
        crew.start(Role.RECORDER, *self._cameras)
        crew.send(Role.NET_STATION, m.Begin())
        self._await(Role.RECORDER, m.Streams, _LOAD_S)
        self._wait(lambda: not alarms.missing_streams(crew) or crew.streams.problems, _STREAMS_S)
        if client.wants_to_stop:
            return False
        if problems := crew.streams.problems or alarms.missing_streams(crew):
            raise UserError(problems[0])
        for role, kind in _AWAITED:
            if role in crew.workers:
                self._wait(lambda: crew.heard(role, kind) or alarms.trouble_of(crew, role), _LOAD_S)  # noqa: B023
                if client.wants_to_stop:
                    return False
                if not crew.heard(role, kind):
                    trouble = alarms.trouble_of(crew, role)
                    raise UserError(trouble) if trouble else crew.failure(role)
        if self.mistake:
            raise UserError(self.mistake)
        return True

    def _await(self, role: Role, kind: type[m.Message], timeout_s: float = math.inf) -> bool:
        return self._wait(partial(self._crew.heard, role, kind), timeout_s)

    def _wait(
        self,
        condition: Callable[[], object],
        timeout_s: float = math.inf,
        stoppable: bool = True,
        may_die: Role | None = None,
    ) -> bool:
        """Whether the condition came true. Raises if a process that the run needs has ended."""
        deadline_s = time.monotonic() + timeout_s
        while not condition():
            for role in [role for role in self._crew.workers if self._crew.died(role)]:
                if role != may_die:
                    self._replace(role)
            if time.monotonic() > deadline_s or (stoppable and self._client.wants_to_stop):
                return False
            self._dispatch.take_messages()
            if self._under_way:
                self._raise_alarms()
        return True

    def _replace(self, role: Role) -> None:
        failure = self._crew.failure(role)
        if self._under_way and role in _RESTARTED and self._restarts[role] < _MOST_RESTARTS:
            self._restarts[role] += 1
            self.damaged.update(self._crew.streams.disk_troubles if role == Role.RECORDER else ())
            self._client.warn(f"{failure} It is being started again.")
            self._crew.start(role)
        elif role == Role.CAMERA:
            pass  # no reason to stop a visit, even before it starts; an alarm tells of it
        elif not self._under_way or role in _ESSENTIAL:
            raise failure
        else:
            self._client.warn_once(f"{failure} The recording goes on without it.")

    def _raise_alarms(self) -> None:
        crew = self._crew
        problems, missing = list(alarms.alarms(crew)), alarms.missing_streams(crew)
        if self._restarts[Role.RECORDER] and missing:
            problems.insert(
                0, "The recorder stopped, and is starting again. Nothing is being recorded."
            )
        elif (
            not problems
            and crew.heard(Role.RECORDER, m.Streams)
            and time.monotonic() - self._started_s > _HINT_AFTER_S
        ):
            problems = missing
        problems += filter(None, [alarms.camera_fault(crew)])
        self._dispatch.pass_on(problems, held=not alarms.is_recording(crew))


def _question(failed: list[Finding]) -> Question:
    text = " ".join(finding.text for finding in failed) or "The rig is ready."
    return Question("checks", text, ("start", "stop"))
