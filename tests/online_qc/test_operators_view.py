"""What the operator is told: whether there is enough, the pooled waves, and the time left."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.simulated_visits import followed, run_record
from toddlerp.erp.sure_response import Response
from toddlerp.online_qc.enough import enough
from toddlerp.online_qc.live_visit import LiveVisit
from toddlerp.online_qc.state import StateBuilder, summary
from toddlerp.recordings.xdf.follower import XdfFollower
from toddlerp.simulation.child.simulated_child import Who

BLOCKS = {"blocks": 9, "face_repeats": 9, "animals_per_orientation": 18, "checkerboards": 36}


@pytest.fixture(scope="module")
def visit(tmp_path_factory):
    """Its file, its record, its last view, and the time left as it was forecast on the way."""
    path, record = tmp_path_factory.mktemp("visit") / "run-01.xdf", run_record(fasterp=BLOCKS)
    forecasts = {}
    for virtual, live in followed(path, record, Who(3, attentive=True), step_s=10):
        forecasts[virtual.now_s] = live.task.course.state()
    return path, record, live, forecasts


def test_a_usual_visit_earns_enough(visit):
    _, _, live, _ = visit
    assert live.enough() == "enough" and not live.adaptive_command()["unmet"]


@pytest.mark.parametrize("fault", ["white noise", "another room's markers"])
def test_met_targets_without_a_response_do_not(visit, monkeypatch, fault):
    path, record, _, _ = visit
    read, random = XdfFollower.read, np.random.default_rng(0)

    def spoiled(*arguments):
        piece = read(*arguments)
        if fault == "white noise" and piece.eeg:
            noise_uv = random.normal(0, 20, piece.eeg.values_uv.shape)
            return replace(piece, eeg=replace(piece.eeg, values_uv=noise_uv))
        early = [replace(m, time_s=m.time_s - random.uniform(1, 3)) for m in piece.markers]
        return replace(piece, markers=sorted(early, key=lambda marker: marker.time_s))

    monkeypatch.setattr(XdfFollower, "read", spoiled)
    live = LiveVisit(path, record)
    while not live.caught_up:
        live.update()
    state = StateBuilder(live).build()
    assert all(target["n_kept"] >= target["target_trials"] for target in state["targets"])
    assert state["enough"]["level"] == "no_response"
    assert "no_response" in [advice["kind"] for advice in state["advice"]]
    assert "no response is visible: check the cap and the markers" in summary(state)
    assert live.adaptive_command()["unmet"] == [record.protocol["fasterp"]["checkerboard_code"]]


@pytest.mark.parametrize(
    ("has_targets", "n_trials", "level"),
    [(True, 24, "not_yet"), (False, 59, "no_targets"), (False, 60, "no_response")],
)
def test_an_unseen_response_is_no_alarm_until_it_is_due(visit, has_targets, n_trials, level):
    assert enough(visit[2].targets() * has_targets, Response("P1", n_trials, False)) == level


def test_the_pooled_wave_has_each_trial_once(visit):
    state = StateBuilder(visit[2]).build()
    (pooled,) = (wave for wave in state["pooled"] if wave["measure"] == "N290")
    waves = {wave["condition"]: wave for wave in state["waves"] if wave["measure"] == "N290"}
    halves = [waves["face_upright"], waves["face_inverted"]]
    counts = [wave["n_kept"] for wave in halves]
    assert (pooled["n_presented"], pooled["n_kept"]) == (72, sum(counts))
    expected_uv = np.average([wave["average"] for wave in halves], axis=0, weights=counts)
    assert pooled["average"] == pytest.approx(expected_uv, abs=0.011)


def test_the_time_left_is_the_time_that_it_then_took(visit):
    *_, forecasts = visit
    end_s = min(s for s, course in forecasts.items() if course and course["seconds_left"] == 0)
    errors_s = [s + c["seconds_left"] - end_s for s, c in forecasts.items() if 40 < s < end_s]
    assert len(errors_s) > 8 and max(map(abs, errors_s)) < 15  # the end is known to within 10 s
