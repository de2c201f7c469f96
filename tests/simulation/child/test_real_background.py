"""Real recordings under the simulated child."""

import mne
import numpy as np
import pandas as pd
import pytest

from tests.support.builders import write
from toddlerp import UserError, analyze, simulate
from toddlerp.hardware_configs.rig import Rig, load_rig
from toddlerp.recordings.readers import read_recording
from toddlerp.simulation.child.cap import Cap
from toddlerp.simulation.child.real_background import RealBackground, RealEeg

SHORT = "[fasterp]\nblocks = 2\nface_repeats = 2\nanimals_per_orientation = 4\ncheckerboards = 8"


def tones(path, names, rate_hz=200, seconds=10):
    """Channel n is a sine of n + 3 Hz and 20 µV, on a large offset."""
    times_s = np.arange(seconds * rate_hz) / rate_hz
    volts = 20e-6 * np.sin(2 * np.pi * np.outer(np.arange(len(names)) + 3, times_s)) + 0.01
    raw = mne.io.RawArray(volts, mne.create_info(names, rate_hz, "eeg"), verbose="error")
    raw.save(path, fmt="double", verbose="error")
    return path


def played(path, rig, seconds):
    cap = Cap.of_rig(rig)
    background = RealBackground(RealEeg.read(path, cap), np.random.default_rng(0))
    return background.at(np.zeros(round(seconds * cap.layout.rate_hz))), " ".join(background.notes)


@pytest.mark.parametrize("rate_hz", [128, 200, 1024])
def test_sites_are_matched_by_old_names_or_by_place_and_keep_their_size(tmp_path, rate_hz):
    names = ["T6", "EEG T5-Ref", "C4", "C3", "O2", "CZ", "FZ", "Fp1", "ECG"]
    values_uv, notes = played(tones(tmp_path / "a_raw.fif", names, rate_hz), Rig(), seconds=10)
    spectra_uv = np.abs(np.fft.rfft(values_uv, axis=0))[1:] / len(values_uv) * 2
    assert ((spectra_uv.argmax(axis=0) + 1) / 10).tolist() == [10, 9, 8, 7, 6, 5, 4, 3]
    np.testing.assert_allclose(spectra_uv.max(axis=0), 20, rtol=0.01)
    assert notes.endswith("stood in: Fp1 for Fpz, O2 for Oz.")


def test_a_short_file_is_repeated_without_a_step_and_that_is_said(tmp_path):
    values_uv, notes = played(tones(tmp_path / "a_raw.fif", ["Oz"]), Rig(), seconds=25)
    assert "lasts only 10 s, and was repeated" in notes and "too few sites" in notes
    assert np.abs(np.diff(values_uv, axis=0)).max() < 1.5


def test_no_two_channels_of_a_dense_net_are_the_same(infant):
    values_uv, _ = played(infant, load_rig("khula"), seconds=5)
    assert np.triu(np.corrcoef(values_uv[:, :128].T), 1).max() < 0.995


def test_a_recording_with_no_signal_is_refused_before_anything_is_written(tmp_path):
    files = [tones(tmp_path / f"{name}_raw.fif", [name]) for name in ("Oz", "ECG")]
    with pytest.raises(UserError, match=r"ECG_raw.fif: A background needs"):
        simulate(tmp_path / "study", subjects=2, background=files)
    assert not (tmp_path / "study").exists()


def test_each_child_has_a_file_and_the_known_response_is_found(commands, tmp_path, shared_data):
    files = sorted(shared_data.glob("children/dev/*.edf"))[:2]
    options = ["--protocol", write(tmp_path / "p.toml", SHORT), "--subjects", 3, "--attentive"]
    printed = commands.inside("simulate", "--background", *files, *options, "--out", "s").finish()
    assert all(file.name in printed for file in files) and "share their noise" in printed
    output = analyze(tmp_path / "s", out=tmp_path / "out", workers=1)
    assert sum("O1 for Oz" in note for note in output.notes) == 3
    truth = pd.read_csv(tmp_path / "s/truth.csv", dtype={"subject": str})
    both = output.scores.merge(truth, on=["subject", "measure", "condition", "score"])
    means = both[both.score == "mean_amplitude"]
    assert 0.5 < ((means.value_x - means.value_y) / means.sme).std() < 1.6

    # Before the first stimulus, the recording is the infant's own EEG and nothing else.
    ours = read_recording(tmp_path / "s/sub-002/ses-01/run-01.xdf", Rig()).eeg
    theirs = mne.io.read_raw(files[1], preload=True, verbose="error").resample(500, verbose="error")
    real, start = theirs.get_data("T5")[0] * 1e6, ours.values_uv[:1500, 6].astype(float)
    energies = np.convolve(np.diff(real) ** 2, np.ones(1499), "valid")
    at = (2 * np.correlate(np.diff(real), np.diff(start)) - energies).argmax()
    assert np.std(real[at : at + 1500] - start) < 0.1 * start.std()
