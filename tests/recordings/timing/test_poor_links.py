"""A known response that crossed a poor link is scored as it was sent, or flagged."""

import numpy as np
import pytest

from benchmarks.accuracy.link_faults import outcome
from benchmarks.poor_links import Sender, scored, write_recording
from tests.support.builders import write
from tests.support.links import ROWS, assert_is_right
from toddlerp import analyze, inspect_recording
from toddlerp.hardware_configs.rig import Rig
from toddlerp.recordings.readers import read_recording
from toddlerp.recordings.timing.timeline import Timeline
from toddlerp.simulation.devices.eeg_link import LinkHabits


@pytest.mark.parametrize("rate_hz", [250, 1000])
@pytest.mark.parametrize("row", ROWS)
def test_each_fault_is_put_right_and_named(tmp_path, row, rate_hz):
    sender, words = ROWS[row](rate_hz)
    amplitude_uv, latency_ms, run = scored(write_recording(tmp_path / "a.xdf", sender))
    assert_is_right(sender, amplitude_uv, latency_ms, len(run.trials))
    assert words in " ".join(run.timing().evidence)
    assert run.timing().verdict == "sound"


@pytest.mark.parametrize("filling", [None, "held", "zero", "line"])
def test_a_trial_across_a_loss_is_rejected(tmp_path, filling):
    onset_s = Sender().onsets_s[10]
    habits = LinkHabits(
        "arrival",
        chunk=8,
        lateness_s=0.01,
        is_lost=lambda times_s: (times_s > onset_s + 0.05) & (times_s < onset_s + 0.13),
        filling=filling,
    )
    *_, run = scored(write_recording(tmp_path / "a.xdf", Sender(habits, seconds=30)))
    rejected = {i: trial.reason for i, trial in enumerate(run.trials) if trial.reason}
    assert rejected[10] == "gap in the EEG" and set(rejected) <= {9, 10, 11}


@pytest.mark.parametrize("seed", range(6))
def test_mixed_faults_are_right_or_flagged_and_a_sound_link_is_left_alone(tmp_path, seed):
    poor, sound = (outcome(tmp_path, seed, is_sound) for is_sound in (False, True))
    assert poor["right"] or poor["flagged"]
    assert sound["right"] and not sound["flagged"]


def test_onsets_that_cannot_be_recovered_are_doubted_beside_the_number(tmp_path):
    habits = LinkHabits("arrival", chunk=60, lateness_s=0.2)
    path = write_recording(tmp_path / "a.xdf", Sender(habits, seconds=40))
    text = '[conditions]\nflash = [1]\n[[measures]]\nname = "P1"\nconditions = ["flash"]\n'
    settings = write(tmp_path / "a.toml", text + 'channels = ["Oz"]\nwindow_ms = [72, 128]')
    result = analyze(path, analysis=settings, out=tmp_path / "out")
    assert result.scores.note.str.contains("Timing is doubtful").all()
    assert result.visits.verdict[0] != "usable"
    assert "Timing is doubtful" in next((tmp_path / "out").rglob("report.html")).read_text("utf-8")


def test_with_no_arrival_times_it_says_what_was_not_audited(tmp_path):
    path = write_recording(tmp_path / "a.xdf", Sender(seconds=20), with_arrivals=False)
    timing = inspect_recording(path).timing
    assert timing.verdict == "unaudited"
    assert "No arrival times were stored" in timing.evidence[-1]


def test_real_infants_at_the_amplifiers_limit_are_not_taken_for_fills(shared_data):
    for path in sorted((shared_data / "children/dev").glob("*.edf")):
        assert not Timeline.of_whole(read_recording(path, Rig()).eeg).fills, path.name


def test_stamps_with_an_even_jitter_keep_their_middle(tmp_path):
    sender = Sender(LinkHabits(chunk=5, jitter_s=0.003), seconds=40)
    _, latency_ms, run = scored(write_recording(tmp_path / "a.xdf", sender))
    assert run.timing().stamping == "device"
    assert np.abs(latency_ms - 100) <= 2


def test_a_computer_that_is_busy_at_first_does_not_discredit_true_stamps(tmp_path):
    class Delayed(Sender):
        def packets(self):
            packets = super().packets()
            return [p._replace(arrives_s=p.arrives_s + 0.03 * (p.arrives_s < 7)) for p in packets]

    *_, run = scored(write_recording(tmp_path / "a.xdf", Delayed(LinkHabits(chunk=10), seconds=20)))
    assert (run.timing().stamping, run.timing().verdict) == ("device", "sound")
