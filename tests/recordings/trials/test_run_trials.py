from itertools import pairwise

import numpy as np
import pytest

from tests.support.builders import analysis, eeg_samples, evoked_uv
from toddlerp.erp.visit_scores import score_visit
from toddlerp.hardware_configs.rig import Rig
from toddlerp.recordings.recording import Marker, Recording
from toddlerp.recordings.trials.run_trials import RunTrials


def run_of(values_uv, stamps_s, onsets_s, rig=None, settings=None):
    run = RunTrials(1, settings or analysis(), rig or Rig())
    markers = [Marker(onset_s, "1") for onset_s in onsets_s]
    run.add(Recording(eeg_samples(values_uv, stamps_s), markers), last=True)
    return run


def peak_ms(run):
    settings = analysis({"scores": ["peak_latency"], "window_ms": [50, 300]})
    return score_visit(run.trials, settings, 250).conditions[0].estimates[0].value


def rough_recording(seed, seconds=60):
    """A slow true rate, jitter, and 300 ms lost at 20.4 s."""
    times_s = np.arange(seconds * 250) / 249.9
    times_s = times_s[(times_s < 20.4) | (times_s > 20.7)]
    onsets_s = np.arange(0.05, seconds + 2, 1.007)
    jitter_s = np.random.default_rng(seed).normal(0, 0.002, len(times_s))
    return evoked_uv(times_s, onsets_s, seed, noise_uv=1), times_s + jitter_s, onsets_s


def test_a_response_keeps_its_latency_and_each_lost_trial_has_its_reason():
    run = run_of(*rough_recording(0))
    assert peak_ms(run) == pytest.approx(150, abs=1)
    lost = {trial.number: trial.reason for trial in run.trials if trial.reason}
    outside = "outside the recording"
    assert lost == {1: outside, 21: "gap in the EEG", 60: outside, 61: outside, 62: outside}


@pytest.mark.parametrize("seed", range(3))
def test_any_pieces_and_late_markers_give_the_very_same_trials(seed):
    values_uv, stamps_s, onsets_s = rough_recording(seed, seconds=200)
    random = np.random.default_rng(seed)
    live, n_sent = RunTrials(1, analysis(), Rig()), 0
    for start, stop in pairwise([0, *np.unique(random.integers(1, len(stamps_s), 500)), None]):
        piece = eeg_samples(values_uv[start:stop], stamps_s[start:stop])
        due = np.searchsorted(onsets_s, piece.times_s[-1] + random.uniform(-8, 1)) if stop else None
        markers = [Marker(onset_s, "1") for onset_s in onsets_s[n_sent:due]]
        n_sent += len(markers)
        live.add(Recording(piece, markers), last=stop is None)
    whole = run_of(values_uv, stamps_s, onsets_s)
    for ours, theirs in zip(live.trials, whole.trials, strict=True):
        assert ours.reason == theirs.reason
        if ours.epoch:
            np.testing.assert_allclose(ours.epoch.eeg_uv, theirs.epoch.eeg_uv, atol=1e-9)


def test_a_trial_shows_as_soon_as_its_epoch_ends():
    times_s = np.arange(1500) / 250
    values_uv = evoked_uv(times_s, [5])
    run = RunTrials(1, analysis(), Rig())
    run.add(Recording(eeg_samples(values_uv[:1400], times_s[:1400]), [Marker(5, "1")]))
    assert run.trials[0].epoch is None
    run.add(Recording(eeg_samples(values_uv[1400:1401], times_s[1400:1401])))
    assert run.trials[0].epoch is not None


def test_the_delays_add_up():
    rig = Rig.model_validate({"eeg": {"delay_ms": 36}, "screen": {"delay_ms": 16}})
    run = run_of(*rough_recording(0), rig, analysis(epoch={"marker_delay_ms": -12}))
    assert peak_ms(run) == pytest.approx(110, abs=1)


def test_an_echo_of_the_markers_is_not_counted_twice():
    run = RunTrials(1, analysis(), Rig())
    sent = [(1.04, "echo"), (1, "task"), (1.001, "task"), (1.5, "task"), (1.54, "echo")]
    run.add(Recording(None, [Marker(time_s, "1", stream=name) for time_s, name in sent]))
    assert [marker.time_s for marker in run.onset_markers] == [1, 1.5]
