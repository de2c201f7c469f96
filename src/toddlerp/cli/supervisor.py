"""One run of a visit: its processes started, watched, and stopped in the right order."""

import math
import queue
import time
from collections.abc import Callable, Mapping
from contextlib import suppress

from toddlerp.acquisition.visit_folder import log_file
from toddlerp.cli.job import Job
from toddlerp.cli.processes import Worker
from toddlerp.cli.terminal import open_browser, say, warn
from toddlerp.control_link import Message
from toddlerp.erp.epoch_grid import PADDING_S
from toddlerp.errors import UserError, listing

_POLL_S = 0.05
_LOAD_S = 120.0  # a first start on a slow laptop, under a virus scanner
_STREAMS_S = 15.0
_HINT_AFTER_S = 5.0
_FINISH_S = 60.0


class ProcessDiedError(Exception):
    """One of our processes ended for a reason that is not the user's."""


class Supervisor:
    def __init__(
        self, job: Job, environment: Mapping[str, str], browser: bool, stop_requests: list[int]
    ) -> None:
        self._job, self._environment, self._browser = job, environment, browser
        self._stop_requests = stop_requests
        self._log = log_file(job.run_file)
        self._inbox: queue.Queue[tuple[Worker, Message]] = queue.Queue()
        self._workers: dict[str, Worker] = {}
        self._under_way = False  # from then on, only the recorder and the presenter may end the run
        self._said: set[str] = set()
        self._problems: list[str] = []
        self._started_s = time.monotonic()

    @property
    def recorded_anything(self) -> bool:
        """True unless the recorder never started, or closed its file with no sample in it."""
        empty = self._heard("recorder", "finished") and not self._streams().get("flowing")
        return "recorder" in self._workers and not empty

    @property
    def mistake(self) -> str | None:
        """What the monitor found wrong between the EEG and the settings."""
        return self._heard("monitor", "checked").get("mistake")

    @property
    def showed_a_trial(self) -> bool:
        return bool(self._heard("presenter", "first_trial"))

    def record_other_program(self) -> None:
        """Record and monitor until stopped or idle."""
        self._start("recorder", "monitor")
        self._wait(lambda: self._heard("monitor", "ready"), _LOAD_S)
        self._under_way = True
        say("Recording starts as soon as the streams appear. Ctrl-C ends it.")
        self._wait(lambda: self._heard("recorder", "finished"))

    def present(self) -> None:
        """Run the task once everything is being recorded, until it ends or is stopped."""
        self._start("presenter", "monitor", *(["child"] if self._job.settings.simulated else []))
        self._await_screen()
        if self._stop_requests or not self._await_streams():
            return
        self._under_way = True
        presenter = self._workers["presenter"]
        presenter.send("start")
        say("Recording. Ctrl-C here, or Escape in the task's window, ends the task.")
        if not self._wait(lambda: self._heard("presenter", "finished")):
            say("Stopping.")
            presenter.send("stop")
            self._wait(lambda: self._heard("presenter", "finished"), _STREAMS_S, stoppable=False)
        # The last trial needs its stretch of EEG too, unless the operator asks again to stop.
        self._stop_requests.clear()
        if self.showed_a_trial:
            epoch_end_s = self._job.settings.analysis.epoch.window_ms[1] / 1000
            self._wait(lambda: False, epoch_end_s + PADDING_S)

    def close(self) -> None:
        """Stop the recorder before the outlets, and let the monitor read to the file's end."""
        if recorder := self._workers.get("recorder"):
            recorder.stop()
        sources = [self._workers[r] for r in ("presenter", "child") if r in self._workers]
        for worker in sources:
            worker.hang_up()
        self._under_way = True
        if monitor := self._workers.get("monitor"):
            monitor.send("finish")
            deadline_s = time.monotonic() + _FINISH_S
            while (
                not monitor.heard.keys() & {"finished", "exited"} and time.monotonic() < deadline_s
            ):
                self._take_reports()
            self._warn_if_monitor_died()
        for worker in sources:
            worker.stop()
        self._take_reports()

    def close_page(self) -> None:
        if monitor := self._workers.get("monitor"):
            monitor.stop()

    def _start(self, *roles: str) -> None:
        for role in roles:
            self._workers[role] = Worker(role, self._job, self._log, self._environment, self._inbox)

    def _await_screen(self) -> None:
        self._wait(
            lambda: self._workers["presenter"].heard.keys() & {"ready", "exited"},
            _LOAD_S,
            may_die="presenter",
        )
        if self._heard("presenter", "ready") or self._stop_requests:
            return
        failure = self._failure(self._workers["presenter"])
        if not (self._job.settings.simulated and self._job.window):
            raise failure
        say(f"{failure} The demo goes on without the window.")
        self._workers["presenter"].stop()
        self._job = self._job.model_copy(update={"window": False})
        self._start("presenter")
        self._await_screen()

    def _await_streams(self) -> bool:
        """Start recording, and refuse to present while any of the visit would be lost."""
        self._start("recorder")
        self._wait(lambda: self._streams(), _LOAD_S)
        self._wait(lambda: not self._missing_streams() or self._streams()["problems"], _STREAMS_S)
        if self._stop_requests:
            return False
        if problems := self._streams().get("problems") or self._missing_streams():
            raise UserError(problems[0])
        simulated = self._job.settings.simulated
        if not self._wait(
            lambda: (
                self._heard("monitor", "checked")
                and (self._heard("child", "ready") or not simulated)
            ),
            _LOAD_S,
        ):
            if self._stop_requests:
                return False
            raise self._failure(self._workers["monitor"])
        if self.mistake:
            raise UserError(self.mistake)
        return True

    def _missing_streams(self) -> list[str]:
        streams, names = self._streams(), self._job.settings.rig.streams
        # Another program has no event stream, and the monitor does without gaze.
        needed = names if "presenter" in self._workers else ("eeg", "markers")
        found = listing(streams.get("names_seen") or [])
        missing = [
            f"No stream named '{names[role]}' was found. Start the program that sends it, or "
            f"correct the rig's {role}.stream. Streams found: {found}."
            for role in needed
            if role not in streams.get("connected", ())
        ]
        if not missing and "eeg" not in streams["flowing"]:
            return [f"The stream '{names['eeg']}' sends no samples. Start the amplifier."]
        return missing

    def _wait(
        self,
        condition: Callable[[], object],
        timeout_s: float = math.inf,
        stoppable: bool = True,
        may_die: str = "",
    ) -> bool:
        """Whether the condition came true. Raises if a process that the run needs has ended."""
        deadline_s = time.monotonic() + timeout_s
        while not condition():
            for role, worker in self._workers.items():
                dispensable = role == may_die or (role == "monitor" and self._under_way)
                if _died(worker) and not dispensable:
                    raise self._failure(worker)
            if time.monotonic() > deadline_s or (stoppable and self._stop_requests):
                return False
            self._take_reports()
            if self._under_way:
                self._warn_if_monitor_died()
                self._pass_on_problems()
        return True

    def _take_reports(self) -> None:
        with suppress(queue.Empty):
            timeout_s = _POLL_S
            while True:
                worker, report = self._inbox.get(timeout=timeout_s)
                worker.heard[report["kind"]] = report
                self._announce(report)
                timeout_s = 0

    def _announce(self, report: Message) -> None:
        if url := report.get("url"):
            say(f"The monitor's page is at {url}")
            if self._browser:
                open_browser(url)
        if report["kind"] == "first_trial":
            say("The first trial has been shown.")
        if not self._job.settings.simulated:
            for note in report.get("notes", ()):
                warn(f"Warning: {note}")
        if report.get("mistake") and (self._under_way or "presenter" not in self._workers):
            warn(f"Error: {report['mistake']} The recording goes on, with no live figures.")

    def _pass_on_problems(self) -> None:
        problems = list(self._streams().get("problems", ()))
        if not problems and self._streams() and time.monotonic() - self._started_s > _HINT_AFTER_S:
            problems = self._missing_streams()
        if problems != self._problems:
            self._problems = problems
            self._workers["monitor"].send("problems", problems=problems)
            for problem in problems:
                self._warn_once(problem)

    def _warn_if_monitor_died(self) -> None:
        if _died(self._workers["monitor"]):
            self._warn_once(
                f"{self._failure(self._workers['monitor'])} The recording is unaffected."
            )

    def _warn_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            warn(f"Warning: {text}")

    def _failure(self, worker: Worker) -> Exception:
        if failed := worker.heard.get("failed"):
            return UserError(failed["message"])
        what = "stopped unexpectedly" if "exited" in worker.heard else "does not answer"
        return ProcessDiedError(f"The {worker.role} {what}; {self._log} may say why.")

    def _heard(self, role: str, kind: str) -> Message:
        return self._workers[role].heard.get(kind, {}) if role in self._workers else {}

    def _streams(self) -> Message:
        return self._heard("recorder", "streams")


def _died(worker: Worker) -> bool:
    return "exited" in worker.heard and "finished" not in worker.heard
