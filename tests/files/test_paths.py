"""Windows paths and names, as far as any system can show them."""

import sys
import tomllib

import pytest

from tests.support.builders import ANALYSIS_TOML, write, write_samples
from toddlerp import UserError, export_bids
from toddlerp.files import paths
from toddlerp.files.text import all_or_nothing, write_text
from toddlerp.files.toml_paths import with_literal_paths
from toddlerp.hardware_configs.rig import load_rig
from toddlerp.offline.reports.page import Page
from toddlerp.paradigms.protocol import load_protocol


@pytest.mark.parametrize(
    "path",
    [r"C:\Users\Zoë\a.png", r"stimuli\faces", r"a\new\try", "D:\\study\\", r"\\nas\faces", r"a\u1"],
)
def test_a_pasted_path_is_read_as_typed(path):
    text = f'a = "{path}"  # "it\'s\\ here\nb = ["{path}", "{path}"]\nc = {{ d = "{path}" }}'
    expected = {"a": path, "b": [path, path], "c": {"d": path}}
    assert tomllib.loads(with_literal_paths(text)) == expected


@pytest.mark.parametrize(
    "text",
    [
        r'a = "C:\\Users\\faces"',
        r"a = 'C:\Users\faces'",
        r'a = "say \"hi\", Zo\u00eb"',
        'a = """one\\ntwo"""',
        '[tasks.mine.settings]\ntext = "Look\\nhere"',
    ],
)
def test_proper_toml_is_left_alone(text):
    assert with_literal_paths(text) == text


def test_rigs_and_protocols_take_pasted_paths(tmp_path):
    rig = write(tmp_path / "rig.toml", '[tobii]\nfolder = "C:\\Users\\lab\\tobii"')
    assert load_rig(rig).tobii.folder == r"C:\Users\lab\tobii"
    face = write(tmp_path / "stimuli/faces/a.png", "")
    protocol, _ = load_protocol(write(tmp_path / "p.toml", '[fasterp]\nfaces = ["stimuli\\faces"]'))
    assert protocol.fasterp.faces == (str(face.resolve()),)


def test_figures_get_names_that_windows_can_tell_apart():
    page = Page("", "", "")
    for name in ("con", "Face", "face"):
        page.figure([name], "<svg/>", "")
    assert list(page.figures) == ["_con.svg", "Face.svg", "_face.svg"]


def test_a_failure_among_several_files_changes_none(tmp_path):
    write(tmp_path / "a.csv", "old")
    with pytest.raises(UserError), all_or_nothing():
        write_text(tmp_path / "a.csv", "new")
        write_text(tmp_path / "a.csv/b.csv", "new")
    assert [path.read_text("utf-8") for path in tmp_path.iterdir()] == ["old"]


def test_bids_opens_no_path_longer_than_it_asked_room_for(tmp_path, monkeypatch):
    write_samples(tmp_path / "study/sub-child0001/ses-baseline/run.csv")
    settings, out = write(tmp_path / "analysis.toml", ANALYSIS_TOML), tmp_path / "dataset"
    monkeypatch.setattr(paths, "longest_path", lambda: len(str(out)) + 60)
    with pytest.raises(UserError, match="long paths") as refusal:
        export_bids(tmp_path / "study", out=out, analysis=settings)
    assert not out.exists()
    needed = int(str(refusal.value).split("a path of ")[1].split()[0])
    monkeypatch.setattr(paths, "longest_path", lambda: needed)
    opened, is_watching = [], [True]
    sys.addaudithook(lambda event, a: is_watching and event == "open" and opened.append(str(a[0])))
    try:
        assert not export_bids(tmp_path / "study", out=out, analysis=settings).failures
    finally:
        is_watching.clear()
    assert needed - 30 < max(len(path) for path in opened if path.startswith(str(out))) <= needed
