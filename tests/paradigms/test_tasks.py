"""The published counts, orders and durations, over many seeds, screens and kinds of gaze."""

from collections import Counter
from itertools import dropwhile, groupby, pairwise
from random import Random

import numpy as np
import pytest

from tests.support.virtual_screen import CENTRE, LOST, VirtualScreen, protocol
from toddlerp import UserError
from toddlerp.paradigms.frames import WHITE, GazeSample
from toddlerp.paradigms.stimuli import names
from toddlerp.paradigms.tasks.fasterp_order import plan_blocks
from toddlerp.paradigms.tasks.order import plan_steps
from toddlerp.simulation.child.behaviour import Behaviour
from toddlerp.simulation.devices.delivery import GazeDelivery
from toddlerp.simulation.faults import Fault

KINDS = dict.fromkeys(range(310, 318), "face") | {320: "animal", 321: "animal", 330: "checkerboard"}
FASTERP_COUNTS = dict.fromkeys(range(310, 318), 18) | {320: 36, 321: 36, 330: 72}


def gaze_pattern(name, seed):
    random = Random(seed)
    if name == "flicker":
        return lambda time_s: [GazeSample(time_s, CENTRE if random.random() < 0.3 else LOST)]
    child = Behaviour(random, look_s=2 if name == "restless" else 12, away_s=1.5)
    delivery = GazeDelivery([Fault(name)])
    return lambda time_s: delivery.delivered(child.gaze_until(time_s), time_s)


PATTERNS = ["wandering", "restless", "flicker", "bursts", "omitted", "one_eye"]
CASES = [
    (pattern, (60, 75, 120, 144)[i % 4], i)
    for i, pattern in enumerate([*PATTERNS, "bursts", "restless"])
]
varied = pytest.mark.parametrize(("pattern", "refresh_hz", "seed"), CASES)


def visit(name, pattern, refresh_hz, seed):
    run = VirtualScreen(protocol(name), gaze_pattern(pattern, seed), refresh_hz, seed).run()
    assert run.logged("visit_end")[0]["complete"]
    assert_codes_are_safe(run)
    assert_every_onset_follows_a_look(run, 0.15 + 0.16 * (pattern == "bursts"))
    return run


def assert_codes_are_safe(run):
    assert np.diff([time_s for time_s, _ in run.markers]).min() >= 0.004 - 1e-9
    assert not {0, 255} & set(run.codes())
    onsets = {(time_s, frame.code) for time_s, frame in run.shown if frame.starts_stimulus}
    assert onsets <= set(run.markers)


def assert_every_onset_follows_a_look(run, within_s):
    """The gate's hold, and however long the tracker keeps its samples back."""
    looks_s = [s.time_s for s in run.samples if 0 <= s.eyes_xy[0] <= 1 and 0 <= s.eyes_xy[1] <= 1]
    onsets_s = np.array([time_s for time_s, frame in run.shown if frame.starts_stimulus])
    latest_s = np.array(looks_s)[np.searchsorted(looks_s, onsets_s + 1e-9) - 1]
    assert np.all((onsets_s - latest_s >= -1e-9) & (onsets_s - latest_s <= within_s + 1e-9))


def phases(run):
    """What was on the screen, as (what, ms)."""

    def what(scene):
        if not scene.pictures:
            return "blank"
        picture = scene.pictures[0]
        if picture.name in names.FIXATIONS or picture.name in names.ATTENTION_GETTERS:
            return "fixation" if picture.name in names.FIXATIONS else "getter"
        return "stimulus" if picture.opacity == 1 else "shrink"

    groups = dropwhile(lambda group: group[0] != "fixation", groupby(map(what, run.scenes)))
    return [(name, 1000 * len(list(frames)) / run.refresh_hz) for name, frames in groups]


def durations_ms(run, phase):
    return np.array([ms for name, ms in phases(run)[:-1] if name == phase])


@pytest.mark.parametrize("seed", range(40))
def test_fasterps_order_has_the_papers_counts_and_runs(seed):
    blocks = plan_blocks(protocol().fasterp, Random(seed))
    assert [len(block) for block in blocks] == [16] * 18
    codes = [stimulus.on_code for block in blocks for stimulus in block]
    assert Counter(codes) == FASTERP_COUNTS
    assert max(len(list(run)) for _, run in groupby(codes, KINDS.get)) <= 3


@varied
def test_fasterp(pattern, refresh_hz, seed):
    run, half_frame_ms = visit("fasterp", pattern, refresh_hz, seed), 500 / refresh_hz + 1e-6
    assert Counter(run.codes(KINDS)) == FASTERP_COUNTS
    assert max(len(list(same)) for _, same in groupby(run.codes(KINDS), KINDS.get)) <= 3
    offsets = [
        {"face": 318, "animal": 322, "checkerboard": 331}[KINDS[c]] for c in run.codes(KINDS)
    ]
    assert run.codes({318, 322, 331}) == offsets
    assert np.abs(durations_ms(run, "stimulus") - 500).max() <= half_frame_ms
    for phase in ("shrink", "blank"):
        assert 200 <= durations_ms(run, phase).min() < durations_ms(run, phase).max() <= 300
    before = [earlier for earlier, later in pairwise(phases(run)) if later[0] == "stimulus"]
    assert {name for name, _ in before[::16]} == {"fixation"}
    assert min(ms for name, ms in before if name == "fixation") >= 200
    for _, frame in run.shown:
        if frame.starts_stimulus:
            (picture,), is_face = frame.scene.pictures, KINDS[frame.code] == "face"
            assert (picture.width_cm, picture.height_cm) == (17, 21.8 if is_face else 17)
            assert picture.rotation_deg == (180 if frame.code in (311, 313, 315, 317, 321) else 0)
            assert frame.scene.track.name == "music"


def test_a_steady_look_waits_200_to_400_ms_and_only_when_a_block_opens():
    waits_ms = durations_ms(VirtualScreen(protocol()).run(), "fixation")
    assert len(waits_ms) == 18
    assert 200 <= waits_ms.min() < waits_ms.max() <= 400


@pytest.mark.parametrize(("degrees", "starts"), [(5.8, True), (6.2, False)])
def test_the_fixation_area_is_six_degrees(degrees, starts):
    eyes_xy = [0.5 + 60 * np.tan(np.radians(degrees)) / 53.1, 0.5] * 2
    run = VirtualScreen(protocol(), lambda time_s: [GazeSample(time_s, eyes_xy)]).run(10)
    assert bool(run.codes(KINDS)) == starts
    assert bool(run.codes({249, 250})) != starts


def test_leaving_during_the_wait_starts_it_again():
    def glances(time_s):  # 30 ms in every 200: the gate is never open for 200 ms on end
        return [GazeSample(time_s, CENTRE if round(time_s * 60) % 12 < 2 else LOST)]

    assert not VirtualScreen(protocol(), glances).run(30).codes(KINDS)


def test_samples_older_than_any_trackers_delay_do_not_open_the_gate():
    run = VirtualScreen(protocol(), lambda time_s: [GazeSample(time_s - 0.4, CENTRE)]).run(10)
    assert run.codes({253}) and not run.codes(KINDS)


@varied
def test_vep(pattern, refresh_hz, seed):
    run = visit("vep", pattern, refresh_hz, seed)
    assert len(run.codes({340})) == 100
    for (earlier_s, earlier), (time_s, code) in pairwise(m for m in run.markers if m[1] > 300):
        if code == 340:
            assert earlier in (340, 341)
            assert time_s - earlier_s == pytest.approx(0.5, abs=0.5 / refresh_hz + 1e-9)
    for (_, earlier), (_, frame) in pairwise(run.shown):
        boards = {p.name for f in (earlier, frame) for p in f.scene.pictures if "board" in p.name}
        assert (len(boards) == 2) == (frame.code == 340)


@varied
def test_faces(pattern, refresh_hz, seed):
    run = visit("faces", pattern, refresh_hz, seed)
    codes = run.codes({350, 351, 352})
    assert Counter(codes) == {350: 50, 351: 50, 352: 50}
    assert all(len(set(codes[i : i + 5])) == 1 for i in range(0, 150, 5))
    assert codes[::5] != codes[:15:5] * 10
    assert np.abs(durations_ms(run, "stimulus") - 500).max() <= 500 / refresh_hz + 1e-6
    assert 500 <= durations_ms(run, "blank").min() < durations_ms(run, "blank").max() <= 800
    assert {f.scene.background for _, f in run.shown if f.starts_stimulus} == {WHITE}


def test_rest_is_three_silent_minutes_even_when_paused():
    run = VirtualScreen(protocol("rest")).run(60.9).press("pause").run(20).press("resume").run()
    times_s = [time_s for time_s, code in run.markers if code in (360, 361)]
    assert run.codes({360, 361}) == [360, 361, 360, 361]
    assert 180 <= sum(np.diff(times_s)[::2]) < 181
    resting = [f for t, f in run.shown if times_s[0] <= t < times_s[1] or t >= times_s[2]]
    assert not any(frame.scene.track or frame.cues for frame in resting)


@pytest.mark.parametrize(("refresh_hz", "seed"), [(60, 0), (144, 1)])
def test_oddball(refresh_hz, seed):
    run = VirtualScreen(protocol("oddball"), refresh_hz=refresh_hz, seed=seed).run()
    codes = run.codes({400, 401, 402})
    assert Counter(codes) == {400: 480, 401: 60, 402: 60}
    assert np.diff(np.flatnonzero(np.array(codes) != 400), prepend=-1).min() >= 3
    intervals_s = np.diff([time_s for time_s, code in run.markers if code >= 400]).round(6)
    assert 0.7 <= intervals_s.min() < intervals_s.max() <= 0.9
    assert not any(scene.track for scene in run.scenes)


def test_braintools_alternates_in_one_order_for_every_child():
    runs = [visit("braintools", "wandering", 60, seed) for seed in (0, 1)]
    orders = [
        [name for name, _ in groupby(e["task"] for e in run.events if "task" in e)] for run in runs
    ]
    assert orders[0] == orders[1]
    assert (orders[0][0], orders[0][-1], set(orders[0][1::2])) == ("social", "oddball", {"fasterp"})
    run = runs[0]
    assert Counter(orders[0]) == {
        "social": 3,
        "nonsocial": 3,
        "cartoon": 12,
        "fasterp": 18,
        "oddball": 1,
    }
    assert Counter(run.codes(KINDS)) == FASTERP_COUNTS
    assert len({event["videos"][0] for event in run.logged("video") if event["code"] == 372}) == 12
    edges = [marker for marker in run.markers if 370 <= marker[1] <= 378]
    for (start_s, code), (end_s, _) in zip(edges[::2], edges[1::2], strict=True):
        assert end_s - start_s == pytest.approx(5 if code == 372 else 60, abs=0.04)
    assert 20 < run.now_s / 60 < 27


def test_khula_has_its_three_tasks():
    counts = Counter(visit("khula", "wandering", 60, 0).codes())
    assert [counts[code] for code in (360, 340, 350, 351, 352)] == [1, 100, 50, 50, 50]


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"order": ["fasterp"] * 19}, "only 18 blocks"),
        ({"fasterp": {"checkerboards": 0, "animals_per_orientation": 0}}, "at most 3 of a type"),
    ],
)
def test_an_impossible_plan_is_refused(sections, message):
    with pytest.raises(UserError, match=message):
        plan_steps(protocol(**sections), 0, names.ANIMATION_SECONDS)
