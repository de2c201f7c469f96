import json
import shutil

import pytest

from tests.offline.bids.studies import FASTERP, add_run, changed_rig, erp, small_analysis, tsv
from tests.support.builders import write, write_samples
from toddlerp import UserError, export_bids
from toddlerp.offline.bids.writing.labels import check_labels, label


def states(folder):
    files = [path for path in folder.rglob("*") if path.is_file()]
    return {path: (path.stat().st_mtime_ns, path.read_bytes()) for path in files}


def update(copied):
    return export_bids(copied.study, out=copied.root, workers=1)


def test_a_new_visit_is_added_and_nothing_else_is_touched(copied):
    protocol = {"fasterp": FASTERP | {"face_repeats": 0, "checkerboards": 3}}
    started, facts = "2031-03-01T08:00:00", {"age_months": "29.9"}
    rig = changed_rig("braintools", eeg={"rate_hz": 250, "channels": ["Oz", "Cz"]})
    analysis = small_analysis(a=erp("flash", [330], ["Oz"]), b=erp("face", [310], ["Oz"]))
    add_run(
        copied.study, "BT-01", "00", rig, protocol, analysis, started=started, participant=facts
    )
    description = copied.root / "dataset_description.json"
    write(description, json.dumps({"Name": "Ours", "License": "CC0"}))
    recordings, exported = states(copied.study), states(copied.root / "sub-BT01/ses-01/eeg")

    output = update(copied)
    assert (output.exported, len(output.unchanged)) == (["sub-BT01_ses-00"], 2)
    notes = [note for note in output.notes if note.startswith("sub-BT01_ses-00: ")]
    for oddity in ("250 Hz, not 500", "2 channels, not the usual 8", "no score: face"):
        assert oddity in " ".join(notes)
    assert states(copied.study) == recordings
    assert states(copied.root / "sub-BT01/ses-01/eeg") == exported
    assert json.loads(description.read_bytes())["License"] == "CC0"
    sessions = tsv(copied.root / "sub-BT01/sub-BT01_sessions.tsv")
    assert sessions.acq_time.str[:10].tolist() == ["1920-01-01", "1920-01-04", "1920-03-07"]
    assert set(tsv(copied.root / "derivatives/toddlerp/scores.tsv").session) == {0, 1, 2}


def test_a_visit_that_left_the_study_stays_until_it_is_withdrawn(copied):
    shutil.rmtree(copied.study / "sub-BT-01/ses-01")
    assert "no longer in the study: sub-BT01_ses-01" in " ".join(update(copied).notes)
    sessions = tsv(copied.root / "sub-BT01/sub-BT01_sessions.tsv")
    assert sessions.acq_time.str[:10].tolist() == ["1920-01-01", "1920-03-04"]
    assert sessions.age_months.tolist() == [30, 32]

    shutil.rmtree(copied.root / "sub-BT01/ses-01")
    update(copied)
    assert not list(copied.root.rglob("*ses-01*"))
    assert set(tsv(copied.root / "derivatives/toddlerp/scores.tsv").session) == {2}


def test_a_recording_that_has_been_damaged_does_not_replace_its_export(copied):
    (copied.study / "sub-BT-01/ses-02/run-02.xdf").write_bytes(b"not a recording")
    before = states(copied.root / "sub-BT01/ses-02/eeg")
    (failure,) = update(copied).failures
    assert "earlier export stands" in failure and "run-02.xdf" in failure
    assert states(copied.root / "sub-BT01/ses-02/eeg") == before


@pytest.mark.parametrize(
    ("text", "expected"), [("BT-01_a", "BT01a"), ("Zoë", "Zoe"), ("子1", "u5b501"), ("_", "u005f")]
)
def test_forbidden_labels_are_mapped(text, expected):
    assert label(text) == expected


@pytest.mark.parametrize(
    "visits",
    [[("a-1", "1"), ("a_1", "2")], [("a", "1"), ("A", "1")], [("a", "t-1"), ("a", "t1")]],
)
def test_labels_that_would_collide_are_refused(visits):
    with pytest.raises(UserError, match="would both be"):
        check_labels(visits)


def test_a_new_child_cannot_take_an_exported_childs_label(copied):
    (copied.study / "sub-BT-01").rename(copied.study / "sub-BT_01")
    before = states(copied.root)
    with pytest.raises(UserError, match="'BT-01' and 'BT_01' would both be sub-BT01"):
        update(copied)
    assert states(copied.root) == before


def test_mistakes_change_nothing(copied, tmp_path):
    write(tmp_path / "thesis/draft.txt", "mine")
    before = states(tmp_path)
    for message, study, options in [
        ("among the recordings", copied.study, {"out": copied.study}),
        ("holds files", copied.study, {"out": tmp_path / "thesis"}),
        ("without --private", copied.study, {"out": copied.root, "private": True}),
        ("Did you mean 'cap'", copied.study, {"out": copied.root, "columns": ["caps"]}),
        ("BIDS dataset already", copied.root, {"out": tmp_path / "new"}),
    ]:
        with pytest.raises(UserError, match=message):
            export_bids(study, **options)
    assert states(tmp_path) == before


def test_the_command_exports_other_formats_and_names_what_it_could_not(
    tmp_path, monkeypatch, capsys
):
    from toddlerp.cli.main import app

    write_samples(tmp_path / "study/sub-1/ses-1/a.csv", seconds=4)
    write(tmp_path / "study/sub-2/ses-1/a.csv", "nothing,of\nany,use\n")
    monkeypatch.chdir(tmp_path)
    app(["bids", "study", "--out", "out", "--workers", "1"], standalone_mode=False)
    said = "".join(capsys.readouterr())
    assert "sub-2_ses-1: The visit was not exported" in said and "Visits exported: 1" in said
    assert tsv(next(tmp_path.glob("out/sub-1/**/*_events.tsv"))).onset.tolist() == [1, 2, 3]
    assert tsv(tmp_path / "out/participants.tsv").participant_id.tolist() == ["sub-1"]
