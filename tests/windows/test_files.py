"""Letter case, open files, reserved names and long paths."""

import io
import json
import shutil
import time
from contextlib import ExitStack

import numpy as np
import pandas as pd
import pytest

from tests.support.builders import ANALYSIS_TOML, analysis, stream_xml, write, write_samples
from toddlerp import UserError, analyze, export_bids, reliability, start_visit
from toddlerp.files import held, paths
from toddlerp.files.text import read_text, write_text
from toddlerp.hardware_configs.rig import Rig
from toddlerp.recordings.readers import read_recording
from toddlerp.recordings.visit_folder import RunRecord, VisitFolder, stored_record
from toddlerp.recordings.xdf.writer import XdfWriter


@pytest.fixture(scope="module")
def analysed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("analysed")
    for seed, name in enumerate(("ab1", "cd2")):
        write_samples(folder / f"study/sub-{name}/ses-1/run.csv", seed=seed)
    write(folder / "analysis.toml", ANALYSIS_TOML)
    again(folder)
    return folder


@pytest.fixture
def lab(analysed, tmp_path):
    """A study of two children and its results. The first's recording has changed since."""
    shutil.copytree(analysed, tmp_path / "lab")
    write_samples(tmp_path / "lab/study/sub-ab1/ses-1/run.csv", seed=9)
    return tmp_path / "lab"


def again(lab, *more):
    named = [lab / "study", *more]
    return analyze(named, analysis=lab / "analysis.toml", out=lab / "out", workers=1)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_results_survive_a_change_of_a_folders_case(lab):
    (lab / "study/sub-ab1").rename(lab / "study/aside").rename(lab / "study/sub-AB1")
    assert list(again(lab).visits.subject) == ["AB1", "cd2"]
    listed = json.loads((lab / "out/analysis.json").read_text("utf-8"))["files"]
    assert "visits/sub-AB1_ses-1/results.npz" in listed
    assert [name for name in listed if not (lab / "out" / name).is_file()] == []


def test_two_children_who_differ_only_in_case_do_not_share_results(lab):
    write_samples(lab / "other site/sub-AB1/ses-1/run.csv")
    with pytest.raises(UserError, match="differ only in letter case"):
        again(lab, lab / "other site")


def test_an_open_report_costs_no_child_and_is_replaced_once_closed(lab, in_excel):
    report, before = (
        lab / "out/visits/sub-ab1_ses-1/report.html",
        pd.read_csv(lab / "out/scores.csv"),
    )
    with in_excel(report), in_excel(lab / "out/report.html"):
        output = again(lab)
    after = pd.read_csv(lab / "out/scores.csv")
    assert list(after.subject) == list(before.subject) and after.value[0] != before.value[0]
    assert (lab / "out/mne/sub-ab1_ses-1-ave.fif").exists() and not output.failures
    assert output.report.name == "report.new.html" and "report.new.html" in output.notes[-1]
    fresh = report.with_name("report.new.html").read_bytes()
    assert fresh != report.read_bytes()
    assert again(lab).report.name == "report.html"
    assert report.read_bytes() == fresh and not list(lab.rglob("*.new.*"))


@pytest.mark.parametrize("name", ["trials.csv", "mne/sub-ab1_ses-1-epo.fif"])
def test_an_open_table_leaves_all_results_as_they_were(lab, in_excel, name):
    before = contents(lab / "out")
    with in_excel(lab / "out" / name), pytest.raises(UserError, match="open in another program"):
        again(lab)
    assert contents(lab / "out") == before


def test_reliabilitys_tables_change_together(analysed, tmp_path, in_excel):
    write(tmp_path / "reliability.csv", "earlier")
    with in_excel(write(tmp_path / "effect_size.csv", "earlier")):
        before = contents(tmp_path)
        with pytest.raises(UserError, match=r"effect_size\.csv is open"):
            reliability(analysed / "out", out=tmp_path, iterations=100, workers=1)
    assert contents(tmp_path) == before


def test_a_note_is_kept_while_the_session_file_is_open(tmp_path, in_excel):
    folder = VisitFolder(tmp_path)
    record = RunRecord(subject="1", session="1", rig=Rig(), analysis=analysis())
    run = folder.add_run(record)
    with in_excel(tmp_path / "session.json"):
        record.notes = [{"text": "cap slipped"}]
        folder.update_run(run, record)
    assert stored_record(run).notes == record.notes
    folder.add_run(record.model_copy(update={"notes": []}))
    assert "cap slipped" in (tmp_path / "session.json").read_text("utf-8")
    assert not (tmp_path / "session.new.json").exists()


@pytest.mark.parametrize("use", [read_text, lambda path: write_text(path, "new")])
def test_a_virus_scanner_is_waited_for(tmp_path, in_excel, monkeypatch, use):
    with ExitStack() as scanner:
        scanner.enter_context(in_excel(write(tmp_path / "a.txt", "old"), share_reading=0))
        monkeypatch.setattr(held, "PATIENCE_S", 60)
        waits = []
        monkeypatch.setattr(time, "sleep", lambda s: (waits.append(s), scanner.close()))
        use(tmp_path / "a.txt")
    assert waits


@pytest.mark.parametrize(
    ("out", "cause"),
    [("con", "for a device"), ("NUL/x", "for a device"), ("why?", r"no '\?'"), ("x" * 200, "259")],
    ids=["con", "nul", "mark", "long"],
)
def test_an_impossible_folder_is_refused_with_its_cause(
    analysed, tmp_path, monkeypatch, out, cause
):
    monkeypatch.setattr(paths, "longest_path", lambda: 259)  # whatever this computer's setting
    for command in (analyze, export_bids):
        with pytest.raises(UserError, match=cause):
            command(analysed / "study", analysis=analysed / "analysis.toml", out=tmp_path / out)
    assert not list(tmp_path.iterdir())


def test_an_id_in_other_capitals_does_not_join_another_childs_visit(tmp_path):
    record = RunRecord(subject="ab1", session="1", rig=Rig(), analysis=analysis())
    write(VisitFolder.in_study(tmp_path, "ab1", "1").add_run(record), "XDF:")
    before = contents(tmp_path)
    with pytest.raises(UserError, match="differs only in letter case"):
        start_visit(tmp_path, rig="replay", analysis="fasterp", subject="AB1", session="1")
    assert contents(tmp_path) == before


def test_reading_goes_on_at_the_right_place_after_damage(tmp_path):
    """Mapping a file into memory rewinds its handle, behind the back of Python's buffer."""
    file, stamps_s = io.BytesIO(), 100 + np.arange(20_000) / 250
    writer = XdfWriter(file, {})
    eeg = writer.add_stream(stream_xml("amp", "EEG", ["Oz", "Cz"], 250))
    for own_s in stamps_s.reshape(-1, 10):
        writer.write_samples(eeg, np.ones((10, 2), np.float32), own_s)
    content = bytearray(file.getvalue())
    for at in range(20_000, 300_000, 30_000):
        content[at : at + 200] = bytes(200)
    (tmp_path / "a.xdf").write_bytes(content)
    found_s = read_recording(tmp_path / "a.xdf", Rig()).eeg.stamps_s
    assert (np.diff(found_s) > 0).all() and len(found_s) >= len(stamps_s) - 10 * 30
