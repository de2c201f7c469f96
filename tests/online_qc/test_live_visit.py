"""The monitor following simulated visits, on a virtual clock."""

import json
import time

import numpy as np
import pandas as pd
import pytest

from benchmarks.simulated_visits import followed, offline_scores, run_record
from toddlerp.files.settings import load_analysis
from toddlerp.online_qc.live_visit import LiveVisit
from toddlerp.online_qc.state import StateBuilder, broadcast, summary
from toddlerp.simulation.child.background import Background
from toddlerp.simulation.child.cap import Cap
from toddlerp.simulation.child.real_background import RealEeg
from toddlerp.simulation.child.simulated_child import Who
from toddlerp.simulation.faults import Fault

SHORT = {
    "order": ["rest", "vep", "faces", "fasterp", "oddball"],
    "rest": {"seconds": 12},
    "vep": {"reversals": 100},
    "faces": {"conditions": [{"pictures": ["happy face 1"], "code": 350, "trials": 5}]},
    "fasterp": {"blocks": 3, "face_repeats": 3, "animals_per_orientation": 6, "checkerboards": 12},
    "oddball": {
        "standard": {"sounds": ["click"], "code": 400, "trials": 20},
        "deviants": [{"sounds": ["click"], "code": 401, "trials": 8}],
    },
}


def assert_equals_offline(live, path, record):
    ours, theirs = (s.score_rows("", "") for s in (live.scores, offline_scores(path, record)))
    assert sum(row["sme"] is not None for row in ours) > 10
    pd.testing.assert_frame_equal(pd.DataFrame(ours), pd.DataFrame(theirs), rtol=1e-5)


@pytest.mark.parametrize(
    ("analysis", "order", "fault"),
    [
        ("braintools", ["fasterp", "oddball"], Fault("electrode", "Cz", 12)),
        ("braintools", ["fasterp", "oddball"], Fault("dropouts", None, 20, 50)),
        ("khula", ["vep", "faces", "rest"], Fault("electrode", "E20", 11)),
    ],
)
def test_final_live_figures_equal_offline_ones(tmp_path, analysis, order, fault):
    record = run_record(analysis=load_analysis(analysis), **SHORT | {"order": order})
    path = tmp_path / "run-01.xdf"
    *_, (_, live) = followed(path, record, Who(1, attentive=True, faults=[fault]), step_s=0.7)
    assert fault.channel is None or fault.channel in live.scores.mostly_bad
    assert_equals_offline(live, path, record)

    restarted = LiveVisit(path, record)
    restarted.update(last=True)
    assert_equals_offline(restarted, path, record)
    state = StateBuilder(restarted).build()
    assert {channel["status"] for channel in state["channels"]} >= {"good"}
    assert all(channel["place"] for channel in state["channels"])
    assert "kept" in summary(state)
    assert "subject" not in json.dumps(broadcast(state), allow_nan=False)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("fault", "kind", "words"),
    [
        (Fault("electrode", "P7", 20), "electrode", "P7"),
        (Fault("railed", "Oz", 20), "electrode", "Oz"),
        (Fault("mains", None, 20), "mains", "most channels"),
        (Fault("mains", "P8", 20), "mains", "P8"),
        (Fault("squirm", None, 20), "movement", "moving"),
        (Fault("away", None, 20), "away", "looking away"),
        (Fault("dropouts", None, 20), "dropout", "dropped out"),
        (Fault("volts", None, 20), "units", '"V"'),
    ],
)
def test_each_fault_gives_its_own_advice_within_ten_seconds(tmp_path, fault, kind, words, seed):
    record, who = run_record(rig="braintools", seed=seed), Who(seed, attentive=True, faults=[fault])
    for visit, live in followed(tmp_path / "run-01.xdf", record, who, step_s=1):
        if visit.now_s <= 20:
            assert not live.advice()
        if visit.now_s >= 30:
            break
    assert [advice.kind for advice in live.advice()] == [kind]
    assert words in live.advice()[0].text


def test_advice_counts_spoiled_trials_ranks_by_them_and_ends_with_the_fault(tmp_path):
    faults = [Fault("electrode", "P7", 10, 50), Fault("electrode", "Fpz", 10, 50)]
    faults.append(Fault("mains", "C3", 10, 50))
    heard = {}
    # With no blink or squirm, every spoiled trial is an electrode's doing.
    ongoing = Background(10, Cap.of_rig(run_record().rig), 50, np.random.default_rng(0))
    calm = RealEeg("calm", 500, ongoing.at(np.arange(40_000) / 500), [*range(8)], [])
    who = Who(0, attentive=True, faults=faults, background=calm)
    for visit, live in followed(tmp_path / "run-01.xdf", run_record(), who, 1):
        heard[round(visit.now_s)] = live.advice()
        if visit.now_s > 70:
            break
    assert [advice.channel for advice in heard[49]] == ["P7", "C3", "Fpz"]
    assert heard[49][0].text.startswith(("P7 spoiled 11 of the last 12 face", "P7 spoiled 12 of"))
    assert not heard[70]


def test_a_clean_battery_raises_no_alarm(tmp_path):
    longer = {"standard": {"sounds": ["click"], "code": 400, "trials": 860}}
    record = run_record("braintools", "braintools", oddball=longer)
    record.analysis = load_analysis("oddball")  # the signal is judged alike, and no peak is drawn
    for visit, live in followed(tmp_path / "run-01.xdf", record, Who(5, attentive=True), step_s=2):
        assert (live.advice(), live.mistakes) == ([], []), visit.now_s
    assert visit.now_s > 25 * 60


def test_only_a_look_that_finds_nothing_is_a_stall(tmp_path, monkeypatch):
    steps = followed(tmp_path / "run-01.xdf", run_record(), Who(0), step_s=2)
    _, live = next(steps)
    later_s = time.monotonic() + 10
    monkeypatch.setattr(time, "monotonic", lambda: later_s)
    assert live.status == "recording"
    live.update()
    assert [advice.kind for advice in live.advice()] == ["stall"]
    next(steps)
    assert live.status == "recording"
