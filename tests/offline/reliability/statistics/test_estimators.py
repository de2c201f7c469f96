"""Each estimator against an answer that we did not compute."""

import numpy as np
import pandas as pd
import pingouin
import pytest
from scipy import stats

from benchmarks.accuracy.interval_coverage import coverage
from toddlerp.offline.reliability.statistics.cautions import f_caution, interval_caution
from toddlerp.offline.reliability.statistics.data_quality import sme_correlations, sme_icc
from toddlerp.offline.reliability.statistics.effect_size import effect_sizes
from toddlerp.offline.reliability.statistics.icc import icc, icc_of_pairs, icc_test, rating
from toddlerp.offline.reliability.statistics.moments import summarise
from toddlerp.offline.reliability.statistics.over_children import ChildMoments, jackknife
from toddlerp.offline.reliability.statistics.split_half import SplitHalf

SHROUT_AND_FLEISS = np.array(
    [[9, 2, 5, 8], [6, 1, 3, 2], [8, 4, 6, 8], [7, 1, 2, 6], [10, 5, 6, 9], [6, 2, 4, 7]]
)


def pingouin_icc(ratings):
    table = pd.DataFrame(ratings).stack().rename_axis(["child", "rater"]).reset_index(name="value")
    return pingouin.intraclass_corr(table, "child", "rater", "value")


def test_icc_matches_shrout_and_fleiss_and_pingouin():
    value = icc(SHROUT_AND_FLEISS)
    assert round(value, 2) == 0.71
    theirs = pingouin_icc(SHROUT_AND_FLEISS).iloc[2]
    lower, upper, p = icc_test(value, 6, 4)
    assert (value, p) == pytest.approx((theirs.ICC, theirs.pval))
    assert [round(lower, 2), round(upper, 2)] == list(theirs.CI95)


def test_ratings_change_at_the_papers_limits():
    values = (0.39, 0.4, 0.59, 0.6, 0.75, 0.76)
    assert [rating(v, 10) for v in values] == ["poor", "fair", "fair", "good", "good", "excellent"]
    assert (rating(0.99, 9), rating(np.nan, 9), rating(0.396, 10)) == (
        "too few children",
        "",
        "fair",
    )


def test_effect_sizes_match_pingouin_and_keep_their_precision_far_from_zero():
    a, b = np.random.default_rng(0).multivariate_normal([1, 0], [[2, 1], [1, 3]], 15).T
    moments = ChildMoments((1, 1))
    for pair in zip(a + 1e7, b + 1e7, strict=True):
        moments.add(*np.reshape(pair, (2, 1, 1)))
    (found,) = effect_sizes(moments, paired=True)
    assert found["estimate"] == pytest.approx(pingouin.compute_effsize(a, b, paired=True))
    assert found["d_z"] == pytest.approx(stats.ttest_rel(a, b).statistic / 15**0.5)


def left_out(statistic, *columns):
    """The statistic, and what it is without each child."""
    rows = np.arange(len(columns[0]))
    return statistic(*columns), np.array(
        [statistic(*(c[rows != i] for c in columns)) for i in rows]
    )


def test_the_jackknife_of_an_evenly_spread_mean_is_students_interval():
    values = np.tile([1.0, 4.0], 6)
    found = jackknife(*left_out(np.mean, values), normal_se=0)
    assert found.bounds == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval())
    one_sided = stats.ttest_1samp(values, 0, alternative="greater").pvalue
    assert found.p_above_zero == pytest.approx(one_sided)
    assert jackknife(*left_out(np.mean, values), normal_se=10).reach == pytest.approx(17.248, 1e-4)
    assert jackknife(*left_out(np.var, values), 0, True).centre == pytest.approx(values.var(ddof=1))
    assert np.isnan(jackknife(*left_out(np.mean, values[:3]), 0).bounds).all()
    assert np.isfinite(jackknife(*left_out(np.mean, values[:4]), 0).bounds).all()


def test_a_spread_that_one_child_carries_gets_few_degrees_of_freedom():
    values = np.r_[np.tile([-1.0, 1.0], 10), 5]
    found = jackknife(*left_out(np.mean, values), normal_se=0)
    assert found.df == pytest.approx(1.5 * 21 / (stats.kurtosis(values) + 2))
    assert jackknife(*left_out(np.mean, values**9), normal_se=0).df == 3
    assert found.reach == pytest.approx(stats.t.isf(0.025, found.df) * stats.sem(values))


def test_many_normal_children_get_the_intervals_of_normal_theory():
    n = 4000
    a, b = np.random.default_rng(0).multivariate_normal([2, 1], [[1, 0.6], [0.6, 1]], n).T
    pair = a[:, None, None], b[:, None, None]
    (alone,) = effect_sizes(ChildMoments.of(pair[0], pair[0]), paired=False)
    (both,) = effect_sizes(ChildMoments.of(*pair), paired=True)
    (halves,) = SplitHalf.of(*pair).by_count()
    r = np.array(stats.pearsonr(a, b).confidence_interval())
    assert [halves["lower_children"], halves["upper_children"]] == pytest.approx(
        2 * r / (1 + r), abs=1e-3
    )
    for row, name, prefix, variance in [
        (alone, "estimate", "", 1 + 2**2 / 2),
        (both, "d_z", "d_z_", 1 + 1.25 / 2),
        (both, "estimate", "", 0.8 + 1.36 / 4),
    ]:
        reach = np.array([row[f"{prefix}lower"], row[f"{prefix}upper"]]) - row[name]
        assert reach == pytest.approx(np.array([-1.96, 1.96]) * (variance / n) ** 0.5, rel=0.05)
        assert row["monte_carlo_error"] == 0


def test_evenly_spread_children_get_no_interval_much_narrower_than_normal_theorys():
    sums, changes = np.tile([3.0, 3, -3, -3], 5), np.tile([1.0, -1], 10)
    a, b = ((sums + sign * changes)[:, None, None] for sign in (1, -1))
    moments = ChildMoments.of(a, b)
    assert moments.correlation_interval(icc_of_pairs, 0).reach == pytest.approx(
        0.88 * 1.96 / 18.5**0.5, 1e-4
    )
    (row,) = effect_sizes(ChildMoments.of(a + 100, a + 100), paired=False)
    width = np.diff(np.arcsinh(np.array([row["lower"], row["upper"]]) / 2**0.5)) * 2**0.5
    assert width == pytest.approx(2 * 0.88 * 1.96 / 20**0.5, 1e-4)


def test_intervals_cover_the_truth_in_skewed_and_unequally_noisy_children():
    covered, noted = coverage(120, ["skewed and unequal"], [20])
    by_f = covered.index.str.contains("the F interval")
    assert covered[~by_f].min().item() >= 0.88 and 0.93 <= covered[~by_f].mean().item() <= 0.97
    assert noted[by_f].min().item() > 0.95


def test_a_caution_names_what_is_odd_and_spares_normal_scores():
    shares = (np.arange(40) + 0.5) / 40
    normal, skewed, heavy = (d.ppf(shares) for d in (stats.norm, stats.expon, stats.cauchy))
    assert interval_caution(normal + 9) == interval_caution(normal[::2]) == ""
    assert interval_caution(np.ones(40)) == "" and "under 20" in interval_caution(normal[:19])
    assert "skewed" in interval_caution(normal, -skewed) and "heavy" in interval_caution(heavy)
    assert f_caution(np.r_[5 + normal, np.nan]) == "" and "noisier" in f_caution(skewed)


def test_draws_are_summarised_without_those_that_gave_nothing():
    found = summarise(np.r_[np.arange(201.0), [np.nan] * 67], np.r_[[8] * 201, [1] * 67], 3)
    sd = np.arange(201).std(ddof=1)
    assert found[:6] == pytest.approx((100, 5, 195, sd, sd / 201**0.5, 8))
    assert found.note == "no estimate in 25.0% of draws"


def test_the_icc_of_pairs_is_the_icc_and_perfect_agreement_has_no_doubt():
    a, b = SHROUT_AND_FLEISS.T[:2, :, None, None].astype(float)
    found = icc_of_pairs(ChildMoments.of(a, b).spread()).item()
    assert found == pytest.approx(icc(SHROUT_AND_FLEISS[:, :2]))
    assert icc_test(1.0, 5) == (1, 1, 0)
    (halves,) = SplitHalf.of(a, -b).by_count()
    r = stats.pearsonr(a.ravel(), b.ravel()).statistic
    assert halves["estimate"] == pytest.approx(-2 * r / (1 + r))


def test_consistency_of_sme_matches_pingouin_with_ties():
    random = np.random.default_rng(0)
    table = (random.gamma(4, 1, (20, 1)) + random.gamma(2, 1, (20, 3))).round() * [1, 5, 20]
    smes = {(name, "face", "mean"): dict(enumerate(table[:, i])) for i, name in enumerate("abc")}
    theirs = pingouin.pairwise_corr(
        pd.DataFrame(table, columns=[*"abc"]), method="spearman", padjust="fdr_bh"
    )
    ours = pd.DataFrame(sme_correlations(smes))
    np.testing.assert_allclose(ours[["rho", "p_corrected"]], theirs[["r", "p_corr"]])
    (found,) = sme_icc(smes)
    assert [found["icc"], found["icc_of_mean"]] == pytest.approx(
        list(pingouin_icc(stats.zscore(table)).ICC[[2, 5]])
    )
