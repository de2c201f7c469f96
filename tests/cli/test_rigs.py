"""`check`, `timing` and `run` on the built-in rigs, against simulated devices."""

import json
import re
import shutil
import subprocess

import mne
import numpy as np
import pandas as pd
import pytest
import pyxdf

from tests.support.builders import assert_same_scores, stream_name, write
from tests.support.commands import wait_for
from toddlerp.acquisition import lsl
from toddlerp.hardware_configs.rig import Rig
from toddlerp.recordings.xdf.follower import read_events

VISIT = ["--subject", "007", "--session", "1", "--out", "study"]
FOLDER = "study/sub-007/ses-1"


def own_rig(commands, folder, built_in, *edits):
    """A copy with stream names of its own, a small window, and no Tobii to look for."""
    commands.inside("copy", "rig", built_in, "--out", "rig.toml").finish()
    text, name = (folder / "rig.toml").read_text("utf-8"), stream_name()
    text = re.sub(r'(?m)^stream = "', f'stream = "{name}', text)
    text = text.replace('source = "tobii"', 'source = "stream"').replace(
        "window_px = [960, 540]", ""
    )
    for old, new in (("[screen]", "[screen]\nwindow_px = [320, 180]"), *edits):
        text = text.replace(old, new)
    return write(folder / "rig.toml", text)


def devices(commands, rig, *faults):
    started = commands.toddlerp("simulate-devices", "--rig", rig, *(f"--fault={f}" for f in faults))
    started.wait_for("Sending")
    return started


def checked(commands, rig, *options, status=0, **variables):
    printed = commands.toddlerp("check", "--rig", rig, "--json", *options, **variables).finish(
        status
    )
    findings = json.loads(printed[printed.index("[") :])
    assert all(finding["remedy"] for finding in findings if finding["status"] != "ok")
    return {finding["check"]: finding for finding in findings}


def test_check_passes_a_working_enobio_rig_and_names_a_railed_channel(
    commands, tmp_path, display, sound_server
):
    rig = own_rig(commands, tmp_path, "braintools")
    devices(commands, rig, "railed:P8")
    found = checked(
        commands,
        rig,
        "--protocol",
        "braintools",
        "--wait",
        60,
        DISPLAY=display,
        PULSE_SERVER=sound_server,
    )
    fine = {check for check, finding in found.items() if finding["status"] == "ok"}
    assert fine >= {
        "stimuli",
        "sound",
        "eeg",
        "markers",
        "gaze",
        "channels",
        "rate",
        "units",
        "eyes",
        "disk",
    }
    assert "P8" in found["contact"]["message"] and "drawings" in found["faces"]["message"]


def test_check_names_everything_that_is_wrong_at_once(commands, tmp_path):
    rig = own_rig(commands, tmp_path, "khula")
    devices(commands, rig, "volts")
    stale = lsl.Outlet(
        re.search(r'"(.*Markers)"', rig.read_text("utf-8"))[1], "Markers", ["code"], 0, "int32"
    )
    write(tmp_path / "p.toml", 'order = ["oddball"]\nanalysis = "oddball"')
    found = checked(commands, rig, "--protocol", "p.toml", status=2, DISPLAY=":none")
    del stale
    failed = {check for check, finding in found.items() if finding["status"] == "failed"}
    assert failed == {"screen", "sound", "markers", "units"}
    assert "'oddball' cannot run without sound" in found["sound"]["message"]
    assert "2 streams" in found["markers"]["message"]
    assert "egi.filter_delay" in found["delay"]["remedy"]


@pytest.mark.parametrize(
    ("built_in", "sensors"),
    [
        ("braintools", ["--light", "Fpz", "--sound", "Fpz"]),
        ("khula", ["--light", "E1", "--sound", "DIN2"]),
    ],
)
def test_timing_finds_the_simulated_delays(
    commands, tmp_path, display, sound_server, built_in, sensors
):
    rig = own_rig(
        commands, tmp_path, built_in, ('# filter_delay = "removed"', 'filter_delay = "in_stream"')
    )
    devices(commands, rig)
    timing = commands.toddlerp(
        "timing", "--rig", rig, *sensors, "--repeats", 6, DISPLAY=display, PULSE_SERVER=sound_server
    )
    lines = re.search(r"\[screen\]\ndelay_ms = (.*)\n\[sound\]\ndelay_ms = (.*)", timing.finish())
    assert [float(ms) for ms in lines.groups()] == pytest.approx([24, 38], abs=1)


@pytest.fixture
def xdotool(display):
    if not shutil.which("xdotool"):
        pytest.skip("xdotool is not installed")
    return lambda *words: subprocess.run(
        [shutil.which("xdotool"), *map(str, words)], env={"DISPLAY": display}, check=True
    )


def n_shown(run):
    return sum(wave["n_presented"] for wave in run.state()["waves"] if wave["measure"] == "P1")


def test_an_egi_visit_by_hand_is_stopped_by_key_and_resumed_as_a_new_run(
    commands, tmp_path, display, xdotool
):
    rig = own_rig(
        commands,
        tmp_path,
        "khula",
        ("rate_hz = 1000", "rate_hz = 250"),
        ('# filter_delay = "removed"', 'filter_delay = "in_stream"'),
    )
    quiet_v = np.random.default_rng(0).normal(0, 10e-6, (3, 5000))  # so that 30 trials show the P1
    raw = mne.io.RawArray(quiet_v, mne.create_info(["Cz", "O1", "O2"], 250, "eeg"), verbose="error")
    raw.save(tmp_path / "quiet_raw.fif", verbose="error")
    quiet = ["--background", "quiet_raw.fif"]
    commands.toddlerp("simulate-devices", "--rig", rig, *quiet).wait_for("Sending")
    write(tmp_path / "p.toml", 'order = ["vep"]\nanalysis = "vep"\nvep.reversals = 30')
    options = ["--rig", rig, "--protocol", "p.toml", *VISIT]
    first = commands.live("run", *options, "--age-months", 36, "--sex", "f", DISPLAY=display)
    assert "will run silently" in first.wait_for(r"(?s).*Fit the cap")[0]
    xdotool("mousemove", 960, 540)
    wait_for(lambda: xdotool("key", "Return") and first.state()["task"]["screen"] == "task")
    assert n_shown(first) == 0
    xdotool("keydown", "space")
    wait_for(lambda: n_shown(first) >= 3)
    xdotool("keyup", "space", "key", "Escape")
    first.finish()

    second = commands.live("run", *options, "--no-preparation", DISPLAY=display)
    second.wait_for(r"(?s)Going on from where run-01.xdf stopped.*Recording\.")
    xdotool("keydown", "space")
    second.finish()
    trials = pd.read_csv(tmp_path / FOLDER / "trials.csv").query("measure == 'P1'")
    assert (len(trials), set(trials.run)) == (30, {1, 2})
    assert (
        trials.value.mean() > 3 * trials.value.sem()
    )  # at its latency only if the delay is undone
    assert_same_scores(tmp_path / FOLDER / "live_scores.csv", tmp_path / FOLDER / "scores.csv")
    assert (tmp_path / "study/participants.tsv").read_text("utf-8").splitlines()[1:] == [
        "007\t1\t36\tF\t"
    ]


def test_a_rehearsal_follows_the_mouse(commands, tmp_path, display, xdotool):
    rig = own_rig(commands, tmp_path, "rehearsal")
    xdotool("mousemove", 10, 10)
    run = commands.live(
        "run", "--rig", rig, "--protocol", "fasterp", *VISIT, "--no-preparation", DISPLAY=display
    )
    run.wait_for("The mouse is the child's gaze")
    wait_for(lambda: run.state()["eeg_s"] > 4)
    assert "first trial" not in run.output
    xdotool("mousemove", 960, 540)
    wait_for(lambda: n_shown(run) >= 1)
    run.send("stop")
    run.finish()
    path = tmp_path / FOLDER / "run-01.xdf"
    (gaze,), _ = pyxdf.load_xdf(path, select_streams=[{"type": "Gaze"}])
    np.testing.assert_allclose(gaze["time_series"][-1], 0.5, atol=0.03)
    record = json.loads((tmp_path / FOLDER / "session.json").read_text("utf-8"))["runs"][
        "run-01.xdf"
    ]
    assert record["simulated"] and record["drawn_faces"] and record["preflight"]
    events = read_events(path, Rig.model_validate(record["rig"]))
    assert events[0].details["screen_px"] == [320, 180]
    ends = [event for event in events if event.details["event"] == "stimulus_end"]
    assert ends and all("dropped_frames" in event.details for event in ends)
