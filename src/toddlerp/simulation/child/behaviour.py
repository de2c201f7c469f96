"""What a simulated child does: looks, looks away, blinks, squirms and tires."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from random import Random

from toddlerp.paradigms.frames import GazeSample
from toddlerp.simulation.faults import Fault, is_active

BLINK_S = 0.13
LOST = [math.nan] * 4

_TIRING_S = 600.0  # by then looks are half as long, and looks away twice as long
_BLINK_EVERY_S = 12.0
_BLINK_AFTER_PICTURE, _BLINK_LATENCY_S = 0.12, (0.25, 0.65)  # a share of the pictures, and when
_SQUIRM_EVERY_S = {True: 10.0, False: 5.0}  # while looking, and while not
_RESTLESS_SQUIRM_EVERY_S = 0.5
_GETTER_SUCCESS = 0.85
_WANDER_SD = 0.015  # in screen fractions
_WANDER_S = 0.33
_TRACKER_NOISE_SD = 0.004
_HEAD_XYZ = [0.5, 0.5, 0.5]


class Behaviour:
    """Runs on its own clock, from 0, one gaze sample at a time.

    An ``attentive`` child never looks away. After ``patience_s``, none ever looks back.
    """

    def __init__(
        self,
        random: Random,
        look_s: float = 12.0,
        away_s: float = 3.0,
        attentive: bool = False,
        patience_s: float = math.inf,
        rate_hz: float = 60.0,
        faults: Sequence[Fault] = (),
    ) -> None:
        self.rate_hz, self.ends_s = rate_hz, patience_s
        self.blinks_s: list[float] = []
        self.squirms_s: list[float] = []
        self.target_xy = (0.5, 0.5)
        self._look_s, self._away_s, self._random, self._faults = look_s, away_s, random, faults
        self._turns_s: list[float] = []  # the child starts by looking, and turns at each of these
        self._next_turn_s = math.inf if attentive else 4 + random.expovariate(1 / look_s)
        self._n_samples = 0
        self._wander_x = self._wander_y = 0.0
        self._elsewhere_x = math.nan
        self._blink_due_s = math.inf

    def was_looking(self, time_s: float) -> bool:
        turned_away = bisect_right(self._turns_s, time_s) % 2 or time_s > self.ends_s
        return not (turned_away or (self._faults and is_active(self._faults, "away", time_s)))

    def notice_attention_getter(self, time_s: float) -> None:
        if len(self._turns_s) % 2 and self._random.random() < _GETTER_SUCCESS:
            self._next_turn_s = min(self._next_turn_s, time_s + self._random.uniform(0.3, 0.8))

    def notice_picture(self, time_s: float) -> None:
        if self._random.random() < _BLINK_AFTER_PICTURE:
            latency_s = self._random.uniform(*_BLINK_LATENCY_S)
            self._blink_due_s = min(self._blink_due_s, time_s + latency_s)

    def gaze_until(self, until_s: float) -> list[GazeSample]:
        """The new samples."""
        numbers = range(self._n_samples, math.floor(until_s * self.rate_hz + 1e-6) + 1)
        self._n_samples += len(numbers)
        return [self._gaze_at(number / self.rate_hz) for number in numbers]

    def _gaze_at(self, time_s: float) -> GazeSample:
        random, gauss = self._random, self._random.gauss
        if time_s >= self._next_turn_s:
            self._turn(time_s)
        looking = self.was_looking(time_s)
        restless = self._faults and is_active(self._faults, "squirm", time_s)
        squirm_every_s = _RESTLESS_SQUIRM_EVERY_S if restless else _SQUIRM_EVERY_S[looking]
        if random.random() * _BLINK_EVERY_S * self.rate_hz < 1 or time_s >= self._blink_due_s:
            self.blinks_s.append(time_s)
            self._blink_due_s = math.inf
        if random.random() * squirm_every_s * self.rate_hz < 1:
            self.squirms_s.append(time_s)
        memory = math.exp(-1 / (_WANDER_S * self.rate_hz))
        step_sd = _WANDER_SD * math.sqrt(1 - memory**2)
        self._wander_x = memory * self._wander_x + gauss(0, step_sd)
        self._wander_y = memory * self._wander_y + gauss(0, step_sd)
        x, y = self.target_xy if looking else (self._elsewhere_x, 0.6)
        if math.isnan(x) or (self.blinks_s and time_s - self.blinks_s[-1] < BLINK_S):
            return GazeSample(time_s, LOST)
        eyes_xy = [
            place + gauss(0, _TRACKER_NOISE_SD)
            for place in (x + self._wander_x, y + self._wander_y) * 2
        ]
        return GazeSample(time_s, eyes_xy, _HEAD_XYZ)

    def _turn(self, time_s: float) -> None:
        self._turns_s.append(time_s)
        tiredness = 1 + time_s / _TIRING_S
        if len(self._turns_s) % 2 == 0:
            self._next_turn_s = time_s + 1 + self._random.expovariate(tiredness / self._look_s)
        else:
            self._next_turn_s = (
                time_s + 0.3 + self._random.expovariate(1 / (self._away_s * tiredness))
            )
            # Either the tracker loses the eyes, or it follows them past the screen's edge.
            self._elsewhere_x = self._random.choice([math.nan, math.nan, -0.3, 1.3])
