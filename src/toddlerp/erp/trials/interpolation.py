"""Estimating a trial's bad channels from its good ones, by spherical splines as MNE has them."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from toddlerp.erp.arrays import Floats, Indices
from toddlerp.erp.trials.channel_rows import ChannelRows
from toddlerp.erp.trials.whole_head import directions, spline_precision

LEAST_CHANNELS, MOST_BAD_SHARE = 16, 0.25
LEAST_NEIGHBOURS, _NEAREST, _NEAR_DEGREES = 3, 6, 60
_SMOOTHING = 1e-5  # MNE's


@dataclass(frozen=True, eq=False)
class Repair:
    labels: tuple[str, ...]
    rows: Indices
    sources: Indices
    weights: Floats  # (rows, sources)

    def applied(self, eeg_uv: NDArray[Any]) -> NDArray[Any]:
        repaired_uv = eeg_uv.copy()
        repaired_uv[self.rows] = self.weights @ eeg_uv[self.sources]
        return repaired_uv


def too_few_channels(channels: ChannelRows) -> str:
    """Why nothing is interpolated in this montage; empty if it has enough."""
    if (n_placed := len(_placed(channels))) >= LEAST_CHANNELS:
        return ""
    if len(channels.scalp) >= LEAST_CHANNELS:
        return (
            f"Nothing was interpolated, since only {n_placed} channels' places are known. Give "
            "them 10-20 names, or an EGI net's size, in a rig (--rig)."
        )
    return (
        f"Nothing was interpolated, since splines need {LEAST_CHANNELS} channels. With "
        f"{len(channels.scalp)}, the good channel of a pair alone does better: for that, give "
        "the measure max_bad_share = 0.5."
    )


@lru_cache(maxsize=256)
def repair_of(channels: ChannelRows, bad: frozenset[str]) -> Repair | None:
    """For those of the ``bad`` channels that have enough good neighbours."""
    placed = _placed(channels)
    lost = np.array([channels.labels[row] in bad for row in placed], dtype=bool)
    if len(placed) < LEAST_CHANNELS or not 0 < lost.mean() <= MOST_BAD_SHARE:
        return None
    places = directions(channels, tuple(placed))
    cosines = places[lost] @ places.T
    nearest = np.argsort(-cosines, axis=1, kind="stable")[:, 1 : _NEAREST + 1]
    is_near = np.take_along_axis(cosines, nearest, axis=1) >= np.cos(np.radians(_NEAR_DEGREES))
    if not (can := (is_near & ~lost[nearest]).sum(axis=1) >= LEAST_NEIGHBOURS).any():
        return None
    precision = spline_precision(channels, tuple(placed), _SMOOTHING)
    weights = -np.linalg.solve(precision[np.ix_(lost, lost)], precision[np.ix_(lost, ~lost)])
    rows = placed[lost][can]
    return Repair(tuple(channels.labels[row] for row in rows), rows, placed[~lost], weights[can])


def _placed(channels: ChannelRows) -> Indices:
    return np.array([r for r in channels.scalp if channels.labels[r] in channels.places_m], int)
