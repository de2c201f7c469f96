"""The tracker process: it keeps the bridge running, and puts its gaze on LSL."""

import json
import math
import subprocess
import threading
from collections import deque
from contextlib import suppress
from typing import Any, TextIO, cast

import numpy as np

from toddlerp.acquisition import lsl
from toddlerp.acquisition.devices.tobii.environment import bridge_command
from toddlerp.acquisition.findings import Finding, failure, fine
from toddlerp.errors import UserError
from toddlerp.hardware_configs.gaze_labels import GAZE_LABELS, HEAD_LABELS
from toddlerp.hardware_configs.rig import Rig
from toddlerp.visit.job import Job
from toddlerp.visit.link import Link, write_line
from toddlerp.visit.messages import Finished, Ready, TrackerAnswer, TrackerFacts, Trouble

LABELS = (*GAZE_LABELS, "left_pupil_mm", "right_pupil_mm", *HEAD_LABELS)
LOST = "The eye tracker is lost. Check its cable, or gate by hand (H, then hold Space)."
_POLL_S = 0.05
_PING_S = 0.25
_RETRY_S = 1.0
_PINGS_REMEMBERED = 40


class _Relay:
    def __init__(self, rig: Rig, link: Link) -> None:
        self._rig, self._link = rig, link
        self._outlet: lsl.Outlet | None = None
        self._calibration: str | None = None
        self._pings: deque[tuple[float, float]] = deque(maxlen=_PINGS_REMEMBERED)
        self._offset_s: float | None = None
        self._refusal = "its bridge ended at once; the run's log says why"

    def run(self) -> None:
        command, variables = bridge_command(self._rig.tobii)
        while True:
            with subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                encoding="utf-8",
                env=variables,
            ) as bridge:
                self._serve(bridge)
            if self._outlet is None:
                remedy = (
                    "Plug it in, and check [tobii] in the rig and that `toddlerp prepare-tobii` "
                    "was run."
                )
                self._say_ready(
                    failure("tracker", f"It cannot be reached: {self._refusal}.", remedy)
                )
                return
            if self._link.closed.is_set():
                return
            self._link.send(Trouble(text=LOST))
            if self._link.closed.wait(_RETRY_S):
                return

    def _serve(self, bridge: "subprocess.Popen[str]") -> None:
        requests = cast(TextIO, bridge.stdin)
        self._pings.clear()
        self._offset_s = None
        listener = threading.Thread(target=self._listen, args=(bridge.stdout,), daemon=True)
        listener.start()
        settings = self._rig.tobii.model_dump() | {"calibration": self._calibration}
        write_line(requests, json.dumps(settings))
        ping_due_s = 0.0
        while listener.is_alive() and not self._link.closed.wait(_POLL_S):
            for request in self._link.received():
                write_line(requests, request.model_dump_json())
            if lsl.now_s() > ping_due_s:
                write_line(requests, json.dumps({"action": "clock", "sent_s": lsl.now_s()}))
                ping_due_s = lsl.now_s() + _PING_S
        with suppress(OSError):
            requests.close()
        listener.join(5)
        bridge.kill()

    def _listen(self, reports: TextIO) -> None:
        for line in reports:
            with suppress(ValueError):  # the SDK may print too
                self._take(json.loads(line))

    def _take(self, report: dict[str, Any]) -> None:
        match report["kind"]:
            case "gaze" if self._outlet and self._offset_s is not None:
                # The tracker's own time, never that of arrival: delivery can stall for 160 ms.
                self._outlet.push(
                    [report["values"]], np.array([report["us"] / 1e6 + self._offset_s])
                )
            case "clock":
                now_s, sent_s = lsl.now_s(), report["sent_s"]
                self._pings.append((now_s - sent_s, (now_s + sent_s) / 2 - report["us"] / 1e6))
                # The quickest round trip leaves least room for error.
                round_trip_s, offset_s = min(self._pings)
                if round_trip_s < 0.02 or len(self._pings) > 8:
                    self._offset_s = offset_s
            case "connected":
                self._connected(report)
            case "refused":
                self._refusal = report["text"]
            case "answer":
                self._link.send(TrackerAnswer(number=report["number"], error=report["error"]))
            case "calibrated":
                self._calibration = report["data"]
            case "lost" | "restored":
                self._link.send(Trouble(text=LOST if report["kind"] == "lost" else None))
            case "error":
                self._link.send(Trouble(text=f"The eye tracker reports: {report['text']}"))

    def _connected(self, report: dict[str, Any]) -> None:
        self._link.send(Trouble(text=None))
        if self._outlet is None:
            rate_hz = report["rate_hz"] if math.isfinite(report["rate_hz"]) else 0
            self._outlet = lsl.Outlet(self._rig.streams["gaze"], "Gaze", LABELS, rate_hz)
            self._link.send(TrackerFacts(facts={k: v for k, v in report.items() if k != "kind"}))
            self._say_ready(
                fine("tracker", f"{report['model']} at {rate_hz:g} Hz, with SDK {report['sdk']}.")
            )

    def _say_ready(self, finding: Finding) -> None:
        self._link.send(Ready(findings=(finding,)))


def work(job: Job, link: Link) -> None:
    try:
        _Relay(job.settings.rig, link).run()
    except UserError as error:
        link.send(Ready(findings=(Finding.of_message("tracker", "failed", str(error)),)))
    link.send(Finished())
