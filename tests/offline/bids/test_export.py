import gzip
import json

import mne
import mne_bids
import numpy as np
import pandas as pd
import pytest
import pyxdf

from tests.offline.bids.studies import (
    add_run,
    assert_same_results,
    changed_rig,
    erp,
    small_analysis,
    tsv,
    validator_errors,
)
from toddlerp import analyze, export_bids
from toddlerp.files.settings import load_analysis

RUN = "sub-BT01/ses-02/eeg/sub-BT01_ses-02_task-fasterp_run-01"


def streams(path):
    loaded, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    return {stream["info"]["type"][0]: stream for stream in loaded}


def sidecar(path):
    return json.loads(path.read_text(encoding="utf-8"))


def analysed(path, out, **options):
    return analyze(path, out=out, workers=1, epochs=False, **options)


def test_the_validator_passes_enobio_visits_and_fails_a_spoilt_one(enobio, copied):
    assert enobio.output.exported == ["sub-BT01_ses-01", "sub-BT01_ses-02"]
    assert validator_errors(enobio.root) == []
    (copied.root / f"{RUN}_recording-eye1_physio.json").write_text("{}", encoding="utf-8")
    assert validator_errors(copied.root)


def test_the_export_analyses_as_the_recordings_do(enobio, tmp_path):
    expected, found = analysed(enobio.study, tmp_path / "a"), analysed(enobio.root, tmp_path / "b")
    assert_same_results(found, expected)
    assert {"gap in the EEG", "excluded: by the lab"} <= set(found.trials.reason)
    assert {"f0.png", "checkerboard 8x8", "tone 750 Hz 100 ms"} <= set(found.trials.stimulus)
    assert found.trials[found.trials.code == "330"].dropped_frames.eq(0).all()
    stored = tsv(enobio.root / "derivatives/toddlerp/scores.tsv")
    np.testing.assert_allclose(stored.value, expected.scores.value.astype(float), atol=1e-3)
    assert tsv(tmp_path / "b/participants.tsv").age_months.tolist() == [30, 32]


def test_a_rig_given_again_adds_no_second_delay(enobio, tmp_path):
    (rig := tmp_path / "rig.toml").write_text("[screen]\ndelay_ms = 100\n", encoding="utf-8")
    found = analysed(enobio.root / "sub-BT01/ses-01", tmp_path / "a", rig=rig)
    stored = tsv(next(enobio.root.glob("derivatives/**/*ses-01_trials.tsv")))
    np.testing.assert_allclose(found.trials.onset_s.astype(float), stored.onset_s, atol=1e-6)
    assert "were not added" in " ".join(found.notes)


def test_an_egi_net_with_gaze_and_rest(tmp_path):
    rig = changed_rig("khula", eeg={"rate_hz": 250}, egi={"filter_delay": "in_stream"})
    faces = {"conditions": [{"pictures": ["happy face 1"], "code": 350, "trials": 2}]}
    rest, study = load_analysis("rest").all_parts[""], tmp_path / "study"
    khula = small_analysis(
        seen=erp("picture", [340, 350], ["Oz"], reference={"channels": "average"}),
        rest=rest.model_dump(include={"conditions", "segments", "filter", "reference"})
        | {"measures": rest.measures[:1]},
    )
    first = {"order": ["rest", "vep"], "rest": {"seconds": 4.5}, "vep": {"reversals": 4}}
    add_run(study, "7", "a", rig, first, khula, ["stall@10+0.3"])
    add_run(study, "7", "a", rig, {"order": ["faces"], "faces": faces}, khula)
    add_run(study, "7", "b", rig, {"order": ["vep"], "vep": {"reversals": 3}}, khula)
    root = export_bids(study, out=study / "shared", workers=1, screen_px=(1280, 720)).root
    assert validator_errors(root) == []
    assert_same_results(analysed(root, tmp_path / "b"), analysed(study, tmp_path / "a"))

    folder = root / "sub-7/ses-a/eeg"
    places = tsv(next(folder.glob("*_electrodes.tsv")), index_col="name")
    assert len(places) == 129 and places.y.E75 < -0.05 and places.x.E58 < 0 < places.x.E96
    assert len(list(folder.glob("*_recording-eye?_physio.tsv.gz"))) == 4
    events = next(folder.glob("*task-battery_run-01_events.tsv"))
    assert set(tsv(events).delay_ms.dropna()) == {112}
    assert sidecar(events.with_suffix(".json"))["StimulusPresentation"]["ScreenResolution"] == [
        1280,
        720,
    ]


def test_mne_bids_finds_the_samples_the_gap_and_the_delayed_onsets(enobio):
    xdf = streams(enobio.study / "sub-BT-01/ses-02/run-01.xdf")
    where = mne_bids.get_bids_path_from_fname(enobio.root / f"{RUN}_eeg.vhdr")
    raw = mne_bids.read_raw_bids(where, verbose="error")
    values_uv = raw.get_data(reject_by_annotation="NaN", verbose="error").T * 1e6
    recorded = np.flatnonzero(np.isfinite(values_uv[:, 0]))
    np.testing.assert_array_equal(values_uv[recorded].astype("f4"), xdf["EEG"]["time_series"])
    assert raw.n_times - len(recorded) == pytest.approx(1.5 * 500, abs=2)
    assert raw.info["line_freq"] == 50 and raw.get_montage().ch_names == raw.ch_names

    marked_s = xdf["Markers"]["time_stamps"][xdf["Markers"]["time_series"][:, 0] == 330]
    expected = np.interp(marked_s + 0.033, xdf["EEG"]["time_stamps"], recorded)
    events, _ = mne.events_from_annotations(raw, {"checkerboard": 1}, verbose="error")
    np.testing.assert_allclose(events[:, 0], expected, atol=0.6)


def test_events_name_each_code_and_stimulus(enobio):
    events = tsv(enobio.root / f"{RUN}_events.tsv", dtype={"value": str})
    described = sidecar(enobio.root / f"{RUN}_events.json")
    face = events[events.value == "313"].iloc[0]
    assert (face.trial_type, face.stimulus, face.rotation_deg) == ("face_inverted", "f1.png", 180)
    assert face.duration == 0.5
    assert set(events.value.dropna()) == set(described["value"]["Levels"])
    assert not events.trial_type.str.startswith("code_").any()
    assert described["StimulusPresentation"]["ScreenSize"] == [0.531, 0.299]
    assert any("--screen-px" in note for note in enobio.output.notes)
    tones = tsv(next(enobio.root.glob("sub-*/**/*oddball*_events.tsv")))
    assert tones[tones.value == 401].delay_ms.tolist() == [51, 51]


def test_gaze_keeps_its_own_rate_where_the_tracker_omitted_samples(enobio):
    xdf = streams(enobio.study / "sub-BT-01/ses-01/run-01.xdf")
    path = next(enobio.root.glob("sub-BT01/ses-01/eeg/*eye2_physio.tsv.gz"))
    described = sidecar(path.with_name(path.name.replace(".tsv.gz", ".json")))
    gaze = tsv(path, names=described["Columns"])
    assert described["RecordedEye"] == "right"
    assert described["SamplingFrequency"] == pytest.approx(60, abs=0.1)
    assert len(gaze) > len(xdf["Gaze"]["time_stamps"])
    right_xy = pd.DataFrame(xdf["Gaze"]["time_series"][:, 2:]).dropna()
    np.testing.assert_allclose(gaze.dropna().iloc[:, 1:], right_xy, rtol=1e-6)
    start_s = xdf["Gaze"]["time_stamps"][0] + 0.010 - xdf["EEG"]["time_stamps"][0]
    assert described["StartTime"] == pytest.approx(start_s, abs=0.002)


def found_in(root, words):
    contents = [
        gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        for path in root.rglob("*")
        if path.is_file()
    ]
    return [word for word in words if any(word.encode() in content for content in contents)]


def test_nothing_private_is_shared_unless_asked(enobio, tmp_path):
    private = ["secret", "2031-0", "2028-09", "unwell", "tantrum", "X2-1234", "/home"]
    assert found_in(enobio.root, [*private, enobio.study.parent.name]) == []
    assert any("birth_date, comment" in note for note in enobio.output.notes)
    sessions = tsv(enobio.root / "sub-BT01/sub-BT01_sessions.tsv")
    assert sessions.acq_time.tolist() == ["1920-01-01T09:30:00", "1920-03-04T10:00:00"]  # 63 days
    assert sessions.cap.tolist() == ["size 01", "size 02"]
    assert tsv(enobio.root / "participants.tsv").to_dict("records") == [
        {"participant_id": "sub-BT01", "age": 2.5, "sex": "F", "site": "A"}
    ]
    assert sidecar(enobio.root / "participants.json")["age"]["Units"] == "year"

    export_bids(enobio.study, out=tmp_path, private=True, workers=1)
    assert found_in(tmp_path, private) == private
