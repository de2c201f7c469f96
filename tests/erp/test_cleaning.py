import numpy as np
import pytest

from tests.support.builders import analysis, bump_uv
from toddlerp.erp.cleaning import clean_trial
from toddlerp.erp.epoch_grid import EpochGrid

RATE_HZ, ONSET = 500, 1550
TIMES_S = (np.arange(3351) - ONSET) / RATE_HZ
EPOCH = slice(ONSET - 50, ONSET + 301)


def cleaned(*channels_uv, **options):
    return clean_trial(np.array(channels_uv), ONSET, RATE_HZ, analysis(), **options)


def test_a_response_survives_offset_and_drift():
    epoch = cleaned(bump_uv(TIMES_S) + 160_000 + 300 * TIMES_S)
    np.testing.assert_allclose(epoch.eeg_uv[0], bump_uv(TIMES_S)[EPOCH], atol=0.01)
    assert epoch.faults == ("",)


def test_mains_that_the_filter_would_pass_is_removed():
    mains_uv = sum(80 / k * np.sin(2 * np.pi * 50 * k * TIMES_S + k) for k in (1, 2, 3))
    wide = analysis(filter={"band_hz": [1, 200]})
    assert np.abs(clean_trial(mains_uv[None], ONSET, RATE_HZ, wide).eeg_uv).max() < 0.1


@pytest.mark.parametrize("hz", [10, 30, 40, 45, 70])
def test_the_gain_is_that_of_a_fourth_order_butterworth_applied_twice(hz):
    warped = np.tan(np.pi * np.array([hz, 0.1, 40]) / RATE_HZ)
    away = (warped[0] ** 2 - warped[1] * warped[2]) / (warped[0] * (warped[2] - warped[1]))
    wave_uv = cleaned(20 * np.cos(2 * np.pi * hz * TIMES_S), mains_hz=60).eeg_uv[0]
    basis = [np.cos(2 * np.pi * hz * TIMES_S[EPOCH]), np.ones(351)]
    gain = np.linalg.lstsq(np.transpose(basis), wave_uv)[0][0] / 20
    assert gain == pytest.approx(1 / (1 + away**8), abs=0.002)


@pytest.mark.parametrize("hz", [50, 60])
def test_mains_is_found_in_the_data(hz):
    assert cleaned(bump_uv(TIMES_S) + 10 * np.sin(2 * np.pi * hz * TIMES_S)).mains_hz == hz


def test_each_channel_is_judged_alone():
    holed, holed_outside = bump_uv(TIMES_S), bump_uv(TIMES_S)
    holed[ONSET + 300], holed_outside[ONSET + 301] = np.inf, np.nan
    railed = np.full(len(TIMES_S), -400_000.0)
    large, too_large = bump_uv(TIMES_S, height_uv=145), bump_uv(TIMES_S, height_uv=-160)
    epoch = cleaned(holed, holed_outside, railed, 0 * railed, large, too_large, flat_by_design={3})
    assert epoch.faults == ("has missing values", "", "flat", "", "", "over 150 uV")


def test_windows_round_to_the_nearest_sample_and_include_both_ends():
    grid = EpochGrid((-100, 600), 256)
    assert (grid.first, grid.last) == (-26, 154)
    assert grid.window((130, 190)) == slice(26 + 33, 26 + 49 + 1)
