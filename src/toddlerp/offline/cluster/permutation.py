"""The permutation test: MNE forms the clusters and the null distribution of each sign."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import mne
import numpy as np
from scipy import sparse, stats
from scipy.sparse.csgraph import connected_components

from toddlerp.erp.arrays import Flags, Floats
from toddlerp.offline.cluster.sample import Sample

ALPHA = 0.05
TFCE = {"start": 0.2, "step": 0.2, "e_power": 0.5, "h_power": 2}
_TFCE_HIGHEST_T = 50.0  # with very few children t can reach thousands, and TFCE steps up to it
Indices = np.typing.NDArray[np.intp]


@dataclass(frozen=True)
class Method:
    permutations: int = 10_000
    threshold_p: float = 0.05
    min_neighbours: int = 0
    tfce: bool = False
    seed: int = 0
    workers: int = 1


@dataclass(frozen=True)
class Cluster:
    sign: int
    channels: Indices  # with ``points``, one pair for each place in the cluster
    points: Indices
    mass: float
    p: float


@dataclass(frozen=True)
class Outcome:
    t: Floats  # (channels, points)
    threshold_t: float
    clusters: list[Cluster]  # the least p first
    nulls: dict[int, Floats]  # by sign: each permutation's largest statistic, as a magnitude
    n_permutations: int
    exact: bool
    p: float  # the least of any cluster, or under TFCE of any point


class _Tail(NamedTuple):
    places: list[tuple[Indices, Indices]]  # (points, channels); under TFCE, single places
    statistics: Floats  # for each of them
    permuted: Floats  # the largest statistic of each permutation, without the observed one

    @property
    def largest(self) -> float:
        return float(self.statistics.max(initial=0))


def permutation_test(sample: Sample, neighbours: Flags, method: Method) -> Outcome:
    """``neighbours`` is (channels, channels), symmetric, and false on the diagonal."""
    t = sample.t_map()
    threshold_t = float(stats.t.isf(method.threshold_p / 2, sample.degrees_of_freedom))
    exact = sample.paired and 2 ** len(sample.a) <= method.permutations
    n_permutations = 2 ** len(sample.a) if exact else method.permutations

    tails: dict[int, _Tail] = {}
    flipped: Floats = np.empty(0)
    for sign in (1, -1):
        # Flipping every child turns one sign's null into the other's, so a paired test needs
        # only one run. Groups of unequal size have no such symmetry.
        count = 1 if flipped.size else n_permutations
        tails[sign] = _upper_tail(sample, sign, t, threshold_t, neighbours, method, count)
        if sample.paired and not flipped.size:
            flipped = tails[sign].permuted

    nulls, clusters, least_p = {}, [], 1.0
    for sign, tail in tails.items():
        if not tail.places:
            continue
        null = np.append(flipped if sample.paired else tail.permuted, tail.largest)
        if exact:
            # MNE's list of every flip has the data as they are, but not their mirror image.
            null[-1] = tails[-1 if tails[1].places else 1].largest
        nulls[sign] = null
        p = _doubled_p(tail.statistics, null)
        least_p = min(least_p, float(p.min()))
        found = (
            _regions(tail.places, p, neighbours, t.shape[1])
            if method.tfce
            else zip(tail.places, p, strict=True)
        )
        clusters += [
            Cluster(sign, channels, points, float(t[channels, points].sum()), float(cluster_p))
            for (points, channels), cluster_p in found
        ]
    clusters.sort(key=lambda cluster: (cluster.p, -abs(cluster.mass)))
    return Outcome(t, threshold_t, clusters, nulls, n_permutations, exact, least_p)


def _upper_tail(
    sample: Sample,
    sign: int,
    t: Floats,
    threshold_t: float,
    neighbours: Flags,
    method: Method,
    n_permutations: int,
) -> _Tail:
    """One sign, always as MNE's upper tail: between groups, its lower one keeps the least mass."""
    first, second = (sample.a, sample.b)[::sign]
    sides: list[Floats] = [first - second] if sample.paired else [first, second]
    # Places with no t become zeros, which no permutation can bring into a cluster.
    sides = [np.where(np.isnan(t), 0, side) for side in sides]
    sides = [np.ascontiguousarray(side.transpose(0, 2, 1)) for side in sides]  # channels last
    statistic = None  # MNE's own paired t, which it computes fastest
    if not sample.paired:
        centre = np.concatenate(sides).mean(axis=0)
        sides = [side - centre for side in sides]
    if method.min_neighbours or method.tfce or not sample.paired:
        statistic = _t_function(sides, _TFCE_HIGHEST_T if method.tfce else np.inf)
        if method.min_neighbours:
            statistic = _with_support(statistic, neighbours, threshold_t, method.min_neighbours)

    run = (
        mne.stats.permutation_cluster_1samp_test
        if sample.paired
        else mne.stats.permutation_cluster_test
    )
    with warnings.catch_warnings(action="ignore"):  # of no cluster, or of places with no t
        observed, places, _, null = run(
            sides[0] if sample.paired else sides,
            threshold=dict(TFCE) if method.tfce else threshold_t,
            n_permutations=n_permutations,
            tail=1,
            stat_fun=statistic,
            adjacency=sparse.coo_array(neighbours.astype(float)),
            buffer_size=None,
            n_jobs=method.workers if n_permutations > 1 else 1,
            rng=np.random.default_rng(method.seed),
            verbose="error",
        )
    statistics = np.array([observed[place].sum() for place in places])
    return _Tail(list(places), statistics, np.asarray(null[1:]))


def _t_function(sides: list[Floats], highest: float) -> Callable[..., Floats]:
    """Student's t from the first side's sum alone: no permutation changes the sum of squares.

    Two sides must be centred on their joint mean.
    """
    squares = sum(np.square(side).sum(axis=0).ravel() for side in sides)
    weight = sum(1 / len(side) for side in sides)
    degrees_of_freedom = sum(len(side) - 1 for side in sides)

    def t(first: Floats, *_: Floats) -> Floats:
        total = first.sum(axis=0)
        within = np.maximum(squares - weight * total**2, 1e-300)
        return np.asarray(
            np.minimum(total * np.sqrt(weight * degrees_of_freedom / within), highest)
        )

    return t


def _with_support(
    statistic: Callable[..., Floats], neighbours: Flags, threshold_t: float, least: int
) -> Callable[..., Floats]:
    """Clear places with too few neighbours over the threshold, again until none is left."""
    links = neighbours.astype(np.float32)

    def supported(*sides: Floats) -> Floats:
        t = statistic(*sides).reshape(-1, len(links))
        over = t > threshold_t
        while (lonely := over & (over @ links < least)).any():
            over &= ~lonely
        return np.where(over, t, 0).ravel()

    return supported


def _doubled_p(statistics: Floats, null: Floats) -> Floats:
    # A permutation that repeats the data must tie with them, whatever the order of its sums.
    n_below = np.searchsorted(np.sort(null), statistics * (1 - 1e-9))
    return np.minimum(2 * (len(null) - n_below) / len(null), 1.0)


def _regions(
    places: list[tuple[Indices, Indices]], p: Floats, neighbours: Flags, n_points: int
) -> list[tuple[tuple[Indices, Indices], float]]:
    """TFCE gives each place a p. Join those under alpha, and give each region its least."""
    kept = np.flatnonzero(p < ALPHA)
    if not kept.size:
        return []
    points, channels = np.array([places[index] for index in kept])[:, :, 0].T
    flat = points * len(neighbours) + channels
    links = mne.stats.combine_adjacency(n_points, sparse.coo_array(neighbours)).tocsr()
    count, labels = connected_components(links[flat][:, flat], directed=False)
    members = (labels == label for label in range(count))
    return [((points[inside], channels[inside]), p[kept][inside].min()) for inside in members]
