from math import sqrt

import numpy as np
import pytest

from toddlerp.offline.cluster.effect_sizes import measure_effect
from toddlerp.offline.cluster.permutation import Cluster
from toddlerp.offline.cluster.sample import Sample


def l_shaped(sign):
    """Three children. The cluster is three corners of a square, with far larger values outside."""
    a = np.tile(np.array([100.0, 101, 102])[:, None, None], (1, 3, 4))
    a[:, 0, 1], a[:, 0, 2], a[:, 2, 1] = [1, 2, 3], [2, 4, 9], [3, 6, 6]
    a[:, 2, 2] = [-2, 0, 2]  # the fourth corner
    return sign * a, Cluster(sign, np.array([0, 0, 2]), np.array([1, 2, 1]), 0, 0)


@pytest.mark.parametrize("sign", [1, -1])
def test_paired_effect_sizes_are_those_worked_on_paper(sign):
    differences, cluster = l_shaped(sign)
    b = np.random.default_rng(0).normal(size=differences.shape)
    effect = measure_effect(Sample(b + differences, b, True), cluster)
    assert effect.d_cluster == pytest.approx(sign * 4 / 2)  # means 2, 4, 6
    assert effect.d_max == pytest.approx(sign * 5 / sqrt(3))  # 3, 6, 6
    assert effect.d_rectangle == pytest.approx(sign * 3 / 2)  # means 1, 3, 5
    assert (effect.max_channel, effect.max_point) == (2, 1)
    assert (effect.channels, effect.first_point, effect.last_point) == ([0, 2], 1, 2)


def test_groups_use_the_pooled_sd():
    a, cluster = l_shaped(1)
    b = np.tile(np.array([-1.0, 1])[:, None, None], (1, 3, 4))  # mean 0, squares 2
    effect = measure_effect(Sample(a, b, False), cluster)
    assert effect.d_cluster == pytest.approx(4 / sqrt((8 + 2) / 3))
    assert effect.d_max == pytest.approx(5 / sqrt((6 + 2) / 3))
    assert effect.d_rectangle == pytest.approx(3 / sqrt((8 + 2) / 3))
