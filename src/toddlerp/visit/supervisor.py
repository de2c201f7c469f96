"""One run of a visit: its processes started, watched, and stopped in the right order."""

import math
import time
from collections import Counter
from collections.abc import Callable, Mapping

from toddlerp.acquisition.findings import Finding, warning
from toddlerp.cli.terminal import say, say_findings, say_how_to_operate, warn
from toddlerp.erp.epoch_grid import PADDING_S
from toddlerp.errors import UserError
from toddlerp.visit import alarms
from toddlerp.visit.crew import Crew
from toddlerp.visit.dispatch import Dispatch
from toddlerp.visit.job import Job

_LOAD_S = 120.0  # a first start on a slow laptop, under a virus scanner
_STREAMS_S = 15.0
_HINT_AFTER_S = 5.0
_FINISH_S = 60.0
_RESTARTED = ("recorder", "monitor", "tracker")
_MOST_RESTARTS = 5


class Supervisor:
    def __init__(
        self, job: Job, environment: Mapping[str, str], browser: bool, stop_requests: list[int]
    ) -> None:
        self._job, self._stop_requests = job, stop_requests
        self._crew = Crew(job, environment)
        self._dispatch = Dispatch(self._crew, browser, stop_requests)
        self._under_way = False  # from then on, a process that dies is started again if it can be
        self._restarts: Counter[str] = Counter()
        self._started_s = time.monotonic()

    @property
    def recorded_anything(self) -> bool:
        """True unless the recorder never started, or closed its file with no sample in it."""
        flowed = (
            self._crew.heard("recorder", "streams").get("flowing") or self._restarts["recorder"]
        )
        return "recorder" in self._crew.workers and bool(
            flowed or not self._crew.heard("recorder", "finished")
        )

    @property
    def mistake(self) -> str | None:
        """What the monitor found wrong between the EEG and the settings."""
        return self._crew.heard("monitor", "checked").get("mistake")

    @property
    def showed_a_trial(self) -> bool:
        return bool(self._crew.heard("presenter", "first_trial"))

    def record_other_program(self) -> None:
        """Record and monitor until stopped or idle."""
        self._crew.start("recorder", "monitor")
        self._wait(lambda: self._crew.heard("monitor", "ready"), _LOAD_S)
        self._under_way = True
        say("Recording starts as soon as the streams appear. Ctrl-C ends it.")
        self._wait(lambda: self._crew.heard("recorder", "finished"))

    def preflight(self, thorough: bool) -> list[Finding]:
        """Start all but the recorder, and check them. Unless ``thorough``, stop at a failure."""
        crew, rig = self._crew, self._job.settings.rig
        has_tobii = rig.gaze and rig.gaze.source == "tobii" and not rig.eeg.simulated
        wanted = {
            "presenter": self._job.showing,
            "child": rig.eeg.simulated,
            "tracker": has_tobii,
            "net_station": rig.net_station,
        }
        roles = [role for role, is_wanted in wanted.items() if is_wanted]
        crew.start(*roles, *["monitor"] * bool(self._job.address))
        findings = self._await_screen(thorough) if self._job.showing else []
        for role in roles:
            findings += self._findings_of(role, _LOAD_S)
        doomed = any(finding.status == "failed" for finding in findings) and not thorough
        if not (doomed or self._job.skip_preflight or self._stop_requests):
            crew.start("preflight")
            findings += self._findings_of("preflight", _LOAD_S + rig.eeg.wait_s)
            crew.workers.pop("preflight").stop(patience_s=0)  # so that its end is no alarm
            if (
                rig.eeg.device == "enobio"
                and self._job.showing
                and not crew.heard("presenter", "markers_taken")
            ):
                findings.append(
                    warning(
                        "NIC",
                        "NIC is not taking the markers, so its own file will have none. The "
                        "XDF will.",
                        f"Type '{rig.streams['markers']}' into NIC, and start its protocol "
                        "after toddlerp.",
                    )
                )
        return findings

    def present(self, findings: list[Finding]) -> None:
        """Run the tasks once everything is being recorded, until they end or are stopped."""
        crew = self._crew
        findings = [*findings, *self.preflight(thorough=False)]
        if not self._job.skip_preflight:
            say_findings([finding for finding in findings if finding.status != "failed"])
        if failures := [finding.text for finding in findings if finding.status == "failed"]:
            raise UserError(" ".join(failures))
        self._dispatch.store_preflight(findings)
        if self._stop_requests or not self._start_recording():
            return
        self._under_way = True
        crew.send("presenter", "begin")
        say("Recording. Ctrl-C here, or Escape in the task's window, ends the visit.")
        say_how_to_operate(self._job)
        if not self._wait(lambda: crew.heard("presenter", "finished")):
            say("Stopping.")
            crew.send("presenter", "stop")
            self._wait(lambda: crew.heard("presenter", "finished"), _STREAMS_S, stoppable=False)
        # The last trial needs its stretch of EEG too, unless the operator asks again to stop.
        self._stop_requests.clear()
        if self.showed_a_trial:
            parts = self._job.settings.analysis.all_parts.values()
            self._wait(
                lambda: False, max(part.epoch.window_ms[1] for part in parts) / 1000 + PADDING_S
            )

    def close(self) -> None:
        """Stop the recorder before the outlets, and let the monitor read to the file's end."""
        crew = self._crew
        self._stop_requests.clear()
        if recorder := crew.workers.get("recorder"):
            recorder.hang_up()
            self._await_end("recorder")
            while crew.heard("recorder", "streams").get("disk_refusal") and not (
                crew.heard("recorder", "exited") or self._stop_requests
            ):
                self._dispatch.warn_once(
                    "The end of the recording is still in memory. Free some space, and it is "
                    "saved. Ctrl-C abandons it."
                )
                self._dispatch.take_reports()
            recorder.stop(patience_s=1)
        crew.send("monitor", "finish")
        crew.stop("net_station")
        crew.stop("presenter", "child", "tracker", "preflight")
        if "monitor" in crew.workers:
            self._await_end("monitor")
            if crew.died("monitor"):
                warn(f"Warning: {crew.failure('monitor')} The recording is unaffected.")
        self._dispatch.take_reports()

    def close_page(self) -> None:
        self._crew.stop("monitor")

    def _await_end(self, role: str) -> None:
        crew, deadline_s = self._crew, time.monotonic() + _FINISH_S
        while not (crew.heard(role, "finished") or crew.heard(role, "exited")):
            if time.monotonic() > deadline_s or crew.heard(role, "streams").get("disk_refusal"):
                return
            self._dispatch.take_reports()

    def _findings_of(self, role: str, timeout_s: float) -> list[Finding]:
        if (
            not self._wait(lambda: self._crew.heard(role, "ready"), timeout_s)
            and not self._stop_requests
        ):
            raise self._crew.failure(role)
        return [Finding(**found) for found in self._crew.heard(role, "ready").get("findings", ())]

    def _await_screen(self, thorough: bool) -> list[Finding]:
        crew, showing = self._crew, self._job.showing
        assert showing
        self._wait(
            lambda: crew.heard("presenter", "ready") or crew.heard("presenter", "exited"),
            _LOAD_S,
            may_die="presenter",
        )
        if crew.heard("presenter", "ready") or self._stop_requests:
            return []
        failure, is_demo = crew.failure("presenter"), self._job.skip_preflight
        if not (showing.window and (is_demo or thorough)):
            raise failure
        if is_demo:
            say(f"{failure} The demo goes on without the window.")
        showing.window, showing.sound = False, not is_demo
        crew.start("presenter")
        return [] if is_demo else [Finding.of_message("screen", "failed", str(failure))]

    def _start_recording(self) -> bool:
        """Refuse to present while any of the visit would be lost."""
        crew = self._crew
        crew.start("recorder")
        crew.send("net_station", "begin")
        self._wait(lambda: crew.heard("recorder", "streams"), _LOAD_S)
        self._wait(
            lambda: (
                not alarms.missing_streams(crew) or crew.heard("recorder", "streams")["problems"]
            ),
            _STREAMS_S,
        )
        if self._stop_requests:
            return False
        if problems := crew.heard("recorder", "streams").get("problems") or alarms.missing_streams(
            crew
        ):
            raise UserError(problems[0])
        awaited = [
            ("monitor", "checked"),
            ("child", "listening"),
            ("net_station", "listening"),
            ("net_station", "recording"),
        ]
        for role, kind in awaited:
            if role in crew.workers:
                self._wait(lambda: crew.heard(role, kind) or crew.heard(role, "trouble"), _LOAD_S)  # noqa: B023
                if self._stop_requests:
                    return False
                if not crew.heard(role, kind):
                    trouble = crew.heard(role, "trouble")
                    raise UserError(trouble["text"]) if trouble else crew.failure(role)
        if self.mistake:
            raise UserError(self.mistake)
        return True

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
            for role in [role for role in self._crew.workers if self._crew.died(role)]:
                if role != may_die:
                    self._replace(role)
            if time.monotonic() > deadline_s or (stoppable and self._stop_requests):
                return False
            self._dispatch.take_reports()
            if self._under_way:
                self._raise_alarms()
        return True

    def _replace(self, role: str) -> None:
        failure = self._crew.failure(role)
        if self._under_way and role in _RESTARTED and self._restarts[role] < _MOST_RESTARTS:
            self._restarts[role] += 1
            warn(f"Warning: {failure} It is being started again.")
            self._crew.start(role)
        elif not self._under_way or role in ("recorder", "presenter", "child"):
            raise failure
        else:
            self._dispatch.warn_once(f"{failure} The recording goes on without it.")

    def _raise_alarms(self) -> None:
        crew = self._crew
        problems = list(alarms.alarms(crew))
        if self._restarts["recorder"] and alarms.missing_streams(crew):
            problems.insert(
                0, "The recorder stopped, and is starting again. Nothing is being recorded."
            )
        elif (
            not problems
            and crew.heard("recorder", "streams")
            and time.monotonic() - self._started_s > _HINT_AFTER_S
        ):
            problems = alarms.missing_streams(crew)
        self._dispatch.pass_on(problems, held=not alarms.is_recording(crew))
