"""The simulated child's process: an amplifier and an eye tracker, on real LSL streams."""

import json
import math

import numpy as np

from toddlerp.acquisition import lsl
from toddlerp.acquisition.stream_finder import StreamFinder
from toddlerp.control_link import ControlLink
from toddlerp.hardware_configs.gaze_labels import GAZE_LABELS, HEAD_LABELS
from toddlerp.hardware_configs.rig import Rig
from toddlerp.paradigms.protocol import Protocol
from toddlerp.simulation.child.simulated_child import SimulatedChild, Who
from toddlerp.simulation.devices.amplifiers import AMPLIFIERS, Amplifier
from toddlerp.simulation.devices.delivery import GazeDelivery, eeg_delivered
from toddlerp.simulation.faults import is_active

_TICK_S = 0.015
_EEG_LAG_S = 0.1  # time for a marker to arrive before the EEG that answers it is made


class _Devices:
    def __init__(self, who: Who, rig: Rig, protocol: Protocol, sends_gaze: bool) -> None:
        self._child, self._rig, self._faults = SimulatedChild(who, rig, protocol), rig, who.faults
        self._amplifier: Amplifier | None = None
        labels = (*GAZE_LABELS, *HEAD_LABELS)
        self._gaze = (
            lsl.Outlet(rig.streams["gaze"], "Gaze", labels, who.gaze_rate_hz)
            if sends_gaze
            else None
        )
        self._delivery = GazeDelivery(who.faults)
        self._origin_s = lsl.now_s()
        self._n_seconds = 0

    def tick(self, inlets: dict[str, lsl.Inlet]) -> None:
        now_s = lsl.now_s() - self._origin_s
        if is_active(self._faults, "vanish", now_s):
            self._amplifier = None
        elif self._amplifier is None:
            self._amplifier = AMPLIFIERS[self._rig.eeg.device](self._rig, self._child.cap)
        self._send_gaze(now_s)
        for role, inlet in inlets.items():  # from this computer, so already on our clock
            for (value,), stamp_s in zip(*inlet.pull(), strict=True):
                self._watch(json.loads(value)) if role == "events" else self._hear(
                    int(value), stamp_s
                )
        times_s, eeg_uv = self._child.eeg_until(now_s - _EEG_LAG_S)
        if self._amplifier:
            kept = eeg_delivered(times_s, self._faults)
            self._amplifier.send(eeg_uv[kept], self._origin_s + times_s[kept])
            if now_s > self._n_seconds:
                self._n_seconds = math.ceil(now_s)
                loose = [
                    f.channel for f in self._faults if f.channel and f.start_s <= now_s < f.end_s
                ]
                self._amplifier.each_second(
                    lsl.now_s(), list(map(self._child.cap.layout.column, loose))
                )

    def calibration_error(self, action: str) -> str:
        failing = is_active(self._faults, "calibration", lsl.now_s() - self._origin_s)
        return "it returned no points" if failing and action == "compute" else ""

    def _send_gaze(self, now_s: float) -> None:
        samples = self._delivery.delivered(self._child.behaviour.gaze_until(now_s), now_s)
        if self._gaze:
            rows = [[*sample.eyes_xy, *(sample.head_xyz or [math.nan] * 3)] for sample in samples]
            self._gaze.push(rows, self._origin_s + np.array([sample.time_s for sample in samples]))

    def _hear(self, code: int, stamp_s: float) -> None:
        self._child.see(code, stamp_s - self._origin_s)
        if self._amplifier:
            self._amplifier.hear(code, stamp_s)

    def _watch(self, event: dict[str, float | str]) -> None:
        behaviour = self._child.behaviour
        if event["event"] == "calibration_target":
            behaviour.target_xy = (float(event["x"]), float(event["y"]))
            behaviour.notice_attention_getter(lsl.now_s() - self._origin_s)
        elif event["event"] == "screen":
            behaviour.target_xy = (0.5, 0.5)


def stream_child(
    who: Who, rig: Rig, protocol: Protocol, sends_gaze: bool, link: ControlLink
) -> None:
    """Stream until the link closes. The child learns what is on the screen from the markers."""
    devices = _Devices(who, rig, protocol, sends_gaze)
    names = {role: rig.streams[role] for role in ("markers", "events")}
    inlets: dict[str, lsl.Inlet] = {}
    link.send("ready", findings=[])
    with StreamFinder(names, frozenset(names)) as finder:
        while not link.closed.wait(_TICK_S):
            if new := finder.new_inlets():
                inlets.update(new)
                if "markers" in inlets:
                    link.send("listening")
            for command in link.commands():
                if request := command.get("request"):
                    error = devices.calibration_error(request["action"])
                    link.send("tracker_answer", number=request["number"], error=error)
            devices.tick(inlets)
