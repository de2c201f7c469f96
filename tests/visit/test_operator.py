"""A running visit: the page's controls, and processes that die."""

import json

import pandas as pd
import psutil
import pytest
import pyxdf

from tests.support.builders import assert_same_scores
from tests.support.commands import wait_for
from tests.support.console import assert_fits, press_until
from tests.support.workers import inlet_of
from toddlerp import analyze, inspect_recording

NOTE = '<img src=x onerror="throw 1"> =café'


def demo(commands, *options):
    return commands.live(
        "demo", "--no-window", "--seconds", 900, "--seed", 1, "--out", "v", *options
    )


def n_kept(running):
    return sum(
        w["n_kept"] for w in running.state()["waves"] if w["condition"] in ("face", "checkerboard")
    )


def test_the_page_drives_a_visit_from_capping_to_stop(commands, tmp_path, page):
    running = demo(
        commands, "--prepare", "--rig", "braintools", "--fault=electrode:P7", "--fault=calibration"
    )
    page.goto(running.url)
    page.wait_for_selector("#worst:has-text('P7 has come loose')")
    assert "Fit the cap" in page.inner_text("#prompt")
    page.dispatch_event('.site[data-channel="P7"]', "pointerdown")
    page.wait_for_selector("#channel:has-text('P7 poor'):has-text('NIC quality 1')")
    assert_fits(page)
    press_until(page, "start", "Calibrating")
    page.wait_for_selector("#calibration button[data-key='5']")
    page.wait_for_selector("#calibration:has-text('Failed')")
    press_until(page, "hand", "Pictures")
    assert "calibration" not in page.inner_text("#wrong")
    page.hover("text=Hold: looking")
    page.mouse.down()
    running.wait_for("first trial")
    page.mouse.up()
    page.click("text=Use tracker")
    page.click("[data-kind=attention]")
    page.keyboard.press("p")
    page.wait_for_selector("#prompt:has-text('Paused')")
    page.fill("#note input", NOTE)
    page.click("#note button")
    running.send("unblind")  # which no study allows here
    page.click("#more")
    page.wait_for_selector("#notes li:has-text('café')")
    assert page.inner_text("#notes li").endswith(NOTE)
    press_until(page, "resume", "Pictures")
    assert not running.state()["conditions"]["shown"] and not page.locator("td.value").count()
    page.dblclick("[data-kind=skip]")
    running.finish()
    assert "Finished" in page.inner_text("#status")

    streams = {s["info"]["type"][0]: s for s in pyxdf.load_xdf(tmp_path / "v/run-01.xdf")[0]}
    assert {"Quality", "Accelerometer"} <= streams.keys()
    assert {247, 248, 250, 251, 252} <= set(streams["Markers"]["time_series"][:, 0])
    assert NOTE in [json.loads(text).get("text") for (text,) in streams["Events"]["time_series"]]
    record = json.loads((tmp_path / "v/session.json").read_text("utf-8"))["runs"]["run-01.xdf"]
    assert (record["notes"][0]["text"], len(record["calibrations"][0]["points"])) == (NOTE, 5)


def test_a_dead_monitor_and_a_dead_recorder_are_replaced(commands, tmp_path, page):
    running = demo(commands)
    page.goto(running.url)
    before = wait_for(lambda: n_kept(running))
    name = json.loads((tmp_path / "v/session.json").read_text("utf-8"))["runs"]["run-01.xdf"][
        "rig"
    ]["markers"]["stream"]
    figures = inlet_of(f"{name}-Monitor")
    assert "scores" in json.loads(wait_for(lambda: list(figures.pull()[0]))[0][0])

    monitor = running.workers()["monitor"]
    monitor.suspend()  # or a quick machine would have its successor up before the page noticed
    page.wait_for_selector("#status:has-text('these figures are old')")
    monitor.kill()
    page.wait_for_selector("#status:text-is('● Recording')")
    assert n_kept(running) >= before
    running.workers()["recorder"].kill()
    running.wait_for("recorder process stopped unexpectedly")
    running.wait_for("The task goes on when it is")
    before = n_kept(running)
    wait_for(lambda: n_kept(running) > before + 2)
    page.dblclick("[data-kind=stop]")
    running.finish()
    assert len(inspect_recording(tmp_path / "v/run-01.xdf").gaps) == 1
    assert_same_scores(tmp_path / "v/live_scores.csv", tmp_path / "v/scores.csv")


def test_the_task_holds_while_the_amplifier_is_gone(commands, tmp_path):
    running = demo(commands, "--fault", "vanish@25+10")
    running.wait_for("No EEG is arriving")
    wait_for(lambda: running.state()["status"] == "stalled")
    assert [advice["kind"] for advice in running.state()["advice"]] == ["stall"]
    before = n_kept(running)
    wait_for(lambda: n_kept(running) > before + 2)
    running.send("stop")
    running.finish()
    lost = pd.read_csv(tmp_path / "v/trials.csv").query("reason == 'gap in the EEG'")
    assert lost.trial.nunique() <= 4


@pytest.mark.parametrize("victims", ["presenter", "supervisor", "all"])
def test_a_kill_loses_under_a_second(commands, tmp_path, victims):
    running = demo(commands)
    wait_for(lambda: n_kept(running) >= 2)
    processes = running.workers() | {"supervisor": psutil.Process(running.process.pid)}
    shown_s = running.state()["eeg_s"]
    for role, process in processes.items():
        if victims in (role, "all"):
            process.kill()
    running.process.wait()
    wait_for(lambda: not any(p.is_running() and p.status() != "zombie" for p in processes.values()))
    assert inspect_recording(tmp_path / "v/run-01.xdf").duration_s > shown_s - 0.1
    if victims == "supervisor":  # as when its terminal's window is closed
        assert pd.read_csv(tmp_path / "v/scores.csv").n_kept.max() >= 1
    assert analyze(tmp_path / "v", out=tmp_path / "out").scores.n_kept.max() >= 1
