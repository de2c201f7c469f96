"""Where the child looks now, and how much they have looked over the visit."""

import math

import numpy as np

from toddlerp.erp.trials.looking import Looks, on_screen
from toddlerp.recordings.recording import GazeSamples

_BIN_S = 5.0
_TRAIL_S = 0.6
_TRAIL_POINTS = 12


class Attention:
    def __init__(self) -> None:
        self.has_gaze = self.is_expected = False
        self.last_look_s = self.newest_s = -math.inf
        self.bin_s = _BIN_S
        self.shares: list[float] = []  # of each bin, from the start of the EEG
        self._looks = Looks()
        self._trail = np.empty((0, 3))

    def add(self, gaze: GazeSamples) -> None:
        self.has_gaze, self.newest_s = True, float(gaze.times_s[-1])
        look_times_s = gaze.times_s[on_screen(gaze.eyes_xy)]
        self._looks.add(look_times_s)
        self.last_look_s = float(look_times_s.max(initial=self.last_look_s))
        left_xy, right_xy = gaze.eyes_xy.swapaxes(0, 1)
        either_xy = (
            np.where(np.isnan(left_xy), right_xy, left_xy)
            + np.where(np.isnan(right_xy), left_xy, right_xy)
        ) / 2
        trail = np.vstack([self._trail, np.column_stack([gaze.times_s, either_xy])])
        self._trail = trail[
            (trail[:, 0] > gaze.times_s[-1] - _TRAIL_S) & np.isfinite(trail).all(axis=1)
        ]

    def advance(self, start_s: float, now_s: float) -> None:
        """Close the bins that have ended. A long visit gets fewer, longer ones."""
        while (
            self.has_gaze
            and (from_s := start_s + len(self.shares) * self.bin_s) + self.bin_s < now_s - 0.5
        ):
            self.shares.append(round(self._looks.share(from_s, self.bin_s), 2))
            if len(self.shares) == 120:
                self.shares = np.reshape(self.shares, (-1, 2)).mean(axis=1).round(2).tolist()
                self.bin_s *= 2

    def trail_xy(self, now_s: float) -> list[list[float]]:
        recent = self._trail[self._trail[:, 0] > now_s - _TRAIL_S, 1:]
        points: list[list[float]] = (
            recent[:: -max(len(recent) // _TRAIL_POINTS, 1)][::-1].round(3).tolist()
        )
        return points
