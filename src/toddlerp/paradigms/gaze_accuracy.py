"""How well the tracker follows a look at a known point."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.paradigms.frames import GazeSample
from toddlerp.paradigms.stage import Viewing

_LEAST_SAMPLES = 6


class EyeQuality(NamedTuple):
    accuracy_deg: float  # from the target to the mean gaze
    precision_deg: float  # the RMS of the samples' angles from their mean
    x: float  # the mean gaze, 0 to 1 from the top left
    y: float


def angles_deg(points_xy: Floats, target_xy: Sequence[float], viewing: Viewing) -> Floats:
    """Visual angles from a target, for an eye in front of the screen's centre."""
    size_cm = np.array([viewing.width_cm, viewing.height_cm])
    on_screen_cm = (np.vstack([target_xy, points_xy]) - 0.5) * size_cm
    rays = np.column_stack([on_screen_cm, np.full(len(on_screen_cm), viewing.distance_cm)])
    sines = np.linalg.norm(np.cross(rays[1:], rays[0]), axis=1)
    degrees: Floats = np.degrees(np.arctan2(sines, rays[1:] @ rays[0]))
    return degrees


def eye_qualities(
    samples: Sequence[GazeSample], target_xy: Sequence[float], viewing: Viewing
) -> dict[str, EyeQuality | None]:
    """None for an eye that was hardly seen."""
    eyes_xy = np.array([sample.eyes_xy for sample in samples]).reshape(-1, 2, 2)
    qualities: dict[str, EyeQuality | None] = {"left": None, "right": None}
    for eye, points_xy in zip(qualities, eyes_xy.swapaxes(0, 1), strict=True):
        seen_xy = points_xy[np.isfinite(points_xy).all(axis=1)]
        if len(seen_xy) >= _LEAST_SAMPLES:
            mean_xy = seen_xy.mean(axis=0)
            accuracy_deg = angles_deg(mean_xy, target_xy, viewing)[0]
            precision_deg = np.sqrt(np.mean(angles_deg(seen_xy, mean_xy, viewing) ** 2))
            figures = (accuracy_deg, precision_deg, *mean_xy)
            qualities[eye] = EyeQuality(*(round(float(figure), 4) for figure in figures))
    return qualities
