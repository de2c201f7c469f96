from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tests.support.builders import analysis
from toddlerp.erp.epoch_grid import EpochGrid, nearest_sample
from toddlerp.erp.trials.channel_rows import ChannelRows
from toddlerp.erp.trials.cleaning import CleanEpoch
from toddlerp.erp.trials.trial import Trial
from toddlerp.erp.visit_scores import score_visit

SETTINGS = analysis(
    {"conditions": ["a", "b", "a-b"], "scores": ["mean_amplitude", "peak_amplitude"]},
    conditions={"a": [1], "b": [2]},
    differences={"a-b": {"plus": "a", "minus": "b"}},
    bootstrap={"draws": 100},
)
WAVES_UV = np.random.default_rng(0).normal(0, 5, (12, 71))
A_UV, B_UV = WAVES_UV[2::2], WAVES_UV[1::2]  # the first trial is rejected


def trial(index, bad=(), wave_uv=None):
    wave_uv = WAVES_UV[index] if wave_uv is None else wave_uv
    epoch = CleanEpoch(wave_uv[None], dict.fromkeys(bad, "flat"), ChannelRows.plain(["Oz"]), None)
    return Trial(1, index + 1, str(1 + index % 2), index, epoch)


TRIALS = [trial(0, ["Oz"]), *map(trial, range(1, 12))]


def assert_waves_are_numpys(scores):
    a, _, difference = scores.conditions
    assert a.average_uv == pytest.approx(A_UV.mean(axis=0))
    assert a.standard_error_uv == pytest.approx(stats.sem(A_UV))
    assert difference.average_uv == pytest.approx(A_UV.mean(axis=0) - B_UV.mean(axis=0))
    assert difference.standard_error_uv == pytest.approx(np.hypot(stats.sem(A_UV), stats.sem(B_UV)))


def test_averages_errors_and_rows_are_those_of_the_kept_trials():
    scores = score_visit(TRIALS, SETTINGS, 100)
    assert_waves_are_numpys(scores)
    a, b = (each[:, 20:31].mean(axis=1) for each in (A_UV, B_UV))
    assert scores.conditions[0].sme_course == pytest.approx([stats.sem(a[:n]) for n in range(2, 6)])
    assert scores.conditions[2].sme_course is None and scores.grid is scores.conditions[0].grid
    rows = scores.score_rows("s", "1")
    assert [(r["n_presented"], r["n_kept"]) for r in rows[::2]] == [(6, 5), (6, 6), (12, 11)]
    sds = [a.std(ddof=1), b.std(ddof=1), np.sqrt((a.var(ddof=1) + b.var(ddof=1)) / 2)]
    assert [r["trial_sd"] for r in rows[::2]] == pytest.approx(sds)
    assert [r["trial_sd"] for r in rows[1::2]] == [None] * 3
    assert [r["sme_method"] for r in rows[::2]] == ["analytic", "analytic", "bootstrap"]
    rows = scores.trial_rows("s", "1")
    assert [(r["trial"], r["condition"]) for r in rows] == list(enumerate("ab" * 6, start=1))
    assert [r["value"] for r in rows] == pytest.approx([None, *WAVES_UV[1:, 20:31].mean(axis=1)])


@pytest.mark.parametrize("changed", [1, 9])
def test_revised_trials_give_what_a_fresh_start_does(changed):
    first_look = [*TRIALS[:changed], trial(changed, wave_uv=WAVES_UV[0]), *TRIALS[changed + 1 : 11]]
    revised = score_visit(TRIALS, SETTINGS, 100, score_visit(first_look, SETTINGS, 100))
    assert_waves_are_numpys(revised)
    assert revised.score_rows("", "") == score_visit(TRIALS, SETTINGS, 100).score_rows("", "")
    assert score_visit(TRIALS, SETTINGS, 100, revised).conditions[0] is revised.conditions[0]


def test_one_trial_has_an_average_and_two_have_an_error():
    a, b, difference = score_visit(TRIALS[:4], SETTINGS, 100).conditions
    assert a.standard_error_uv is a.sme_course is difference.standard_error_uv is None
    assert b.standard_error_uv == pytest.approx(stats.sem(B_UV[:2])) and len(b.sme_course) == 1
    assert difference.estimates[0].note == "one trial gives no SME"
    a, _, difference = score_visit(TRIALS[:2], SETTINGS, 100).conditions
    assert a.average_uv is difference.average_uv is None
    assert [c.estimates[0].note for c in (a, difference)] == ["no trial kept", "no trial kept in a"]


def test_a_channel_that_becomes_mostly_bad_takes_its_earlier_trials_with_it():
    trials = [trial(0), *(trial(index, ["Oz"]) for index in range(1, 10))]
    before = score_visit(trials[:9], SETTINGS, 100)
    after = score_visit(trials, SETTINGS, 100, before)
    assert (before.conditions[0].n_kept, after.conditions[0].n_kept) == (1, 0)
    assert after.notes == ["Oz was bad in 80% or more of the trials, so it counts as bad in all."]
    mended = [*trials[:7], *(replace(each, epoch=trials[0].epoch) for each in trials[7:])]
    assert score_visit(mended, SETTINGS, 100, after).mostly_bad == ()


def test_a_tie_goes_to_the_even_sample_and_a_band_lacks_its_upper_edge():
    assert [nearest_sample(x) for x in (0.5, 1.5 - 1e-9, 2.5 + 1e-9, 2.500001)] == [0, 2, 2, 3]
    grid = EpochGrid.of_segment(2, 10, 5000)
    assert (grid.first, grid.last) == (0, 9999) and list(grid.axis) == list(np.arange(21) / 2)
    assert list(grid.axis[grid.band((4, 6))]) == [4, 4.5, 5, 5.5]
