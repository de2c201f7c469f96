import mne
import numpy as np
import pytest

from tests.support.builders import sample_table, write
from toddlerp import UserError, inspect_recording
from toddlerp.hardware_configs.rig import Rig
from toddlerp.recordings.readers import read_recording

TABLE = sample_table(seconds=4)
PLAIN = TABLE.to_csv(index=False, lineterminator="\n")
SAVED = {
    "plain": PLAIN.encode(),
    "semicolons and decimal commas": TABLE.to_csv(index=False, sep=";", decimal=",").encode(),
    "tabs in UTF-16": TABLE.to_csv(index=False, sep="\t").encode("utf-16"),
    "a title and empty rows": f"Visit 3\n\n{PLAIN},,,\n\n".encode("utf-8-sig"),
    "spaces and capitals": PLAIN.replace(",", " , ").replace("time", "TIME").encode(),
    "zeros after a power cut": PLAIN.encode() + bytes(100),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_sample_table_reads_the_same_however_it_was_saved(tmp_path, form):
    (tmp_path / "run.csv").write_bytes(SAVED[form])
    recording = read_recording(tmp_path / "run.csv", Rig())
    assert (recording.eeg.layout.channels, recording.eeg.layout.rate_hz) == (("Oz", "Cz"), 250)
    np.testing.assert_array_equal(recording.eeg.values_uv, TABLE[["Oz", "Cz"]])
    assert [(m.sample, m.code) for m in recording.markers] == [(250, "1"), (500, "1"), (750, "1")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("timestamps,Oz\n", "no rows"),
        ("a,b\n1,2\n", "no header with a column 'timestamps'"),
        (PLAIN.replace("1000.004,", "", 1), "Line 3 has 3 cells"),
        (PLAIN.replace("1000.004", "soon", 1), "Line 3 has 'soon'"),
        ("time,Oz\n" + "".join(f"{4 * i},1\n" for i in range(99)), "times in seconds"),
    ],
    ids=range(5),
)
def test_a_bad_table_is_refused_with_its_cause(tmp_path, text, message):
    with pytest.raises(UserError, match=message):
        read_recording(write(tmp_path / "run.csv", text), Rig())


def test_a_rig_relabels_and_rescales(tmp_path):
    rig = Rig.model_validate({"eeg": {"channels": ["P7", "P8"], "unit": "mV"}})
    eeg = read_recording(write(tmp_path / "run.csv", PLAIN), rig).eeg
    np.testing.assert_allclose(eeg.values_uv[:, eeg.layout.column("p8")], TABLE.Cz * 1000)


def test_a_fif_file_keeps_its_markers_after_cropping(tmp_path):
    raw = mne.io.RawArray(np.arange(1000)[None] * 1e-6, mne.create_info(["Oz"], 100, "eeg"))
    raw.set_annotations(mne.Annotations([5.0], [0], ["7"]))
    raw.crop(2).save(tmp_path / "cropped_raw.fif")
    recording = read_recording(tmp_path / "cropped_raw.fif", Rig())
    (marker,) = recording.markers
    assert recording.eeg.values_uv[round(marker.sample), 0] == pytest.approx(500)


@pytest.mark.parametrize(
    ("name", "n_samples", "n_markers"),
    [("xdf/handSix.xdf", 10_430, 24), ("enobio/testdata.nedf", 32_538, 4)],
)
def test_real_files_have_their_documented_contents(shared_data, name, n_samples, n_markers):
    facts = inspect_recording(shared_data / name)
    assert (facts.n_samples, sum(facts.markers.values())) == (n_samples, n_markers)


def test_the_pauses_of_an_mff_file_are_gaps(shared_data):
    assert len(inspect_recording(shared_data / "egi/test_egi_multiepoch_paused.mff").gaps) == 2


def test_timestamps_that_step_backwards_are_no_gaps(shared_data):
    facts = inspect_recording(next((shared_data / "muse-faces/subject11").rglob("*.csv")))
    assert (facts.rate_hz, facts.gaps) == (256, [])


def test_a_file_without_eeg_says_what_it_has(shared_data):
    with pytest.raises(UserError, match=r"no samples from a stream of type EEG.*Markers"):
        inspect_recording(shared_data / "xdf/justMarkers.xdf")
