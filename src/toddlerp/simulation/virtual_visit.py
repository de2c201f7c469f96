"""A visit on a virtual clock: the real tasks and the real file format, as fast as they compute."""

import json
from collections.abc import Mapping, Sequence
from xml.etree import ElementTree

import numpy as np

from toddlerp.hardware_configs.gaze_labels import GAZE_LABELS
from toddlerp.hardware_configs.rig import Rig
from toddlerp.paradigms.battery import Battery, Progress
from toddlerp.paradigms.devices.silence import Silence
from toddlerp.paradigms.frames import Event, GazeSample, Scene
from toddlerp.paradigms.playback import Playback
from toddlerp.paradigms.protocol import Protocol
from toddlerp.paradigms.stage import Viewing
from toddlerp.paradigms.stimuli import names
from toddlerp.recordings.visit_folder import XDF_HEADER_FIELD, RunRecord
from toddlerp.recordings.xdf.writer import Appendable, XdfWriter
from toddlerp.simulation.child.behaviour import Behaviour
from toddlerp.simulation.child.simulated_child import SimulatedChild, Who
from toddlerp.simulation.devices.delivery import GazeDelivery, eeg_delivered

_ORIGIN_S = 1000.0  # the stamps of a computer that has been on for a while
_MARGIN_S = 4.0  # of EEG before and after the tasks
_REFRESH_HZ = 60.0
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
        layout = self.child.cap.layout
        headers = {
            "eeg": ("EEG", layout.channels, layout.rate_hz, "float32", "microvolts"),
            "gaze": ("Gaze", GAZE_LABELS, self.child.behaviour.rate_hz, "float32", "normalized"),
            "markers": ("Markers", ("code",), 0, "int32", ""),
            "events": ("Events", ("json",), 0, "string", ""),
        }
        self._ids = {
            role: self._writer.add_stream(_header_xml(rig.streams.get(role, header[0]), *header))
            for role, header in headers.items()
        }
        for stream_id in self._ids.values():
            self._writer.write_clock_offset(stream_id, _ORIGIN_S, 0)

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
                self._playback.advance(self.now_s, gaze, commands)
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

    def event(self, event: Event, time_s: float) -> None:
        if event["event"] == "task_error":
            self.errors.append(event["text"])
        self._sent["events"].append((time_s, json.dumps(event, default=str).encode("ascii")))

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
        stamps_s, eeg_uv = self.child.eeg_until(self.now_s)
        if (kept := eeg_delivered(stamps_s, self._faults)).any():
            write(self._ids["eeg"], eeg_uv[kept], stamps_s[kept] + _ORIGIN_S)
        if self.finished:
            self._writer.write_footers()


def _header_xml(
    name: str, kind: str, labels: Sequence[str], rate_hz: float, value_format: str, unit: str
) -> str:
    info = ElementTree.Element("info")
    fields = {"name": name, "type": kind, "channel_count": len(labels), "nominal_srate": rate_hz}
    for key, value in (fields | {"channel_format": value_format}).items():
        ElementTree.SubElement(info, key).text = str(value)
    channels = ElementTree.SubElement(ElementTree.SubElement(info, "desc"), "channels")
    for label in labels:
        channel = ElementTree.SubElement(channels, "channel")
        ElementTree.SubElement(channel, "label").text = label
        ElementTree.SubElement(channel, "unit").text = unit
    return ElementTree.tostring(info, "unicode")
