from itertools import product

import numpy as np
import pandas as pd
import pingouin
import pytest
from scipy import stats

from toddlerp.erp.epoch_grid import EpochGrid
from toddlerp.erp.scores import Scoring
from toddlerp.erp.settings.analysis import Bootstrap, Measure, Term
from toddlerp.offline.reliability.statistics import data_quality as quality
from toddlerp.offline.reliability.study.series import Cell, Series, TrialSet

MEAN = Series.of_values("m", "c", "mean_amplitude", "uV", [])


def sme_row(*terms, series=MEAN, scoring=None):
    return list(quality.child_sme(Cell("a", "1", terms, scoring), series, Bootstrap(draws=20_000)))


def test_a_childs_row_for_a_condition_and_for_a_weighted_difference():
    a, b = np.array([-1.0, -5]), np.array([3.0, 4, 11])
    (row,) = sme_row(TrialSet(Term("a"), a))
    assert (row["value"], row["sme"], row["trial_sd"], row["snr"]) == pytest.approx(
        (-3, 2, 8**0.5, 1.5)
    )
    assert row["bootstrapped_sme"] == pytest.approx(2**0.5, rel=0.02)  # as published, it is low
    (row,) = sme_row(TrialSet(Term("a", 0.5), a), TrialSet(Term("b", -0.5), b))
    sme = np.hypot(stats.sem(a), stats.sem(b)) / 2
    assert (row["value"], row["analytic_sme"], row["trial_sd"]) == pytest.approx(
        (-4.5, sme, 13.5**0.5)
    )
    assert row["sme"] == row["bootstrapped_sme"] == pytest.approx(sme, rel=0.02)


@pytest.mark.parametrize(
    ("values", "value", "note"), [([], None, "no trial"), ([4.0], 4, "one trial")]
)
def test_too_few_trials_give_no_sme(values, value, note):
    (row,) = sme_row(TrialSet(Term("a"), np.array(values)))
    assert row["value"] == value and row["note"].startswith(note)
    assert row["sme"] is row["snr"] is row["trial_sd"] is row["analytic_sme"] is None


def test_single_trials_have_peaks_but_no_latencies_and_a_latency_has_no_snr():
    units = {"mean_amplitude": "uV", "peak_amplitude": "uV", "peak_latency": "ms"}
    named = {"name": "m", "conditions": ("c",), "channels": ("Oz",), "polarity": "positive"}
    scoring = Scoring(
        EpochGrid((0, 40), 100), Measure(**named, window_ms=(10, 30), scores=tuple(units))
    )
    waves_uv = np.array([[0, 0, 3, 0, 0], [0, 7, 0, 0, 0], [0, 1, 2, 3, 4.0]])
    trials = TrialSet(Term("c"), waves_uv[:, 1:4].mean(axis=1), waves_uv)
    series = Series("m", "c", units, "mean_amplitude", list)
    _, peak, latency = sme_row(trials, series=series, scoring=scoring)
    assert (peak["value"], peak["trial_sd"]) == pytest.approx((8 / 3, 8**0.5))
    assert latency["sme"] > 0 and latency["trial_sd"] is latency["snr"] is None
    assert sme_row(trials, trials, series=series, scoring=scoring)[1]["trial_sd"] is None


def children(values, smes, unit="uV", included=True, n_trials=10):
    facts = {"unit": unit, "included": included, "n_trials": n_trials}
    return [
        facts | {"value": value, "sme": sme, "trial_sd": sme and 3 * sme}
        for value, sme in zip(values, smes, strict=True)
    ]


def test_a_samples_quality_counts_those_who_are_included_and_have_an_sme():
    rows = children([-2, -6, -10, 50], [1, 1, 4, None]) + children([90], [9], included=False)
    expected = {"n_subjects": 3, "mean_trials": 10, "mean": -6, "sd": 4, "rms_sme": 6**0.5}
    expected |= {"median_sme": 1, "rms_trial_sd": 54**0.5, "snr": 6**0.5, "reliability": 1 - 6 / 16}
    assert quality.sample_quality(rows) == pytest.approx(expected | {"unit": "uV", "note": ""})
    assert np.isnan(quality.sample_quality(children([1, 5], [1, 1], "ms"))["snr"])


@pytest.mark.parametrize(
    ("values", "sme", "sd", "note"),
    [
        ([1], 1, np.nan, "needs 2 children"),
        ([0, 0], 1, 0, "scores do not vary"),
        ([0.3, 0.1 + 0.2], 1, 0, "scores do not vary"),
        ([1, 3, 5], 2, 2, "SME exceeds the spread of the scores"),
        ([1, 5], 2, 8**0.5, ""),
    ],
)
def test_a_sample_says_why_it_has_no_reliability(values, sme, sd, note):
    found = quality.sample_quality(children(values, [sme] * len(values)))
    assert found["note"] == note and found["sd"] == pytest.approx(sd, nan_ok=True)


def test_a_child_who_is_left_out_adds_noise_from_three_trials():
    rows = children([1], [2], n_trials=2) + children([5], [None])
    rows += children([2], [3], included=False, n_trials=3) + children(
        [3], [4], included=False, n_trials=2
    )
    found = quality.components_of(rows)
    assert (found.errors.tolist(), found.included.tolist()) == ([4, 9], [True, False])


def test_the_icc_of_sme_is_pingouins_on_the_children_whom_every_measure_has():
    random = np.random.default_rng(0)
    smes = (9 + random.normal(size=(900, 1)) + random.normal(size=(900, 3))) * [1, 5, 20]
    by_name = {(f"m{i}", "c", "mean"): dict(enumerate(own)) for i, own in enumerate(smes.T)}
    by_name["m0", "c", "mean"][999] = 1.0
    by_name |= {("m0", "c", "peak"): {0: 1.0}, ("empty", "c", "mean"): {}}
    (row,) = quality.sme_icc(by_name)
    table = pd.DataFrame(stats.zscore(smes)).melt(ignore_index=False).reset_index()
    theirs = pingouin.intraclass_corr(table, "index", "variable", "value")
    assert (row["n_measures"], row["n_subjects"], row["note"]) == (3, 900, "")
    assert (row["icc"], row["icc_of_mean"]) == pytest.approx(theirs.ICC[[2, 5]].tolist())
    assert (row["lower"], row["upper"]) == pytest.approx(list(theirs.iloc[2, -1]), abs=0.008)


def test_smes_are_correlated_across_measures_or_scores_but_not_both():
    smes = np.random.default_rng(0).random((3, 12))
    names = [("P1", "a", "mean"), ("P1", "a", "peak"), ("P1", "b", "mean")]
    rows = quality.sme_correlations(
        {n: dict(enumerate(own)) for n, own in zip(names, smes, strict=True)}
    )
    assert [(row["condition_b"], row["score_b"]) for row in rows] == [("a", "peak"), ("b", "mean")]
    theirs = [stats.spearmanr(smes[0], other) for other in smes[1:]]
    np.testing.assert_allclose([(row["rho"], row["p"]) for row in rows], theirs)


def test_columns_need_four_children_and_must_each_vary():
    ratings = np.array([[1, 0.3], [2, 0.3], [3, 0.1 + 0.2], [4, 0.3]])
    assert quality.why_not(ratings) == quality.why_not(ratings * [1, 0]) == "SME does not vary"
    assert quality.why_not(ratings[:3]) == "needs 4 children"
    assert quality.why_not(ratings[:, :1]) == ""


@pytest.mark.parametrize("k", [2, 3])
def test_the_icc_of_smes_with_no_tails_has_88_percent_of_normal_theorys_interval(k):
    signs = np.array([*product([-1, 1], repeat=k + 1)] * 2)
    smes = 9 + 2 * signs[:, :1] + signs[:, 1:]
    (row,) = quality.sme_icc(
        {(f"m{i}", "c", ""): dict(enumerate(own)) for i, own in enumerate(smes.T)}
    )
    z, lower, upper = (
        np.log((1 + (k - 1) * row[c]) / (1 - row[c])) / 2 for c in ("icc", "lower", "upper")
    )
    reach = 0.88 * stats.norm.ppf(0.975) * (k / (2 * (k - 1) * (len(smes) - 1.5))) ** 0.5
    assert (row["icc"], lower, upper) == pytest.approx((0.8, z - reach, z + reach))
    assert ("rough" in row["note"]) == (len(smes) < 20)
