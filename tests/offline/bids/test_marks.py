"""The export carries breaks, fills, marks, exclusions, fields, pupils and the verdict."""

import json
import shutil
from dataclasses import replace

import mne
import mne_bids
import numpy as np
import pytest

from tests.offline.bids.studies import tsv, validator_errors
from tests.support import formats
from tests.support.builders import write
from tests.support.formats import analysis_of, assert_right, scored
from toddlerp import export_bids

DATA = formats.session(seconds=26, noise_uv=0.4)
# Slow and shared, or the verdict would be that the cap was off.
DATA.values_uv[:] += np.convolve(
    np.random.default_rng(1).normal(0, 0.3, 5200), np.hanning(30), "same"
)[:, None]
STEM = "sub-a/ses-1/eeg/sub-a_ses-1_task-unnamed_run-01"
PUPILS_MM = np.column_stack([np.linspace(3, 4, 1500), np.linspace(5, 6, 1500)]).astype("f4")


def gaze(writer):
    labels = ["left_x", "left_y", "right_x", "right_y", "left_pupil_mm", "right_pupil_mm"]
    values = np.column_stack([np.full((1500, 4), 0.5), PUPILS_MM])
    values[7, 4] = -1  # as trackers mark a lost eye
    channels = [{"label": label} for label in labels]
    formats.xdf_stream(writer, "eyes", "Gaze", channels, 60, values, 100 + np.arange(1500) / 60)


@pytest.fixture(scope="module")
def marked(tmp_path_factory):
    """Child a's trial 1 is cut, 2 filled, 3 and 4 excluded, and 5 at Oz. b's FIF has marks."""
    study = tmp_path_factory.mktemp("marked") / "study"
    values_uv = DATA.values_uv.copy()
    values_uv[470:500] = values_uv[469]
    data = replace(DATA, values_uv=values_uv, joins=[300])
    formats.write_xdf(study / "sub-a/ses-1/a.xdf", data, more=gaze)
    lines = ["trial,start_s,end_s,channel,reason", "3,,,,x", ",7.4,7.5,,x", "5,,,Oz,x", ",,,Fz,x"]
    write(study / "sub-a/ses-1/exclusions.csv", "\n".join(lines))
    raw = formats.raw_of(replace(DATA, bad=[(260, 5)]))
    raw.annotations.append([2.3, 3.3], 0.1, ["BAD_pop", "BAD_filled"], ch_names=[["Oz"], []])
    raw.info["bads"] = ["Pz"]
    (study / "sub-b/ses-1").mkdir(parents=True)
    raw.save(study / "sub-b/ses-1/b_raw.fif", verbose="error")
    analysis = formats.write_analysis(study.parent)
    return study, export_bids(study, out=study.with_name("bids"), analysis=analysis, workers=1).root


def test_mne_bids_leaves_out_the_trials_that_we_do(marked):
    study, root = marked
    where = mne_bids.get_bids_path_from_fname(root / f"{STEM}_eeg.vhdr")
    raw = mne_bids.read_raw_bids(where, verbose="error")
    events, names = mne.events_from_annotations(raw, {"big": 5, "small": 6}, verbose="error")
    epochs = mne.Epochs(raw, events, names, -0.1, 0.6, preload=True, verbose="error")
    dropped = {number: why[0] for number, why in enumerate(epochs.drop_log, start=1) if why}
    assert dropped == {1: "BAD_ACQ_SKIP", 2: "BAD_filled", 3: "BAD_excluded", 4: "BAD_excluded"}
    assert raw.info["bads"] == ["Fz"]
    assert tsv(root / f"{STEM}_events.tsv").channel.dropna().tolist() == ["Oz"]
    for folder in (study, root):
        assert_right(scored(folder / "sub-a")[1], 9, 10)
        assert_right(scored(folder / "sub-b")[1], 10, 11)
        assert scored(folder / "sub-b", analysis_of(channels=["Pz"]))[1]["big"]["n_kept"] == 0


def test_a_span_added_to_our_export_applies(marked, tmp_path):
    root = shutil.copytree(marked[1], tmp_path / "bids")
    with (root / f"{STEM}_events.tsv").open("a", encoding="utf-8") as table:
        table.write("20.3\t0.1\tBAD_yawn\n")
    assert [t.number for t in scored(root / "sub-a")[0].trials if "BAD_yawn" in t.reason] == [17]


def test_each_visit_has_its_verdict(marked):
    short, whole = (tsv(marked[1] / f"sub-{c}/ses-1/sub-{c}_ses-1_scans.tsv").iloc[0] for c in "ab")
    assert (short.verdict, whole.verdict) == ("doubtful", "usable")
    assert "big (9 of 12)" in short.verdict_reasons


def test_pupils_are_exported_in_their_unit(marked):
    for eye in (0, 1):
        stem = marked[1] / f"{STEM}_recording-eye{eye + 1}_physio"
        described = json.loads(stem.with_suffix(".json").read_text(encoding="utf-8"))
        sizes = tsv(stem.with_suffix(".tsv.gz"), names=described["Columns"]).pupil_size
        assert described["pupil_size"]["Units"] == "mm" and sizes.isna().sum() == 1 - eye
        np.testing.assert_allclose(sizes.dropna(), PUPILS_MM[sizes.notna(), eye], rtol=1e-6)


def test_the_validator_objects_only_to_what_the_derivatives_tell_it_to_ignore(marked):
    """With --recursive it loses a nested .bidsignore, which it obeys in that folder by itself."""
    derivatives = marked[1] / "derivatives/toddlerp"
    assert validator_errors(derivatives) == []
    for error in validator_errors(marked[1], "--recursive"):
        assert (derivatives / error["location"].lstrip("/")).exists(), error
        assert error["code"] == "NOT_INCLUDED", error


def test_an_events_fields_survive_but_for_those_that_describe_the_child(tmp_path):
    data = formats.session().renamed(lambda *_: "pict")
    data.markers.append((20, "SESS"))

    def keys(trial):
        return {"cel#": 1 + trial % 2} if trial < 12 else {"age#": 31415}

    formats.write_mff(tmp_path / "child/a.mff", data, keys)
    root = export_bids(tmp_path / "child", out=tmp_path / "bids", workers=1).root
    assert_right(scored(root, analysis_of({"big": ["pict/cel#=1"], "small": ["pict_2"]}))[1])
    assert "31415" not in next(root.rglob("*_events.tsv")).read_text(encoding="utf-8")
