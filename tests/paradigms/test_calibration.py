import math

import numpy as np
import pytest

from tests.support.virtual_screen import VirtualScreen, protocol
from toddlerp.paradigms.frames import GazeSample
from toddlerp.paradigms.gaze_accuracy import eye_qualities
from toddlerp.paradigms.stage import Viewing


def calibrated(eyes_at=lambda point, x, y: [x, y] * 2, answer=lambda request: "", kind="tracker"):
    def gaze(time_s):
        target = (run.logged("calibration_target") or [{"point": 1, "x": 0.5, "y": 0.5}])[-1]
        return [GazeSample(time_s, eyes_at(target["point"], target["x"], target["y"]))]

    settings = protocol(preparation={"capping": False, "position": False})
    run = VirtualScreen(settings, gaze, gaze_kind=kind, prepare=True)
    run.answer_tracker = answer
    return run.run(100)


def requests(run):
    return [(r["action"], r.get("x"), r.get("y")) for _, f in run.shown for r in f.tracker_requests]


def test_accuracy_and_precision_are_visual_angles():
    xs = 0.5 + 60 * np.tan(np.radians([1, 3] * 5)) / 50
    samples = [GazeSample(0, [x, 0.5, math.nan, math.nan]) for x in xs]
    eyes = eye_qualities(samples, (0.5, 0.5), Viewing(50, 30, 60, 60))
    assert eyes["left"][:2] == pytest.approx((2, 1), abs=0.002)
    assert eyes["right"] is None


def test_five_points_are_collected_then_checked_and_the_operator_decides():
    run = calibrated()
    assert [action for action, *_ in requests(run)] == ["enter", *["collect"] * 5, "compute"]
    assert run.logged("calibration")[0]["passed"]
    assert (run.screen, run.codes()) == ("calibration_result", [])
    assert len([frame for _, frame in run.shown if frame.cues]) == 10
    assert requests(run.press("start").run(1))[-1][0] == "leave"
    assert run.screen == "task"


@pytest.mark.parametrize(("missed", "passes"), [({2}, True), ({2, 5}, False)])
def test_four_points_pass_with_one_eye(missed, passes):
    run = calibrated(lambda point, x, y: [x + 0.08 * (point in missed), y, math.nan, math.nan])
    (result,) = run.logged("calibration")
    assert {point["point"] for point in result["points"] if not point["passed"]} == missed
    assert result["passed"] == passes


def test_one_point_can_be_redone():
    run = calibrated().press("calibrate", points=[3]).run(100)
    assert requests(run)[7:] == [
        ("discard", 0.9, 0.1),
        ("collect", 0.9, 0.1),
        ("compute", None, None),
    ]
    assert len(run.logged("calibration")) == 2


@pytest.mark.parametrize("error", ["it returned no points", None])
def test_a_tracker_that_fails_or_hangs_leaves_the_choice_to_the_operator(error):
    run = calibrated(lambda *_: [math.nan] * 4, lambda r: error if r["action"] == "compute" else "")
    assert "FAILED: 0 of 5" in run.scenes[-1].text
    assert (error or "no answer") in run.scenes[-1].text
    assert run.press("start").run(30).screen == "no_gaze"


def test_gating_by_hand_can_be_chosen_and_stop_always_leaves_calibration_mode():
    assert calibrated().press("hand").run(1).logged("gate")[0]["by_hand"]
    stopped = calibrated().press("stop").run(1)
    assert stopped.battery.finished and requests(stopped)[-1][0] == "leave"


def test_another_programs_gaze_is_only_checked():
    run = calibrated(kind="stream")
    assert run.logged("calibration")[0]["passed"] and not requests(run)
