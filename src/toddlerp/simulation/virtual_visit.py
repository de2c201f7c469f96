"""A visit on a virtual clock: the real tasks and the real file format, as fast as they compute."""

import json
from collections.abc import Mapping

import numpy as np

from toddlerp.hardware_configs.gaze_labels import GAZE_LABELS, GazeFormat
from toddlerp.hardware_configs.rig import Rig
from toddlerp.paradigms.battery import Battery, Progress
from toddlerp.paradigms.devices.silence import Silence
from toddlerp.paradigms.frames import Event, GazeSample, Scene
from toddlerp.paradigms.playback import Playback
from toddlerp.paradigms.protocol import Protocol
from toddlerp.paradigms.stage import Viewing
from toddlerp.paradigms.stimuli import names
from toddlerp.recordings.visit_folder import XDF_HEADER_FIELD, RunRecord
from toddlerp.recordings.xdf.stream_header import header_xml
from toddlerp.recordings.xdf.writer import Appendable, XdfWriter
from toddlerp.simulation.child.behaviour import Behaviour
from toddlerp.simulation.child.simulated_child import SimulatedChild, Who
from toddlerp.simulation.devices.delivery import GazeDelivery
from toddlerp.simulation.devices.eeg_link import EegLink, LinkHabits
from toddlerp.simulation.faults import is_active, n_restarts

_ORIGIN_S = 1000.0  # the stamps of a computer that has been on for a while
_MARGIN_S = 4.0  # of EEG before and after the tasks
_REFRESH_HZ = 60.0
_REPEAT_S = 0.0005
_LONGEST_S = 3 * 3600.0  # a child who never looks must not make a visit endless


def virtual_viewing(rig: Rig) -> Viewing:
    screen = rig.screen
    return Viewing(
        screen.width_cm or 53.1, screen.height_cm or 29.9, screen.distance_cm, _REFRESH_HZ
    )


class VirtualVisit:
    def __init__(
        self,
        file: Appendable,
        record: RunRecord,
        who: Who,
        durations_s: Mapping[str, float] = names.ANIMATION_SECONDS,
        behaviour: Behaviour | None = None,
        start: Progress = Progress(),  # noqa: B008
    ) -> None:
        rig, protocol = record.rig, Protocol.model_validate(record.protocol)
        self.child = SimulatedChild(who, record, behaviour)
        self.now_s = 0.0
        self.errors: list[str] = []  # of the tasks
        self.commands: list[Event] = []  # for the next frame
        seed = record.seed or 0
        self.battery = Battery(protocol, virtual_viewing(rig), seed, durations_s, start=start)
        self._playback = Playback(self.battery, self, Silence(pretend=True), self, rig.screen)
        self._faults, self._delivery = who.faults, GazeDelivery(who.faults)
        self._n_frames, self._ends_s = 0, float("inf")
        self._gaze: list[GazeSample] = []
        self._sent: dict[str, list[tuple[float, int | bytes]]] = {"markers": [], "events": []}
        self._writer = XdfWriter(
            file, {"datetime": record.started, XDF_HEADER_FIELD: record.model_dump_json()}
        )
        self._rig, rate_hz, self._n_restarts = rig, self.child.cap.layout.rate_hz, 0
        habits = LinkHabits.of_faults(who.faults, rate_hz)
        self._link = EegLink(habits, rate_hz, np.random.default_rng(who.seed))
        eeg_id = self._add_eeg_stream(0)
        headers = {
            "gaze": ("Gaze", GAZE_LABELS, self.child.behaviour.rate_hz, "float32", "normalized"),
            "markers": ("Markers", ("code",), 0, "int32", ""),
            "events": ("Events", ("json",), 0, "string", ""),
        }
        self._ids = {
            role: self._writer.add_stream(header_xml(rig.streams.get(role, header[0]), *header))
            for role, header in headers.items()
        }
        for stream_id in self._ids.values():
            self._writer.write_clock_offset(stream_id, _ORIGIN_S, 0)
        self._ids["eeg"] = eeg_id

    @property
    def finished(self) -> bool:
        return self.now_s >= self._ends_s

    def advance(self, seconds: float) -> None:
        """Run on, then write what the devices have sent."""
        behaviour, until_s = self.child.behaviour, self.now_s + seconds - 1e-9
        while self.now_s < until_s and not self.finished:
            self._n_frames += 1
            self.now_s = self._n_frames / _REFRESH_HZ
            gaze = self._delivery.delivered(behaviour.gaze_until(self.now_s), self.now_s)
            self._gaze += gaze
            if self.now_s >= min(behaviour.ends_s, _LONGEST_S):
                self.commands.append({"kind": "stop"})
            if self.now_s >= _MARGIN_S and not self.battery.finished:
                commands, self.commands = self.commands, []
                self._playback.advance(self.now_s, self._as_read(gaze), commands)
                if self.battery.finished:
                    self._ends_s = self.now_s + _MARGIN_S
        self._write()

    def run(self) -> None:
        while not self.finished:
            self.advance(2.0)

    def show(self, scene: Scene) -> float:
        return self.now_s

    def marker(self, code: int, time_s: float) -> None:
        self.child.see(code, time_s)
        self._sent["markers"].append((time_s, code))
        if is_active(self._faults, "twice", time_s):
            self._sent["markers"].append((time_s + _REPEAT_S, code))

    def event(self, event: Event, time_s: float) -> None:
        if event["event"] == "task_error":
            self.errors.append(event["text"])
        self._sent["events"].append((time_s, json.dumps(event, default=str).encode("ascii")))

    def _as_read(self, gaze: list[GazeSample]) -> list[GazeSample]:
        """As the presenter would make it out of a connector's stream."""
        if not (gaze and self._faults):
            return gaze
        form = GazeFormat.of(GAZE_LABELS, [""] * 4, self._rig)
        all_xy = form.eyes_xy(np.array([sample.eyes_xy for sample in gaze])).reshape(-1, 4).tolist()
        return [sample._replace(eyes_xy=xy) for sample, xy in zip(gaze, all_xy, strict=True)]

    def _add_eeg_stream(self, turn: int) -> int:
        layout, name = self.child.cap.layout, self._rig.streams.get("eeg", "EEG")
        labels = np.roll(layout.channels, turn).tolist()
        xml = header_xml(name, "EEG", labels, layout.rate_hz, "float32", "microvolts")
        stream_id = self._writer.add_stream(xml)
        self._writer.write_clock_offset(stream_id, _ORIGIN_S + self.now_s, 0)
        return stream_id

    def _write(self) -> None:
        write = self._writer.write_samples
        for role, sent in self._sent.items():
            if sent:
                times_s, values = zip(*sent, strict=True)
                write(
                    self._ids[role], np.array(values, object)[:, None], np.add(times_s, _ORIGIN_S)
                )
                sent.clear()
        if self._gaze:
            times_s, eyes_xy, _ = zip(*self._gaze, strict=True)
            write(self._ids["gaze"], np.array(eyes_xy), np.add(times_s, _ORIGIN_S))
            self._gaze = []
        self._link.send(*self.child.eeg_until(self.now_s))
        for arrives_s, stamps_s, eeg_uv in self._link.arrived(self.now_s):
            turn = n_restarts(self._faults, stamps_s[0])
            if turn != self._n_restarts:
                self._n_restarts, self._ids["eeg"] = turn, self._add_eeg_stream(turn)
            stamps_s = stamps_s + _ORIGIN_S
            self._writer.write_arrival(self._ids["eeg"], arrives_s + _ORIGIN_S, stamps_s[-1])
            write(self._ids["eeg"], np.roll(eeg_uv, turn, axis=1) if turn else eeg_uv, stamps_s)
        if self.finished:
            self._writer.write_footers()
