"""Joining places into clusters, in many t maps at once.

Maps are (maps, channels, points + 1). The last point is zero, so that nothing runs on from the
end of one channel into the next. ``neighbours`` is (channels, channels), and symmetric.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from toddlerp.erp.arrays import Flags, Floats, Indices

TFCE_STEP, TFCE_EXTENT_POWER, TFCE_HEIGHT_POWER = 0.2, 0.5, 2
_TFCE_HIGHEST_T = 50.0  # with very few children t can reach thousands, and TFCE steps up to it


def with_support(over: Flags, neighbours: Flags, least: int) -> Flags:
    """Clear places with too few neighbours over the threshold, again until none is left."""
    links = neighbours.astype(np.float32)
    while least and (lonely := over & (links @ over.astype(np.float32) < least)).any():
        over = over & ~lonely
    return over


def label_clusters(over: Flags, neighbours: Flags) -> tuple[Indices, Indices]:
    """The flat index of each marked place, and the number of its cluster."""
    flat, width = over.ravel(), over.shape[-1]
    places = np.flatnonzero(flat)
    runs = np.cumsum(np.diff(places, prepend=-2) > 1) - 1  # of places that follow each other
    steps = _steps_to_neighbours(neighbours)[places // width % len(neighbours)] * width
    beside = places[:, None] + steps
    # Two runs are joined once, where their overlap ends.
    own, which = np.nonzero(
        (steps > 0) & flat[beside] & ~(flat[beside + 1] & flat[places + 1, None])
    )
    others = np.searchsorted(places, beside[own, which])
    return places, _components(runs[own], runs[others], len(places) and runs[-1] + 1)[runs]


def largest_masses(t: Floats, over: Flags, neighbours: Flags) -> Floats:
    """Each map's largest sum of t over a cluster of its marked places; 0 if it has none."""
    places, labels = label_clusters(over, neighbours)
    masses = np.bincount(labels, np.abs(t.ravel()[places]))
    largest = np.zeros(len(t))
    np.maximum.at(largest, places // t[0].size, masses[labels])
    return largest


def enhanced(t: Floats, neighbours: Flags) -> Floats:
    """Threshold-free cluster enhancement (Smith and Nichols 2009) of the positive values."""
    hills = _Hills(t, neighbours)
    scores = np.zeros(t.size)
    for level, gains in hills.gains():
        scores += gains[hills.of_place] * (hills.levels >= level)
    return scores.reshape(t.shape)


def largest_enhanced(t: Floats, neighbours: Flags) -> Floats:
    """The largest value of `enhanced` in each map, which lies on top of a hill."""
    hills = _Hills(t, neighbours)
    scores = np.zeros(len(hills.starts))
    for _, gains in hills.gains():
        scores += gains
    largest = np.zeros(len(t))
    np.maximum.at(largest, hills.starts // t[0].size, scores)
    return largest


class _Hills:
    """A map cut, along each channel, into stretches that rise once and fall once.

    At any threshold, what is left of a hill is in one piece. So it is enough to join hills, which
    are some fifty times fewer than places, and only at the highest passes between them.
    """

    def __init__(self, t: Floats, neighbours: Flags) -> None:
        heights = np.clip(t / TFCE_STEP, 1, _TFCE_HIGHEST_T / TFCE_STEP).astype(np.float32)
        flat, width = heights.ravel(), t.shape[-1]
        self.levels = np.ceil(flat).astype(np.uint8) - 1  # how many thresholds a place is above
        rises = np.r_[True, flat[1:] > flat[:-1]]
        rises[width - 1 :: width] = False
        # A map's first hill starts at its first place, so that no hill lies in two maps.
        begins = np.r_[True, rises[1:] & ~rises[:-1]]
        begins[:: t[0].size] = True
        self.starts = np.flatnonzero(begins)
        self.of_place = np.repeat(np.arange(len(self.starts)), np.diff(self.starts, append=t.size))

        first, second = np.nonzero(np.triu(neighbours))
        ridges = np.minimum(heights[:, first], heights[:, second]).ravel()
        climbs = np.r_[True, ridges[1:] > ridges[:-1]]
        passes = np.flatnonzero(climbs[: len(ridges) - 1] & ~climbs[1:])
        row, point = np.divmod(passes, width)
        which_map, pair = np.divmod(row, max(len(first), 1))
        ends = [(which_map * len(neighbours) + c[pair]) * width + point for c in (first, second)]
        one, other = np.r_[ends[0], self.starts[1:] - 1], np.r_[ends[1], self.starts[1:]]
        self._link_levels = np.minimum(self.levels[one], self.levels[other])
        self._links = self.of_place[one], self.of_place[other]

    def gains(self) -> Iterator[tuple[int, Floats]]:
        """From the highest threshold down: what it adds to the places above it, for each hill."""
        n_hills, top = len(self.starts), int(self.levels.max())
        cells = self.levels.astype(np.intp) * n_hills + self.of_place
        n_at = np.bincount(cells, minlength=(top + 1) * n_hills).reshape(top + 1, n_hills)
        clusters, n_above = np.arange(n_hills), np.zeros(n_hills)
        for level in range(top, 0, -1):
            if (new := np.flatnonzero(self._link_levels == level)).size:
                one, other = (clusters[side[new]] for side in self._links)
                clusters = _components(one, other, clusters.max() + 1)[clusters]
            n_above += n_at[level]
            extents = np.bincount(clusters, n_above) ** TFCE_EXTENT_POWER
            weight = (level * TFCE_STEP) ** TFCE_HEIGHT_POWER * TFCE_STEP
            yield level, weight * extents[clusters] * (n_above > 0)


def _steps_to_neighbours(neighbours: Flags) -> Indices:
    """(channels, the most that any has): the rows down to each later neighbour, and then zeros."""
    rows = np.arange(len(neighbours))
    steps = np.sort(np.triu((rows - rows[:, None]) * neighbours), axis=1)[:, ::-1]
    return steps[:, : np.count_nonzero(steps, axis=1).max()]


def _components(one: Indices, other: Indices, n_nodes: int) -> Indices:
    if not len(one):
        return np.arange(n_nodes)
    graph = sparse.coo_array((np.ones(len(one)), (one, other)), shape=(n_nodes, n_nodes))
    labels: Indices = connected_components(graph, directed=False)[1]
    return labels
