"""Durations and blanks are the protocol's, whatever the tracker's delay and the screen's rate."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

from tests.support.virtual_screen import CENTRE, VirtualScreen, protocol
from toddlerp.paradigms.devices.screen import synced_refresh_hz
from toddlerp.paradigms.frames import GazeSample
from toddlerp.recordings.recording import LoggedEvent
from toddlerp.recordings.timing.intervals import Intervals

SETTINGS = protocol("faces")


def late_gaze(late_s, rate_hz=60):
    n_sent = 0

    def arrived(time_s):
        nonlocal n_sent
        first, n_sent = n_sent, max(int((time_s - late_s) * rate_hz), 0)
        return [GazeSample(n / rate_hz, CENTRE) for n in range(first, n_sent)]

    return arrived


def compared(run, settings, slowing=1):
    intervals = Intervals()
    for event in run.events:
        length = {"duration_ms": event["duration_ms"] * slowing} if "duration_ms" in event else {}
        intervals.add([LoggedEvent(event["time_s"] * slowing, event | length)])
    return {found.what: found for found in intervals.compared(settings.model_dump())}


@pytest.mark.parametrize("refresh_hz", [30, 60, 120, 144, 240])
@pytest.mark.parametrize("late_ms", [0, 40, 100, 160])
def test_durations_are_within_a_frame_and_blanks_keep_their_jitter(late_ms, refresh_hz):
    frame_ms = 1000 / refresh_hz
    run = VirtualScreen(SETTINGS, late_gaze(late_ms / 1000), refresh_hz, seed=late_ms).run(70)
    durations_ms = [event["duration_ms"] for event in run.logged("stimulus_end")]
    np.testing.assert_allclose(durations_ms, SETTINGS.faces.stimulus_ms, atol=frame_ms)
    blanks_ms = [
        1000 * (after["time_s"] - end["time_s"])
        for end, after in pairwise(run.events)
        if end["event"] == "stimulus_end" and after["event"] in ("stimulus", "fixation")
    ]
    shortest_ms, longest_ms = SETTINGS.faces.blank_ms
    assert len(blanks_ms) > 30
    assert shortest_ms - 1e-6 < min(blanks_ms) and max(blanks_ms) < longest_ms + 1e-6
    # A blank is a whole number of frames, so each stands for the half frame on either side of it.
    spread_ms = blanks_ms + frame_ms * np.random.default_rng(0).uniform(-0.5, 0.5, len(blanks_ms))
    asked = stats.uniform(shortest_ms - frame_ms / 2, longest_ms - shortest_ms + frame_ms)
    assert stats.kstest(spread_ms, asked.cdf).pvalue > 0.001
    assert np.diff([time_s for time_s, _ in run.markers]).min() >= 0.004 - 1e-9
    assert not any(interval.fault for interval in compared(run, SETTINGS).values())


def test_a_screen_that_runs_at_half_its_measured_rate_is_noticed():
    run = VirtualScreen(SETTINGS).run(12)
    assert not compared(run, SETTINGS)["stimulus"].fault
    assert "not keeping its 60 Hz" in compared(run, SETTINGS, slowing=2)["stimulus"].fault


@pytest.mark.parametrize("refresh_hz", [30, 60, 144, 240, None])
def test_a_screens_rate_is_measured_through_missed_frames(refresh_hz):
    random, clock = np.random.default_rng(0), {"now_s": 0.0}

    def pause(seconds):
        clock["now_s"] += seconds

    def flip():
        pause(0.003)
        if refresh_hz:
            n_frames = np.ceil(clock["now_s"] * refresh_hz) + (random.random() < 0.3)
            clock["now_s"] = n_frames / refresh_hz
        return clock["now_s"]

    assert synced_refresh_hz(flip, pause) == pytest.approx(refresh_hz)
