"""What review and the camera stored must open in every later release. Never remake the samples."""

import shutil
from pathlib import Path

import pytest

from tests.support.blinks import blinking
from toddlerp.erp.visit_scores import score_visit
from toddlerp.files.settings import load_analysis
from toddlerp.offline.review.marks import marks_in
from toddlerp.offline.review.record import ReviewRecord
from toddlerp.offline.scoring.visit_trials import read_trials
from toddlerp.offline.scoring.visits import find_visits
from toddlerp.recordings.video.camera_files import frame_times_s
from toddlerp.recordings.video.films import Films

STORED = Path(__file__).parent / "v2/review"


def test_a_reviews_marks_looks_and_components_apply_again(tmp_path):
    analysis = load_analysis(blinking(seconds=130).save(folder := tmp_path / "visit"))
    shutil.copytree(STORED, folder, dirs_exist_ok=True)
    (visit,) = find_visits([folder])
    assert ReviewRecord.of(visit).sentence.startswith("RA 1 reviewed it on")
    assert [(mark.reason, own) for mark, own in marks_in(visit)] == [("speech", 1), ("video", 2)]
    found = read_trials(visit, analysis, None)
    (row,) = score_visit(found.trials, analysis, found.rate_hz).score_rows("", "")
    assert row["n_presented"] - row["n_kept"] == 1 and found.trials[4].looking == 0.6
    assert row["value"] < 0  # its blinks would make it positive


def test_a_films_times_and_alignment_open():
    stored = Films(STORED / "run_raw.fif").alignment("video/phone.mp4", 0)
    assert stored.film_time_s(2) == pytest.approx(5, abs=1 / 30)
    lsl_s = frame_times_s(STORED / "video/run_raw_camera-01.mkv")[1]
    assert lsl_s == pytest.approx([1000, 1000.033333, 1000.066667], abs=1e-5)
