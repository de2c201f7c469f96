"""The manual's commands and code run, its links hold, and it has every setting."""

import re
import shlex
import shutil
from pathlib import Path
from random import Random

import pytest

import toddlerp
import toddlerp.task
from tests.formats.interface import settings_keys
from tests.support.builders import assert_same_scores, write
from tests.support.virtual_screen import VirtualScreen
from toddlerp.erp.settings.analysis import Analysis
from toddlerp.files.settings import load_analysis
from toddlerp.hardware_configs.rig import Rig
from toddlerp.paradigms.protocol import Protocol, load_protocol
from toddlerp.recordings.study.settings import Study

ROOT = Path(__file__).parents[1]
PAGES = {path.stem: path for path in (ROOT / "README.md", *ROOT.glob("docs/*.md"))}
# Pages that go on from another's results share a folder, and a command in both is run once.
SESSIONS = [
    ["protocols", "analysis", "overview", "cluster", "sharing", "files", "api"],
    ["tutorial"],
    ["visit"],
    ["rigs"],
]
LIVE = {"check", "console", "demo", "monitor", "replay", "run", "timing"}
WAITING = {"run": "Fit the cap", "console": "http://"}  # for an operator, once they have said this


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[page].read_text("utf-8"), re.DOTALL)


def commands_of(page):
    # The tutorial's children are there for its pictures, and four take the same steps.
    lines = "".join(blocks(page, "sh")).replace("--subjects 24", "--subjects 4").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("toddlerp ")]


@pytest.mark.parametrize("pages", SESSIONS, ids=lambda pages: pages[0])
def test_the_commands_run(commands, display, pages):
    desktop, in_background = {"DISPLAY": display, "BROWSER": "true"} | commands.own_network(), []
    for words in dict.fromkeys(tuple(words) for page in pages for words in commands_of(page)):
        if words[0] not in LIVE:
            commands.inside(*words).finish()
            continue
        command = commands.toddlerp(*(word for word in words if word != "&"), **desktop)
        if words[-1] == "&":
            in_background.append(command)
        elif words[0] in WAITING:
            command.wait_for(WAITING[words[0]])
            command.press_ctrl_c()
            command.finish()
        else:
            command.finish()
    for command in in_background:
        assert "The report is" in command.finish()
    if "api" in pages:
        commands.python("-c", "\n".join(blocks("api", "python")[:-1])).finish()


def test_every_page_with_commands_is_run():
    assert {page for page in PAGES if commands_of(page)} <= {
        page for pages in SESSIONS for page in pages
    }


def test_the_live_mne_example_reads_a_replay(commands):
    commands.inside("simulate", "--protocol", "vep", "--out", "study").finish()
    commands.toddlerp("replay", "study/sub-001/ses-01/run-01.xdf", "--name", "example", "--wait", 0)
    assert "(129, 500)" in commands.python("-c", blocks("api", "python")[-1]).finish()


def test_the_ten_line_visit_prints_the_figures_that_analyze_gives(commands, tmp_path, infant):
    (script,) = blocks("running", "python")
    assert len(script.splitlines()) <= 10
    shutil.copy(infant, tmp_path / "infant.edf")
    printed = commands.python("-c", script, **commands.own_network()).finish().splitlines()
    smes = [float(line.split()[-1]) for line in printed]
    assert len(set(smes)) > 3
    scores = toddlerp.analyze(tmp_path / "visit", out=tmp_path / "out").scores
    assert smes[-1] == pytest.approx(scores.sme[0], abs=1e-9)
    assert_same_scores(tmp_path / "visit/live_scores.csv", scores, tolerance=1e-9)


def test_the_smallest_task_works(tmp_path):
    write(tmp_path / "flashes.py", blocks("tasks", "python")[0])
    settings, _ = load_protocol(write(tmp_path / "p.toml", blocks("tasks", "toml")[0]))
    run, random = VirtualScreen(settings), Random(0)
    while not run.battery.finished:
        run.press(random.choice(["pause", "resume"])).run(1.5)
    assert run.codes({500, 501}) == [500, 501] * 20


@pytest.mark.parametrize(
    ("page", "load"), [("protocols", load_protocol), ("analysis", load_analysis)]
)
def test_the_example_settings_load(tmp_path, page, load):
    assert all(load(write(tmp_path / "example.toml", text)) for text in blocks(page, "toml"))
    assert blocks(page, "toml")


@pytest.mark.parametrize(
    ("model", "page"),
    [(Rig, "settings"), (Protocol, "settings"), (Analysis, "analysis"), (Study, "console")],
)
def test_every_setting_is_documented(model, page):
    text = PAGES[page].read_text("utf-8")
    assert [key for key in settings_keys(model) if not re.search(rf"`{key}\b", text)] == []


def test_every_public_name_is_documented():
    text = PAGES["api"].read_text("utf-8")
    assert [name for name in toddlerp.__all__ if f"`{name}" not in text] == []
    text = PAGES["tasks"].read_text("utf-8")
    assert [name for name in toddlerp.task.__all__ if f"`{name}" not in text] == []


@pytest.mark.parametrize("page", sorted(PAGES))
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page].read_text("utf-8")
    ):
        path = PAGES[page].parent / target if target else PAGES[page]
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
