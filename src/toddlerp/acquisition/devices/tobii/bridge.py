"""Talks to a Tobii tracker. It runs alone, under Python 3.10, with only tobii-research installed.

It reads one JSON request a line and writes one JSON report a line, for a visit's tracker process.
"""

import base64
import json
import math
import os
import queue
import sys
import threading
import time
from contextlib import suppress
from typing import Any

import tobii_research as tr

_SILENCE_S = 2.0
_SEARCHES, _BETWEEN_SEARCHES_S = 6, 0.5
_HEAD_KEPT_S = 0.3
Report = dict[str, Any]


class Bridge:
    def __init__(self, settings: Report) -> None:
        self.reports: queue.SimpleQueue[Report] = queue.SimpleQueue()
        self.tracker = _find(settings.get("address"), settings.get("serial"))
        self.heard_s = time.monotonic()
        self._head: list[float] = []
        self._head_s = 0.0
        self._calibration: Any = None
        if settings.get("calibration"):  # of this child, from before the connection was lost
            self.tracker.apply_calibration_data(base64.b64decode(settings["calibration"]))

    def subscribe(self) -> None:
        """Callbacks run under the SDK's lock, and it swallows their errors: they only enqueue."""
        tracker, put = self.tracker, self.reports.put
        tracker.subscribe_to(
            tr.EYETRACKER_STREAM_ERRORS, lambda e: put({"kind": "error", "text": e.message})
        )
        tracker.subscribe_to(
            tr.EYETRACKER_NOTIFICATION_CONNECTION_LOST, lambda _: put({"kind": "lost"})
        )
        tracker.subscribe_to(
            tr.EYETRACKER_NOTIFICATION_CONNECTION_RESTORED, lambda _: put({"kind": "restored"})
        )
        tracker.subscribe_to(tr.EYETRACKER_GAZE_DATA, self._on_gaze, as_dictionary=True)
        with suppress(tr.EyeTrackerFeatureNotSupportedError):
            tracker.subscribe_to(
                tr.EYETRACKER_USER_POSITION_GUIDE, self._on_position, as_dictionary=True
            )

    def _on_position(self, sample: Report) -> None:
        self._head = _mean_of_eyes(sample, "user_position", "user_position_validity")
        self._head_s = time.monotonic()

    def _on_gaze(self, sample: Report) -> None:
        self.heard_s = time.monotonic()
        values: list[float] = []
        for eye in ("left", "right"):
            point = sample[f"{eye}_gaze_point_on_display_area"]
            valid = sample[f"{eye}_gaze_point_validity"] and math.isfinite(sum(point))
            values += point if valid else [math.nan] * 2
        for eye in ("left", "right"):
            values.append(
                sample[f"{eye}_pupil_diameter"] if sample[f"{eye}_pupil_validity"] else math.nan
            )
        head = self._head if time.monotonic() - self._head_s < _HEAD_KEPT_S else []
        # Older trackers have no position guide, and SDK 2 has no track box.
        head = head or _mean_of_eyes(
            sample, "gaze_origin_in_trackbox_coordinate_system", "gaze_origin_validity"
        )
        values += head or [math.nan] * 3
        self.reports.put({"kind": "gaze", "us": sample["system_time_stamp"], "values": values})

    def answer(self, request: Report) -> None:
        try:
            error = self._calibrate(request)
        except Exception as raised:  # the SDK's errors have no common base
            error = f"{type(raised).__name__} ({raised})"
        self.reports.put({"kind": "answer", "number": request["number"], "error": error})

    def _calibrate(self, request: Report) -> str:
        """Returns what went wrong, or nothing."""
        action = request["action"]
        if action in ("enter", "leave"):
            self.leave_calibration()
            if action == "enter":
                calibration = tr.ScreenBasedCalibration(self.tracker)
                calibration.enter_calibration_mode()
                self._calibration = calibration
        elif self._calibration is None:
            return "it has left calibration mode; choose to go on, then calibrate again"
        elif action == "discard":
            self._calibration.discard_data(request["x"], request["y"])
        elif action == "collect":
            if (
                self._calibration.collect_data(request["x"], request["y"])
                == tr.CALIBRATION_STATUS_FAILURE
            ):
                return "it saw no eyes at a point"
        else:
            return self._compute()
        return ""

    def _compute(self) -> str:
        try:
            # Success with one eye gives no points, so only the status counts.
            if self._calibration.compute_and_apply().status == tr.CALIBRATION_STATUS_FAILURE:
                return "it has too few points"
        except ValueError:  # the SDK's way of reporting success with no points
            return "it returned no points"
        if data := self.tracker.retrieve_calibration_data():
            self.reports.put({"kind": "calibrated", "data": base64.b64encode(data).decode("ascii")})
        return ""

    def leave_calibration(self) -> None:
        calibration, self._calibration = self._calibration, None
        if calibration:
            calibration.leave_calibration_mode()


def _mean_of_eyes(sample: Report, key: str, validity_key: str) -> list[float]:
    places = [
        sample[f"{eye}_{key}"]
        for eye in ("left", "right")
        if f"{eye}_{key}" in sample
        and sample[f"{eye}_{validity_key}"]
        and math.isfinite(sum(sample[f"{eye}_{key}"]))
    ]
    return [sum(axis) / len(places) for axis in zip(*places, strict=True)]


def _find(address: "str | None", serial: "str | None") -> Any:
    for _ in range(_SEARCHES):  # the SDK's search often misses a tracker that is there
        found = [tr.EyeTracker(address)] if address else list(tr.find_all_eyetrackers())
        matches = [tracker for tracker in found if serial in (None, tracker.serial_number)]
        if matches or address:
            break
        time.sleep(_BETWEEN_SEARCHES_S)
    if len(matches) != 1:
        serials = ", ".join(f"{t.model} {t.serial_number}" for t in found) or "none"
        raise LookupError(f"{len(matches)} trackers match the rig; found: {serials}")
    return matches[0]


def _write(report: Report) -> None:
    sys.stdout.write(json.dumps(report) + "\n")
    sys.stdout.flush()


def _listen(bridge: Bridge, slow_requests: "queue.SimpleQueue[Report | None]") -> None:
    for line in sys.stdin:
        request = json.loads(line)
        if request["action"] == "clock":
            bridge.reports.put(
                {"kind": "clock", "sent_s": request["sent_s"], "us": tr.get_system_time_stamp()}
            )
        else:
            slow_requests.put(request)
    slow_requests.put(None)


def _send_reports(bridge: Bridge) -> None:
    while True:
        _write(bridge.reports.get())


def main() -> None:
    try:
        bridge = Bridge(json.loads(sys.stdin.readline()))
        tracker = bridge.tracker
        bridge.subscribe()
        facts = {"model": tracker.model, "serial": tracker.serial_number, "sdk": tr.__version__}
        _write({"kind": "connected", "rate_hz": tracker.get_gaze_output_frequency(), **facts})
    except Exception as error:
        _write({"kind": "refused", "text": str(error) or type(error).__name__})
        return
    requests: queue.SimpleQueue[Report | None] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(bridge, requests), daemon=True).start()
    threading.Thread(target=_send_reports, args=(bridge,), daemon=True).start()
    try:
        while True:
            with suppress(queue.Empty):
                if (request := requests.get(timeout=0.5)) is None:
                    return
                bridge.answer(request)
            if time.monotonic() - bridge.heard_s > _SILENCE_S:
                # Some trackers are silent while they see no eyes, so ask. A lost one raises,
                # which ends this process, and the tracker process starts another.
                tracker.get_gaze_output_frequency()
                bridge.heard_s = time.monotonic()
    finally:
        with suppress(Exception):
            bridge.leave_calibration()
        with suppress(Exception):
            tracker.unsubscribe_from(tr.EYETRACKER_GAZE_DATA)


if __name__ == "__main__":
    try:
        main()
    except Exception as error:
        print(f"The Tobii bridge ends: {error!r}", file=sys.stderr, flush=True)
    os._exit(0)  # the SDK's own exit waits for a tracker that may be gone
