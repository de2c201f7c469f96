import numpy as np
import pytest

from toddlerp.erp.log_power import log_bias_db, steady_log_bias_db


@pytest.mark.parametrize("n_segments", [1, 2, 10])
def test_the_log_of_a_mean_power_loses_its_bias(n_segments):
    power = np.random.default_rng(0).standard_exponential((n_segments, 100_000))
    found_db = 10 * np.log10(power.mean(axis=0))
    assert found_db.mean() == pytest.approx(steady_log_bias_db(n_segments), abs=0.03)
    left_db = abs(np.mean(found_db - log_bias_db(power)))
    assert left_db < (0.25 if n_segments == 2 else 0.03)


def test_it_is_the_jackknifes_and_a_bad_segment_does_not_count():
    without_each_db = 10 * np.log10([5.5, 5, 1.5])
    expected_db = 2 * (without_each_db.mean() - 10 * np.log10(4))
    assert log_bias_db(np.array([[1], [2], [np.nan], [9]])) == pytest.approx([expected_db])
