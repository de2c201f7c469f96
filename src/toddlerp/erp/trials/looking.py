"""How much of a trial the child looked at."""

import numpy as np

from toddlerp.erp.arrays import Flags, Floats

ATTENDED_SHARE = 0.5
JUDGED_S = 0.5
_LONGEST_FILLED_S = 0.15 + 1e-9


def on_screen(eyes_xy: Floats) -> Flags:
    """Whether either eye is on the screen, from (samples, eyes, xy) in screen fractions."""
    either: Flags = np.any(np.all((eyes_xy >= 0) & (eyes_xy <= 1), axis=2), axis=1)
    return either


class Looks:
    """The spans of time spent looking, with gaps of up to 150 ms filled.

    Only samples on the screen are added, so one that the tracker omitted counts as lost, like
    one that it marked invalid. They may come in any pieces and in any order.
    """

    def __init__(self) -> None:
        self._starts_s: Floats = np.empty(0)
        self._ends_s: Floats = np.empty(0)

    def add(self, look_times_s: Floats) -> None:
        if not len(look_times_s):
            return
        n_final = np.searchsorted(self._ends_s, look_times_s.min() - _LONGEST_FILLED_S)
        starts_s = np.sort(np.concatenate([self._starts_s[n_final:], look_times_s]))
        ends_s = np.sort(np.concatenate([self._ends_s[n_final:], look_times_s]))
        away = starts_s[1:] - ends_s[:-1] > _LONGEST_FILLED_S
        self._starts_s = np.concatenate([self._starts_s[:n_final], starts_s[np.r_[True, away]]])
        self._ends_s = np.concatenate([self._ends_s[:n_final], ends_s[np.r_[away, True]]])

    def share(self, onset_s: float, length_s: float = JUDGED_S) -> float:
        """The share of a trial's first ``length_s`` spent looking."""
        end_s = onset_s + length_s
        near = slice(np.searchsorted(self._ends_s, onset_s), np.searchsorted(self._starts_s, end_s))
        inside_s = np.minimum(self._ends_s[near], end_s) - np.maximum(self._starts_s[near], onset_s)
        return round(float(inside_s.sum() / length_s), 4)
