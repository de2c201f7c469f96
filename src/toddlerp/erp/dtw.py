"""Dynamic time warping of many waves onto one (absolute difference, no band)."""

from collections.abc import Iterator

import numpy as np

from toddlerp.erp.arrays import Floats, Indices

_CELLS_AT_ONCE = 4_000_000


def warp_direction(waves_uv: Floats, reference_uv: Floats) -> Floats:
    """The signed area between path and diagonal, over the area under the diagonal.

    It is positive for a wave that is later than the reference.
    """
    n_times = len(reference_uv)
    if n_times < 2:
        return np.full(len(waves_uv), np.nan)
    areas = np.zeros(len(waves_uv))
    at_once = max(_CELLS_AT_ONCE // n_times**2, 1)
    for first in range(0, len(waves_uv), at_once):
        points = warp_path(waves_uv[first : first + at_once], reference_uv)
        theirs, ours = next(points)
        for next_theirs, next_ours in points:
            lag = (ours - theirs + next_ours - next_theirs) / 2
            areas[first : first + at_once] += lag * (theirs - next_theirs)
            theirs, ours = next_theirs, next_ours
    return areas / ((n_times - 1) ** 2 / 2)


def warp_path(waves_uv: Floats, reference_uv: Floats) -> Iterator[tuple[Indices, Indices]]:
    """Each wave's path, from its end: the reference's sample, and the wave's that is matched to it.

    A path that has reached the start stays there until all have. A tie takes the diagonal.
    """
    n_waves, n = waves_uv.shape
    backwards_uv = np.ascontiguousarray(waves_uv.T[::-1])
    # Cell (i, j) is row (i + 1) * (n + 1) + j + 1. An antidiagonal, whose cells do not depend on
    # each other, is then every nth row, and can be filled for all waves in one step.
    costs = np.empty(((n + 1) ** 2, n_waves))
    costs[: n + 1] = costs[:: n + 1] = np.inf
    costs[0] = 0
    moves = np.array([n + 2, n + 1, 1])  # back along both, the reference alone, the wave alone
    for k in range(2 * n - 1):
        low, high = max(k - n + 1, 0), min(k, n - 1) + 1
        start, stop = low * n + k + n + 2, (high - 1) * n + k + n + 3
        both, theirs, ours = (costs[start - move : stop - move : n] for move in moves)
        apart = backwards_uv[n - 1 - k + low : n - 1 - k + high] - reference_uv[low:high, None]
        least = np.minimum(both, theirs)
        np.add(np.minimum(least, ours, out=least), np.abs(apart), out=costs[start:stop:n])

    cells, waves = np.full(n_waves, len(costs) - 1), np.arange(n_waves)
    while True:
        yield cells // (n + 1) - 1, cells % (n + 1) - 1
        going = cells > n + 2
        if not going.any():
            return
        cells = cells - going * moves[np.argmin(costs[cells - moves[:, None], waves], axis=0)]
