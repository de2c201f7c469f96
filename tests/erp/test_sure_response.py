from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tests.support.builders import analysis, bump_uv
from toddlerp.erp.settings.analysis import Analysis
from toddlerp.erp.sure_response import SureResponse, _first_look, _peak_shapes
from toddlerp.erp.trials.channel_rows import ChannelRows
from toddlerp.erp.trials.cleaning import CleanEpoch
from toddlerp.erp.trials.trial import Trial
from toddlerp.erp.visit_scores import score_visit

TIMES_MS = np.arange(-100.0, 601, 10)


def response(height_uv, n_trials, measure=None, tester=None):
    noise_uv = np.random.default_rng(0).normal(0, 5, (n_trials, 1, len(TIMES_MS)))
    waves_uv = noise_uv + bump_uv(TIMES_MS / 1000, height_uv=height_uv)
    epochs = (CleanEpoch(wave, {}, ChannelRows.plain(["Oz"]), None) for wave in waves_uv)
    trials = [Trial(1, n, "1", n, epoch) for n, epoch in enumerate(epochs)]
    settings = analysis(measure, conditions={"flash": [1], "all": [1, 2]})
    return (tester or SureResponse()).test(score_visit(trials, settings, 100).conditions)


@pytest.mark.parametrize(
    ("height_uv", "n_trials", "seen"),
    [(20, 15, True), (20, 14, False), (0, 60, False), (-3, 20, False)],
)
def test_a_peak_is_seen_from_fifteen_trials_on(height_uv, n_trials, seen):
    assert response(height_uv, n_trials) == ("P1", n_trials, seen)


def test_only_a_positive_p1_is_sure_and_a_trial_counts_once():
    assert response(20, 15, {"name": "N290"}) is response(20, 15, {"polarity": "negative"}) is None
    tester = SureResponse()
    assert response(20, 15, {"conditions": ["flash", "all"]}, tester) == ("P1", 15, True)
    assert response(0, 15, tester=tester) == ("P1", 15, False)


def test_the_shapes_are_mexican_hats_that_tile_the_window_and_ignore_a_drift():
    shapes = _peak_shapes(TIMES_MS, (100, 200))
    for shape, latency_ms in zip(shapes, (110, 130, 150, 170, 190), strict=True):
        z = (TIMES_MS - latency_ms) / 20
        assert shape == pytest.approx((1 - z**2) * np.exp(-(z**2) / 2), abs=1e-6)
    assert _peak_shapes(TIMES_MS, (-100, -80)) @ (TIMES_MS + 7) == pytest.approx([0], abs=1e-9)


@pytest.mark.parametrize("n_trials", [15, 24])
def test_the_threshold_is_scipys_t_test_at_the_best_look_and_latency(n_trials):
    heights = np.random.default_rng(1).normal(0.6, 1, (n_trials, 3))
    looks = (heights[:n] for n in range(15, n_trials + 1))
    p = min(stats.ttest_1samp(own, 0, alternative="greater").pvalue.min() for own in looks)
    assert _first_look(heights, 3.003 * p) and not _first_look(heights, 2.997 * p)
    assert not _first_look(np.ones((n_trials, 3)), 0.05)


def test_of_two_tasks_either_p1_will_do():
    parts = {
        name: analysis({"conditions": [name]}, conditions={name: [code]}).model_dump(
            include={"conditions", "measures"}
        )
        for code, name in enumerate(["vep", "faces"], 1)
    }
    noise_uv = np.random.default_rng(0).normal(0, 5, (50, 1, len(TIMES_MS)))
    noise_uv[30:] += bump_uv(TIMES_MS / 1000)
    trials = [
        Trial(
            1,
            n,
            "12"[n >= 30],
            n,
            CleanEpoch(wave, {}, ChannelRows.plain(["Oz"]), None),
            part=[*parts][n >= 30],
        )
        for n, wave in enumerate(noise_uv)
    ]
    scores = score_visit(trials, Analysis.model_validate({"parts": parts}), 100)
    assert SureResponse().test(scores.conditions) == ("P1", 20, True)


def test_as_trials_come_and_go_the_answer_is_that_of_a_fresh_test():
    random, settings, rows = np.random.default_rng(0), analysis(), ChannelRows.plain(["Oz"])
    waves_uv = random.normal(0, 5, (60, 1, len(TIMES_MS))) + bump_uv(TIMES_MS / 1000, height_uv=4)
    trials = [Trial(1, n, "1", n, CleanEpoch(w, {}, rows, None)) for n, w in enumerate(waves_uv)]
    spoiled = [trials[0], *(replace(each, epoch=None) for each in trials[1:50]), *trials[50:]]
    tester, scores, seen = SureResponse(), None, []
    for so_far in (*(trials[:n] for n in range(10, 61)), spoiled):
        scores = score_visit(so_far, settings, 100, scores)
        seen.append(tester.test(scores.conditions).seen)
        assert seen[-1] == SureResponse().test(scores.conditions).seen
    assert seen[:-1] == sorted(seen[:-1]) and seen[-2:] == [True, False]
