import numpy as np
import pandas as pd
import pingouin
import pytest
import statsmodels.formula.api as smf
from scipy import stats

from benchmarks.awkward_studies import children
from toddlerp.offline.reliability.plan import dropout_note, planned
from toddlerp.offline.reliability.statistics.dependability import Components


def components(trials, least=0):
    """From (children, trials), with NaN after a child's last."""
    counts = np.isfinite(trials).sum(axis=1)
    errors = np.nanvar(trials, axis=1, ddof=1) / counts
    return Components(np.nanmean(trials, axis=1), errors, counts, counts >= least)


def alike(n_children, n_trials, child_sd=3, seed=0):
    random = np.random.default_rng(seed)
    return random.normal(5, child_sd, (n_children, 1)) + random.normal(0, 6, (n_children, n_trials))


def test_equal_counts_give_the_variances_of_statsmodels():
    trials = alike(25, 12)
    table = pd.DataFrame({"child": np.arange(25).repeat(12), "value": trials.ravel()})
    theirs = smf.mixedlm("value ~ 1", table, groups="child").fit(reml=True, gtol=1e-9)
    ours = components(trials)
    expected = theirs.cov_re.iloc[0, 0], theirs.scale
    assert (ours.between, ours.variances.trial) == pytest.approx(expected, rel=1e-5)


def test_many_normal_children_give_cronbachs_alpha_and_its_interval():
    trials = alike(3000, 10)
    alpha, bounds = pingouin.cronbach_alpha(pd.DataFrame(trials))
    found = components(trials)
    assert found.dependability() == pytest.approx([alpha, *bounds], abs=0.002)
    ratios = np.array(found.dependability()) / (1 - np.array(found.dependability()))
    assert found.dependability(30) == pytest.approx(3 * ratios / (1 + 3 * ratios))
    assert found.trials_for(0.9) == list(np.ceil(90 / ratios[[0, 2, 1]]))
    assert found.sme_for(0.8) == pytest.approx(1.5, rel=0.03)
    for n_trials in (5, 10, 40):
        variance, least, most = found.variance_at(n_trials)
        assert variance == pytest.approx(9 + 36 / n_trials, rel=0.05)
        reach = 1.96 * 12.6 * (2 / 3000) ** 0.5  # that of the scores' variance
        assert [variance - least, most - variance] == pytest.approx([reach] * 2, rel=0.12)


@pytest.fixture(scope="module")
def mixed():
    """A third of the children keep 4 trials, and are three times as noisy as those with 60."""
    random, noisy = np.random.default_rng(0), np.arange(6000) % 3 == 0
    trials = random.normal(0, 3, (6000, 1)) + random.normal(0, 8 + 16 * noisy[:, None], (6000, 60))
    trials[noisy, 4:] = np.nan
    return trials


def test_few_noisy_trials_lower_dependability_as_they_do_the_truth(mixed):
    error = (24**2 / 4 + 2 * 8**2 / 60) / 3
    assert components(mixed).dependability()[0] == pytest.approx(9 / (9 + error), abs=0.015)
    spread = (9 + 24**2 / 4 - 9 - 8**2 / 60) ** 2 * 2 / 9  # of the children's own variances
    assert components(mixed).unevenness_at(124 / 3) > spread / (9 + error) ** 2


def test_the_trials_needed_count_the_noisy_children_whom_the_curve_has_lost(mixed):
    found, curve = components(mixed, least=10), [{"n_trials": 30, "estimate": 0.8}]
    plan, truth = planned(0.8, found, curve), 4 * (24**2 + 2 * 8**2) / 3 / 9
    assert plan["trials_lower"] < truth < plan["trials_upper"] < 1.2 * truth
    assert plan["trials_by_sme"] == pytest.approx(truth, rel=0.06)
    assert plan["trials_observed"] is None and plan["n_subjects"] == 4000
    assert (
        plan["note"]
        == "the curve is too high: only 4000 of 6000 children, the quieter ones, had 30 trials"
    )
    assert dropout_note(components(mixed), 4) == dropout_note(found, 61) == ""


def test_pure_noise_seldom_yields_a_target():
    plans = [planned(0.8, components(alike(12, 20, 0, seed)), ()) for seed in range(200)]
    assert np.isfinite([plan["sme_target"] for plan in plans]).mean() < 0.05
    assert all(plan["note"] for plan in plans if np.isnan(plan["sme_target"]))


def test_a_small_pilots_plan_has_an_interval_that_holds_the_truth():
    random, truth = np.random.default_rng(0), 4 * 12**2 / 10
    pilots = (components(children(random, "normal", 12).trials[0]) for _ in range(200))
    _, least, most = np.nan_to_num([p.trials_for(0.8) for p in pilots], nan=np.inf).T
    assert 0.92 <= np.mean((least - 1 <= truth) & (truth <= most)) <= 0.99


def test_a_child_who_has_most_of_the_noise_is_pointed_out():
    errors, ones = np.r_[np.ones(9), 9], np.ones(10)
    assert "one child has 50%" in Components(ones, errors, ones, ones > 0).caution
    assert "one child" not in Components(ones, errors.clip(max=6), ones, ones > 0).caution


def test_unequal_counts_weigh_children_as_the_method_of_moments_does():
    """DerSimonian and Kacker's (2007) estimator, for any weights."""
    random = np.random.default_rng(0)
    scores, errors, counts = random.normal(7, 5, 9), random.uniform(1, 4, 9), np.arange(4, 40, 4)
    found = Components(scores, errors, counts, counts > 4)
    weights = (1 + (1 / counts) / np.mean(1 / counts))[1:] ** -2
    share, x, v = weights / weights.sum(), scores[1:], errors[1:]
    between = (share @ (x - share @ x) ** 2 - share * (1 - share) @ v) / (share @ (1 - share))
    assert found.between == pytest.approx(between) and found.note == ""
    assert found.variances.trial == pytest.approx(np.mean(errors * counts))
    own = between + 2 * v
    assert found.variance_at(11)[0] == pytest.approx(own.mean())
    assert found.unevenness_at(11) == pytest.approx(stats.variation(own) ** 2)


@pytest.mark.parametrize(
    ("scores", "error", "dependability", "note"),
    [
        ([1], 1, np.nan, "needs 2 children"),
        ([0.3, 0.1 + 0.2], 0, np.nan, "scores do not vary"),
        ([0.1, 0.2], 1e-30, 1, ""),
        ([0.1, 0.2], 0.0025, 0.5, ""),
        ([1, 2], 4, 0, "children differ no more"),
    ],
)
def test_degenerate_samples(scores, error, dependability, note):
    ones = np.ones(len(scores))
    found = Components(np.array(scores, float), error * ones, 10 * ones, ones > 0)
    assert found.dependability()[0] == pytest.approx(dependability, nan_ok=True)
    assert found.note.startswith(note) and bool(found.note) == bool(note)


@pytest.mark.parametrize("size", [0.01, 3])
def test_scores_with_no_tails_get_88_percent_of_normal_theorys_interval(size):
    scores, ones = np.resize([-size, size], 20), np.ones(20)
    found = Components(scores, size**2 / 9 * ones, 10 * ones, ones > 0)
    reach = 0.88 * stats.norm.ppf(0.975) * (2 / 19) ** 0.5
    _, least, most = found.variance_at(10)
    assert np.log(most / least) == pytest.approx(2 * reach)
    _, lower, upper = found.dependability()
    assert np.log((1 - lower) / (1 - upper)) == pytest.approx(2 * reach)
    # More trials take away error, which is known here, and leave the width as it was.
    assert found.variance_at(40)[1:] == pytest.approx(np.array([least, most]) - size**2 / 12)


def test_heavy_tails_of_the_scores_make_children_uneven():
    scores, ones = np.r_[np.zeros(18), -9, 9], np.ones(20)
    found = Components(scores, ones, ones, ones > 0)
    assert found.unevenness_at(1) == pytest.approx(stats.kurtosis(scores) / 3)
