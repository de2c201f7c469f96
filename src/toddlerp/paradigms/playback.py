"""Carrying out a battery's frames: drawing, sounding, and stamping each marker when it happened."""

import heapq
from collections.abc import Sequence
from typing import Protocol

from toddlerp.hardware_configs.rig import Screen as ScreenSettings
from toddlerp.paradigms.battery import Battery
from toddlerp.paradigms.frames import BLACK, WHITE, Event, Frame, GazeSample, Picture, Scene, Track
from toddlerp.paradigms.stimuli import names

CODE_SPACING_S = 0.004
PATCHES = (names.shape("square", BLACK), names.shape("square", WHITE))
_PATCH_S = 0.05
_SHORT_FRAME_S = 1.5 * CODE_SPACING_S  # two flips may then come closer than codes may


class Screen(Protocol):
    def show(self, scene: Scene) -> float:
        """Draw one frame, and return the time of its flip."""


class Speaker(Protocol):
    lead_s: float  # how far ahead a sound must be planned to start on time

    def set_track(self, track: Track | None) -> None: ...

    def play(self, name: str, at_s: float, code: int | None) -> None: ...

    def started(self, now_s: float) -> list[tuple[float, int]]:
        """The true onset and the code of each coded sound that has begun since the last call."""


class Record(Protocol):
    def marker(self, code: int, time_s: float) -> None: ...

    def event(self, event: Event, time_s: float) -> None: ...


class Playback:
    """The same on a real screen and on a virtual clock."""

    def __init__(
        self,
        battery: Battery,
        screen: Screen,
        speaker: Speaker,
        record: Record,
        rig: ScreenSettings,
    ) -> None:
        self._battery, self._screen, self._speaker, self._record = battery, screen, speaker, record
        self._period_s = 1 / battery.stage.viewing.refresh_hz
        self._patches = _patches(rig)
        self._flip_s = self._last_code_s = self._onset_s = -1e9
        self._sound_onsets_s: list[float] = []
        self._moved: list[tuple[float, int]] = []
        self._waiting: tuple[float, int] | None = None
        self._stimulus: Event | None = None  # the one on the screen

    def advance(self, now_s: float, gaze: Sequence[GazeSample], commands: Sequence[Event]) -> Frame:
        frame = self._battery.step(now_s, gaze, commands)
        scene = frame.scene
        if self._patches:
            lit = frame.starts_stimulus or now_s - self._onset_s < _PATCH_S - self._period_s
            scene = scene._replace(pictures=(*scene.pictures, self._patches[lit]))
        flip_s = self._screen.show(scene)
        self._speaker.set_track(scene.track)
        for name, code in frame.cues:
            self._speaker.play(name, flip_s + self._speaker.lead_s, code)
            if code:
                self._sound_onsets_s = [*self._sound_onsets_s[-3:], flip_s + self._speaker.lead_s]
        self._send_codes(frame, flip_s)
        self._count_frames(frame, flip_s)
        for event in frame.events:
            self._record.event(event, flip_s)
        self._flip_s = flip_s
        return frame

    def _send_codes(self, frame: Frame, flip_s: float) -> None:
        """A stimulus keeps its exact time, and a code that would fall beside it moves."""
        for started in self._speaker.started(flip_s):
            heapq.heappush(self._moved, started)
        if frame.code and frame.starts_stimulus:
            if self._waiting and flip_s - self._waiting[0] < CODE_SPACING_S:
                self._waiting = flip_s + CODE_SPACING_S, self._waiting[1]
            heapq.heappush(self._moved, (flip_s, frame.code))
        if self._waiting and (
            frame.code or flip_s - self._waiting[0] >= CODE_SPACING_S or self._battery.finished
        ):
            self._place(*self._waiting)
            self._waiting = None
        if frame.code and not frame.starts_stimulus:
            if self._period_s < _SHORT_FRAME_S and not self._battery.finished:
                self._waiting = flip_s, frame.code  # the next frame's stimulus may need its place
            else:
                self._place(flip_s, frame.code)
        while self._moved and (self._moved[0][0] <= flip_s or self._battery.finished):
            self._last_code_s, code = heapq.heappop(self._moved)
            self._record.marker(code, self._last_code_s)

    def _place(self, time_s: float, code: int) -> None:
        taken_s = [self._last_code_s, *self._sound_onsets_s, *(t for t, _ in self._moved)]
        for other_s in sorted(taken_s):
            if abs(time_s - other_s) < CODE_SPACING_S - 1e-9:
                time_s = other_s + CODE_SPACING_S
        heapq.heappush(self._moved, (time_s, code))

    def _count_frames(self, frame: Frame, flip_s: float) -> None:
        if self._stimulus:
            late = round((flip_s - self._flip_s) / self._period_s) - 1
            self._stimulus["dropped_frames"] += max(late, 0)
            self._stimulus["frames"] += 1
            if frame.starts_stimulus or frame.ends_stimulus:
                duration_ms = round(1000 * (flip_s - self._onset_s), 2)
                self._record.event({**self._stimulus, "duration_ms": duration_ms}, flip_s)
                self._stimulus = None
        if frame.starts_stimulus:
            self._onset_s = flip_s
            counts = {"frames": 0, "dropped_frames": 0}
            self._stimulus = {"event": "stimulus_end", "code": frame.code, **counts}


def _patches(rig: ScreenSettings) -> list[Picture]:
    """The photodiode's patch, dark and lit."""
    if not (rig.photodiode and rig.width_cm and rig.height_cm):
        return []
    side_cm = rig.photodiode_cm
    x_cm = (rig.width_cm - side_cm) / (2 if "right" in rig.photodiode else -2)
    y_cm = (rig.height_cm - side_cm) / (2 if "top" in rig.photodiode else -2)
    return [Picture(name, side_cm, side_cm, 0, 1, x_cm, y_cm) for name in PATCHES]
