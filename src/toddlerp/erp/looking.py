"""How much of a trial the child looked at."""

import numpy as np

from toddlerp.erp.arrays import Flags, Floats

_JUDGED_S = 0.5
_LONGEST_FILLED_S = 0.15


def on_screen(eyes_xy: Floats) -> Flags:
    """Whether either eye is on the screen, from (samples, eyes, xy) in screen fractions."""
    either: Flags = np.any(np.all((eyes_xy >= 0) & (eyes_xy <= 1), axis=2), axis=1)
    return either


def looking_share(look_times_s: Floats, onset_s: float) -> float:
    """The share of a trial's first 500 ms spent looking, with gaps of up to 150 ms filled.

    ``look_times_s`` are the sorted times of the gaze samples that were on the screen, so a
    sample that the tracker omitted counts as lost, like one that it marked invalid.
    """
    reach = [onset_s - _LONGEST_FILLED_S, onset_s + _JUDGED_S + _LONGEST_FILLED_S]
    first, stop = np.searchsorted(look_times_s, reach)
    near_s = look_times_s[first:stop] - onset_s
    inside_s = np.diff(np.clip(near_s, 0, _JUDGED_S))
    return round(float(inside_s[np.diff(near_s) <= _LONGEST_FILLED_S].sum() / _JUDGED_S), 4)
