"""A lab's own task: the example, and tasks with mistakes in them."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.offline.bids.studies import validator_errors
from tests.support.builders import assert_same_scores, stream_name, write, write_rig
from tests.support.commands import wait_for
from tests.support.virtual_screen import CENTRE, LOST, VirtualScreen
from toddlerp import UserError, analyze, export_bids, inspect_recording, simulate
from toddlerp.paradigms.frames import GazeSample
from toddlerp.paradigms.preflight import check_tasks
from toddlerp.paradigms.protocol import load_protocol

EXAMPLE = Path(__file__).parents[2] / "examples/flicker"
TASK = """from toddlerp.task import Meaning, Picture, Scene, Task, TaskSettings

class Mine(Task):
    class Settings(TaskSettings):
        colour: int = 0

    def plan(self, random):
        self.n_trials = 4
        self.codes = {500: Meaning("on", "On", "picture"), 501: Meaning("off", "Off", "offset")}

    def trial(self, stage, number):
        stage.start_stimulus(500)
        yield Scene()
        if number == 1:
            pass
        stage.end_stimulus(501)
        yield Scene()
"""


@pytest.fixture
def example(tmp_path):
    return shutil.copytree(EXAMPLE, tmp_path / "lab") / "protocol.toml"


def with_task(folder, source=TASK, table='file = "mine.py"'):
    write(folder / "mine.py", source)
    text = f'analysis = "vep"\norder = ["mine", "vep"]\nvep.reversals = 3\n[tasks.mine]\n{table}'
    return write(folder / "p.toml", text)


def test_the_example_is_short():
    assert len((EXAMPLE / "flicker.py").read_text("utf-8").splitlines()) < 60


@pytest.mark.parametrize("refresh_hz", [30, 59.94, 144])
def test_the_example_flickers_at_its_frequency_and_only_while_the_child_looks(example, refresh_hz):
    def gaze(time_s):
        return [GazeSample(time_s, LOST if 3 < time_s < 6 else CENTRE)]

    run = VirtualScreen(load_protocol(example)[0], gaze, refresh_hz).run()
    assert not list(check_tasks(run.battery.steps, run.battery.stage.viewing))
    flashes_s = np.array([time_s for time_s, code in run.markers if code in (500, 501)])
    assert np.median(np.diff(flashes_s)) == pytest.approx(1 / 6, rel=0.002)
    assert not ((flashes_s > 3.16) & (flashes_s < 6)).any()
    assert run.codes({500, 502}) == [500, 502] * 12


def test_the_example_refuses_a_frequency_that_the_screen_cannot_show(example, tmp_path):
    write(example, example.read_text("utf-8").replace("hz = 6", "hz = 7"))
    with pytest.raises(UserError, match=r"60 Hz screen cannot flicker at 7 Hz.*Try 6.667"):
        simulate(tmp_path / "study", protocol=example)
    assert not (tmp_path / "study").exists()


def test_the_example_is_simulated_and_then_scored_without_its_code(example, tmp_path):
    simulate(tmp_path / "study", protocol=example, attentive=True)
    write(example.with_name("flicker.py"), "raise SystemExit('an analysis ran the task')")
    scores = analyze(tmp_path / "study", out=tmp_path / "out").scores.set_index("measure")
    assert scores.n_presented["6 Hz"] == 24
    assert scores.value["6 Hz"] > 5 * scores.value["noise above"]


def test_the_example_runs_in_a_window_resumes_after_a_kill_and_exports(
    commands, tmp_path, display, example
):
    patient = "trials = 3\n[gaze_gate]\nhold_ms = 3000"  # so that a glance away ends no trial
    write(example, example.read_text("utf-8").replace("trials = 12", patient))
    name, visit = stream_name(), tmp_path / "study/sub-1/ses-1"
    rest = f'[gaze]\nsource = "tobii"\nstream = "{name}-Gaze"\n'
    rest += "[screen]\nwidth_cm = 53\nheight_cm = 30\nwindow_px = [320, 180]"
    options = ["--rig", write_rig(tmp_path, name, "simulated = true", rest), "--protocol", example]
    options += ["--subject", 1, "--session", 1, "--out", "study", "--no-preparation", "--seed", 1]
    first = commands.live("run", *options, DISPLAY=display)
    wait_for(lambda: first.state()["scores"][0]["n_presented"])
    for process in (*first.workers().values(), first.process):
        process.kill()
    assert "Going on from where" in commands.live("run", *options, DISPLAY=display).finish()
    assert sum(inspect_recording(run).markers["500"] for run in visit.glob("*.xdf")) == 3
    assert_same_scores(visit / "live_scores.csv", visit / "scores.csv")

    shutil.rmtree(example.parent)
    root = export_bids(tmp_path / "study", out=tmp_path / "bids").root
    assert validator_errors(root) == []
    events = pd.read_csv(next(root.glob("sub-*/*/eeg/*flicker_run-02_events.tsv")), sep="\t")
    assert {"flicker_on", "flash", "flicker_off"} <= set(events.trial_type)
    assert not any(tmp_path.name in path.read_text("utf-8") for path in root.rglob("*.json"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("1 / 0", "ZeroDivisionError"),
        ("raise SystemExit", "SystemExit"),
        ("yield None", "it gave None where a Scene belongs"),
        ("yield Scene([Picture('unicorn', 1, 1)])", "'unicorn' is not in its settings"),
        ("yield Scene([Picture('balloon', float('nan'), 1)])", "finite numbers"),
        ("yield Scene(Picture('balloon', 1, 1))", "a list of Picture"),
        ("stage.mark(77)", "77 is not in self.codes"),
        ("stage.play('moo')", "'moo' is not in the task's settings"),
    ],
)
def test_a_task_that_fails_ends_its_step_with_its_line_and_the_visit_goes_on(
    tmp_path, line, message
):
    run = VirtualScreen(load_protocol(with_task(tmp_path, TASK.replace("pass", line)))[0]).run()
    (error,) = run.logged("task_error")
    assert f"{tmp_path / 'mine.py'}, line 15 (" in error["text"] and message in error["text"]
    assert run.codes({500, 501, 340}) == [500, 501, 500, 501, 340, 340, 340]


def test_the_report_says_that_a_task_failed(tmp_path):
    protocol, notes = with_task(tmp_path, TASK.replace("pass", "1 / 0")), []
    simulate(tmp_path / "study", protocol=protocol, attentive=True, on_note=notes.append)
    notes += analyze(tmp_path / "study", out=tmp_path / "out").notes
    assert sum("line 15" in note for note in notes) == 2


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("pass", "pass pass", r"mine.py, line 15 \(invalid syntax"),
        ("= 4", "= four", r"mine.py, line 8 \(NameError"),
        ("= 4", "= 0", "must set self.n_trials"),
        ("501: M", "250: M", "must set self.codes"),
        ("501: M", "340: M", "both send the code 340"),
        ("Mine(Task)", "Mine", "must define one subclass of Task"),
        ("colour", "color", r"\[tasks.mine.settings\].*Did you mean 'color'"),
        (
            "self.n_trials = 4",
            "self.n_trials, self.pictures = 4, [Picture('x', 1, 1)]",
            "shows 'x'",
        ),
    ],
)
def test_a_mistake_that_shows_beforehand_is_refused_then(tmp_path, old, new, message):
    protocol = with_task(tmp_path, TASK.replace(old, new), 'file = "mine.py"\nsettings.colour = 1')
    with pytest.raises(UserError, match=message):
        simulate(tmp_path / "study", protocol=protocol)
    assert not (tmp_path / "study").exists()


def test_a_task_comes_from_an_installed_package(tmp_path, monkeypatch):
    protocol = with_task(tmp_path, table='entry_point = "ours"')
    with pytest.raises(UserError, match="No installed package has the task 'ours'"):
        load_protocol(protocol)
    write(tmp_path / "lab-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: lab\nVersion: 1\n")
    write(tmp_path / "lab-1.dist-info/entry_points.txt", "[toddlerp.tasks]\nours = mine:Mine\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert VirtualScreen(load_protocol(protocol)[0]).run().codes({500}) == [500] * 4
