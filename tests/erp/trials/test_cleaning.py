import numpy as np
import pytest
from scipy import signal

from tests.support.builders import analysis, bump_uv
from toddlerp.erp.epoch_grid import EpochGrid
from toddlerp.erp.trials.channel_rows import ChannelRows
from toddlerp.erp.trials.cleaning import clean_trial, finish_epoch
from toddlerp.erp.trials.filtering import StretchFilter, stronger_mains_hz

RATE_HZ, ONSET = 500, 1550
TIMES_S = (np.arange(3351) - ONSET) / RATE_HZ
EPOCH = slice(ONSET - 50, ONSET + 301)


def cleaned(*channels_uv, settings=None, flat_by_design=None, **options):
    rows = ChannelRows.plain(["Oz", *"abcdefg"][: len(channels_uv)], flat_by_design)
    part = settings or analysis()
    return clean_trial(np.array(channels_uv), ONSET, RATE_HZ, part, rows, **options)


def test_a_response_survives_offset_and_drift():
    epoch = cleaned(bump_uv(TIMES_S) + 160_000 + 300 * TIMES_S)
    np.testing.assert_allclose(epoch.eeg_uv[0], bump_uv(TIMES_S)[EPOCH], atol=0.01)
    assert epoch.faults == ("",)


def test_mains_that_the_filter_would_pass_is_removed():
    mains_uv = sum(80 / k * np.sin(2 * np.pi * 50 * k * TIMES_S + k) for k in (1, 2, 3))
    wide = analysis(filter={"band_hz": [1, 200]})
    assert np.abs(cleaned(mains_uv, settings=wide).eeg_uv).max() < 0.1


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
    epoch = cleaned(holed, holed_outside, railed, 0 * railed, large, too_large, flat_by_design=3)
    assert epoch.faults == ("has missing values", "", "flat", "", "", "over 150 uV")


def test_windows_round_to_the_nearest_sample_and_include_both_ends():
    grid = EpochGrid((-100, 600), 256)
    assert (grid.first, grid.last) == (-26, 154)
    assert grid.window((130, 190)) == slice(26 + 33, 26 + 49 + 1)


@pytest.mark.parametrize(
    ("rate_hz", "band_hz", "after_s"),
    [(1000, (0.1, 40), 3), (1000, (0.3, 100), 0), (256, (1, 30), 3), (100, (0.01, 20), 3)],
)
def test_the_precomputed_filter_gives_the_numbers_of_the_steps(rate_hz, band_hz, after_s):
    start, stop = 3 * rate_hz, round(3.7 * rate_hz)
    design = StretchFilter(stop + after_s * rate_hz, start, stop, rate_hz, band_hz, 50)
    drifting_uv = np.random.default_rng(0).normal(0, 5, (6, design.n_samples)).cumsum(axis=1) + 1e5
    found_uv = design.precomputed(drifting_uv)
    np.testing.assert_allclose(found_uv, design.step_by_step(drifting_uv), atol=1e-5, rtol=0)


def test_braintools_bare_epoch_ignores_the_eeg_around_it_and_shrinks_a_slow_wave():
    bare = analysis(filter={"detrend_epoch": True, "mirror_padding": True, "mains_hz": 50})
    slow_uv = bump_uv(TIMES_S, 0.45, 0.12, 12)
    disturbed_uv = slow_uv + bump_uv(TIMES_S, 1.5, 0.1, 500)
    epoch = cleaned(slow_uv, disturbed_uv, settings=bare, mains_hz=50)
    np.testing.assert_allclose(epoch.eeg_uv[0], epoch.eeg_uv[1], atol=1e-4)
    detrended_uv = signal.detrend(slow_uv[EPOCH])
    expected_uv = detrended_uv - detrended_uv[:51].mean()
    assert epoch.eeg_uv[0, 200:301].mean() == pytest.approx(expected_uv[200:301].mean(), abs=0.1)
    assert epoch.eeg_uv[0, 200:301].mean() < cleaned(slow_uv).eeg_uv[0, 200:301].mean() / 2


@pytest.mark.parametrize(
    ("hole", "span"), [(ONSET - 51, slice(ONSET - 50, -1)), (ONSET + 301, slice(1, ONSET + 301))]
)
def test_a_hole_beside_the_epoch_ends_that_channels_padding_as_a_gap_would(hole, span):
    eeg_uv = np.random.default_rng(0).normal(size=(20, len(TIMES_S))).cumsum(axis=1)
    holed_uv, rows = eeg_uv.copy(), ChannelRows.plain(["Oz", *map(str, range(19))])
    holed_uv[1:, [0, hole, -1]] = np.nan
    found = clean_trial(holed_uv, ONSET, RATE_HZ, analysis(), rows, 50)
    whole = clean_trial(eeg_uv, ONSET, RATE_HZ, analysis(), rows, 50)
    cut = clean_trial(eeg_uv[:, span], ONSET - span.start, RATE_HZ, analysis(), rows, 50)
    np.testing.assert_allclose(found.eeg_uv, [whole.eeg_uv[0], *cut.eeg_uv[1:]], atol=1e-4)


@pytest.mark.parametrize(("mirror", "detrend"), [(True, True), (True, False), (False, True)])
def test_mirroring_and_detrending_are_scipys(mirror, detrend):
    wave_uv = np.random.default_rng(0).normal(size=len(TIMES_S)).cumsum() + 40 * TIMES_S
    stretch_uv = wave_uv
    if mirror:
        bare_uv = signal.detrend(wave_uv[EPOCH]) if detrend else wave_uv[EPOCH]
        stretch_uv = np.pad(bare_uv, 1500, "reflect")
    sections = signal.butter(4, (0.1, 40), "bandpass", fs=RATE_HZ, output="sos")
    passed_uv = signal.sosfiltfilt(sections, signal.detrend(stretch_uv), -1, "even", 3350)[EPOCH]
    passed_uv = signal.detrend(passed_uv) if detrend and not mirror else passed_uv
    settings = analysis(filter={"mirror_padding": mirror, "detrend_epoch": detrend})
    found_uv = cleaned(wave_uv, settings=settings, mains_hz=400).eeg_uv[0]
    np.testing.assert_allclose(found_uv, passed_uv - passed_uv[:51].mean(), atol=1e-4)


def test_a_segments_spectrum_is_scipys_periodogram():
    rest = analysis({"window_ms": None, "band_hz": [6, 9]}, segments={"end_codes": [9]})
    segment_uv = np.random.default_rng(0).normal(3, 9, (1, 200))
    rows = ChannelRows.plain(["Oz"])
    found = finish_epoch(segment_uv, segment_uv, rest.grid(100), rest, rows, 50)
    density = signal.periodogram(segment_uv, 100, "hann")[1]
    np.testing.assert_allclose(np.abs(found.eeg_uv) ** 2, density[:, :81] / 2, rtol=1e-5)


def test_the_threshold_itself_passes_and_flat_is_under_a_ten_thousandth():
    epochs_uv = np.outer([150, -150.01, 0.99e-4, 1e-4], np.arange(71) == 70)
    rows, part = ChannelRows.plain(["Oz", *"abc"]), analysis()
    found = finish_epoch(epochs_uv, epochs_uv, part.grid(100), part, rows, 50)
    assert found.faults == ("", "over 150 uV", "flat", "")


def test_with_no_channel_named_mains_is_sought_in_eight_spread_over_the_net():
    hz = np.where(np.arange(24) % 3, 50, 60)
    eeg_uv = np.where(hz == 50, 99, 9)[:, None] * np.sin(2 * np.pi * np.outer(hz, TIMES_S))
    rows, every = ChannelRows.plain([*map(str, range(24))]), analysis({"channels": "all"})
    assert clean_trial(eeg_uv, ONSET, RATE_HZ, every, rows).mains_hz == 60


@pytest.mark.parametrize("phase", [0, 1.5, 3, 4.5])
def test_the_stronger_mains_wins_whatever_its_phase_and_a_dead_channel_has_no_say(phase):
    hum_uv = 2 * np.sin(120 * np.pi * TIMES_S + phase) + np.sin(100 * np.pi * TIMES_S)
    holed_uv = np.where(TIMES_S == 0, np.nan, 99 * np.sin(100 * np.pi * TIMES_S))
    assert stronger_mains_hz(np.array([hum_uv, holed_uv]), RATE_HZ) == 60
