"""Which independent components look like blinks, or like sideways eye movements."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from scipy import signal, stats

from toddlerp.erp.arrays import Floats
from toddlerp.erp.settings.sections import Ica
from toddlerp.hardware_configs.sites import positions_m

Kind = Literal["", "blinks", "sideways"]
_EYES_HZ = 10
_LEAST_KURTOSIS = {"blinks": 2.0, "sideways": 1.0}  # eyes move in bursts; a rhythm's is near 0
_LEAST_FRONTAL = 2.5  # the map near the eyes, against its spread behind the forehead
_BEHIND = 0.35  # of the way from the head's middle to its front


def eye_components(
    values_uv: Floats,
    courses: Floats,
    maps_uv: Floats,
    channels: Sequence[str],
    cap: Sequence[str],
    rate_hz: float,
    settings: Ica,
) -> list[tuple[Kind, float]]:
    """For each component: its kind, and how well it follows the channels nearest the eyes.

    All three must hold: that correlation, a map that falls off behind the forehead, and a course
    that comes in bursts. Where the channels' places are unknown, nothing is proposed.
    """
    found: list[tuple[Kind, float]] = [("", 0.0)] * len(courses)
    known = positions_m(cap)
    if not (placed := [row for row, label in enumerate(channels) if label in known]):
        return found
    places = np.array([known[channels[row]] for row in placed])
    middle = (places.max(axis=0) + places.min(axis=0)) / 2
    right, front, up = ((places - middle) / np.maximum(np.ptp(places, axis=0) / 2, 1e-3)).T
    behind = np.array(placed)[front < _BEHIND]
    if len(behind) < 3:
        return found

    def nearest(x: float, y: float) -> int:
        """To a place at the height of the brow, which is the level of the frontmost channel."""
        distances = np.hypot(np.hypot(right - x, front - y), up - up[front.argmax()])
        return placed[int(distances.argmin())]

    weights = {kind: np.zeros(len(channels)) for kind in ("blinks", "sideways")}
    np.add.at(weights["blinks"], [nearest(-0.35, 1), nearest(0.35, 1)], 0.5)
    weights["blinks"][behind] -= 1 / len(behind)
    np.add.at(weights["sideways"], [nearest(-0.9, 0.6), nearest(0.9, 0.6)], [0.5, -0.5])
    slow = signal.butter(4, _EYES_HZ, fs=rate_hz, output="sos")
    slow_courses = signal.sosfiltfilt(slow, courses)
    kinds: tuple[Kind, ...] = ("blinks", "sideways")
    for kind in (kind for kind in kinds if weights[kind].any()):
        near_eyes = signal.sosfiltfilt(slow, weights[kind] @ values_uv)
        for index, (course, map_uv) in enumerate(zip(slow_courses, maps_uv.T, strict=True)):
            correlation = abs(float(np.corrcoef(course, near_eyes)[0, 1]))
            is_eye = (
                correlation >= settings.min_correlation
                and abs(weights[kind] @ map_uv) >= _LEAST_FRONTAL * map_uv[behind].std()
                and stats.kurtosis(course) >= _LEAST_KURTOSIS[kind]
            )
            if not found[index][0] and (is_eye or correlation > found[index][1]):
                found[index] = (kind if is_eye else "", correlation)
    return found
