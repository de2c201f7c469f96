"""Running a battery on a virtual clock, and keeping every frame."""

import math
from typing import NamedTuple

from toddlerp.hardware_configs.rig import Screen
from toddlerp.paradigms.battery import Battery
from toddlerp.paradigms.devices.silence import Silence
from toddlerp.paradigms.frames import Frame, GazeSample
from toddlerp.paradigms.playback import Playback
from toddlerp.paradigms.protocol import Protocol, load_protocol
from toddlerp.paradigms.stage import Viewing

CENTRE, LOST = [0.5] * 4, [math.nan] * 4


class Shown(NamedTuple):
    time_s: float
    frame: Frame


def protocol(name="fasterp", **sections):
    table = load_protocol(name)[0].model_dump()
    for key, value in sections.items():
        table[key] = table[key] | value if isinstance(value, dict) else value
    return Protocol.model_validate(table)


def always_looking(time_s):
    return [GazeSample(time_s, CENTRE)]


class VirtualScreen:
    """``gaze`` gives the samples that arrive at a time."""

    def __init__(
        self, settings, gaze=always_looking, refresh_hz=60, seed=0, screen=None, **options
    ):
        self.battery = Battery(settings, Viewing(53.1, 29.9, 60, refresh_hz), seed, **options)
        self.gaze, self.refresh_hz = gaze, refresh_hz
        self.shown, self.scenes, self.markers, self.events, self.samples = [], [], [], [], []
        self.n_frames = 0
        self.answer_tracker = lambda request: ""
        self._commands = []
        self._playback = Playback(self.battery, self, Silence(True), self, screen or Screen())

    @property
    def now_s(self):
        return self.n_frames / self.refresh_hz

    def press(self, kind, **details):
        self._commands.append({"kind": kind, **details})
        return self.run(1 / self.refresh_hz)

    def run(self, seconds=4000, until=lambda: False):
        for _ in range(round(seconds * self.refresh_hz)):
            if self.battery.finished or until():
                break
            self.n_frames += 1
            samples, commands, self._commands = self.gaze(self.now_s), self._commands, []
            self.samples += samples
            self.shown.append(
                Shown(self.now_s, self._playback.advance(self.now_s, samples, commands))
            )
            for request in self.shown[-1].frame.tracker_requests:
                if (error := self.answer_tracker(request)) is not None:
                    self._commands.append(
                        {"kind": "answer", "number": request["number"], "error": error}
                    )
        return self

    def codes(self, among=None):
        return [code for _, code in self.markers if among is None or code in among]

    def logged(self, kind):
        return [event for event in self.events if event["event"] == kind]

    @property
    def screen(self):
        return self.logged("screen")[-1]["screen"]

    def show(self, scene):
        self.scenes.append(scene)
        return self.now_s

    def marker(self, code, time_s):
        self.markers.append((time_s, code))

    def event(self, event, time_s):
        self.events.append(event | {"time_s": time_s})
