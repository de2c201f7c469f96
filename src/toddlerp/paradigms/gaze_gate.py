"""Whether the child is looking."""

import math
from collections import deque
from collections.abc import Sequence

from toddlerp.paradigms.frames import GazeSample, Look
from toddlerp.paradigms.protocol import GazeGateSettings
from toddlerp.paradigms.stage import Viewing

_FRESH_S = 0.04
LONGEST_DELAY_S = 0.35  # gaze that is later than this is too old to start a stimulus by
_DELIVERIES, _USUAL_SHARE = 40, 0.9


class GazeGate:
    """The child is looking if either eye was on the area lately, by the samples' own times.

    "Lately" counts from the moment up to which samples should have come, given the tracker's
    measured delay. So late gaze is not lost gaze, but a tracker that falls silent closes the gate.
    """

    def __init__(self, settings: GazeGateSettings, viewing: Viewing) -> None:
        self._hold_s, self._viewing = settings.hold_ms / 1000, viewing
        self._radius_cm = viewing.distance_cm * math.tan(math.radians(settings.fixation_radius_deg))
        if settings.area == "screen":
            self._radius_cm = math.inf
        self._on_screen_s = self._on_fixation_s = self._since_s = self._newest_s = -math.inf
        self._delays_s: deque[float] = deque(maxlen=_DELIVERIES)
        self.delay_s = 0.0

    def add(self, samples: Sequence[GazeSample], now_s: float) -> None:
        """Take in the samples that have come by this frame."""
        if not samples:
            return
        self._newest_s = samples[-1].time_s
        if now_s - self._newest_s <= LONGEST_DELAY_S:
            # A sample waits up to a frame to be read, which is not the tracker's doing.
            late_s = now_s - samples[0].time_s - 1 / self._viewing.refresh_hz
            self._delays_s.append(min(max(late_s, 0), LONGEST_DELAY_S))
            self.delay_s = sorted(self._delays_s)[int(_USUAL_SHARE * (len(self._delays_s) - 1))]
        width_cm, height_cm = self._viewing.width_cm, self._viewing.height_cm
        for time_s, eyes_xy, _ in samples:
            for x, y in (eyes_xy[:2], eyes_xy[2:]):
                if 0 <= x <= 1 and 0 <= y <= 1:
                    self._on_screen_s = time_s
                    if math.hypot((x - 0.5) * width_cm, (y - 0.5) * height_cm) <= self._radius_cm:
                        if abs(time_s - self._on_fixation_s) > self._hold_s:
                            self._since_s = time_s
                        self._on_fixation_s = time_s

    def look(self, now_s: float) -> Look:
        now_s = min(max(now_s - self.delay_s, self._newest_s), now_s)
        # Either way in time, or a stamp from a wrong clock could hold the gate open for hours.
        return Look(
            at_screen=abs(now_s - self._on_screen_s) <= self._hold_s,
            at_fixation=abs(now_s - self._on_fixation_s) <= self._hold_s,
            is_fading=_FRESH_S < now_s - self._on_screen_s <= self._hold_s,
            since_s=self._since_s,
        )
