import sys

import numpy as np
import pandas as pd
import pytest
import pyxdf

from tests.support.builders import assert_same_scores, stream_name, write, write_rig
from tests.support.commands import wait_for
from toddlerp import inspect_recording


def test_a_visit_in_a_real_window_agrees_live_and_offline(commands, tmp_path, display, infant):
    options = ["--seconds", 600, "--seed", 1, "--out", "v", "--background", infant]
    demo = commands.live("demo", *options, DISPLAY=display)
    wait_for(lambda: any(row["n_kept"] >= 5 for row in demo.state()["scores"]), "five trials")
    demo.send("stop")
    output, visit = demo.finish(), tmp_path / "v"
    assert "without the window" not in output
    assert "O1 for Oz" in output and "O1 for Oz" in (visit / "report.html").read_text("utf-8")
    assert output.splitlines()[-1] == f"The report is {(visit / 'report.html').resolve()}"
    assert_same_scores(visit / "live_scores.csv", visit / "scores.csv", tolerance=1e-9)
    assert pd.read_csv(visit / "trials.csv").looking.mean() > 0.7

    streams = {s["info"]["type"][0]: s for s in pyxdf.load_xdf(visit / "run-01.xdf")[0]}
    assert streams.keys() == {"EEG", "Gaze", "Markers", "Events", "Arrivals"}
    assert len(streams["EEG"]["time_stamps"]) == inspect_recording(visit / "run-01.xdf").n_samples
    assert streams["Markers"]["time_series"].dtype == np.int32
    assert np.diff(streams["Markers"]["time_stamps"]).min() >= 0.0039


def test_the_trial_count_rises_in_a_browser_until_ctrl_c(commands, tmp_path, page):
    write(tmp_path / "p.toml", 'order = ["fasterp"]\nanalysis = "braintools"')
    demo = commands.live(
        "demo", "--seconds", 600, "--seed", 2, "--no-window", "--protocol", "p.toml", "--out", "v"
    )
    page.goto(demo.url)
    page.click("#more")
    kept = '.kept[data-measure="N290"][data-condition="face"]'
    first = int(page.inner_text(kept))
    wait_for(lambda: int(page.inner_text(kept)) >= first + 3, "more trials")
    assert "Recording" in page.inner_text("#status")
    page.wait_for_selector(".adjustment:text-matches('not adjusted|provisional')")
    assert page.locator("polyline.wave").count() > 0
    page.wait_for_selector("th:has-text('deviant 2 minus standard')")
    cut_off = "cards => cards.filter((card) => card.scrollWidth > card.clientWidth).length"
    assert page.locator("#details section:has-text('deviant')").evaluate_all(cut_off) == 0
    workers = demo.workers()
    demo.press_ctrl_c()
    assert "The report is" in demo.finish()
    assert not any(worker.is_running() for worker in workers.values())
    assert "Finished" in page.inner_text("#status")
    scores = pd.read_csv(tmp_path / "v/scores.csv").query("condition == 'face'")
    assert int(page.inner_text(kept)) == scores.n_kept.iloc[0]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_without_a_display_the_demo_goes_on_and_a_visit_does_not(commands, tmp_path):
    demo = commands.live("demo", "--seconds", 5, "--seed", 1, "--out", "v")
    rig = write_rig(
        tmp_path,
        stream_name(),
        rest='[gaze]\nsource = "key"\n[screen]\nwidth_cm = 50\nheight_cm = 30',
    )
    options = ["--rig", rig, "--protocol", "fasterp", "--subject", "1", "--session", "1"]
    assert "no display" in commands.live("run", *options, "--out", "study").refusal()
    assert not list(tmp_path.glob("study/**/*.xdf"))
    assert "no display" in demo.finish()
    assert (tmp_path / "v/report.html").exists()
