import json
import re

import mne
import numpy as np
import pytest
from scipy import stats

from tests.offline.cluster.studies import EIGHT, child, save, spectra, study
from toddlerp.errors import UserError


def write(path, averages):
    path.parent.mkdir(parents=True, exist_ok=True)
    mne.write_evokeds(path, averages, verbose="error")


@pytest.mark.parametrize(
    "name",
    [
        "sub-{n}_ses-{s}_task-faces_ave.fif",
        "kid{n}_ses-{s}-ave.fif.gz",
        "sub-{n}/ses-{s}/eeg/erp-ave.fif",
    ],
)
def test_another_programs_names_tell_children_from_visits(tmp_path, findings_of, name):
    for n in range(3):
        for session in (1, 2):
            write(tmp_path / name.format(n=n, s=session), child(10 * n + session))
    (tmp_path / "._kid0-ave.fif").write_bytes(b"what macOS leaves on a memory stick")
    findings = findings_of()
    assert (len(findings.visits), len(findings.sample.a)) == (6, 3)
    assert any("do not say how many trials" in note for note in findings.notes)


def test_conditions_may_be_in_separate_files_with_different_epochs(tmp_path, findings_of):
    for n in range(3):
        save(tmp_path, str(n), child(n)[:1])
        save(tmp_path, str(n), child(n, end_ms=300)[1:], suffix="_part-short")
    assert findings_of().sample.a.shape == (3, 8, 41)


def test_epochs_are_averaged_and_their_rejections_counted(tmp_path, findings_of):
    trials = np.random.default_rng(0).normal(size=(4, 12, 9, 20)) * 1e-6
    info = mne.create_info([*EIGHT, "VEOG"], 100, ["eeg"] * 8 + ["eog"])
    events = np.column_stack([np.arange(12) * 100, np.zeros(12, int), np.arange(12) % 3])
    names = {"face/upright": 0, "face/inverted": 1, "house": 2}
    for n, data in enumerate(trials):
        epochs = mne.EpochsArray(data, info, events, event_id=names, verbose="error")
        epochs.drop(range(9 * (n == 3)), verbose="error")
        epochs.save(tmp_path / f"kid{n}-epo.fif", verbose="error")
    findings = findings_of()
    faces_uv = trials[:3, events[:, 2] < 2, :8].mean(axis=1) * 1e6
    np.testing.assert_allclose(findings.sample.a, faces_uv, atol=1e-5)
    assert "Left out kid3: 9 of its 12 trials were rejected, which is over 70%." in findings.notes


def test_epochs_beside_their_averages_are_not_read(tmp_path, findings_of):
    (study(tmp_path, 3) / "mne" / "sub-01_ses-1-epo.fif").write_bytes(b"never opened")
    assert len(findings_of().visits) == 3


def test_rest_is_tested_over_frequency_in_decibels(tmp_path, findings_of):
    db = spectra(study(tmp_path, 3))
    findings = findings_of(("people", "toys"), band_hz=(1, 15))
    expected = stats.ttest_rel(db[:, 0], db[:, 1]).statistic[:, 1:30]
    np.testing.assert_allclose(findings.outcome.t, expected, rtol=1e-9)
    top = findings.cluster_rows()[0]
    assert top["p"] < 0.05 and {"Fz", "Cz"} <= set(top["channels"].split())
    assert top["start_hz"] <= 4 <= top["max_hz"] <= 6 <= top["end_hz"] and top["start_ms"] is None
    with pytest.raises(UserError, match="'face' is an ERP and 'toys' is a spectrum"):
        findings_of(("face", "toys"))
    with pytest.raises(UserError, match="face, house, people, toys"):
        findings_of(("peple", "tys"))


def test_spectra_survive_a_spreadsheet_and_a_blank_marks_a_bad_channel(tmp_path, findings_of):
    spectra(tmp_path, 6)
    path = tmp_path / "spectra.csv"
    text = re.sub(r"(03,1,toys,Oz,[^,]+),[^,]+", r"\1,", path.read_text(encoding="utf-8"))
    path.write_text(text, encoding="utf-8")
    as_written = findings_of(("people", "toys"))
    assert "Left out 03 (session 1): it lacks Oz (bad)" in as_written.notes[0]
    path.write_text(text.replace(",", ";").replace(".", ","), encoding="utf-16")
    saved_again = findings_of(("people", "toys"), path=path)
    np.testing.assert_allclose(saved_again.sample.a, as_written.sample.a, rtol=1e-12)
    path.write_text(text.replace("toys,Cz,4.5,", "toys,Cz,four,", 1), encoding="utf-8")
    with pytest.raises(UserError, match=r"Line \d+ has 'four'"):
        findings_of(("people", "toys"))


def test_a_cut_file_is_named(tmp_path, findings_of):
    path = save(study(tmp_path, 3), "cut", child(0))
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(UserError, match=r"cannot read .*sub-cut"):
        findings_of()


def test_a_condition_given_twice_is_refused(tmp_path, findings_of):
    save(study(tmp_path, 3), "01", child(0), suffix="_again")
    with pytest.raises(UserError, match="'face' twice"):
        findings_of()


def test_a_newer_format_is_refused(tmp_path, findings_of):
    averages = child(0)
    averages[0].info["description"] = json.dumps({"format_version": 2, "subject": "a"})
    write(tmp_path / "a-ave.fif", averages[:1])
    with pytest.raises(UserError, match="newer toddlerp"):
        findings_of()


def test_a_folder_with_nothing_to_read_is_explained(findings_of):
    with pytest.raises(UserError, match="toddlerp analyze"):
        findings_of()
