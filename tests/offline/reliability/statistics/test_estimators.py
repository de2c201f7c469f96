"""Each estimator against an answer that we did not compute."""

import numpy as np
import pandas as pd
import pingouin
import pytest
import statsmodels.formula.api as smf
from scipy import stats

from toddlerp.offline.reliability.statistics.data_quality import sme_correlations, sme_icc
from toddlerp.offline.reliability.statistics.dependability import fit_components
from toddlerp.offline.reliability.statistics.effect_size import effect_sizes, one_sample_interval
from toddlerp.offline.reliability.statistics.icc import icc, icc_test, rating
from toddlerp.offline.reliability.statistics.moments import Moments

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
    assert list(map(rating, values)) == ["poor", "fair", "fair", "good", "good", "excellent"]


@pytest.mark.parametrize("seed", range(3))
def test_variance_components_match_statsmodels(seed):
    random = np.random.default_rng(seed)
    children = [random.normal(random.normal(5, 3), 6, n) for n in random.integers(1, 40, 25)]
    table = pd.DataFrame(
        [(i, v) for i, own in enumerate(children) for v in own], columns=["child", "value"]
    )
    theirs = smf.mixedlm("value ~ 1", table, groups="child").fit(reml=True, gtol=1e-9)
    ours = fit_components(children)
    assert (ours.between, ours.within) == pytest.approx(
        (theirs.cov_re.iloc[0, 0], theirs.scale), rel=1e-5
    )


def test_the_interval_of_dependability_is_that_of_cronbachs_alpha_when_balanced():
    random = np.random.default_rng(0)
    children = random.normal(0, 3, (200, 1)) + random.normal(0, 6, (200, 10))
    alpha, bounds = pingouin.cronbach_alpha(pd.DataFrame(children))
    assert fit_components(list(children)).dependability(10) == pytest.approx(
        [alpha, *bounds], abs=0.003
    )


def test_effect_sizes_match_pingouin_and_keep_their_precision_far_from_zero():
    a, b = np.random.default_rng(0).multivariate_normal([1, 0], [[2, 1], [1, 3]], 15).T
    moments = Moments((1, 1))
    for pair in zip(a + 1e7, b + 1e7, strict=True):
        moments.add(*np.reshape(pair, (2, 1, 1)))
    (found,) = effect_sizes(moments.spread(), paired=True)
    assert found["estimate"] == pytest.approx(pingouin.compute_effsize(a, b, paired=True))
    assert found["d_z"] == pytest.approx(stats.ttest_rel(a, b).statistic / 15**0.5)


def test_the_interval_of_d_touches_zero_where_the_t_test_is_just_significant():
    assert one_sample_interval(stats.t.ppf(0.975, 19) / 20**0.5, 20)[0] == pytest.approx(
        0, abs=1e-9
    )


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
