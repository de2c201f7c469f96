"""A simulated child's amplifier and eye tracker, on real LSL streams."""

import json
import math

import numpy as np

from toddlerp.acquisition import lsl
from toddlerp.hardware_configs.gaze_labels import GAZE_LABELS, HEAD_LABELS
from toddlerp.recordings.visit_folder import RunRecord
from toddlerp.simulation.child.simulated_child import SimulatedChild, Who
from toddlerp.simulation.devices.amplifiers import AMPLIFIERS, Amplifier
from toddlerp.simulation.devices.delivery import GazeDelivery
from toddlerp.simulation.devices.eeg_link import EegLink, LinkHabits
from toddlerp.simulation.faults import is_active, n_restarts

_EEG_LAG_S = 0.1  # time for a marker to arrive before the EEG that answers it is made


class StreamingChild:
    """The child learns what is on the screen from the markers and events that `tick` is given."""

    def __init__(self, who: Who, record: RunRecord, sends_gaze: bool) -> None:
        rig = self._rig = record.rig
        self.child, self._faults = SimulatedChild(who, record), who.faults
        self._amplifier: Amplifier | None = None
        labels = (*GAZE_LABELS, *HEAD_LABELS)
        self._gaze = (
            lsl.Outlet(rig.streams["gaze"], "Gaze", labels, who.gaze_rate_hz)
            if sends_gaze
            else None
        )
        self._delivery = GazeDelivery(who.faults)
        rate_hz = self.child.cap.layout.rate_hz
        habits = LinkHabits.of_faults(who.faults, rate_hz)
        self._link = EegLink(habits, rate_hz, np.random.default_rng(who.seed))
        self._origin_s = lsl.now_s()
        self._n_seconds = 0
        self._last_marker = 0, 0.0

    def tick(self, inlets: dict[str, lsl.Inlet]) -> None:
        now_s = lsl.now_s() - self._origin_s
        if any(is_active(self._faults, kind, now_s) for kind in ("vanish", "restart")):
            self._amplifier = None
        elif self._amplifier is None:
            self._amplifier = AMPLIFIERS[self._rig.eeg.device](
                self._rig, self.child.cap, n_restarts(self._faults, now_s)
            )
        self._send_gaze(now_s)
        for role, inlet in inlets.items():  # from this computer, so already on our clock
            for (value,), stamp_s in zip(*inlet.pull(), strict=True):
                self._watch(json.loads(value)) if role == "events" else self._hear(
                    int(value), stamp_s
                )
        self._link.send(*self.child.eeg_until(now_s - _EEG_LAG_S))
        packets = self._link.arrived(now_s - _EEG_LAG_S)
        if self._amplifier:
            for _, stamps_s, eeg_uv in packets:
                self._amplifier.send(np.ascontiguousarray(eeg_uv), self._origin_s + stamps_s)
            if now_s > self._n_seconds:
                self._n_seconds = math.ceil(now_s)
                loose = [
                    f.channel for f in self._faults if f.channel and f.start_s <= now_s < f.end_s
                ]
                self._amplifier.each_second(
                    lsl.now_s(), list(map(self.child.cap.layout.column, loose))
                )

    def calibration_error(self, action: str) -> str:
        failing = is_active(self._faults, "calibration", lsl.now_s() - self._origin_s)
        return "it returned no points" if failing and action == "compute" else ""

    def _send_gaze(self, now_s: float) -> None:
        samples = self._delivery.delivered(self.child.behaviour.gaze_until(now_s), now_s)
        if self._gaze:
            rows = [[*sample.eyes_xy, *(sample.head_xyz or [math.nan] * 3)] for sample in samples]
            self._gaze.push(rows, self._origin_s + np.array([sample.time_s for sample in samples]))

    def _hear(self, code: int, stamp_s: float) -> None:
        if (code, stamp_s) != self._last_marker:  # one that is sent twice shows one picture
            self.child.see(code, stamp_s - self._origin_s)
        self._last_marker = code, stamp_s
        if self._amplifier:
            self._amplifier.hear(code, stamp_s)

    def _watch(self, event: dict[str, float | str]) -> None:
        behaviour = self.child.behaviour
        if event["event"] == "calibration_target":
            behaviour.target_xy = (float(event["x"]), float(event["y"]))
            behaviour.notice_attention_getter(lsl.now_s() - self._origin_s)
        elif event["event"] == "screen":
            behaviour.target_xy = (0.5, 0.5)
            if event["screen"] == "no_gaze":  # a cartoon plays until the eyes are seen
                behaviour.notice_attention_getter(lsl.now_s() - self._origin_s)
