"""The child's screen. This is the only module that imports PsychoPy."""

import time
from collections.abc import Iterable
from typing import Any

import numpy as np
from psychopy import event, monitors, visual

from toddlerp.acquisition import lsl
from toddlerp.acquisition.rig import Screen as ScreenSettings
from toddlerp.paradigms.drawings import draw_picture
from toddlerp.paradigms.frames import Picture
from toddlerp.paradigms.screen import UNSYNCED_HZ, FramePacer

_MEASURED_FRAMES = 30
_PLAUSIBLE_HZ = (45, 250)


class PsychopyScreen:
    def __init__(self, settings: ScreenSettings, height_cm: float) -> None:
        self._height_cm = height_cm
        self._stimuli: dict[str, Any] = {}
        self._flip_s = 0.0
        self.window = visual.Window(
            size=settings.window_px or (1920, 1080),  # the full screen takes its own size
            fullscr=settings.window_px is None,
            screen=settings.number,
            monitor=monitors.Monitor("toddlerp", autoLog=False),
            units="height",  # pixels differ on high-density screens; heights do not
            color=(0, 0, 0),  # mid grey
            allowGUI=settings.window_px is not None,
            checkTiming=False,
            title="toddlerp",
            autoLog=False,
        )
        self.notes: list[str] = []
        synced_hz = self._synced_refresh_hz()
        self.refresh_hz = synced_hz or UNSYNCED_HZ
        self._pacer = FramePacer(0 if synced_hz else 1 / UNSYNCED_HZ)
        if synced_hz is None:
            self.notes.append(
                f"The screen has no vertical sync, so a timer paces it at {UNSYNCED_HZ:g} Hz. "
                "Onsets are less exact: for real visits, turn sync on in the graphics driver."
            )
        if settings.window_px:
            self.notes.append("The task runs in a window, so its sizes in cm are not true.")

    def load(self, names: Iterable[str]) -> None:
        for name in names:
            self._stimuli[name] = visual.ImageStim(
                self.window, draw_picture(name), size=0.01, interpolate=True, autoLog=False
            )
            self._stimuli[name].draw()  # a first draw is slow, and must not fall in a trial
        self.window.clearBuffer()

    def show(self, picture: Picture | None) -> float:
        if picture:
            stimulus = self._stimuli[picture.name]
            stimulus.size = np.array([picture.width_cm, picture.height_cm]) / self._height_cm
            stimulus.ori = picture.rotation_deg
            stimulus.opacity = picture.opacity
            stimulus.draw()
        self._pacer.wait()
        self._pacer.flipped(self._flip())
        return self._flip_s

    def stop_pressed(self) -> bool:
        return "escape" in event.getKeys()

    def close(self) -> None:
        self.window.close()

    def _flip(self) -> float:
        # What flip() returns is on PsychoPy's clock, so read LSL's as soon as the buffers swap.
        self.window.callOnFlip(self._stamp)
        self.window.flip()
        return self._flip_s

    def _stamp(self) -> None:
        self._flip_s = lsl.now_s()

    def _synced_refresh_hz(self) -> float | None:
        """With vertical sync, a short pause between flips leaves their spacing as it was."""
        period_s = self._median_period_s(pause_s=0)
        if not _PLAUSIBLE_HZ[0] <= 1 / period_s <= _PLAUSIBLE_HZ[1]:
            return None
        paused_s = self._median_period_s(pause_s=0.3 * period_s)
        return 1 / period_s if abs(paused_s / period_s - 1) < 0.02 else None

    def _median_period_s(self, pause_s: float) -> float:
        flips_s = []
        for _ in range(_MEASURED_FRAMES):
            time.sleep(pause_s)
            flips_s.append(self._flip())
        return float(np.median(np.diff(flips_s)))
