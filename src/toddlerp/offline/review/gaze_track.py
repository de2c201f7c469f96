"""A run's gaze, kept as small as review can use it."""

from typing import Any

import numpy as np

from toddlerp.erp.trials.looking import on_screen
from toddlerp.recordings.recording import GazeSamples

_SAMPLE = np.dtype([("time_s", "f8"), ("xy", "f4", 2), ("looking", "?")])


def gaze_points(gaze: GazeSamples) -> np.ndarray:
    """One point for the two eyes."""
    left, right = gaze.eyes_xy[:, 0], gaze.eyes_xy[:, 1]
    points = np.empty(len(gaze.times_s), _SAMPLE)
    points["time_s"], points["looking"] = gaze.times_s, on_screen(gaze.eyes_xy)
    with np.errstate(over="ignore"):
        points["xy"] = (
            np.where(np.isnan(left), right, left) + np.where(np.isnan(right), left, right)
        ) / 2
    return points


class GazeTrack:
    """``shift_s`` moves the points' times onto the EEG's."""

    def __init__(self, pieces: list[np.ndarray], shift_s: float) -> None:
        points = np.concatenate([np.empty(0, _SAMPLE), *pieces])
        order = np.argsort(points["time_s"], kind="stable")
        self.is_recorded = bool(len(order))
        self._times_s = points["time_s"][order] + shift_s
        self._xy, self._looking = points["xy"][order], points["looking"][order]

    def page(self, span_s: tuple[float, float], n_columns: int) -> list[list[Any]]:
        """The time, x and y of at most one sample a column, and whether it is on the screen."""
        first, stop = np.searchsorted(self._times_s, span_s).tolist()
        chosen = np.arange(first, stop, (stop - first) // n_columns + 1)
        return [
            [
                *(round(float(each), 3) for each in (self._times_s[i], *self._xy[i])),
                bool(self._looking[i]),
            ]
            for i in chosen
            if np.isfinite(self._xy[i]).all()
        ]
