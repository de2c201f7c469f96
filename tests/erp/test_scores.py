from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from tests.support.builders import analysis, bump_uv
from toddlerp.erp import scores
from toddlerp.erp.bootstrap import bootstrap_weights
from toddlerp.erp.epoch_grid import EpochGrid
from toddlerp.erp.settings.analysis import Bootstrap, Term
from toddlerp.erp.sme import estimate_scores
from toddlerp.erp.trials.looking import Looks

GRID = EpochGrid((-100, 600), 250)
TIMES_S = GRID.times_ms / 1000
ALL_SCORES = ["mean_amplitude", "peak_amplitude", "peak_latency", "area_latency"]


def score(scorer, wave_uv, **measure):
    return scorer(wave_uv[None], scores.Scoring(GRID, analysis(measure).measures[0]))[0]


def estimates(trials_uv, draws=1000, minus_uv=None):
    scoring = scores.Scoring(GRID, analysis({"scores": ALL_SCORES}).measures[0])
    terms = [
        SimpleNamespace(term=term, kept_uv=uv, values=scores.mean_amplitude(uv, scoring))
        for term, uv in ((Term("flash"), trials_uv), (Term("other", -1), minus_uv))
        if uv is not None
    ]
    found = estimate_scores(terms, scoring, Bootstrap(draws=draws))
    return {estimate.score: estimate for estimate in found}


def noisy_trials(n_trials):
    return bump_uv(TIMES_S) + np.random.default_rng(1).normal(0, 5, (n_trials, len(TIMES_S)))


def test_mean_amplitude_of_a_ramp_is_its_middle():
    assert score(scores.mean_amplitude, GRID.times_ms) == pytest.approx(150)


@pytest.mark.parametrize(("sign", "polarity"), [(1, "positive"), (-1, "negative")])
def test_latencies_fall_between_samples(sign, polarity):
    wave_uv = sign * bump_uv(TIMES_S, peak_s=0.1504, width_s=0.012)
    for scorer in (scores.peak_latency, scores.area_latency):
        assert score(scorer, wave_uv, polarity=polarity) == pytest.approx(150.4, abs=0.01)


def test_a_larger_slope_at_the_windows_edge_is_no_peak():
    wave_uv = bump_uv(TIMES_S, 0.12, 0.008, 5) + bump_uv(TIMES_S, 0.23, 0.02, 50)
    assert score(scores.peak_amplitude, wave_uv) == pytest.approx(5, abs=0.001)
    assert score(scores.peak_latency, wave_uv) == pytest.approx(120)


def test_a_missing_score_has_its_reason():
    found = estimates(np.tile(-1 - TIMES_S, (10, 1)))
    assert (found["peak_latency"].value, found["peak_latency"].sme) == (None, None)
    assert "no local peak" in found["peak_amplitude"].note
    assert "no area" in found["area_latency"].note


def test_analytic_sme_is_the_standard_error_of_single_trial_means():
    trials_uv = noisy_trials(20)
    inside = (GRID.times_ms >= 100) & (GRID.times_ms <= 200)
    expected = stats.sem(trials_uv[:, inside].mean(axis=1))
    assert estimates(trials_uv)["mean_amplitude"].sme == pytest.approx(expected)


def test_bootstrapped_sme_matches_scipys():
    trials_uv = noisy_trials(40)
    expected = stats.bootstrap(
        (np.arange(40),),
        lambda drawn: score(scores.peak_amplitude, trials_uv[drawn].mean(axis=0)),
        n_resamples=10_000,
        method="percentile",
        rng=np.random.default_rng(0),
    ).standard_error
    assert estimates(trials_uv, 10_000)["peak_amplitude"].sme == pytest.approx(expected, rel=0.04)


def test_draws_repeat_for_a_condition_and_differ_between_conditions():
    first, again, other = (bootstrap_weights(9, Bootstrap(), c) for c in "aab")
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)


@pytest.mark.parametrize(
    ("n_trials", "note"), [(0, "no trial kept"), (1, "no SME"), (7, "not yet dependable")]
)
def test_few_trials_are_pointed_out(n_trials, note):
    found = estimates(noisy_trials(n_trials))["mean_amplitude"]
    assert note in found.note
    assert (found.sme is None) == (n_trials < 2)


@pytest.mark.parametrize(("lost_s", "share"), [(0.12, 1), (0.2, 0.6)])
def test_only_short_losses_of_gaze_are_filled(lost_s, share):
    times_s = np.arange(-1000, 1000) / 1000
    seen_s = times_s[(times_s <= 0.1) | (times_s >= 0.1 + lost_s)]
    looks = Looks()
    looks.add(seen_s)
    assert looks.share(0) == pytest.approx(share, abs=0.005)


def test_bootstrapped_sme_of_a_difference_converges_on_the_analytic_one():
    plus_uv, minus_uv = np.split(noisy_trials(700), [300])
    parents = [estimates(uv)["mean_amplitude"] for uv in (plus_uv, minus_uv)]
    found = estimates(plus_uv, 20_000, minus_uv)["mean_amplitude"]
    assert found.sme_method == "bootstrap"
    assert found.value == pytest.approx(parents[0].value - parents[1].value)
    assert found.sme == pytest.approx(np.hypot(parents[0].sme, parents[1].sme), rel=0.015)


def test_braintools_amplitude_is_the_mean_over_60_ms_around_the_peak():
    wave_uv = bump_uv(TIMES_S, 0.152)
    assert score(scores.braintools_peak_latency, wave_uv) == 152
    expected_uv = wave_uv[np.abs(GRID.times_ms - 152) <= 32].mean()  # 30 ms is 7.5 samples
    assert score(scores.braintools_peak_amplitude, wave_uv) == pytest.approx(expected_uv)


@pytest.mark.parametrize(("sign", "polarity"), [(1, "positive"), (-1, "negative")])
def test_braintools_widens_the_window_and_distrusts_a_peak_under_the_baselines(sign, polarity):
    def latency(*bumps):
        wave_uv = sum(bump_uv(TIMES_S, peak_s, 0.008, height_uv) for peak_s, height_uv in bumps)
        return score(scores.braintools_peak_latency, sign * wave_uv, polarity=polarity)

    assert latency((0.152, 5), (0.212, 9)) == 152
    assert latency((0.088, 5), (0.212, 9)) == 212
    assert np.isnan(latency((0.232, 9)))
    assert latency((-0.052, 4), (0.152, 5)) == 152
    assert np.isnan(latency((-0.052, 6), (0.152, 5)))
