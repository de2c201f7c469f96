import numpy as np
import pytest

from tests.support.builders import analysis
from toddlerp.erp.epoch_grid import EpochGrid
from toddlerp.erp.scores import Scoring
from toddlerp.erp.settings.analysis import Term
from toddlerp.offline.reliability.design import Drawing
from toddlerp.offline.reliability.statistics.subsets import subset_scores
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
    assert (members(first[:, 0], 3) == chosen * (chosen.cumsum(axis=1) % 2)).all()
    assert np.isnan(whole[:, 1]).all()  # five of a kind that has four
    assert first[:, 3] == pytest.approx(POWERS[::2].mean())
