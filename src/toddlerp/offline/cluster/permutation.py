"""The permutation test: the clusters of each sign, and their p values."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from toddlerp.erp.arrays import Flags, Floats, Indices
from toddlerp.offline.cluster.sample import Sample
from toddlerp.offline.cluster.statistics.joining import enhanced, label_clusters
from toddlerp.offline.cluster.statistics.nulls import Forming, shuffled_maxima
from toddlerp.offline.cluster.statistics.shuffles import Flips, shuffles_for

ALPHA = 0.05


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


def permutation_test(sample: Sample, neighbours: Flags, method: Method) -> Outcome:
    """``neighbours`` is (channels, channels), symmetric, and false on the diagonal."""
    t = sample.t_map()
    threshold_t = float(-stdtrit(sample.degrees_of_freedom, method.threshold_p / 2))
    forming = Forming(neighbours, t.shape[1], threshold_t, method.min_neighbours, method.tfce)
    exact = sample.paired and 2 ** len(sample.a) <= method.permutations
    n_permutations = 2 ** len(sample.a) if exact else method.permutations

    observed = np.pad(np.nan_to_num(t), [(0, 0), (0, 1)])[None]
    nulls, clusters = {}, list[Cluster]()
    least_p = 1.0
    for sign, own in _nulls(sample, observed, forming, method, exact).items():
        if method.tfce:
            p = _doubled_p(enhanced(sign * observed, neighbours).ravel(), own)
            places, labels = label_clusters(p.reshape(observed.shape) < ALPHA, neighbours)
        else:
            places, labels = label_clusters(forming.over(observed, sign), neighbours)
            p = np.ones(observed.size)
            masses = np.bincount(labels, sign * observed.ravel()[places]).astype(float)
            p[places] = _doubled_p(masses, own)[labels]
        least_p = min(least_p, float(p.min()))
        nulls[sign] = max(own, key=lambda null: float(np.quantile(null, 1 - ALPHA / 2)))
        clusters += _clusters(sign, places, labels, observed[0], p)
    clusters.sort(key=lambda cluster: (cluster.p, -abs(cluster.mass)))
    return Outcome(t, threshold_t, clusters, nulls, n_permutations, exact, least_p)


def _nulls(
    sample: Sample, observed: Floats, forming: Forming, method: Method, exact: bool
) -> dict[int, Floats]:
    """For each sign that the data show: (ways of shuffling, permutations), the data among them."""
    largest = {sign: float(forming.largest(observed, sign)[0]) for sign in (1, -1)}
    signs = tuple(sign for sign in largest if largest[sign])
    random = np.random.default_rng(method.seed)
    found: dict[int, list[Floats]] = {sign: [] for sign in signs}
    for kind in shuffles_for(sample) if signs else []:
        if isinstance(kind, Flips):
            # Flipping every child turns one sign's null into the other's, so one run serves both.
            flips = kind.all_but_the_data() if exact else kind.draw(method.permutations - 1, random)
            (maxima,) = shuffled_maxima(kind, flips, forming, (1,), method.workers)
            return {sign: np.r_[maxima, largest[1 if exact else sign]][None] for sign in signs}
        shuffles = kind.draw(method.permutations - 1, random)
        by_sign = shuffled_maxima(kind, shuffles, forming, signs, method.workers)
        for sign, maxima in zip(signs, by_sign, strict=True):
            found[sign].append(np.r_[maxima, largest[sign]])
    return {sign: np.array(own) for sign, own in found.items()}


def _doubled_p(statistics: Floats, nulls: Floats) -> Floats:
    """The larger p of the ways of shuffling."""
    # A permutation that repeats the data must tie with them, whatever the order of its sums.
    n_below = np.min([np.searchsorted(np.sort(n), statistics * (1 - 1e-9)) for n in nulls], axis=0)
    return np.asarray(np.minimum(2 * (nulls.shape[1] - n_below) / nulls.shape[1], 1.0))


def _clusters(
    sign: int, places: Indices, labels: Indices, t: Floats, p: Floats
) -> Iterator[Cluster]:
    """Under TFCE each place has a p of its own, and a region takes its least."""
    for label in np.unique(labels):
        own = places[labels == label]
        channels, points = np.divmod(own, t.shape[1])
        yield Cluster(sign, channels, points, float(t.ravel()[own].sum()), float(p[own].min()))
