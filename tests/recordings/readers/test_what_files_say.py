"""Breaks, marks, types and units reach the scores, and what is not used is named."""

import json
import re
from dataclasses import replace

import edfio
import mne
import numpy as np
import pandas as pd
import pytest

from tests.support import formats
from tests.support.builders import write
from tests.support.formats import analysis_of, assert_right, scored, session, structs
from toddlerp import UserError, inspect_recording
from toddlerp.hardware_configs.rig import Rig
from toddlerp.recordings.readers import read_recording

DATA = session()
CUT = replace(DATA, joins=[300])  # in the first trial, which is a big one


def reasons(found):
    return {trial.number: trial.reason for trial in found.trials if trial.reason}


@pytest.mark.parametrize(("kind", "signal"), [("edf", "EdfSignal"), ("bdf", "BdfSignal")])
def test_another_librarys_edf_reads_as_that_library_reads_it(tmp_path, kind, signal):
    make = getattr(edfio, signal)
    signals = [
        make(DATA.values_uv[:, 3] / 1000, 200, label="Oz", physical_dimension="mV"),
        make(DATA.values_uv[:, 0] + 900, 200, label="Fz", physical_dimension="uV"),
        make(np.arange(14.0), 1, label="Temp rectal", physical_dimension="degC"),
        make(DATA.line().astype(float), 200, label="Trigger"),
    ]
    notes = [edfio.EdfAnnotation(2.5, None, "Gähnen"), edfio.EdfAnnotation(9.3, 0.1, "bad blink")]
    file = getattr(edfio, kind.title())(signals, annotations=notes, data_record_duration=2)
    file.write(path := tmp_path / f"a.{kind}")
    recording = read_recording(path, Rig())
    theirs = getattr(edfio, f"read_{kind}")(path).signals
    ours_uv = recording.eeg.values_uv
    np.testing.assert_allclose(ours_uv[:, :2].T, [theirs[0].data * 1000, theirs[1].data], atol=1e-6)
    assert recording.eeg.layout.scalp == [0, 1] and recording.markers[2].code == "Gähnen"
    assert_right(scored(path)[1], n_big=5)


@pytest.mark.parametrize("boundary", ["boundary", "Boundary", -99, "-99", "-99.0"])
def test_an_eeglab_boundary_cuts_in_any_spelling(tmp_path, boundary):
    found, scores = scored(formats.write_set(tmp_path / "a.set", CUT, boundary))
    assert reasons(found) == {1: "gap in the EEG"}
    assert_right(scores, n_big=5)


def test_a_pause_that_mne_filled_with_zeros_is_a_gap(tmp_path):
    raw = formats.raw_of(DATA)
    raw.annotations.append(1.5, 0.25, "BAD_ACQ_SKIP")
    raw.save(path := tmp_path / "a_raw.fif", verbose="error")
    assert reasons(scored(path)[0]) == {1: "gap in the EEG"}
    assert inspect_recording(path).n_samples == 14 * 200 - 50


def test_a_marker_within_an_edfs_pause_gives_no_trial(tmp_path):
    content = formats.write_edf(
        path := tmp_path / "a.edf", replace(DATA, joins=[1000])
    ).read_bytes()
    path.write_bytes(content.replace(b"+8.250000", b"+6.500000"))
    assert reasons(scored(path)[0]) == {5: "gap in the EEG"}


def test_biosemis_lost_reference_is_a_bad_span(tmp_path):
    status = DATA.line() | 1 << 20
    status[470:480] &= ~(1 << 20)
    found, _ = scored(formats.write_edf(tmp_path / "a.bdf", DATA, status=status))
    assert reasons(found) == {2: "marked bad in the file: BAD CMS out of range"}


def test_bad_channels_and_marks_on_one_channel_apply_to_it_alone(tmp_path):
    raw = formats.raw_of(DATA)
    raw.info["bads"] = ["Fz"]
    raw.annotations.append([1.3, 2.3], 0.1, "BAD_pop", ch_names=[["Oz"], ["Pz"]])
    raw.save(path := tmp_path / "a_raw.fif", verbose="error")
    assert_right(scored(path)[1], n_big=5)
    assert scored(path, analysis_of(channels=["Fz"]))[1]["big"]["n_kept"] == 0


@pytest.mark.parametrize("word", ["badger", "bad"])
def test_a_stimulus_whose_name_begins_with_bad_is_a_marker(tmp_path, word):
    data = DATA.renamed(lambda _, code: {5: word, 6: "good"}[code])
    path = formats.write_fif(tmp_path / "a_raw.fif", data)
    found, scores = scored(path, analysis_of({"big": [word], "small": ["good"]}))
    assert_right(scores)
    assert not found.notes


def test_mnes_epochs_keep_their_annotations_and_metadata(tmp_path):
    raw = formats.raw_of(replace(DATA, bad=[(460, 5)]))
    events = np.array([(at, 0, 1) for at, _ in DATA.markers])
    options = {"metadata": pd.DataFrame({"size": [code for _, code in DATA.markers]})}
    epochs = mne.Epochs(raw, events, {"pict": 1}, -0.2, 0.7, reject_by_annotation=False, **options)
    epochs.save(tmp_path / "a-epo.fif", verbose="error")
    assert_right(
        scored(tmp_path, analysis_of({"big": ["size=5"], "small": ["pict/size=6"]}))[1], 6, 5
    )


@pytest.mark.parametrize("name", ["b.edf", "b.set", "b.vhdr"])
def test_mnes_own_exports_keep_their_cuts_and_marks(tmp_path, name):
    formats.raw_of(replace(CUT, bad=[(460, 5)])).export(tmp_path / name, verbose="error")
    assert_right(scored(tmp_path / name)[1], 5, 5)


def test_types_keep_channels_out_of_an_average_reference(tmp_path):
    values_uv = np.column_stack([DATA.values_uv[:, 3] * 5, DATA.values_uv])
    data = replace(DATA, labels=["Nose", *DATA.labels], values_uv=values_uv)
    places = [{"labels": name, "type": "HEOG" if name == "Nose" else "EEG"} for name in data.labels]
    formats.write_set(tmp_path / "set/a.set", data, chanlocs=structs(places))
    formats.write_edf(tmp_path / "edf/a.edf", replace(data, labels=["Resp nose", *DATA.labels]))
    formats.write_bids(tmp_path / "bids", data)
    write(tmp_path / "bids/sub-1/eeg/sub-1_task-a_channels.tsv", "name\ttype\nNose\tMISC\n")
    formats.write_fif(tmp_path / "plain/a_raw.fif", DATA)
    averaged = analysis_of(reference={"channels": "average"})
    values = [scored(folder, averaged)[1]["big"]["value"] for folder in sorted(tmp_path.iterdir())]
    np.testing.assert_allclose(values, values[2], atol=1e-4)


@pytest.mark.parametrize(
    ("unit", "per_uv"), [("", 1), ("", 1e-3), ("", 1e-6), ("mV", 1e-3), ("µV", 1), ("nV", 1e3)]
)
def test_an_edf_is_in_microvolts_whatever_its_unit(tmp_path, unit, per_uv):
    found, scores = scored(formats.write_edf(tmp_path / "a.edf", DATA, unit, per_uv))
    assert_right(scores)
    assert any("no unit" in note for note in found.notes) == (not unit)


def test_a_table_in_volts_or_with_units_in_its_header_is_in_microvolts(tmp_path):
    volts = replace(DATA, values_uv=DATA.values_uv * 1e-6)
    assert_right(scored(formats.write_csv(tmp_path / "a.csv", volts))[1])
    headed = replace(
        DATA, values_uv=DATA.values_uv * 1e3, labels=[f"{n} (nV)" for n in DATA.labels]
    )
    assert_right(scored(formats.write_csv(tmp_path / "b.csv", headed))[1])


@pytest.mark.parametrize(
    ("name", "writer", "factor"),
    [
        ("a_raw.fif", formats.write_fif, 1e6),
        ("a.set", formats.write_set, 1e-6),
        ("a.vhdr", formats.write_vhdr, 1e-3),
        ("a.xdf", formats.write_xdf, 1e-3),
        ("a.csv", formats.write_csv, 1e3),
        ("a.edf", lambda path, _: formats.write_edf(path, DATA, "V"), 1),
        ("b.edf", lambda path, _: formats.write_edf(path, DATA, "", 1e3), 1),
    ],
)
def test_the_unit_that_a_doubt_suggests_mends_the_file(tmp_path, name, writer, factor):
    path = writer(tmp_path / name, replace(DATA, values_uv=DATA.values_uv * factor))
    (unit,) = re.findall(r'perhaps "(\w+)"', " ".join(inspect_recording(path).notes))
    assert_right(scored(path, unit=unit)[1])


def test_a_rigs_unit_for_its_stream_does_not_spoil_a_sound_file(tmp_path):
    assert_right(scored(formats.write_fif(tmp_path / "a_raw.fif", DATA), unit="nV")[1])


def test_a_streams_counts_are_scaled(tmp_path):
    assert_right(scored(formats.write_xdf(tmp_path / "a.xdf", DATA, factor=0.03125))[1])


@pytest.mark.parametrize("width", [2, 4])
@pytest.mark.parametrize("counted", [True, False])
def test_neuroscans_samples_have_their_true_width(tmp_path, width, counted):
    path = formats.write_cnt(tmp_path / "a.cnt", DATA, width, counted)
    np.testing.assert_allclose(read_recording(path, Rig()).eeg.values_uv, DATA.values_uv, atol=1e-4)
    assert_right(scored(path)[1])


def test_epochs_that_eeglab_or_erplab_marked_are_rejected(tmp_path):
    reject = {"rejthresh": np.arange(12) == 1, "rejthreshE": np.ones((4, 12)), "rejmanual": []}
    path = formats.write_epochs_set(tmp_path / "a.set", DATA, {0: 4, 2: 256}, reject=reject)
    found, scores = scored(path)
    assert sorted(reasons(found)) == [1, 2]
    assert_right(scores, 5, 5)


def test_what_is_not_used_is_named(tmp_path):
    raw = formats.raw_of(DATA, ["gsr", "eeg", "eeg", "eeg"])
    raw.set_eeg_reference(projection=True, verbose="error")
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    formats.write_set(tmp_path / "a.set", DATA, icaweights=np.eye(4))

    def pulse(writer):
        formats.xdf_stream(writer, "Pulse", "PPG", [{}], 1, np.ones((3, 1)), np.arange(3.0))

    formats.write_xdf(tmp_path / "a.xdf", DATA, more=pulse)
    notes = {path.suffix: " ".join(inspect_recording(path).notes) for path in tmp_path.iterdir()}
    assert "Fz" in notes[".fif"] and "projectors" in notes[".fif"]
    assert "ICA" in notes[".set"] and "'Pulse'" in notes[".xdf"]


def test_an_edf_that_was_cut_off_gives_its_whole_records(tmp_path):
    content = formats.write_edf(path := tmp_path / "a.edf", DATA).read_bytes()
    path.write_bytes(content[:-2500])
    found, scores = scored(path)
    assert "counts 14 records, but it holds 12" in found.notes[0]
    assert_right(scores, n_small=5)


def test_the_real_mff_names_its_net_and_its_corrected_delay(shared_data):
    path = shared_data / "egi/test_egi_multiepoch_paused.mff"
    recording = read_recording(path, Rig())
    layout = recording.eeg.layout
    assert layout.channels[layout.column("O2")] == "E150" and not recording.notes
    parts_s = [1.304, 8.660 - 1.772, 18.096 - 12.296]  # by its epochs.xml
    assert len(recording.eeg.times_s) == round(250 * sum(parts_s))
    rig = {"eeg": {"device": "egi", "rate_hz": 250}, "egi": {"filter_delay": "in_stream"}}
    assert "takes it out again" in read_recording(path, Rig.model_validate(rig)).notes[0]


def test_a_datasets_sidecars_apply(tmp_path):
    eeg = formats.write_bids(tmp_path, replace(DATA, bad=[(460, 5)])) / "sub-1/eeg"
    write(eeg / "sub-1_task-a_eeg.json", json.dumps({"EEGReference": "FCz"}))
    write(eeg / "sub-1_task-a_channels.tsv", "name\tstatus\nPz\tBad\nOz\tn/a\n")
    facts = inspect_recording(eeg / "sub-1_task-a_eeg.vhdr")
    assert (facts.reference, facts.bad_channels, len(facts.bad_spans)) == ("FCz", ["Pz"], 1)
    assert_right(scored(tmp_path)[1], n_small=5)
    write(eeg / "sub-1_task-a_channels.tsv", "name\tstatus\nOz\tnoisy\n")
    with pytest.raises(UserError, match=r"channels.tsv: Line 2 has the status 'noisy'"):
        scored(tmp_path)


def test_an_edfs_pause_counts_though_it_calls_itself_continuous(tmp_path):
    path = formats.write_edf(tmp_path / "a.edf", replace(DATA, joins=[1000]))
    path.write_bytes(path.read_bytes().replace(b"EDF+D", b"EDF+C"))
    assert_right(scored(path)[1])


@pytest.mark.parametrize(("name", "n_big"), [("Artefact: moved", 5), ("rejected", 6)])
def test_a_span_of_another_name_is_applied_or_named(tmp_path, name, n_big):
    raw = formats.raw_of(DATA)
    raw.annotations.append(1.3, 0.2, name)
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    found, scores = scored(tmp_path)
    assert_right(scores, n_big)
    assert any("reject no trial" in note for note in found.notes) == (n_big == 6)


def test_erplabs_marks_apply_in_a_continuous_file(tmp_path):
    def marks(event):
        return {"enable": -1.0 if event == 0 else 1.0, "flag": {1: 2.0, 2: 256.0}.get(event, 0.0)}

    assert_right(scored(formats.write_set(tmp_path / "a.set", DATA, extra=marks))[1], 5, 5)


@pytest.mark.parametrize(
    ("unit", "per_uv"), [("micro volts", 1), ("[mV]", 1e-3), ("unknown", 1e-3), ("", 1e-6)]
)
def test_a_stream_is_in_microvolts_whatever_its_unit(tmp_path, unit, per_uv):
    def eeg(writer):
        channels = [{"label": label, "unit": unit} for label in DATA.labels]
        stamps_s = 100 + np.arange(2800) / 200
        formats.xdf_stream(writer, "own", "ExG", channels, 200, DATA.values_uv * per_uv, stamps_s)

    path = formats.write_xdf(tmp_path / "a.xdf", replace(DATA, labels=list("abcd")), more=eeg)
    assert_right(scored(path, stream="own")[1])
