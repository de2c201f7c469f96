"""Whether the child is looking."""

import math

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.erp.looking import on_screen
from toddlerp.paradigms.frames import Look
from toddlerp.paradigms.protocol import GazeGateSettings


class GazeGate:
    """The child is looking if either eye was on the area lately, by the samples' own times.

    So a tracker that falls silent closes the gate, and a burst of old samples does not open it.
    """

    def __init__(
        self, settings: GazeGateSettings, screen_cm: tuple[float, float], distance_cm: float
    ) -> None:
        self._hold_s = settings.hold_ms / 1000
        self._screen_cm = np.array(screen_cm)
        self._radius_cm = distance_cm * math.tan(math.radians(settings.fixation_radius_deg))
        self._on_screen_s = self._on_fixation_s = -math.inf

    def add(self, times_s: Floats, eyes_xy: Floats) -> None:
        """``eyes_xy`` is (samples, eyes, xy), 0 to 1 from the top left, NaN when lost."""
        seen = on_screen(eyes_xy)
        from_centre_cm = np.linalg.norm((eyes_xy - 0.5) * self._screen_cm, axis=2)
        fixating = seen & (from_centre_cm <= self._radius_cm).any(axis=1)
        if seen.any():
            self._on_screen_s = float(times_s[seen][-1])
        if fixating.any():
            self._on_fixation_s = float(times_s[fixating][-1])

    def look(self, now_s: float) -> Look:
        # Either way in time, or a stamp from a wrong clock could hold the gate open for hours.
        return Look(
            at_screen=abs(now_s - self._on_screen_s) <= self._hold_s,
            at_fixation=abs(now_s - self._on_fixation_s) <= self._hold_s,
        )
