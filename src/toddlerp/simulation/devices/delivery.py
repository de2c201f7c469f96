"""What a device does to samples on their way to the computer."""

import math
from collections.abc import Sequence

import numpy as np

from toddlerp.erp.arrays import Flags, Floats
from toddlerp.paradigms.frames import GazeSample
from toddlerp.simulation.faults import Fault, is_active

_DROPOUT_EVERY_S = 3.0
_BURST_S = 0.16
_MISCALIBRATION = 0.1  # of the screen's width


def eeg_delivered(times_s: Floats, faults: Sequence[Fault]) -> Flags:
    kept = np.ones(len(times_s), dtype=bool)
    for fault in faults:
        lost = (times_s >= fault.start_s) & (times_s < fault.end_s)
        if fault.kind == "dropouts":
            number, since_s = np.divmod(times_s - fault.start_s, _DROPOUT_EVERY_S)
            kept &= ~(lost & (since_s < 0.1 + 0.3 * (number * 0.618 % 1)))
        elif fault.kind in ("stall", "vanish"):
            kept &= ~lost
    return kept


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
        samples, self._waiting, self._due_s = self._waiting, [], now_s + _BURST_S
        return samples

    def _altered(self, sample: GazeSample) -> GazeSample | None:
        def active(kind: str) -> bool:
            return is_active(self._faults, kind, sample.time_s)

        left_x, left_y, right_x, right_y = sample.eyes_xy
        if active("tracker") or (active("omitted") and math.isnan(left_x)):
            return None
        if active("one_eye"):
            right_x = right_y = math.nan
        shift = _MISCALIBRATION * active("calibration")
        return sample._replace(eyes_xy=[left_x + shift, left_y, right_x + shift, right_y])
