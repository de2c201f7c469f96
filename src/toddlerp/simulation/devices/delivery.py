"""What a tracker and its connector do to gaze on its way to the computer."""

import math
from collections.abc import Sequence

from toddlerp.paradigms.frames import GazeSample
from toddlerp.simulation.faults import Fault, is_active

_BURST_S = _LATE_S = 0.16
_SCREEN_PX = (1920, 1080) * 2
_OFF_CENTRE = 0.3
_MISCALIBRATION = 0.1  # of the screen's width


class GazeDelivery:
    def __init__(self, faults: Sequence[Fault]) -> None:
        self._faults = faults
        self._waiting: list[GazeSample] = []
        self._due_s = 0.0

    def delivered(self, samples: list[GazeSample], now_s: float) -> list[GazeSample]:
        if not self._faults:
            return samples
        self._waiting += filter(None, map(self._altered, samples))
        if is_active(self._faults, "bursts", now_s) and now_s < self._due_s:
            return []
        taken_by_s = now_s - _LATE_S * is_active(self._faults, "late_gaze", now_s)
        n_due = sum(sample.time_s <= taken_by_s + 1e-6 for sample in self._waiting)
        samples, self._waiting = self._waiting[:n_due], self._waiting[n_due:]
        self._due_s = now_s + _BURST_S
        return samples

    def _altered(self, sample: GazeSample) -> GazeSample | None:
        def active(kind: str) -> bool:
            return is_active(self._faults, kind, sample.time_s)

        left_x, left_y, right_x, right_y = sample.eyes_xy
        if active("tracker") or (active("omitted") and math.isnan(left_x)):
            return None
        if active("one_eye"):
            right_x = right_y = math.nan
        shift = _MISCALIBRATION * active("calibration") + _OFF_CENTRE * active("off_centre")
        eyes_xy = [left_x + shift, left_y, right_x + shift, right_y]
        if active("pixels"):
            eyes_xy = [value * n_px for value, n_px in zip(eyes_xy, _SCREEN_PX, strict=True)]
        if active("zeros"):
            eyes_xy = [0.0 if math.isnan(value) else value for value in eyes_xy]
        return sample._replace(eyes_xy=eyes_xy)
