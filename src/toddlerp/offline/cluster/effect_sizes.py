"""A cluster's three effect sizes (Meyer et al. 2021, 2.3.3)."""

from dataclasses import dataclass

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.offline.cluster.permutation import Cluster
from toddlerp.offline.cluster.sample import Sample, cohens_d


@dataclass(frozen=True)
class Effect:
    cluster: Cluster
    channels: list[int]  # with the first and last point, the rectangle around the cluster
    first_point: int
    last_point: int
    d_cluster: float
    d_max: float
    d_rectangle: float
    max_channel: int
    max_point: int


def measure_effect(sample: Sample, cluster: Cluster) -> Effect:
    def d(a: Floats, b: Floats) -> Floats:
        return cohens_d(a, b, sample.paired)

    inside = [side[:, cluster.channels, cluster.points] for side in (sample.a, sample.b)]
    d_at_each = d(*inside)
    peak = int(np.argmax(cluster.sign * d_at_each))
    channels = np.unique(cluster.channels)
    first, last = int(cluster.points.min()), int(cluster.points.max())
    around = [side[:, channels, first : last + 1] for side in (sample.a, sample.b)]
    return Effect(
        cluster,
        channels.tolist(),
        first,
        last,
        d_cluster=float(d(*(side.mean(axis=1) for side in inside))),
        d_max=float(d_at_each[peak]),
        d_rectangle=float(d(*(side.mean(axis=(1, 2)) for side in around))),
        max_channel=int(cluster.channels[peak]),
        max_point=int(cluster.points[peak]),
    )
