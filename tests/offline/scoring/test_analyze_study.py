"""`analyze` on whole studies: bad files, second runs, exclusions and MNE's files."""

import json
import shutil

import mne
import numpy as np
import pandas as pd
import pytest
from eeglabio.epochs import export_set
from scipy.io import loadmat, savemat

from tests.support.builders import ANALYSIS_TOML, sample_table, write, write_samples
from tests.support.studies import STUDY_ANALYSIS, cleaned_epochs, save_table
from toddlerp import UserError, analyze, compare


@pytest.fixture
def run(tmp_path):
    def analysed(path="study", text=ANALYSIS_TOML, out="out", workers=1):
        settings = write(tmp_path / "analysis.toml", text)
        return analyze(tmp_path / path, analysis=settings, out=tmp_path / out, workers=workers)

    return analysed


def test_a_bad_file_stops_nothing_and_a_second_run_redoes_only_what_changed(tmp_path, run):
    for seed, name in enumerate("abc"):
        write_samples(tmp_path / f"study/sub-{name}/ses-1/run.csv", seed=seed)
    write(tmp_path / "study/sub-c/ses-1/second.edf", "damaged")
    write(tmp_path / "study/sub-d/ses-1/run.xdf", "damaged")
    first = run(out="study/results")
    assert list(first.visits.analysed) == [True, True, True, False]
    assert ["second.edf" in first.failures[0], "not an XDF" in first.failures[1]] == [True, True]
    assert "not an XDF" in first.report.read_text(encoding="utf-8")
    (tmp_path / "study/sub-c/ses-1/second.edf").unlink()
    second = run(out="study/results")
    assert second.n_reused == 2
    pd.testing.assert_frame_equal(second.scores, first.scores)

    write_samples(tmp_path / "study/sub-a/ses-1/run.csv", seed=9)
    shutil.rmtree(tmp_path / "study/sub-b")
    third = run(out="study/results")
    assert third.n_reused == 1 and third.scores.value[0] != first.scores.value[0]
    assert not list((tmp_path / "study/results").rglob("sub-b*"))
    assert run(text=ANALYSIS_TOML.replace("200]", "210]"), out="study/results").n_reused == 0


def test_workers_and_the_order_of_paths_change_nothing(tmp_path, run):
    paths = [write_samples(tmp_path / f"study/sub-{i}/ses-1/run.csv", seed=i) for i in range(3)]
    run()
    analyze(paths[::-1], analysis=tmp_path / "analysis.toml", out=tmp_path / "other", workers=2)
    for name in ("scores.csv", "trials.csv", "report.html"):
        assert (tmp_path / "out" / name).read_bytes() == (tmp_path / "other" / name).read_bytes()


def test_a_visits_results_can_live_in_its_own_folder(tmp_path, run):
    write_samples(tmp_path / "study/run.csv")
    assert [run(out="study").n_reused, run(out="study").n_reused] == [0, 1]


def test_exclusions_reject_trials_with_the_labs_reason(tmp_path, run):
    for seed, name in enumerate("ab"):
        write_samples(tmp_path / f"study/{name}.csv", seed=seed)
    run()
    text = (
        "Reason;Run;Trial;Start_s;End_s;Channel\ncried;1;2\nfed;b.csv;;4,5;5,95\n"
        "loose;1;;12;;oz\nother;;;;;Cz\nlate;1;99\n"
    )
    write(tmp_path / "study/exclusions.csv", text)
    found = run()
    rejected = found.trials[~found.trials.kept].set_index(["run", "trial"]).reason.to_dict()
    assert rejected == {
        (1, 2): "excluded: cried",
        **dict.fromkeys([(1, 12), (1, 13)], "Oz excluded: loose"),
        **dict.fromkeys([(2, 4), (2, 5), (2, 6)], "excluded: fed"),
    }
    assert "Line 6 of exclusions.csv matches no trial." in found.notes
    assert run("study/b.csv").scores.n_kept[0] == 10


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("trial,reason\n2,cried\n", "names no run"),
        ("run,trail,reason\n1,2,cried\n", "Did you mean 'trial'"),
        ("run,trial,reason\n3,2,cried\n", "the runs are: 1"),
        ("run,trial,reason\n1,2,\n", "no reason"),
        ("channel,reason\nO2,loose\n", "no channel 'O2'"),
    ],
)
def test_an_unclear_exclusion_is_refused(tmp_path, run, text, message):
    for seed, name in enumerate("ab"):
        write_samples(tmp_path / f"study/{name}.csv", seed=seed)
    write(tmp_path / "study/exclusions.csv", text)
    with pytest.raises(UserError, match=message):
        run()


def test_mnes_files_hold_the_scored_data_and_can_be_analysed_again(tmp_path, run):
    table = sample_table().assign(Pz=0.0, Fz=lambda t: t.Cz)
    table.loc[1000:1010, "Fz"] += 900
    save_table(tmp_path / "study/sub-007/ses-1/run.csv", table)
    scores = run(text=ANALYSIS_TOML + '[reference]\nchannels = ["Cz"]').scores
    (evoked,) = mne.read_evokeds(tmp_path / "out/mne/sub-007_ses-1-ave.fif")
    assert (evoked.comment, evoked.nave, evoked.info["bads"]) == ("flash", 13, ["Pz"])
    assert evoked.info["lowpass"] == 40 and "Oz" in evoked.get_montage().ch_names
    assert json.loads(evoked.info["description"])["n_presented"] == {"flash": 13}
    assert evoked.copy().crop(0.1, 0.2).get_data("Oz").mean() * 1e6 == pytest.approx(
        scores.value[0]
    )
    assert np.abs(evoked.get_data("Fz")).max() < 0.5e-6  # without the trial that is bad there
    epochs = mne.read_epochs(tmp_path / "out/mne/sub-007_ses-1-epo.fif")["flash"]
    assert epochs.metadata.bad_channels[3] == "Pz Fz"
    again = run("out/mne/sub-007_ses-1-epo.fif", out="again").scores
    assert again.subject[0] == "007"
    np.testing.assert_allclose(again[["value", "sme"]], scores[["value", "sme"]], rtol=1e-5)


def test_a_folder_of_eeglab_epochs_is_a_child_a_file_and_the_event_at_zero_counts(tmp_path, run):
    (tmp_path / "study").mkdir()
    expected = []
    for seed, name in enumerate(["anna", "ben"]):
        epochs, path = cleaned_epochs(seed), tmp_path / f"study/{name}.set"
        export_set(
            str(path),
            epochs.get_data(),
            250,
            epochs.events,
            -0.2,
            0.7,
            epochs.ch_names,
            epochs.event_id,
        )
        fields = {key: value for key, value in loadmat(path).items() if key[0] != "_"}
        for epoch, code in zip(fields["epoch"].ravel(), epochs.events[:, 2], strict=True):
            epoch["eventtype"] = np.array([str(3 - code), str(code)], dtype=object)
            epoch["eventlatency"] = np.array([-150.0, 0.0], dtype=object)
        savemat(path, fields)
        own = epochs["1"].apply_baseline((-0.1, 0)).crop(0.1, 0.2)
        expected.append(own.get_data("Oz").mean() * 1e6)
    scores = run().scores.query("score == 'mean_amplitude'")
    assert (list(scores.subject), list(scores.n_kept)) == (["anna", "ben"], [12, 12])
    assert list(scores.value) == pytest.approx(expected, rel=1e-5)
    with pytest.raises(UserError, match=r"run from -200 to 700 ms.*Shorten"):
        run(text=ANALYSIS_TOML + "[epoch]\nwindow_ms = [-100, 800]")


def test_a_bids_dataset_takes_its_markers_from_its_events(tmp_path, run):
    table = sample_table()
    raw = mne.io.RawArray(table[["Oz", "Cz"]].T * 1e-6, mne.create_info(["Oz", "Cz"], 250, "eeg"))
    events = "onset\tduration\ttrial_type\tvalue\n" + "".join(
        f"{s}\tn/a\tflash\t1\n" for s in range(1, 14)
    )
    write(tmp_path / "study/dataset_description.json", "{}")
    write_samples(tmp_path / "study/sourcedata/run.csv")
    write(tmp_path / "study/sub-01/sub-01_scans.tsv", "filename\n")
    path = write(tmp_path / "study/sub-01/eeg/sub-01_task-a_events.tsv", events)
    raw.save(path.with_name("sub-01_task-a_eeg.fif"))
    found, expected = run().scores, run("study/sourcedata").scores
    assert list(found.subject) == ["01", "01"]
    np.testing.assert_allclose(found.value, expected.value, rtol=1e-5)


def test_dtw_says_which_children_are_slower_and_participants_are_copied(analysed):
    rows = analysed.scores.query(
        "score == 'dtw_direction' and condition == 'face' and session == '1'"
    )
    assert rows.value.iloc[0] < 0 < rows.value.iloc[-1]
    copied = pd.read_csv(analysed.report.with_name("participants.tsv"), sep="\t", dtype=str)
    assert list(copied.iloc[1]) == ["001", "1", "north", "30"] and len(copied) == 10


def test_contra_minus_ipsi_weighs_both_sides_equally(tmp_path, run):
    epochs = cleaned_epochs(n_trials=25).rename_channels({"Oz": "PO7", "Cz": "PO8"})
    epochs.save(tmp_path / "a-epo.fif")
    text = (
        STUDY_ANALYSIS.split("[differences]")[0]
        + """
        differences.n2pc = { left = "upright", right = "inverted" }
        [[measures]]
        name = "N2pc"
        conditions = ["n2pc"]
        channels = ["PO7", "PO8"]
        window_ms = [100, 200]""".replace("differences.", "[differences]\n")
    )
    found = run("a-epo.fif", text)
    means = epochs.apply_baseline((-0.1, 0)).crop(0.1, 0.2).get_data().mean(axis=2) * 1e6
    left, right = means[0::2] @ [-1, 1], means[1::2] @ [1, -1]
    assert found.scores.value[0] == pytest.approx((left.mean() + right.mean()) / 2, rel=1e-5)
    assert found.scores.sme[0] == pytest.approx(
        np.hypot(left.std() / 13**0.5, right.std() / 12**0.5) / 2, rel=0.07
    )
    assert len(found.trials) == 25
    with pytest.raises(UserError, match="each left and then right"):
        run("a-epo.fif", text.replace('"PO7", "PO8"', '"PO8", "PO7"'))


def test_a_comparison_gives_what_separate_analyses_do(tmp_path, run):
    for seed in range(3):
        table = sample_table(seed=seed)
        table.loc[1025:1050, "Oz"] += 100
        save_table(tmp_path / f"study/sub-{seed}/ses-1/run.csv", table)
    strict = run(text=ANALYSIS_TOML + "[artifacts]\nmax_abs_uv = 60").scores.query("unit == 'uV'")
    base = run().scores.query("unit == 'uV'")
    options = {"max_abs_uv": [60], "reference": ["average"], "band_hz": [(1, 10)], "workers": 1}
    found = compare(
        tmp_path / "study", analysis=tmp_path / "analysis.toml", out=tmp_path / "c", **options
    )
    rows = found.comparison.query("unit == 'uV'").set_index("variant")
    assert rows.mean_kept["threshold 60 uV"] == 12 and rows.mean_kept["baseline"] == 13
    assert rows.rms_sme["threshold 60 uV"] == pytest.approx(np.sqrt((strict.sme**2).mean()))
    assert rows["shift"]["threshold 60 uV"] == pytest.approx((strict.value - base.value).mean())
    assert rows["mean"]["reference average"] == pytest.approx(base.value.mean() / 2, rel=0.05)
    assert rows["shift"]["band 1-10 Hz"] < 0


def test_a_participants_table_that_somebody_typed_into_is_never_replaced(tmp_path, run):
    for name in ("study", "other"):
        write_samples(tmp_path / name / "sub-a/ses-1/run.csv")
        write(tmp_path / name / "participants.tsv", f"subject\tsite\na\t{name}\n")
    with pytest.raises(UserError, match="would replace it"):
        run(out="other")
    assert sorted(path.name for path in (tmp_path / "other").iterdir()) == [
        "participants.tsv",
        "sub-a",
    ]

    run()
    write(tmp_path / "study/participants.tsv", "subject\tsite\na\tLima\n")
    run()
    copy = tmp_path / "out/participants.tsv"
    assert "Lima" in copy.read_text("utf-8")
    write(copy, edited := "subject\tgroup\na\tpreterm\n")
    with pytest.raises(UserError, match="would replace it"):
        run()
    assert copy.read_text("utf-8") == edited

    manifest = json.loads((tmp_path / "out/analysis.json").read_text("utf-8"))
    del manifest["participants_sha256"]
    write(tmp_path / "out/analysis.json", json.dumps(manifest))
    run()
    assert "Lima" in copy.read_text("utf-8")
    with pytest.raises(UserError, match="Name the study's folder"):
        run(path="out", out="again")
