"""The average of the whole head, when some of its channels are bad.

The mean of the good channels alone leans toward their side of the head. So each bad one is first
estimated from the rest by spherical splines (Perrin et al. 1989), which only changes the weights.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import legval

from toddlerp.erp.arrays import Floats
from toddlerp.erp.trials.channel_rows import ChannelRows

_CENTRE_M = (0, 0, 0.04)
_STIFFNESS, _N_TERMS = 4, 50
_SMOOTHING = 1e-3  # with less, a lost region's estimate is mostly its neighbours' noise
_LEAST_PLACED = 4  # good channels, to estimate from


@lru_cache(maxsize=256)
def head_weights(channels: ChannelRows, bad: frozenset[str]) -> Floats:
    """A weight for each row. A bad channel of unknown place is simply left out."""
    weights = np.zeros(len(channels.labels))
    weights[[row for row in channels.scalp if channels.labels[row] not in bad]] = 1
    placed = np.array([r for r in channels.scalp if channels.labels[r] in channels.places_m], int)
    lost = weights[placed] == 0
    if lost.any() and (~lost).sum() >= _LEAST_PLACED:
        precision = spline_precision(channels, tuple(placed), _SMOOTHING)
        shares = np.linalg.solve(precision[np.ix_(lost, lost)], np.ones(lost.sum()))
        weights[placed[~lost]] -= shares @ precision[np.ix_(lost, ~lost)]
    return weights / (weights.sum() or 1)


def ready_made(channels: ChannelRows, bad: frozenset[str], apart: Sequence[str]) -> Floats:
    """Weights of the averages that a compacted epoch keeps: as it is, and less each of ``apart``.

    The average without any several of ``apart`` is a weighted sum of these.
    """
    return np.array([head_weights(channels, bad.union(more)) for more in [(), *zip(apart)]])


def directions(channels: ChannelRows, rows: tuple[int, ...]) -> Floats:
    """(rows, 3): unit vectors from the centre of the head."""
    places = np.array([channels.places_m[channels.labels[row]] for row in rows]) - _CENTRE_M
    return np.asarray(places / np.linalg.norm(places, axis=1, keepdims=True))


@lru_cache(maxsize=16)
def spline_precision(channels: ChannelRows, rows: tuple[int, ...], smoothing: float) -> Floats:
    """The matrix whose quadratic form is the roughness of the spline through a map."""
    places = directions(channels, rows)
    n = np.arange(1.0, _N_TERMS + 1)
    terms = (2 * n + 1) / ((n * (n + 1)) ** _STIFFNESS * 4 * np.pi)
    inverse = np.linalg.inv(legval(places @ places.T, [0, *terms]) + smoothing * np.eye(len(rows)))
    level = inverse.sum(axis=0)  # a constant map is not rough at all
    return np.asarray(inverse - np.outer(level, level) / level.sum())
