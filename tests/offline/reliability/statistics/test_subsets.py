import numpy as np
import pytest

from benchmarks.accuracy.false_positives import unequal_counts
from tests.support.builders import analysis
from toddlerp.erp.epoch_grid import EpochGrid
from toddlerp.erp.scores import Scoring
from toddlerp.erp.settings.analysis import Term
from toddlerp.offline.reliability.design import Drawing
from toddlerp.offline.reliability.statistics.subsets import (
    equal_count_scores,
    equal_count_sds,
    subset_scores,
)
from toddlerp.offline.reliability.study.series import Cell, Series, TrialSet

POWERS = 2.0 ** np.arange(12)  # so that a sum tells which trials are in it


def members(means, n_trials):
    return (np.round(means * n_trials).astype(int)[:, None] >> np.arange(12)) % 2


def drawn(score, as_retest, **trials):
    """Each trial's wave is a spike of its value, so its peak is as linear as its mean."""
    grid = EpochGrid((-100, 600), 100)
    waves_uv = np.outer(POWERS, grid.times_ms == 150)
    cell = Cell(
        "a",
        "1",
        (TrialSet(Term("x"), POWERS, waves_uv, **trials),),
        Scoring(grid, analysis().measures[0]),
    )
    series = Series("P1", "x", {score: "uV"}, "mean_amplitude", list)
    return subset_scores(cell, series, Drawing((6, 10, 13), 3000, 3000, 0, as_retest))[score]


@pytest.mark.parametrize("score", ["mean_amplitude", "peak_amplitude"])
def test_halves_share_no_trial_and_every_trial_is_as_likely(score):
    whole, first, second = drawn(score, False)
    chosen, one, other = members(whole[:, 0], 6), members(first[:, 0], 3), members(second[:, 0], 3)
    assert (chosen.sum(axis=1) == 6).all() and (one + other == chosen).all()
    assert one.mean(axis=0) == pytest.approx(np.full(12, 0.25), abs=0.03)
    assert np.isnan(whole[:, 2]).all() and whole[:, 3] == pytest.approx(POWERS.mean())
    assert len(np.unique(first[:, 3].round(6))) > 850  # of 924 possible halves


@pytest.mark.parametrize("score", ["mean_amplitude", "peak_amplitude"])
def test_a_retest_draws_pooled_conditions_equally_and_halves_by_alternate_trials(score):
    kinds = (np.arange(12) % 3 == 0).astype(int)
    whole, first, _ = drawn(score, True, kinds=kinds, n_kinds=2)
    chosen = members(whole[:, 0], 6)
    assert (chosen @ kinds == 3).all() and (chosen.sum(axis=1) == 6).all()
    # Of a half's three trials, the kind that has two gives each half the weight.
    turns = sum((chosen * own).cumsum(axis=1) * own for own in (kinds, 1 - kinds)) + kinds
    odd = chosen * (turns % 2)
    assert first[:, 0] == pytest.approx((odd * np.where(kinds, 1 / 2, 1 / 4)) @ POWERS)
    assert np.isnan(whole[:, 1]).all()  # five of a kind that has four
    common, rare = POWERS[kinds == 0], POWERS[kinds == 1]
    assert whole[:, 3] == pytest.approx((common.mean() + rare.mean()) / 2)
    assert first[:, 3] == pytest.approx((common[::2].mean() + rare[1::2].mean()) / 2)


def test_peaks_of_24_and_70_trials_are_compared_at_equal_counts():
    random = np.random.default_rng(0)
    plain, even, sds = unequal_counts(random, 100)
    assert plain < 1e-3 and even > 0.05 and sds > 0.05


def test_an_sd_is_taken_at_the_smaller_count():
    random = np.random.default_rng(0)
    few, many = np.array([1.0, 3.0]), random.normal(size=5000)
    found = np.mean([equal_count_sds([few, many], random) for _ in range(3)], axis=0)
    assert found == pytest.approx([2**0.5, (2 / np.pi) ** 0.5], abs=0.12)  # c4 of two values
    assert np.isnan(equal_count_sds([few[:1], many], random)).all()


def test_the_condition_with_fewer_trials_and_every_mean_stay_as_they_are():
    grid, drawing = EpochGrid((-100, 600), 100), Drawing((2,), 4, 4, 0)
    series = Series("P1", "x", {"mean_amplitude": "", "peak_amplitude": ""}, "mean_amplitude", list)
    pair = []
    for n in (3, 12):  # each trial has a spike of 12 µV at a time of its own, or none
        waves_uv = 12.0 * np.eye(len(grid.axis))[[21, 23, 25, 27, 29, *[60] * 7][:n]]
        waves_uv[:, 22] += 1
        trials = TrialSet(Term("x"), POWERS[:n], waves_uv)
        cell = Cell("a", "1", (trials,), Scoring(grid, analysis().measures[0]))
        pair.append((cell, series, subset_scores(cell, series, drawing)))
    few, many = equal_count_scores(pair, drawing)
    assert few == pair[0][2] and many["mean_amplitude"] is pair[1][2]["mean_amplitude"]
    assert pair[1][2]["peak_amplitude"][0, 0, -1] == 1
    # Three trials show a spike of 4 µV, unless all are of the seven: 35 draws in 220.
    assert many["peak_amplitude"][0, :, -1] == pytest.approx(4 - 3 * 35 / 220, abs=0.3)
    np.testing.assert_array_equal(
        many["peak_amplitude"][..., 0], pair[1][2]["peak_amplitude"][..., 0]
    )


def test_a_retests_second_half_is_the_rest_and_a_count_may_take_a_whole_kind():
    kinds = (np.arange(12) % 12 < 5).astype(int)
    whole, first, second = drawn("mean_amplitude", True, kinds=kinds, n_kinds=2)
    assert (members(whole[:, 1], 10) @ kinds == 5).all()
    assert second[:, 3] == pytest.approx((POWERS[:5:2].mean() + POWERS[6::2].mean()) / 2)
    whole, first, second = drawn("mean_amplitude", True)
    assert (first + second)[:, :2] == pytest.approx(2 * whole[:, :2])


@pytest.mark.parametrize("n_trials", [0, 1, 2, 3, 1025, 2049])
def test_any_number_of_trials_is_shuffled_whole(n_trials):
    values = np.arange(float(n_trials))
    series = Series("P1", "x", {"mean": "uV"}, "mean", list)
    cell = Cell("a", "1", (TrialSet(Term("x"), values),))
    found = subset_scores(cell, series, Drawing((1,), 201, 1, 0))["mean"]
    assert found.shape == (3, 201, 2)
    assert found[0, :, 1] == pytest.approx((n_trials - 1) / 2 if n_trials else np.nan, nan_ok=True)
    if n_trials:
        assert found[0, :, 0].mean() == pytest.approx(values.mean(), rel=0.2)
        assert set(found[0, :, 0]) <= set(values)


def test_iterations_that_do_not_fill_a_block_and_either_order_of_a_pair():
    grid, drawing = EpochGrid((-100, 600), 100), Drawing((2,), 130, 130, 0, as_retest=True)
    series = Series("P1", "x", {"mean_amplitude": "", "peak_amplitude": ""}, "mean_amplitude", list)
    pair = []
    for values in (POWERS, POWERS[:1]):
        trials = TrialSet(Term("x"), values, np.outer(values, grid.times_ms == 150))
        cell = Cell("a", "1", (trials,), Scoring(grid, analysis().measures[0]))
        pair.append((cell, series, subset_scores(cell, series, drawing)))
    assert {scores.shape for scores in pair[0][2].values()} == {(3, 130, 2)}
    many, few = (own["peak_amplitude"][0, 0, -1] for own in equal_count_scores(pair, drawing))
    assert few == 1 and many != POWERS.mean() and many == pytest.approx(POWERS.mean(), rel=0.6)
    assert equal_count_scores(pair[::-1], drawing)[1]["peak_amplitude"][0, 0, -1] == many
