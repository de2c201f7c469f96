"""The Khula analysis on a dense net: parts, rest, the average reference and compaction."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from toddlerp.erp.visit_scores import score_visit
from toddlerp.files.settings import load_analysis
from toddlerp.hardware_configs.rig import Rig
from toddlerp.hardware_configs.sites import EGI_128
from toddlerp.recordings.recording import EegLayout, EegSamples, GazeSamples, Marker, Recording
from toddlerp.recordings.trials.run_trials import RunTrials

RATE_HZ, SECONDS = 250, 80
KHULA = load_analysis("khula")
TIMES_S = np.arange(SECONDS * RATE_HZ) / RATE_HZ
MARKERS = [
    *(Marker(4 + i / 2, "340") for i in range(90)),
    *(Marker(50.0 + i, str(350 + i % 3)) for i in range(9)),
    *(Marker(60, "360"), Marker(65.9, "361"), Marker(69, "360")),
]


def net_uv():
    values_uv = np.random.default_rng(0).normal(0, 10, (len(TIMES_S), 130)).astype(np.float32)
    values_uv[:, 128] = 0
    values_uv[:, 129] += 50 * np.sin(2 * np.pi * 7 * TIMES_S)
    return values_uv


def piece(values_uv, start_s, stop_s, marker_lag_s=0, gaze_lag_s=0):
    def within(times_s, lag_s=0):
        due_s = np.minimum(np.asarray(times_s) + lag_s, SECONDS - 0.001)
        return (due_s >= start_s) & (due_s < stop_s)

    times_s, gaze_s = TIMES_S[within(TIMES_S)], TIMES_S[within(TIMES_S, gaze_lag_s)]
    eyes_xy = np.where(gaze_s % 7 < 5, 0.5, np.nan)[:, None, None] * np.ones((2, 2))
    layout = EegLayout((*EGI_128, "PIB1"), RATE_HZ)
    return Recording(
        EegSamples(layout, values_uv[within(TIMES_S)], times_s, times_s),
        [marker for marker in MARKERS if within(marker.time_s, marker_lag_s)],
        GazeSamples(gaze_s, eyes_xy),
    )


def offline(values_uv):
    run = RunTrials(1, KHULA, Rig(), every_channel=True)
    run.add(piece(values_uv, 0, SECONDS), last=True)
    return score_visit(run.trials, KHULA, RATE_HZ)


def live(values_uv, apart=()):
    run, scores = RunTrials(1, KHULA, Rig(), apart=apart), None
    for second in range(SECONDS):
        run.add(piece(values_uv, second, second + 1, 2.5, 6), last=second == SECONDS - 1)
        scores = score_visit(run.trials, KHULA, RATE_HZ, scores)
    return scores


def assert_same(found, expected):
    for rows in ("score_rows", "trial_rows"):
        tables = (pd.DataFrame(getattr(scores, rows)("a", "1")) for scores in (found, expected))
        pd.testing.assert_frame_equal(*tables, rtol=1e-9, atol=1e-9)
    for ours, theirs in zip(found.conditions, expected.conditions, strict=True):
        np.testing.assert_allclose(ours.average_uv, theirs.kept_uv.mean(axis=0), atol=1e-9)


def test_live_equals_offline_though_markers_and_gaze_lag_and_trials_are_compacted():
    values_uv = net_uv()
    values_uv[(TIMES_S < 20) | (TIMES_S > 23), 69] = 5  # E70, of the cluster, passes six trials
    found = live(values_uv)
    assert found.mostly_bad == ("E70",) and not found.summed_but_bad
    assert_same(found, offline(values_uv))
    assert len(found.trials[80].epoch.eeg_uv) == 3  # the cluster, the rest and the reference
    assert found.trials[80].epoch.bad == {"E70": "flat"}


def test_a_channel_that_fails_late_is_named_and_a_second_reading_mends_the_reference():
    values_uv = net_uv()
    values_uv[TIMES_S > 11, 20] = 5
    stale = live(values_uv)
    assert stale.summed_but_bad == {"E21"}
    mended = live(values_uv, stale.summed_but_bad)
    assert not mended.summed_but_bad
    assert_same(mended, offline(values_uv))


def test_rest_is_cut_inside_its_spans_and_its_power_is_scipys():
    values_uv = net_uv()
    scores = offline(values_uv)
    alpha = next(result for result in scores.conditions if result.measure.name == "low_alpha")
    onsets_s = [verdict.trial.onset_s for verdict in alpha.verdicts]
    assert onsets_s == [60, 62, 69, 71, 73, 75, 77]
    scalp_uv = values_uv[:, :129].T - values_uv[:, :129].mean(axis=1)
    segments_uv = [scalp_uv[:, int(s * RATE_HZ) :][:, : 2 * RATE_HZ] for s in onsets_s]
    hz, density = signal.periodogram(np.array(segments_uv), RATE_HZ, "hann")
    expected_uv2 = density[..., (hz >= 6) & (hz < 9)].sum(axis=2).mean(axis=1) * hz[1]
    assert alpha.terms[0].values == pytest.approx(expected_uv2, rel=1e-3)
