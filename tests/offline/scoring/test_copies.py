"""A folder's recording counts once, and its other files cost nothing."""

from dataclasses import replace
from itertools import combinations

import edfio
import mne
import numpy as np
import pytest

from tests.support import formats
from tests.support.builders import write
from tests.support.formats import assert_right, scored, session
from toddlerp import UserError, export_bids
from toddlerp.hardware_configs.rig import Rig
from toddlerp.recordings.readers import read_recording
from toddlerp.recordings.same_eeg import Trace, compare, overlap

DATA = session()


def save(raw, folder, **options):
    raw.save(folder / "copy_raw.fif", verbose="error", **options)


def epochs_of(raw):
    events, names = mne.events_from_annotations(raw, verbose="error")
    return mne.Epochs(raw, events, names, -0.2, 0.7, preload=True, verbose="error")


COPIES = {
    "in another format": lambda folder: formats.write_set(folder / "0.set", DATA),
    "as a table": lambda folder: formats.write_csv(folder / "z.csv", DATA),
    "cropped": lambda folder: save(formats.raw_of(DATA).crop(2.013, 11), folder),
    "filtered": lambda folder: save(formats.raw_of(DATA).filter(0.5, 30, verbose="error"), folder),
    "resampled": lambda folder: save(formats.raw_of(DATA).resample(128, verbose="error"), folder),
    "with another reference": lambda folder: save(
        formats.raw_of(DATA).set_eeg_reference(verbose="error"), folder
    ),
    "as epochs": lambda folder: epochs_of(formats.raw_of(DATA)).save(folder / "z-epo.fif"),
}


@pytest.mark.parametrize("copy", COPIES)
def test_a_copy_is_left_out_with_a_note(tmp_path, copy):
    formats.write_vhdr(tmp_path / "a.vhdr", DATA)
    COPIES[copy](tmp_path)
    found, scores = scored(tmp_path)
    assert_right(scores)
    assert sum("same EEG" in note for note in found.notes) == 1 and not found.unread


@pytest.mark.parametrize(("noise_uv", "hum_uv"), [(3, 0), (0.3, 0), (1, 100)])
def test_two_runs_of_one_schedule_both_count(tmp_path, noise_uv, hum_uv):
    for seed in (1, 2):
        data = session(seed, noise_uv=noise_uv)
        hum = hum_uv * np.sin(np.arange(2800) * np.pi / 2)[:, None] * [1, 0.5, 0.2, 0.8]
        formats.write_edf(tmp_path / f"{seed}.edf", replace(data, values_uv=data.values_uv + hum))
    assert_right(scored(tmp_path)[1], 12, 12)


@pytest.mark.parametrize(("gain", "noise_uv"), [(1, 2), (1.5, 0)])
def test_a_file_that_is_only_like_another_counts_with_a_note(tmp_path, gain, noise_uv):
    noise = np.random.default_rng(5).normal(0, noise_uv, DATA.values_uv.shape)
    formats.write_edf(tmp_path / "a.edf", DATA)
    formats.write_edf(tmp_path / "b.edf", replace(DATA, values_uv=gain * DATA.values_uv + noise))
    found, scores = scored(tmp_path)
    assert scores["big"]["n_kept"] == 12 and "b.edf is much like a.edf" in " ".join(found.notes)


def test_real_runs_are_told_apart_and_known_again(shared_data):
    paths = sorted((shared_data / "muse-faces/subject1").rglob("*.csv"))[:3]
    runs = [read_recording(path, Rig()).eeg for path in paths]
    traces = [Trace.of(eeg.values_uv, eeg.layout) for eeg in runs]
    assert {compare(*pair) for pair in combinations(traces, 2)} == {(None, False)}
    rounded = Trace.of(runs[0].values_uv[777:9000].round(), runs[0].layout)
    assert overlap(traces[0], rounded).share == 1


def test_the_parts_of_a_split_file_count_once(tmp_path):
    data = session(labels=[*(f"X{n}" for n in range(119)), "Oz"])
    save(formats.raw_of(data), tmp_path, split_size="1.5MB")
    assert len(list(tmp_path.iterdir())) > 2
    assert_right(scored(tmp_path)[1])


def test_files_that_overlap_give_each_trial_once(tmp_path):
    raw = formats.raw_of(session(seconds=26))
    raw.copy().crop(0, 16).save(tmp_path / "a_raw.fif", verbose="error")
    raw.copy().crop(11, None).save(tmp_path / "b_raw.fif", verbose="error")
    assert_right(scored(tmp_path)[1], 12, 12)


def test_the_copy_with_the_labs_marks_is_used_and_exported(tmp_path):
    formats.write_edf(tmp_path / "child/a.edf", DATA)
    formats.write_fif(tmp_path / "child/b_raw.fif", replace(DATA, bad=[(260, 5)]))
    write(tmp_path / "child/exclusions.csv", "trial,reason\n2,sneezed\n")
    assert_right(scored(tmp_path / "child")[1], 5, 5)
    write(tmp_path / "child/exclusions.csv", "run,trial,reason\na.edf,2,sneezed\n")
    assert_right(scored(tmp_path / "child")[1], 5, 5)
    export_bids(
        tmp_path / "child", out=tmp_path / "bids", analysis=formats.write_analysis(tmp_path)
    )
    assert_right(scored(tmp_path / "bids")[1], 5, 5)


def test_exclusions_for_a_copy_that_starts_elsewhere_are_refused(tmp_path):
    formats.write_edf(tmp_path / "a.edf", DATA)
    COPIES["cropped"](tmp_path)
    write(tmp_path / "exclusions.csv", "run,trial,reason\ncopy_raw.fif,2,sneezed\n")
    with pytest.raises(UserError, match=r"Line 2 .*copy_raw\.fif.*a\.edf"):
        scored(tmp_path)


def test_files_without_eeg_cost_nothing(tmp_path):
    formats.write_fif(tmp_path / "child/m_raw.fif", DATA)
    notes = edfio.Edf([], annotations=[edfio.EdfAnnotation(1, None, "cried")])
    notes.write(tmp_path / "child/a.edf")
    formats.raw_of(DATA, "misc").save(tmp_path / "child/b_raw.fif", verbose="error")
    mne.write_events(tmp_path / "child/m-eve.fif", np.array([[1, 0, 1]]), verbose="error")
    gaze = "".join(f"{row / 60},0.5,0.4\n" for row in range(900))
    write(tmp_path / "child/gaze.csv", f"time,left_x,left_y\n{gaze}")
    write(tmp_path / "child/log.csv", "time,picture\n1.5,cat\n3,dog\n")
    write(tmp_path / "child/ratings.tsv", "mood\tnote\n3\tfine\n")
    write(tmp_path / "child/exclusions.csv", "trial,reason\n2,sneezed\n")
    write(tmp_path / "appointments.csv", "child,day\nA,Monday\n")
    found, scores = scored(tmp_path)
    assert_right(scores, n_small=5)
    assert sum("holds no EEG" in note for note in found.notes) == 6 and not found.unread


def test_other_instruments_files_and_untidy_logs_cost_nothing(tmp_path):
    formats.write_fif(tmp_path / "m_raw.fif", DATA)
    formats.write_edf(tmp_path / "heart.edf", session(3, labels=["ECG II", "Resp"]))
    formats.raw_of(session(3, labels=["Chest"]), "ecg").save(tmp_path / "a_raw.fif")
    formats.write_vhdr(tmp_path / "aborted.vhdr", DATA).with_suffix(".eeg").write_bytes(b"")
    (tmp_path / "eye.edf").write_bytes(b"SR_RESEARCH_1000FILE\n" + bytes(range(256)) * 9)
    write(tmp_path / "trials_run.csv", "time,rt\n" + "".join(f"{s},0.4\n" for s in range(400)))
    write(tmp_path / "diary.csv", "time,note\n10:00,cried, then slept\n10:05,calm\n")
    found, scores = scored(tmp_path)
    assert_right(scores)
    assert sum("holds no EEG" in note for note in found.notes) == 6 and not found.unread


def test_a_damaged_table_of_eeg_is_no_log(tmp_path):
    formats.write_fif(tmp_path / "m_raw.fif", DATA)
    path = formats.write_csv(tmp_path / "b.csv", session(2))
    write(path, path.read_text("utf-8").replace("\n2.000000,", "\n2.000000,1,"))
    (message,) = scored(tmp_path)[0].unread
    assert "Line 402" in message


def test_another_labs_run_01_hides_no_other_run(tmp_path):
    formats.write_xdf(tmp_path / "run-01.xdf", DATA)
    formats.write_edf(tmp_path / "run-02.edf", session(2))
    assert_right(scored(tmp_path)[1], 12, 12)
