"""Passing each message on: to another process, to the client, or to session.json."""

from collections.abc import Sequence
from dataclasses import asdict
from datetime import datetime

from toddlerp.acquisition.findings import Finding
from toddlerp.errors import UserError
from toddlerp.recordings.visit_folder import VisitFolder
from toddlerp.visit import messages as m
from toddlerp.visit.client_link import ClientLink
from toddlerp.visit.crew import Crew
from toddlerp.visit.events import Question, VisitState
from toddlerp.visit.messages import Role

_QUIET_SCREENS = ("task", "finished", "no_gaze")


class Dispatch:
    def __init__(self, crew: Crew, client: ClientLink) -> None:
        self._crew, self._client = crew, client
        self._record = crew.job.settings
        self._problems: tuple[str, ...] = ()
        self._held = False
        self.checks = m.Checks(waiting=crew.job.wait_at_checks)
        self._start: m.Press | None = None  # pressed at the checks

    def take_messages(self) -> None:
        crew, client = self._crew, self._client
        while not client.presses.empty():
            self._obey(client.presses.get())
        for role, report in crew.reports():
            match report:
                case m.Ready() if role == Role.MONITOR:
                    self._monitor_is_up()
                case m.Checked(mistake=str(mistake)) if not crew.job.showing:
                    client.warn(f"{mistake} The recording goes on, with no live figures.")
                case m.Said():
                    client.say(report.text)
                case m.Figures():
                    client.show(report)
                case m.FirstTrial():
                    client.say("The first trial has been shown.")
                case m.ScreenShown() if {"start", "resume"} & set(report.commands):
                    client.events.put(Question(report.screen, report.text, report.commands))
                case m.ScreenShown() if report.screen not in _QUIET_SCREENS:
                    client.say(report.text)
                case m.Calibrated():
                    client.say(report.text)
                    self._record.calibrations.append({"time": _now(), **report.event})
                    self._store()
                case m.SimulationNote():
                    client.say(report.text)
                    self._record.simulation_notes.append(report.text)
                    self._store()
                case m.TrackerFacts():
                    self._record.tracker = report.facts
                case m.TrackerRequest():
                    crew.send(Role.TRACKER if Role.TRACKER in crew.workers else Role.CHILD, report)
                case m.TrackerAnswer() | m.Targets() | m.SceneWanted():
                    crew.send(Role.PRESENTER, report)
                case m.SceneShown():
                    crew.send(Role.MONITOR, report)
                case m.Press():
                    self._obey(report)

    def pass_on(self, problems: Sequence[str], held: bool) -> None:
        """Tell of the problems. ``held`` keeps the task from trials that would not be recorded."""
        if held != self._held:
            self._held = held
            self._crew.send(Role.PRESENTER, m.Hold(held=held))
        if tuple(problems) != self._problems:
            for problem in problems:
                if problem not in self._problems:
                    self._client.warn(problem)
            self._problems = tuple(problems)
            self._crew.send(Role.MONITOR, m.Problems(texts=self._problems))

    def show_checks(self, checks: m.Checks) -> None:
        if checks != self.checks:
            self.checks = checks
            self._crew.send(Role.MONITOR, checks)

    def take_start(self) -> m.Press | None:
        press, self._start = self._start, None
        return press

    def settle_checks(self, findings: Sequence[Finding], reason: str = "") -> None:
        """Tell of the last findings and store them, with the reason for going on despite any."""
        for finding in findings:
            self._client.events.put(finding)
        self.show_checks(m.Checks(findings=tuple(findings), complete=True))
        self._record.preflight = list(map(asdict, findings))
        if reason and (failed := [each.check for each in findings if each.status == "failed"]):
            self._record.overrides.append({"time": _now(), "checks": failed, "reason": reason})
        self._store()

    def _monitor_is_up(self) -> None:
        address, client = self._crew.job.address, self._client
        self._crew.send(Role.MONITOR, m.Problems(texts=self._problems))
        self._crew.send(Role.MONITOR, self.checks)
        if address and not client.url:
            client.url = address.url()
            client.say(f"The monitor's page is at {client.url}")
            if address.tablet_host:
                client.say(f"On the tablet, open {address.url(address.tablet_host)}")

    def _obey(self, press: m.Press) -> None:
        job, record = self._crew.job, self._record
        when = {"time": _now(), "eeg_s": self._client.progress.eeg_s}
        if press.kind == "unblind":
            if not job.may_unblind or record.unblinded:
                return
            record.unblinded = when
        if press.kind == "note":
            record.notes.append(when | {"text": press.text})
        if press.kind in ("note", "unblind"):  # stored first, and only then shown
            self._store()
            notes = m.Notes(notes=tuple(record.notes), is_unblinded=bool(record.unblinded))
            self._crew.send(Role.MONITOR, notes)
        if press.kind == "start" and self.checks.waiting:
            self._start = press
        is_checking = self._client.progress.state == VisitState.CHECKING
        if press.kind == "stop" and (is_checking or not job.showing):
            self._client.wants_to_stop = True
        self._crew.send(Role.PRESENTER, press)

    def _store(self) -> None:
        for path in self._crew.job.copies:
            try:
                if path.exists():  # a check keeps nothing, and a lost folder is not made again
                    VisitFolder(path.parent).update_run(path, self._record)
            except (UserError, OSError) as error:  # the next change tries again
                self._client.warn_once(str(error))


def _now() -> str:
    return datetime.now().astimezone().isoformat("T", "seconds")
