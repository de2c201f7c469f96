"""Durations and blanks are the protocol's, whatever the tracker's delay and the screen's rate."""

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
    settings, frame_ms = protocol("fasterp"), 1000 / refresh_hz
    run = VirtualScreen(settings, late_gaze(late_ms / 1000), refresh_hz, seed=late_ms)
    run.run(60)
    onsets_s, ends_s = ([e["time_s"] for e in run.logged(k)] for k in ("stimulus", "stimulus_end"))
    fixations_s = [event["time_s"] for event in run.logged("fixation")]
    assert len(ends_s) > 30
    durations_ms = 1000 * np.subtract(ends_s, onsets_s[: len(ends_s)])
    np.testing.assert_allclose(durations_ms, settings.fasterp.stimulus_ms, atol=frame_ms)
    blanks_ms = np.array(
        [
            1000 * (onset_s - end_s)
            for end_s, onset_s in zip(ends_s, onsets_s[1:], strict=False)
            if not any(end_s <= time_s < onset_s for time_s in fixations_s)
        ]
    )
    random, task = np.random.default_rng(0), settings.fasterp
    asked_ms = random.uniform(*task.shrink_ms, 5000) + random.uniform(*task.blank_ms, 5000)
    assert asked_ms.min() - 1.5 * frame_ms < blanks_ms.min()
    assert blanks_ms.max() < asked_ms.max() + 1.5 * frame_ms
    assert stats.ks_2samp(blanks_ms, asked_ms).pvalue > 0.001
    assert np.diff([time_s for time_s, _ in run.markers]).min() >= 0.004 - 1e-9
    assert not any(interval.fault for interval in compared(run, settings).values())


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
