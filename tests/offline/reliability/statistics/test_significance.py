import numpy as np
import pandas as pd
import pingouin
import pytest
from scipy import stats
from statsmodels.stats.power import TTestIndPower, TTestPower

from toddlerp.offline.reliability.sme_tables import group_means, group_tests
from toddlerp.offline.reliability.statistics.power import Design
from toddlerp.offline.reliability.statistics.significance import (
    Group,
    corrected,
    paired_t,
    pearson,
    spearman,
)

VALUES = np.random.default_rng(0).normal(size=(40, 3)) + np.array([0, 0.3, 0.9])


def test_the_paired_t_is_scipys_without_the_child_who_lacks_a_score():
    a, b = VALUES[:12, :2].T
    found, theirs = paired_t(np.vstack([VALUES[:12, :2], [np.nan, 1]])), stats.ttest_rel(a, b)
    expected = {"n_subjects": 12, "t": theirs.statistic, "df": 11, "p": theirs.pvalue, "note": ""}
    expected |= {"mean_a": a.mean(), "mean_b": b.mean(), "d_z": theirs.statistic / 12**0.5}
    assert found == pytest.approx(expected | {"sd_a": a.std(ddof=1), "sd_b": b.std(ddof=1)})
    assert np.isnan(paired_t(np.column_stack([a, a + 0.1]))["p"])
    assert [paired_t(VALUES[:n, :2])["note"] for n in (1, 2)] == ["needs 2 children", ""]


def test_spearman_on_a_few_children_counts_out_every_order():
    assert spearman(np.arange(4.0), np.arange(4.0) ** 2) == pytest.approx((1, 2 / 24))
    assert spearman(np.arange(9.0), -np.arange(9.0)) == pytest.approx((-1, 2 / 362_880))
    x, y = VALUES[:6, :2].T
    theirs = stats.pearsonr(x, y, method=stats.PermutationMethod(np.inf))
    assert pearson(x, y) == pytest.approx((theirs.statistic, theirs.pvalue), abs=0.02)
    assert spearman(*VALUES.T[:2]) == pytest.approx(tuple(stats.spearmanr(*VALUES.T[:2])))
    assert pearson(*VALUES.T[:2]) == pytest.approx(tuple(stats.pearsonr(*VALUES.T[:2])), abs=0.02)


def test_a_test_with_no_p_is_not_one_of_the_family():
    p = [0.04, 0.001, 0.03, 0.9]
    assert corrected([np.nan, *p])[1:] == pytest.approx(stats.false_discovery_control(p))


def effects(**groups):
    return {row["effect"]: row for row in group_tests(groups)}


def test_two_groups_get_welchs_tests_of_their_means_and_of_their_differences():
    young, old = 2 * VALUES[:9, :2] + 1, VALUES[9:, :2]
    found = effects(
        young=Group(range(9), young), old=Group(range(9, 40), old), few=Group([50, 51], old[:2])
    )
    for effect, contrast in (("group", [1, 1]), ("interaction", [1, -1])):
        theirs = stats.ttest_ind(young @ contrast, old @ contrast, equal_var=False)
        row = found[effect]
        assert (row["f"], row["df2"], row["p"]) == pytest.approx(
            (theirs[0] ** 2, theirs.df, theirs[1])
        )
        assert (row["n_subjects"], row["groups"]) == (40, "young; old") and "few" in row["note"]
    assert list(found) == ["group", "condition", "interaction"]


def test_conditions_get_hotellings_test_and_children_seen_twice_a_paired_one():
    theirs = pingouin.multivariate_ttest(pd.DataFrame(np.diff(VALUES))).iloc[0]
    (row,) = effects(all=Group(range(40), VALUES)).values()
    assert [row[c] for c in ("f", "df1", "df2", "p")] == pytest.approx(list(theirs[1:]))
    ages = {name: Group(range(40), VALUES[:, [i]] + VALUES[:, [2]]) for i, name in enumerate("ab")}
    assert effects(**ages)["group"]["p"] == pytest.approx(stats.ttest_rel(*VALUES.T[:2]).pvalue)
    assert "does not vary" in effects(all=Group(range(5), np.ones((5, 2))))["condition"]["note"]
    three = {
        name: Group(range(i, i + 3), VALUES[i : i + 3])
        for name, i in zip("abc", (0, 3, 6), strict=True)
    }
    assert [r["groups"] for r in group_tests(three)][3:] == ["a; b", "a; c", "b; c"]


def test_a_groups_sme_has_the_t_interval_of_its_log():
    (row,) = group_means(Group(range(40), VALUES[:, :1]))
    smes, theirs = np.exp(VALUES[:, 0]), stats.ttest_1samp(VALUES[:, 0], 0).confidence_interval()
    expected = [40, smes.mean(), stats.gmean(smes), *np.exp(theirs)]
    assert list(row.values()) == pytest.approx(expected)


@pytest.mark.parametrize(("paired", "theirs"), [(True, TTestPower()), (False, TTestIndPower())])
def test_power_is_that_of_statsmodels_over_the_children_who_remain(paired, theirs):
    assert Design(-1, paired, 0, 0.01).power(20, 4) == pytest.approx(theirs.power(0.5, 20, 0.01))
    needed = np.ceil(theirs.solve_power(0.5, None, 0.05, 0.8))
    assert Design(1, paired, 0).children_for(0.8, 4) == needed
    remaining = np.arange(2, 31)
    expected = stats.binom.pmf(remaining, 30, 0.6) @ theirs.power(0.5, remaining, 0.05)
    assert Design(1, paired, 0.4).power(30, 4) == pytest.approx(expected, abs=0.003)
    assert Design(1e-3, paired, 0).children_for(0.8, 4) is None
    assert np.isnan(Design(1, paired, 0).power(20, np.nan))


def test_a_few_very_noisy_children_give_the_power_that_simulation_does():
    random = np.random.default_rng(0)
    variances = random.lognormal(-0.5, 1, (20_000, 12))
    scores = 0.5 + variances**0.5 * random.normal(size=variances.shape)
    found = np.mean(stats.ttest_1samp(scores, 0, axis=1).pvalue < 0.05)
    assert Design(0.5, True, 0, unevenness=np.e - 1).power(12, 1) == pytest.approx(found, abs=0.05)
    assert Design(0.5, True, 0).power(12, 1) < found - 0.05


def test_tied_ranks_are_averaged_and_eight_children_are_still_counted_out():
    x, y = VALUES[:12, :2].round().T
    assert spearman(x, y) == pytest.approx(tuple(stats.spearmanr(x, y)))
    ranks = np.arange(8.0)
    assert spearman(ranks, ranks[[1, 0, *range(2, 8)]])[1] == pytest.approx(2 * 8 / 40_320)
    assert spearman(np.arange(9.0), np.r_[1.0, 0, 2:9]) == pytest.approx(
        tuple(stats.spearmanr(np.arange(9), np.r_[1, 0, 2:9])), abs=1e-5
    )
    assert pearson(np.arange(30.0), -np.arange(30.0)) == pytest.approx((-1, 1 / 5000))


def test_a_small_difference_between_large_scores_is_tested():
    found = paired_t(1000 + VALUES[:, :2] / 1000)
    assert found["p"] == pytest.approx(stats.ttest_rel(*VALUES.T[:2]).pvalue)
    assert paired_t(np.zeros((3, 2)))["note"] == "the differences do not vary"
    (row,) = effects(all=Group(range(40), 1000 + VALUES[:, :2] / 1000)).values()
    assert row["p"] == pytest.approx(found["p"])


def test_three_groups_get_nearly_welchs_analysis_of_variance():
    groups = {
        name: Group(range(i, i + 13), VALUES[i : i + 13, :1] + i / 20)
        for name, i in zip("abc", (0, 13, 26), strict=True)
    }
    table = pd.DataFrame(
        [(name, v) for name, own in groups.items() for v in own.values[:, 0]], columns=["g", "v"]
    )
    theirs = pingouin.welch_anova(table, "v", "g").iloc[0]
    found = effects(**groups)["group"]
    # Both rescale one Wald statistic, each by its own approximation.
    assert (found["f"], found["df1"]) == pytest.approx((theirs.F, 2), rel=0.02)


def test_more_contrasts_than_children_give_no_test_and_three_children_one_of_two():
    assert effects(all=Group(range(3), VALUES[:3]))["condition"]["df2"] == pytest.approx(1)
    wide = np.random.default_rng(0).normal(size=(3, 4))
    assert np.isnan(effects(all=Group(range(3), wide))["condition"]["p"])


def test_power_with_two_children_with_no_effect_and_with_uneven_children():
    assert Design(0, True, 0.3).power(40, 4) == pytest.approx(0.05)
    assert Design(9, True, 0).power(2, 4) == pytest.approx(TTestPower().power(4.5, 2, 0.05))
    assert Design(9, True, 0).power(1, 4) == 0 and Design(900, True, 0).children_for(0.8, 4) == 2
    spread = np.log1p(3 / 20) ** 0.5  # of the log of a study's mean variance, whose mean is 4
    variances = stats.lognorm(spread, scale=4 * np.exp(-(spread**2) / 2)).ppf(
        np.arange(0.5, 400) / 400
    )
    expected = TTestPower().power(variances**-0.5, 20, 0.05).mean()
    assert Design(1, True, 0, unevenness=3).power(20, 4) == pytest.approx(expected, abs=0.001)
