"""What a release stored must open in every later one. Never remake the samples."""

import shutil
from pathlib import Path

from tests.support.builders import assert_same_scores
from toddlerp import analyze
from toddlerp.hardware_configs.rig import load_rig
from toddlerp.paradigms.protocol import Protocol, load_protocol
from toddlerp.paradigms.resuming import find_unfinished
from toddlerp.recordings.enrolment import known_facts
from toddlerp.recordings.visit_folder import VisitFolder, stored_record
from toddlerp.recordings.xdf.follower import read_events

V1 = Path(__file__).with_name("v1")
VISIT = V1 / "study/sub-001/ses-01"


def test_a_visit_gives_its_scores_and_so_does_its_recording_alone(tmp_path):
    for source in (V1 / "study", shutil.copy(VISIT / "run-01.xdf", tmp_path / "alone.xdf")):
        assert_same_scores(analyze(source, out=tmp_path / "out").scores, VISIT / "live_scores.csv")


def test_its_settings_events_and_participant_open():
    record = stored_record(VISIT / "run-01.xdf")
    protocol, analysis = load_protocol(V1 / "settings/protocol.toml")
    assert (Protocol.model_validate(record.protocol), record.analysis) == (protocol, analysis)
    assert record.rig.screen == load_rig(V1 / "settings/rig.toml").screen
    kinds = [event.details["event"] for event in read_events(VISIT / "run-01.xdf", record.rig)]
    assert kinds.count("stimulus") == 16
    assert find_unfinished(VisitFolder(VISIT), protocol) is None
    assert known_facts(V1 / "study", "001", "01") == record.participant
