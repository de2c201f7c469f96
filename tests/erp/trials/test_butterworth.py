"""Our band-pass against SciPy's."""

import numpy as np
import pytest
from scipy import signal

from toddlerp.erp.trials.butterworth import BandPass
from toddlerp.erp.trials.filtering import StretchFilter


@pytest.mark.parametrize(
    ("band_hz", "rate_hz"),
    [((0.1, 40), 500), ((0.01, 30), 1000), ((0.05, 100), 2048), ((8, 12), 250), ((1, 120), 250)],
)
@pytest.mark.parametrize("n_samples", [1, 48, 351, 20_000])
def test_it_gives_scipys_numbers(band_hz, rate_hz, n_samples):
    rows_uv = np.random.default_rng(0).normal(0, 30, (3, n_samples))
    expected_uv = signal.sosfilt(
        signal.butter(4, band_hz, "band", fs=rate_hz, output="sos"), rows_uv
    )
    rows_uv[1, 0] = expected_uv[1] = np.nan
    found_uv = BandPass(band_hz, rate_hz).forwards(rows_uv)
    np.testing.assert_allclose(found_uv, expected_uv, atol=1e-6, rtol=0)


def test_a_stretch_is_filtered_as_by_sosfiltfilt():
    stretch_uv = np.random.default_rng(0).normal(0, 3, (2, 5000)).cumsum(axis=1) + 1e5
    sections = signal.butter(4, (0.1, 40), "band", fs=500, output="sos")
    passed_uv = signal.sosfiltfilt(
        sections, signal.detrend(stretch_uv), padtype="even", padlen=4999
    )
    phases = 2 * np.pi * np.outer(np.arange(5000) / 500, [50, 100, 150])
    sines = np.hstack([np.sin(phases), np.cos(phases)])
    expected_uv = (passed_uv - (sines @ np.linalg.lstsq(sines, passed_uv.T)[0]).T)[:, 4000:4350]
    design = StretchFilter(5000, 4000, 4350, 500, (0.1, 40), 50)
    for found_uv in (design.step_by_step(stretch_uv), design.precomputed(stretch_uv)):
        np.testing.assert_allclose(found_uv, expected_uv, atol=1e-6, rtol=0)
