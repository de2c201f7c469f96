import numpy as np
import pytest
from scipy import stats

from benchmarks.accuracy.live_bound import GRID, SCORING, of_means, of_waves
from toddlerp.erp.settings.analysis import Bootstrap, Term
from toddlerp.erp.sme import Estimate, estimate_scores, running_sme
from toddlerp.erp.sme_bound import excess_kurtosis, sme_bound, widening
from toddlerp.offline.reliability.study.series import TrialSet


def bound_of(values, sme=1.0, unscored=None):
    estimate = Estimate("peak_amplitude", 0, sme, "why", "", unscored)
    return sme_bound(estimate, [TrialSet(Term("c"), np.array(values, float))], SCORING, 0.9)


@pytest.mark.parametrize("kind", ["t(3)", "log-normal, as power"])
def test_the_bound_covers_heavy_tails_and_is_not_much_wider_than_it_must_be(kind):
    assert 0.87 <= of_means(kind, 30, 1000)[0] <= 0.97


def test_the_bound_covers_latencies():
    assert all(share >= 0.87 for share, _ in of_waves(12, 30, 40).values())


def test_many_normal_trials_get_the_chi_square_bound():
    n = 100_000
    assert widening(n, 0, 0.9) - 1 == pytest.approx((n / stats.chi2.ppf(0.1, n)) ** 0.5 - 1, 0.01)
    # The manual's formula, at 101 trials with an excess kurtosis of 2.
    variance = (2 + 1400 / 201 + 14) / 400
    assert widening(101, 2, 0.9) == pytest.approx(np.exp(1.2815516 * variance**0.5))


def test_outlying_trials_and_draws_with_no_score_are_pointed_out():
    values = [1, -1] * 10 + [9]
    assert excess_kurtosis(np.array(values)) == pytest.approx(stats.kurtosis(values))
    assert "far out" in bound_of(values).note and bound_of(values[:-1])[1:] == (0, "")
    assert bound_of([1] * 5, 2).upper == pytest.approx(2 * widening(5, 0, 0.9))
    assert bound_of(values, unscored=0.1).upper and bound_of(values, None) == (None, 0, "why")
    assert bound_of(values, unscored=0.11) == (None, 0, "no score in 11% of bootstrap draws")


def test_a_difference_waves_sme_is_unbiased_at_three_trials_and_a_conditions_is_as_published():
    values = np.array([1.0, 2, 6])
    waves_uv = np.outer(values, GRID.times_ms == 200)
    terms = [TrialSet(Term(name, sign), values, waves_uv) for name, sign in (("a", 1), ("b", -1))]
    draws = Bootstrap(draws=10_000)
    (difference,) = estimate_scores(terms, SCORING, draws, ["mean_amplitude"])
    assert difference.sme == pytest.approx(2**0.5 * stats.sem(values), rel=0.02)
    (alone,) = estimate_scores(terms[:1], SCORING, draws, ["peak_amplitude"])
    assert alone.sme == pytest.approx(stats.sem(values, ddof=0), rel=0.02)
    assert running_sme(values) == pytest.approx([stats.sem(values[:2]), stats.sem(values)])
