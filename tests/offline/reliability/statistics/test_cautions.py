import numpy as np
import pytest
from scipy import stats

from toddlerp.offline.reliability.statistics.cautions import f_caution, interval_caution, odd_shape


def quantiles(distribution, n):
    return distribution.ppf((np.arange(n) + 0.5) / n)


@pytest.mark.parametrize("n", [20, 60])
def test_normal_scores_pass_each_limit_about_once_in_a_hundred(n):
    said = [odd_shape(scores) for scores in np.random.default_rng(0).normal(5, 3, (3000, n))]
    assert 0.006 < said.count("the scores are skewed") / 3000 < 0.02
    assert 0.002 < said.count("the scores have heavy tails") / 3000 < 0.015


def test_skew_and_tails_are_named_from_twenty_children():
    skewed, tailed = quantiles(stats.lognorm(1), 20), quantiles(stats.t(2), 60)
    assert odd_shape(skewed) == odd_shape(-skewed) == "the scores are skewed"
    assert odd_shape(skewed[1:]) == odd_shape(np.ones(30)) == ""
    assert "rough" in interval_caution(skewed[1:]) and "skewed, so" in interval_caution(skewed)
    assert interval_caution(quantiles(stats.norm, 60), tailed).startswith("the scores have heavy")
    assert interval_caution(quantiles(stats.norm, 20)) == ""


def test_the_f_interval_is_doubted_once_noise_spreads_by_over_four_fifths_of_its_mean():
    assert f_caution(np.array([1.0, 9, np.nan])) == f_caution(np.array([np.nan])) == ""
    assert "too sure" in f_caution(np.array([0.99, 9, np.nan]))
