"""Faults that no single channel shows are named in time, and real children raise none of them."""

import numpy as np
import pytest
from scipy.io import loadmat

from benchmarks.simulated_visits import followed, run_record
from toddlerp.hardware_configs.rig import Rig
from toddlerp.recordings.contact import Contact, ContactWatch
from toddlerp.recordings.readers import read_recording
from toddlerp.recordings.recording import EegLayout
from toddlerp.simulation.child.simulated_child import Who
from toddlerp.simulation.faults import Fault


def heard(folder, faults, seconds, commands=()):
    """The monitor at a time, and whether it was ever green."""
    who, was_green = Who(3, attentive=True, faults=faults), False
    for visit, live in followed(folder / "run-01.xdf", run_record(), who, step_s=1):
        visit.commands += commands if round(visit.now_s) == 14 else ()
        was_green |= not (live.advice() or live.pending())
        if visit.now_s >= seconds:
            return live, was_green


def last_trial_s(live):
    return max(v.trial.onset_s or 0 for r in live.scores.conditions for v in r.terms[0].verdicts)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (Fault("tracker"), "The gaze stream has sent nothing"),
        (Fault("cap_off", None, 14), "off the head"),
        (Fault("bridged", None, 14), "bridged"),
    ],
)
def test_each_is_named_within_15_seconds(tmp_path, fault, words):
    live, _ = heard(tmp_path, [fault], fault.start_s + 15)
    assert words in live.advice()[0].text


def test_so_is_a_child_who_seems_to_look_off_centre(tmp_path):
    live, _ = heard(tmp_path, [Fault("off_centre", None, 14)], 33)
    assert live.eeg_s - last_trial_s(live) < 15
    assert "redo the calibration" in live.advice()[0].text


def test_so_is_a_gate_by_hand_that_nobody_holds(tmp_path):
    live, _ = heard(tmp_path, [], 14 + 15, [{"kind": "hand"}])
    assert "hold Space" in live.advice()[0].text


def test_green_waits_for_its_evidence(tmp_path):
    live, was_green = heard(tmp_path, [], 5)
    assert not was_green and "still being judged" in " ".join(live.pending())
    assert heard(tmp_path, [], 20)[1]
    assert not heard(tmp_path, [Fault("cap_off")], 20)[1]


def test_a_visit_of_noise_is_unusable(tmp_path):
    live, _ = heard(tmp_path, [Fault("cap_off")], 25)
    assert live.verdict().level == "unusable" and "off the head" in live.verdict().text


@pytest.mark.parametrize("kind", ["zeros", "pixels"])
def test_no_stimulus_is_shown_to_a_lost_eye_whatever_the_connector_sends(tmp_path, kind):
    faults = [Fault(kind), Fault("away", None, 12)]
    live, _ = heard(tmp_path, faults, 24)
    assert 10 < last_trial_s(live) < 12.5
    assert "looking away" in live.advice()[0].text


def real_children(folder):
    for path in sorted(folder.glob("*.edf")):
        eeg = read_recording(path, Rig()).eeg
        yield path.name, eeg.layout, eeg.values_uv
    for path in sorted(folder.glob("*.mat")):
        labels = tuple(f"Ch{number}" for number in range(19))
        yield path.name, EegLayout(labels, 128), 0.1 * loadmat(path)[path.stem].astype(np.float64)


def test_real_children_are_neither_bridged_nor_bare(shared_data):
    children = list(real_children(shared_data / "children/dev"))
    assert len(children) > 20
    for name, layout, values_uv in children:
        watch = ContactWatch(layout)
        for part_uv in np.array_split(values_uv, len(values_uv) // layout.rate_hz):
            watch.add(part_uv)
            assert watch.lately == Contact(), name
        assert watch.is_judged
