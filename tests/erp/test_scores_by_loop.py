"""Every score against its definition written as a plain loop, up to an epoch's very edges."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from toddlerp.erp.epoch_grid import EpochGrid, nearest_sample
from toddlerp.erp.scores import SCORERS, Scoring
from toddlerp.erp.settings.analysis import Measure

GRID = EpochGrid((-100, 300), 100)
TIMES_MS = GRID.times_ms
WINDOWS_MS = [(100, 200), (-100, -80), (270, 300), (-100, 300), (150, 160), (-90, -60)]


def peak_between(times_ms, heights, start_ms, end_ms):
    """The first of the highest local peaks. A plateau's is its first point."""
    peaks = [
        i
        for i in range(1, len(heights) - 1)
        if start_ms - 1e-6 <= times_ms[i] <= end_ms + 1e-6
        if heights[i - 1] < heights[i] >= heights[i + 1]
    ]
    return max(peaks, key=lambda i: heights[i], default=None)


def by_loop(wave_uv, sign, window_ms):
    heights, (start_ms, end_ms), found = sign * wave_uv, window_ms, {}
    if (peak := peak_between(TIMES_MS, heights, *window_ms)) is not None:
        found["peak_amplitude"] = wave_uv[peak]
    else:
        peak = peak_between(TIMES_MS, heights, start_ms - 20, end_ms + 20)
    noise = peak_between(TIMES_MS, heights, -100, 0)
    if peak is not None and (noise is None or heights[peak] > heights[noise]):
        found["braintools_peak_latency"] = TIMES_MS[peak]
        found["braintools_peak_amplitude"] = wave_uv[abs(TIMES_MS - TIMES_MS[peak]) <= 30].mean()
    fine_ms = np.arange(-100.0, 301)
    fine = CubicSpline(TIMES_MS, heights)(fine_ms)
    if (peak := peak_between(fine_ms, fine, *window_ms)) is not None:
        found["peak_latency"] = fine_ms[peak]
    inside = (start_ms <= fine_ms) & (fine_ms <= end_ms)
    if (area := fine[inside].clip(0).cumsum())[-1] > 0:
        found["area_latency"] = fine_ms[inside][np.searchsorted(area, area[-1] / 2)]
    return found


def scoring_of(window_ms, polarity):
    named = {"name": "m", "conditions": ("c",), "channels": ("Oz",)}
    return Scoring(GRID, Measure(**named, window_ms=window_ms, polarity=polarity))


@pytest.mark.parametrize("window_ms", WINDOWS_MS)
@pytest.mark.parametrize("polarity", ["positive", "negative"])
def test_peaks_and_latencies(window_ms, polarity):
    random, scoring = np.random.default_rng(0), scoring_of(window_ms, polarity)
    smooth_uv = random.normal(size=(40, len(TIMES_MS))).cumsum(axis=1).cumsum(axis=1) / 9
    rough_uv = random.normal(size=(30, len(TIMES_MS))) / 5
    tied_uv = random.integers(-2, 3, (30, len(TIMES_MS))).astype(float)
    waves_uv = np.vstack([smooth_uv, rough_uv, tied_uv])
    expected = [by_loop(wave_uv, scoring.sign, window_ms) for wave_uv in waves_uv]
    for score in ("peak_amplitude", "braintools_peak_amplitude", "braintools_peak_latency"):
        found = SCORERS[score].of(waves_uv, scoring)
        np.testing.assert_allclose(found, [own.get(score, np.nan) for own in expected], atol=1e-9)
    for score in ("peak_latency", "area_latency"):  # a spline's ties are rounding's to break
        found = SCORERS[score].of(waves_uv[:70], scoring)
        np.testing.assert_allclose(found, [own.get(score, np.nan) for own in expected[:70]])


@pytest.mark.parametrize(("peak_ms", "found_ms"), [(79, None), (80, 80), (220, 220), (221, None)])
def test_braintools_window_widens_by_20_ms(peak_ms, found_ms):
    grid = EpochGrid((-100, 300), 1000)
    scoring = scoring_of((100, 200), "positive")._replace(grid=grid)
    wave_uv = 200 - abs(grid.times_ms - peak_ms)[None]
    latency_ms, amplitude_uv = (
        SCORERS[f"braintools_peak_{name}"].of(wave_uv, scoring)[0]
        for name in ("latency", "amplitude")
    )
    expected = (found_ms, 200 - 30 * 31 / 61) if found_ms else (np.nan, np.nan)
    assert (latency_ms, amplitude_uv) == pytest.approx(expected, nan_ok=True)


def test_a_tie_rounds_to_the_even_sample_through_rounding_error():
    positions = [0.5, 1.5, 2.5 + 1e-9, 3.5 - 1e-9, 2.500001, 3.499999, -0.5, -1.5]
    assert [*map(nearest_sample, positions)] == [0, 2, 2, 4, 3, 3, 0, -2]


def test_a_segments_spectrum_reaches_its_top_and_a_band_stops_short_of_its_own():
    grid = EpochGrid.of_segment(2, 10, 250)
    assert (grid.first, grid.last) == (0, 499)
    assert grid.axis.tolist() == [n / 2 for n in range(21)]
    assert grid.axis[grid.band((6, 9))].tolist() == [6, 6.5, 7, 7.5, 8, 8.5]
