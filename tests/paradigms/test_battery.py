"""The operator's commands."""

from collections import Counter
from itertools import groupby
from random import Random

import numpy as np
import pytest

from tests.support.virtual_screen import LOST, VirtualScreen, protocol
from toddlerp.hardware_configs.rig import Screen
from toddlerp.paradigms.battery import Progress
from toddlerp.paradigms.frames import BLACK, WHITE, GazeSample
from toddlerp.paradigms.playback import PATCHES

TRIALS = {*range(310, 318), 320, 321, 330}


def no_eyes(time_s):
    return [GazeSample(time_s, LOST)]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("name", "n_trials"), [("fasterp", 288), ("vep", 100), ("oddball", 600)])
def test_any_presses_cost_no_trial_and_cut_no_stimulus(name, n_trials, seed):
    random, run = Random(seed), VirtualScreen(protocol(name), refresh_hz=(60, 120)[seed == 0])
    for _ in range(100):
        run.press(random.choice(["pause", "resume", "resume", "attention", "break", "sync"]))
        run.run(random.uniform(0, 1.5))
    while not run.battery.finished:
        run.press("resume").run(5)
    assert len(run.logged("stimulus")) == len(run.codes(TRIALS | {340, 400, 401, 402})) == n_trials
    assert {event["duration_ms"] for event in run.logged("stimulus_end")} <= {500}
    assert np.diff([time_s for time_s, _ in run.markers]).min() >= 0.004 - 1e-9
    for on, off in ((251, 252), (245, 246), (253, 254)):
        assert run.codes({on, off}) == [on, off] * len(run.codes({on}))


@pytest.mark.parametrize(("command", "on", "off"), [("pause", 251, 252), ("break", 245, 246)])
def test_nothing_is_shown_until_resumed(command, on, off):
    run = VirtualScreen(protocol()).run(5).press(command).run(30)
    assert (run.codes()[-1], run.screen) == (on, command)
    assert (run.scenes[-1].background == BLACK) == (command == "break")
    codes = run.press("resume").run(3).codes()
    assert codes[codes.index(on) :][:3] == [on, off, 253]


def test_the_task_waits_while_nothing_is_recorded():
    run = VirtualScreen(protocol()).run(5).press("hold", held=True).run(30)
    assert run.codes()[-1] == 251
    assert run.press("hold", held=False).run(2).codes()[-1] != 251


def test_skip_leaves_one_step_and_a_late_one_leaves_none():
    run = VirtualScreen(protocol("khula")).run(5).press("skip").press("skip").run(1)
    assert (run.codes({248}), run.events[-1]["task"]) == ([248], "vep")
    run.run(until=lambda: len(run.codes({340})) == 100).press("skip").run()
    assert len(run.codes({350, 351, 352})) == 150


def test_sync_is_a_marked_flash_with_a_beep():
    run = VirtualScreen(protocol()).run(3).press("sync").run(3)
    flashes = [frame for _, frame in run.shown if frame.code == 247]
    assert [(frame.scene.background, len(frame.cues)) for frame in flashes] == [(WHITE, 1)] * 2


def test_a_visit_that_is_stopped_again_and_again_goes_on_where_it_was():
    def shown(*runs):
        stimuli = [event for run in runs for event in run.logged("stimulus")]
        return [(event["code"], event.get("picture")) for event in stimuli]

    def started(**options):
        return VirtualScreen(protocol("braintools"), refresh_hz=30, seed=3, **options)

    runs = [started()]
    for seconds in (30, 40.3, 1030):  # in a video, in a block, and among the sounds
        (end,) = runs[-1].run(seconds).press("stop").run().logged("visit_end")
        assert not end["complete"]
        runs.append(started(start=Progress(end["step"], end["done"])))
    runs[-1].run()
    whole = started().run()
    assert shown(*runs) == shown(whole)
    assert sum(run.now_s for run in runs) == pytest.approx(whole.now_s, abs=12)


def test_without_gaze_it_asks_and_the_operator_can_gate_by_hand():
    run = VirtualScreen(protocol(), no_eyes).run(20)
    assert (run.screen, run.codes()) == ("no_gaze", [])
    assert not run.press("hand").run(10).codes(TRIALS)
    for _ in range(300):
        run.press("looking", key=True)
    n_shown = len(run.run(1).codes(TRIALS))
    assert n_shown >= 3
    assert len(run.run(10).codes(TRIALS)) == n_shown
    assert [event["looking"] for event in run.logged("hand_look")] == [True, False]


def test_a_tracker_lost_mid_task_stops_the_trials_until_the_hand_takes_over():
    run = VirtualScreen(protocol()).run(10)
    run.gaze = lambda _: []
    n_shown = len(run.run(0.2).codes(TRIALS))
    assert len(run.run(20).codes(TRIALS)) == n_shown
    run.press("hand")
    for _ in range(20):
        run.press("looking").run(0.2)
    assert len(run.codes(TRIALS)) > n_shown


def test_an_earlier_press_never_skips_a_screen():
    run = VirtualScreen(protocol(), prepare=True).press("start").press("start").run(2)
    assert run.screen == "capping"
    assert run.press("start").press("start").run(0.2).press("start").run(5).screen == "position"
    assert run.press("start", screen="capping").run(1).screen == "position"
    run.press("start").run(1).press("start").press("skip").press("pause").run(60)
    assert run.screen == "calibration_result"
    assert run.press("start").run(3).codes({248, 251}) == []


def test_dropped_frames_are_counted_for_their_own_trial():
    run = VirtualScreen(protocol())
    run.run(until=lambda: len(run.codes(TRIALS)) == 2).run(0.1)
    run.n_frames += 3
    assert [e["dropped_frames"] for e in run.run(2).logged("stimulus_end")][:3] == [0, 3, 0]


def test_the_photodiodes_patch_lights_at_each_onset():
    screen = Screen(width_cm=53.1, height_cm=29.9, photodiode="top left")
    run = VirtualScreen(protocol("vep"), screen=screen).run()
    lit = np.array([scene.pictures[-1].name == PATCHES[1] for scene in run.scenes])
    onsets = [i for i, (_, frame) in enumerate(run.shown) if frame.starts_stimulus]
    assert list(np.flatnonzero(lit[1:] & ~lit[:-1]) + 1) == onsets
    assert run.scenes[0].pictures[-1][-3:-1] == pytest.approx((-25.55, 13.95))


def test_adaptive_mode_gives_a_met_conditions_time_away_and_ends_when_all_are_met():
    faces = list(range(310, 318))
    run = VirtualScreen(protocol(adaptive={"enabled": True})).run(20)
    n_before = len(run.press("targets", met=[330], unmet=faces, reasons=["P1"]).codes(TRIALS))
    later = run.run(100).codes(TRIALS)[n_before:]
    kinds = ["face" if code in faces else "animal" if code < 330 else "board" for code in later]
    assert Counter(kinds).keys() == {"face", "animal"}
    assert kinds.count("face") / len(kinds) > 0.6
    assert max(len(list(same)) for _, same in groupby(kinds)) <= 3
    run.press("targets", met=[330, *faces], unmet=[], reasons=["all"]).run(7)
    assert run.logged("visit_end")[0]["complete"]
    assert [event["reasons"] for event in run.logged("adaptive")] == [["P1"], ["all"]]


def test_targets_change_nothing_unless_the_protocol_is_adaptive():
    run = VirtualScreen(protocol()).run(5).press("targets", met=list(TRIALS), unmet=[], reasons=[])
    assert len(run.run().codes(TRIALS)) == 288
