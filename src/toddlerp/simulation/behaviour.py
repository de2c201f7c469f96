"""What a simulated child does: looks, looks away, blinks, squirms and tires."""

import math
from bisect import bisect_right

import numpy as np

from toddlerp.erp.arrays import Floats

GAZE_RATE_HZ = 60.0
BLINK_S = 0.13

_TIRING_S = 600.0  # by then looks are half as long, and looks away twice as long
_BLINK_EVERY_S = 8.0
_SQUIRM_EVERY_S = {True: 25.0, False: 6.0}  # while looking, and while not
_GETTER_SUCCESS = 0.85
_WANDER_SD = 0.025  # in screen fractions
_WANDER_MEMORY = 0.95
_TRACKER_NOISE_SD = 0.004


class Behaviour:
    """Runs on its own clock, from 0, one gaze sample at a time."""

    def __init__(self, look_s: float, away_s: float, random: np.random.Generator) -> None:
        self.blinks_s: list[float] = []
        self.squirms_s: list[float] = []
        self._look_s, self._away_s, self._random = look_s, away_s, random
        self._turns_s: list[float] = []  # the child starts by looking, and turns at each of these
        self._next_turn_s = 4 + random.exponential(look_s)
        self._n_samples = 0
        self._wander = np.zeros(2)
        self._elsewhere = np.full(2, np.nan)

    def was_looking(self, time_s: float) -> bool:
        return bisect_right(self._turns_s, time_s) % 2 == 0

    def notice_attention_getter(self, time_s: float) -> None:
        if not self.was_looking(math.inf) and self._random.random() < _GETTER_SUCCESS:
            self._next_turn_s = min(self._next_turn_s, time_s + self._random.uniform(0.3, 0.8))

    def gaze_until(self, until_s: float) -> tuple[Floats, Floats]:
        """The new samples' times, and their (samples, eyes, xy)."""
        times_s = np.arange(self._n_samples, math.floor(until_s * GAZE_RATE_HZ) + 1) / GAZE_RATE_HZ
        self._n_samples += len(times_s)
        points = np.array([self._gaze_at(float(time_s)) for time_s in times_s]).reshape(-1, 1, 2)
        return times_s, points + self._random.normal(0, _TRACKER_NOISE_SD, (len(times_s), 2, 2))

    def _gaze_at(self, time_s: float) -> Floats:
        random = self._random
        if time_s >= self._next_turn_s:
            self._turn(time_s)
        looking = self.was_looking(time_s)
        if random.random() < 1 / (_BLINK_EVERY_S * GAZE_RATE_HZ):
            self.blinks_s.append(time_s)
        if random.random() < 1 / (_SQUIRM_EVERY_S[looking] * GAZE_RATE_HZ):
            self.squirms_s.append(time_s)
        step_sd = _WANDER_SD * math.sqrt(1 - _WANDER_MEMORY**2)
        self._wander = _WANDER_MEMORY * self._wander + random.normal(0, step_sd, 2)
        if self.blinks_s and time_s - self.blinks_s[-1] < BLINK_S:
            return np.full(2, np.nan)
        return (0.5 if looking else self._elsewhere) + self._wander

    def _turn(self, time_s: float) -> None:
        self._turns_s.append(time_s)
        tiredness = 1 + time_s / _TIRING_S
        if self.was_looking(time_s):
            self._next_turn_s = time_s + 1 + self._random.exponential(self._look_s / tiredness)
        else:
            self._next_turn_s = time_s + 0.3 + self._random.exponential(self._away_s * tiredness)
            # Either the tracker loses the eyes, or it follows them past the screen's edge.
            self._elsewhere = np.array([self._random.choice([np.nan, np.nan, -0.3, 1.3]), 0.6])
