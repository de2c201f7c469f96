"""The simulated child is as hard as a real one."""

from random import Random

import numpy as np
import pandas as pd
import pytest

from benchmarks.accuracy.child_realism import children, traits
from benchmarks.simulated_visits import run_record
from toddlerp.simulation.child.behaviour import Behaviour
from toddlerp.simulation.child.simulated_child import SimulatedChild, Who

# The medians of real infants and real schoolchildren, as `child_realism` prints them.
REAL = {
    "1-2 Hz, uV": (14.3, 6.4),
    "2-4 Hz, uV": (18.4, 6.9),
    "4-8 Hz, uV": (12.7, 7.5),
    "8-13 Hz, uV": (6.1, 5.55),
    "13-30 Hz, uV": (4.0, 4.3),
    "r between channels": (0.31, 0.35),
    "|r| against the average": (0.29, 0.33),
    "kurtosis of samples": (0.65, 10.6),  # to the 90th percentile: one artefact decides it
    "kurtosis of kept scores": (0.11, 1.38),
    "trials rejected, %": (7.4, 3.5),
    "SD of kept scores, uV": (37.3, 17.4),
}


def test_its_eeg_lies_between_real_infants_and_real_schoolchildren():
    found = pd.DataFrame(map(traits, children("simulated", 6))).median()
    outside = {
        name: found[name]
        for name, real in REAL.items()
        if not 0.8 * min(real) <= found[name] <= 1.25 * max(real)
    }
    assert not outside


def test_trials_differ_but_average_to_the_truth_and_fade():
    child, random = SimulatedChild(Who(0), run_record()), np.random.default_rng(0)
    times_ms = np.arange(0, 600, 10.0)
    trials = np.array([child.responses.one_trial(310, random)(times_ms)[:, 6] for _ in range(2000)])
    np.testing.assert_allclose(
        trials.mean(axis=0), child.responses.waveform_uv(310, times_ms)[:, 6], atol=0.4
    )
    assert trials.argmin(axis=1).std() > 1 and trials.min(axis=1).std() > 2
    gains = [child.fading.next_gain(code) for code in (310, 312) * 36]
    assert gains[-1] < 0.75 * gains[0] and child.fading.next_gain(330) == gains[0]
    assert child.fading.mean_gain(310) == pytest.approx(np.mean(gains[::2]))


def test_blinks_follow_pictures():
    behaviour = Behaviour(Random(0), attentive=True)
    for second in range(0, 1200, 2):
        behaviour.gaze_until(second)
        behaviour.notice_picture(second)
    phases_s = np.array(behaviour.blinks_s) % 2
    assert (phases_s < 1).sum() > 1.7 * (phases_s >= 1).sum()
