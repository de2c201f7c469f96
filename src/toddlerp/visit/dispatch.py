"""Passing each process's reports on: to another process, the operator, or session.json."""

from dataclasses import asdict
from datetime import datetime

from toddlerp.acquisition.findings import Finding
from toddlerp.cli.terminal import open_browser, say, warn
from toddlerp.control_link import Message
from toddlerp.errors import UserError
from toddlerp.paradigms.calibration import describe_point
from toddlerp.recordings.visit_folder import VisitFolder
from toddlerp.visit.crew import Crew


class Dispatch:
    def __init__(self, crew: Crew, browser: bool, stop_requests: list[int]) -> None:
        self._crew, self._browser, self._stop_requests = crew, browser, stop_requests
        self._record = crew.job.settings
        self._said: set[str] = set()
        self._problems: list[str] = []
        self._held = self._page_announced = False

    def take_reports(self) -> None:
        for role, report in self._crew.reports():
            match report["kind"]:
                case "ready" if role == "monitor":
                    self._monitor_is_up()
                case "checked" if report["mistake"] and not self._crew.job.showing:
                    warn(f"Error: {report['mistake']} The recording goes on, with no live figures.")
                case "say":
                    say(report["text"])
                case "first_trial":
                    say("The first trial has been shown.")
                case "screen" if report["details"]["screen"] not in ("task", "finished", "no_gaze"):
                    say(report["details"]["text"])
                case "calibration":
                    say("\n".join(map(describe_point, report["details"]["points"])))
                    self._record.calibrations.append({"time": _now(), **report["details"]})
                    self._store()
                case "tracker_facts":
                    self._record.tracker = report["facts"]
                case "tracker_request":
                    tracker = "tracker" if "tracker" in self._crew.workers else "child"
                    self._crew.send(tracker, "request", request=report["request"])
                case "tracker_answer":
                    self._crew.send(
                        "presenter", "answer", number=report["number"], error=report["error"]
                    )
                case "command":
                    self._obey(report)

    def pass_on(self, problems: list[str], held: bool) -> None:
        """``held`` stops the task from spending trials that would not be recorded."""
        if held != self._held:
            self._held = held
            self._crew.send("presenter", "hold", held=held)
        if problems != self._problems:
            for problem in problems:
                if problem not in self._problems:
                    warn(f"Warning: {problem}")
            self._problems = problems
            self._crew.send("monitor", "problems", problems=problems)

    def warn_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            warn(f"Warning: {text}")

    def store_preflight(self, findings: list[Finding]) -> None:
        self._record.preflight = list(map(asdict, findings))
        self._store()

    def _monitor_is_up(self) -> None:
        address = self._crew.job.address
        self._crew.send("monitor", "problems", problems=self._problems)
        if address and not self._page_announced:
            self._page_announced = True
            say(f"The monitor's page is at {address.url()}")
            if address.tablet_host:
                say(f"On the tablet, open {address.url(address.tablet_host)}")
            if self._browser:
                open_browser(address.url())

    def _obey(self, report: Message) -> None:
        command = report["command"]
        if command["kind"] == "note":
            self._record.notes.append(
                {"time": _now(), "eeg_s": report["eeg_s"], "text": command["text"]}
            )
            self._store()
            self._crew.send("monitor", "notes", notes=self._record.notes)
        if command["kind"] == "stop" and not self._crew.job.showing:
            self._stop_requests.append(0)
        self._crew.send("presenter", **command)

    def _store(self) -> None:
        run_file = self._crew.job.run_file
        try:
            VisitFolder(run_file.parent).update_run(run_file, self._record)
        except UserError as error:  # the next change tries again, and the visit matters more
            self.warn_once(str(error))


def _now() -> str:
    return datetime.now().astimezone().isoformat("T", "seconds")
