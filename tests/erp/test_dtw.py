import numpy as np
import pytest
from dtaidistance import dtw

from tests.support.builders import bump_uv
from toddlerp.erp.dtw import warp_direction, warp_path

TIMES_S = np.arange(25, 101) / 500


def test_paths_and_their_areas_match_a_dtw_library():
    reference_uv, *waves_uv = np.random.default_rng(0).normal(size=(21, 40)).cumsum(axis=1)
    points = np.array(list(warp_path(np.array(waves_uv), reference_uv)))[::-1]
    directions = warp_direction(np.array(waves_uv), reference_uv)
    for index, wave_uv in enumerate(waves_uv):
        costs = dtw.warping_paths(reference_uv, wave_uv, inner_dist="euclidean")[1]
        expected = dtw.best_path(costs)
        assert list(dict.fromkeys(map(tuple, points[:, :, index].tolist()))) == expected
        theirs, ours = np.transpose(expected)
        assert directions[index] == pytest.approx(np.trapezoid(ours, theirs) / (39**2 / 2) - 1)


def test_a_delayed_wave_scores_positive():
    waves_uv = np.array([bump_uv(TIMES_S, peak_s) for peak_s in (0.1, 0.12, 0.13, 0.14)])
    early, same, late, later = warp_direction(waves_uv, waves_uv[1])
    assert early < same == 0 < late < later
