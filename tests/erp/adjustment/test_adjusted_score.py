"""The adjusted mean amplitude, on EEG whose predictable share is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from benchmarks.accuracy import true_error
from benchmarks.known_response import (
    ADJUSTED,
    EFFECT_UV,
    EIGHT,
    PLAIN,
    added,
    analysis,
    cut,
    effect_uv,
    estimates,
    face_uv,
    random_onsets,
    scored,
)
from benchmarks.real_children import FOLDER
from toddlerp.erp.visit_scores import score_visit
from toddlerp.hardware_configs.rig import Rig
from toddlerp.hardware_configs.sites import EGI_128
from toddlerp.online_qc.targets import StoppingRule, target_statuses
from toddlerp.recordings.recording import EegLayout, EegSamples, Marker, Recording
from toddlerp.recordings.trials.run_trials import RunTrials

SETTINGS = analysis(bootstrap={"draws": 100})


def ongoing(seconds=110, rate_hz=125, channels=EIGHT, memory_s=0.12, seed=0):
    """Each channel forgets its past exponentially, so the best prediction is known."""
    kept, times_s = np.exp(-1 / (memory_s * rate_hz)), np.arange(seconds * rate_hz) / rate_hz
    noise = np.random.default_rng(seed).normal(0, 15, (len(times_s), len(channels)))
    values_uv = signal.lfilter([np.sqrt(1 - kept**2)], [1, -kept], noise, axis=0)
    return EegSamples(EegLayout(tuple(channels), rate_hz), values_uv, times_s, times_s)


def dealt(eeg, n_trials=96, kinds=(1, 2), seed=0):
    random = np.random.default_rng(seed)
    return random_onsets(eeg, n_trials, random), random.permutation(np.resize(kinds, n_trials))


def test_it_nears_the_best_prediction_there_is():
    eeg = ongoing(400)
    onsets, codes = dealt(eeg, 380)
    found = estimates(scored(eeg, onsets, codes, SETTINGS))
    times_s = np.arange(-12, 45) / 125
    weights = (times_s >= 0.19) / 21 - (times_s <= 0) / 13
    covariance = np.exp(-np.abs(times_s[:, None] - times_s) / 0.12)
    window = weights.clip(0)
    unforeseen = window @ covariance @ window - (window @ covariance[12]) ** 2
    best = np.sqrt(unforeseen / (weights @ covariance @ weights))
    plain = np.hypot(found["a", PLAIN].sme, found["b", PLAIN].sme)
    assert found["a-b", ADJUSTED].sme / plain == pytest.approx(best, abs=0.05)
    assert found["a-b", ADJUSTED].note == ""
    both = [found["a", score].value + found["b", score].value for score in (PLAIN, ADJUSTED)]
    assert both[0] == pytest.approx(both[1])  # the mean of all the trials does not change
    parts = found["a", ADJUSTED].value - found["b", ADJUSTED].value
    assert found["a-b", ADJUSTED].value == pytest.approx(parts)


@pytest.mark.parametrize("rate_hz", [100, 256, 1000])
def test_nothing_after_an_onset_reaches_its_predictors(rate_hz):
    eeg, onset = ongoing(30, rate_hz), 20 * rate_hz + 3

    def predictors(first_changed):
        values_uv = eeg.values_uv.copy()
        values_uv[first_changed:, -1] += 50
        (trial,) = cut(replace(eeg, values_uv=values_uv), [onset], [1], SETTINGS)
        return trial.epoch.lead_up.predictors

    untouched = predictors(len(eeg.values_uv))
    assert np.array_equal(predictors(onset + 1), untouched, equal_nan=True)
    assert not np.allclose(predictors(onset), untouched, equal_nan=True)


@pytest.mark.parametrize("rate_hz", [90, 256, 2048])
def test_the_same_eeg_at_another_rate_gives_the_same_score(rate_hz):
    fine = ongoing(50, 4000, ("Cz", "P7", "P8"), memory_s=0.06)
    smooth_uv = signal.sosfiltfilt(signal.butter(4, 25, fs=4000, output="sos"), fine.values_uv, 0)
    onsets_s, codes = np.arange(2, 48), dealt(fine, 46)[1]

    def found(rate_hz):
        times_s = np.arange(50 * rate_hz) / rate_hz
        values_uv = np.array([np.interp(times_s, fine.times_s, each) for each in smooth_uv.T]).T
        eeg = EegSamples(replace(fine.layout, rate_hz=rate_hz), values_uv, times_s, times_s)
        both = estimates(scored(eeg, onsets_s * rate_hz, codes, SETTINGS))
        # Against the plain score's, since windows round to samples in both.
        return both["a-b", ADJUSTED], both["a-b", ADJUSTED].sme / both["a-b", PLAIN].sme

    (other, gain), (usual, usual_gain) = found(rate_hz), found(500)
    assert gain == pytest.approx(usual_gain, rel=0.05)
    assert other.value == pytest.approx(usual.value, abs=0.25 * usual.sme)


def test_asking_for_it_changes_no_other_score():
    eeg, published = ongoing(65), [PLAIN, "peak_amplitude"]
    alone, beside = (
        scored(eeg, *dealt(eeg, 60), analysis(measure={"scores": s, "polarity": "negative"}))
        for s in (published, [ADJUSTED, *published])
    )
    assert estimates(beside)["a-b", ADJUSTED].sme
    assert estimates(alone).items() < estimates(beside).items()


def test_offsets_and_mains_do_not_reach_the_predictors():
    eeg = ongoing(30, 500)
    extra_uv = 90_000 + 300 * np.sin(2 * np.pi * 50 * eeg.times_s[:, None])
    clean, humming = (
        cut(each, [10_001], [1], SETTINGS)[0].epoch.lead_up.predictors
        for each in (eeg, replace(eeg, values_uv=eeg.values_uv + extra_uv))
    )
    assert humming == pytest.approx(clean, abs=0.05, nan_ok=True)


def test_a_single_conditions_sme_includes_the_error_of_the_centre():
    """In white noise with a short baseline, nearly all of the error is predicted."""
    settings = analysis(["a"], epoch={"baseline_ms": [-10, 0]})
    found = []
    for seed in range(50):
        eeg = ongoing(65, 100, ("Cz", "P7", "P8"), memory_s=0.001, seed=seed)
        found.append(estimates(scored(eeg, *dealt(eeg, 60, (1, 2, 3), seed), settings)))
    value, sme, plain = np.array(
        [(f["a", ADJUSTED].value, f["a", ADJUSTED].sme, f["a", PLAIN].sme) for f in found]
    ).T
    assert np.sqrt(np.mean(sme**2) / np.mean(value**2)) == pytest.approx(1, abs=0.2)
    assert np.mean(sme / plain) == pytest.approx(0.63, abs=0.05)  # a third of the variance stays


@pytest.mark.parametrize(
    ("codes", "reason"),
    [
        (np.repeat([1, 2], 30), "blocks"),
        (np.repeat([1, 2, 2, 1, 2, 1, 1, 2, 1, 2, 1, 2], 5), "blocks"),
        (np.resize([1, 2], 60), "fixed order"),
        (np.resize([1, 1, 2, 2], 60), "fixed order"),
        (np.random.default_rng(0).permutation(np.resize([1, 2, 2, 2, 2], 60)), "oddball"),
        (np.ones(60, int), "one condition"),
        ([1, 2, 2, 1, 1, 1, 2, 1, 2, 2], "too few"),
    ],
)
def test_an_order_that_is_not_random_gives_a_reason_and_no_value(codes, reason):
    eeg = ongoing(65)
    found = estimates(scored(eeg, dealt(eeg, len(codes))[0], codes, SETTINGS))
    assert found["a", ADJUSTED].value is found["a-b", ADJUSTED].value is None
    assert reason in found["a", ADJUSTED].note
    assert found["a", PLAIN].value is not None


def test_a_cue_a_telling_wait_and_a_response_before_its_marker_are_noticed():
    eeg = ongoing()
    onsets, codes = dealt(eeg)

    def note(eeg, onsets, codes, settings=SETTINGS):
        estimate = estimates(scored(eeg, onsets, codes, settings))["a-b", ADJUSTED]
        assert estimate.value is None
        return estimate.note

    assert "the marker 11" in note(
        eeg, np.c_[onsets - 40, onsets].flat, np.c_[codes + 10, codes].flat
    )
    assert "the wait" in note(eeg, np.where(codes == 1, 110, 150).cumsum(), codes)
    early = added(eeg, onsets[codes == 1] - 40, lambda ms: 15 * effect_uv(ms))
    assert "differ before their onset" in note(early, onsets, codes)
    assert "before the onset" in note(
        eeg, onsets, codes, analysis(measure={"window_ms": [-50, 99]})
    )
    short = ongoing(28)
    assert "too little EEG" in note(short, *dealt(short, 24))


def test_a_score_that_is_less_precise_than_the_plain_one_says_so():
    """The weights are learnt on a rhythm that has stopped by the time of the trials."""
    eeg = ongoing(200, memory_s=3)
    rhythm_uv = 60 * np.sin(2 * np.pi * 1.5 * eeg.times_s) * (eeg.times_s < 150)
    eeg.values_uv[:, -2:] += rhythm_uv[:, None]
    onsets, codes = dealt(ongoing(45), 40)
    found = estimates(scored(eeg, onsets + 155 * 125, codes, SETTINGS))
    assert found["a-b", ADJUSTED].sme > np.hypot(found["a", PLAIN].sme, found["b", PLAIN].sme)
    assert "less precise" in found["a-b", ADJUSTED].note


def test_live_it_is_provisional_and_then_the_same_as_offline():
    eeg = replace(ongoing(rate_hz=250), joins=(9001,))
    eeg.values_uv[15_000:15_004, 0] = np.nan
    eeg.values_uv[20_000:21_000, EIGHT.index("Cz")] += 400 * np.sin(np.arange(1000) / 9)
    settings = analysis(reference={"channels": ["Cz"], "fallback": ["C3", "C4"]})
    onsets, codes = dealt(eeg)
    markers = [Marker(n / 250, str(code), n) for n, code in zip(onsets, codes, strict=True)]
    run, live, notes = RunTrials(1, settings, Rig()), None, []
    for start in range(0, len(eeg.times_s), 777):
        own = slice(start, start + 777)
        joins = tuple(join - start for join in eeg.joins if start <= join < own.stop)
        piece = EegSamples(
            eeg.layout, eeg.values_uv[own], eeg.times_s[own], eeg.times_s[own], joins
        )
        run.add(Recording(piece, [m for m in markers if start <= m.sample < own.stop]))
        live = score_visit(run.trials, settings, 250, live)
        notes.append(estimates(live)["a-b", ADJUSTED].note)
    assert "provisional" in notes[-1] and any("too little EEG" in note for note in notes)
    run.add(Recording(None), last=True)
    final = score_visit(run.trials, settings, 250, live)
    assert any(verdict.fell_back for verdict in final.conditions[0].verdicts)
    offline = scored(eeg, onsets, codes, settings).score_rows("", "")
    for ours, theirs in zip(final.score_rows("", ""), offline, strict=True):
        assert ours == pytest.approx(theirs, abs=1e-9) and ours["note"] == ""


def test_a_dense_net_with_a_wild_sensor_and_a_lateralised_wave_gain_too():
    eeg = ongoing(70, 250, EGI_128, memory_s=0.03)
    eeg.values_uv[:, EGI_128.index("E58")] *= 100
    measure = {"channels": ["E58", "E96", "E59", "E91", "E64", "E95"], "max_bad_share": 0.4}
    differences = {"a-b": {"plus": "a", "minus": "b"}, "sides": {"left": "a", "right": "b"}}
    settings = analysis(
        ["a-b", "sides"], measure, differences=differences, reference={"channels": "average"}
    )
    scores = scored(eeg, *dealt(eeg, 64), settings)
    assert scores.trials[0].epoch.lead_up.predictors.size < 200
    found = estimates(scores)
    for wave in differences:
        assert found[wave, ADJUSTED].sme < 0.8 * found[wave, PLAIN].sme


def test_a_response_comes_through_whole():
    eeg = ongoing()
    onsets, codes = dealt(eeg)
    faces = added(eeg, onsets, face_uv)
    without, found = (
        estimates(scored(each, onsets, codes, SETTINGS))["a-b", ADJUSTED].value
        for each in (faces, added(faces, onsets[codes == 1], effect_uv))
    )
    assert found - without == pytest.approx(EFFECT_UV, rel=0.05)


@pytest.mark.skipif(not FOLDER.is_dir(), reason="needs the real children's recordings")
def test_on_real_children_it_is_worth_twice_the_trials():
    table = true_error.scenario(1)
    for group, most in (("infants", 0.75), ("schoolchildren", 0.56)):
        mean = table[table.group == group].groupby("score").mean(numeric_only=True)
        assert np.sqrt(mean.variance[ADJUSTED] / mean.variance[PLAIN]) < most + 0.03
        assert np.sqrt(mean.squared_sme / mean.variance)[ADJUSTED] == pytest.approx(1, abs=0.1)


def test_a_target_on_it_needs_fewer_trials():
    targets = [
        {"measure": "N290", "condition": "a-b", "score": score, "sme": 2}
        for score in (PLAIN, ADJUSTED)
    ]
    eeg, settings = ongoing(memory_s=0.03), analysis(["a-b"], targets=targets)
    scores = scored(eeg, *dealt(eeg), settings)
    plain, adjusted = target_statuses(scores, settings, StoppingRule())
    assert adjusted.sme < adjusted.sme_upper < plain.sme_upper
    assert adjusted.trials_needed < 0.7 * plain.trials_needed
