"""ICA's components as review shows them: maps, spectra, and courses beside the EEG."""

from collections.abc import Collection
from typing import Any

import numpy as np

from toddlerp.hardware_configs.sites import positions_m
from toddlerp.offline.ica.decomposition import Decomposition
from toddlerp.offline.review.page import Mixer
from toddlerp.offline.review.traces import columns_of
from toddlerp.recordings.recording import EegLayout

_COURSE_UV = 15  # what one SD of a course is drawn as


def described(ica: Decomposition) -> dict[str, Any]:
    """With each channel's place on a disc, nose up; None where that is not known."""
    known = positions_m(ica.cap)
    places: dict[str, list[float]] = {}
    if known:
        points = np.array(list(known.values()))
        # The middle of the sphere that fits best.
        fit = np.linalg.lstsq(np.c_[2 * points, np.ones(len(points))], (points**2).sum(axis=1))
        right, front, up = (points - fit[0][:3]).T
        tilt = np.arctan2(np.hypot(right, front), up)
        flat = tilt / tilt.max() * np.exp(1j * np.arctan2(front, right))
        places |= {name: [z.real, z.imag] for name, z in zip(known, flat.round(3), strict=True)}
    return ica.model_dump(exclude={"covariance_uv2", "settings"}) | {
        "places": [places.get(label) for label in ica.channels]
    }


def mixer(ica: Decomposition, layout: EegLayout, removed: Collection[int] | None) -> Mixer:
    """From the channels to the same without the ``removed`` components, or else to the courses."""
    columns, unmixing = columns_of(layout, ica.channels), ica.unmixing(range(len(ica.channels)))
    if removed is None:
        return lambda values_uv: _COURSE_UV * unmixing @ values_uv[columns]
    chosen = [index for index in range(len(unmixing)) if index + 1 in removed]
    maps_uv = np.zeros((len(layout.channels), len(chosen)))
    maps_uv[columns] = ica.maps_uv[:, chosen]
    return lambda values_uv: values_uv - maps_uv @ (unmixing[chosen] @ values_uv[columns])
