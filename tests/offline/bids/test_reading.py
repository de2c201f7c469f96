import gzip
import json
import shutil
from pathlib import Path

import mne
import mne_bids
import numpy as np
import pytest

from tests.offline.bids.studies import assert_same_results, tsv
from tests.support.builders import ANALYSIS_TOML, bump_uv, write
from toddlerp import UserError, analyze, export_bids

ONSETS_S = np.arange(2, 8)


def add_task(root, task, height_uv):
    """Another lab's run, as MNE-BIDS writes it. Cz is bad, and 'Lid' is an eye channel."""
    times_s = np.arange(2500) / 250
    values_uv = np.random.default_rng(0).normal(0, 0.5, (4, len(times_s)))
    bumps_uv = sum(bump_uv(times_s - onset_s, height_uv=height_uv) for onset_s in ONSETS_S)
    values_uv += np.outer([1, 0, 3, 3], bumps_uv)
    info = mne.create_info(["Oz", "Fz", "Cz", "Lid"], 250, ["eeg", "eeg", "eeg", "eog"])
    info["bads"], info["line_freq"] = ["Cz"], 60
    raw = mne.io.RawArray(values_uv * 1e-6, info, verbose="error")
    raw.set_annotations(mne.Annotations(ONSETS_S, 0, "flash"))
    where = mne_bids.BIDSPath("x", task=task, root=root, datatype="eeg")
    options = {"allow_preload": True, "format": "BrainVision", "verbose": "error"}
    return mne_bids.write_raw_bids(raw, where, event_id={"flash": 7}, **options).fpath


def scored(root, settings="", **options):
    text = ANALYSIS_TOML.replace("[1]", '["flash"]').replace("mains_hz = 50", settings)
    analysis = write(root.with_name("analysis.toml"), text)
    return analyze(root, analysis=analysis, out=root.with_name("out"), workers=1, **options)


def test_another_labs_tasks_are_kept_apart_and_its_sidecars_are_used(tmp_path):
    root = tmp_path / "theirs"
    add_task(root, "dim", 10)
    path = add_task(root, "bright", 40)
    events = path.with_name(path.name.replace("eeg.vhdr", "events.tsv"))
    events.rename(root / "task-bright_events.tsv")  # inherited
    write(root / "sub-x/beh/sub-x_task-dim_responses.tsv", "rt\n1\n")
    with pytest.raises(UserError, match=r"tasks bright, dim.*--task"):
        scored(root)
    with pytest.raises(UserError, match="Did you mean 'bright'"):
        scored(root, tasks=["brigt"])

    output = scored(
        root, '[reference]\nchannels = "average"\nmax_bad_share = 0.5', tasks=["bright"]
    )
    # Against the mean of Oz and Fz alone, half of the bump is left.
    expected_uv = bump_uv(np.arange(25, 51) / 250, height_uv=40).mean() / 2
    assert output.scores.value[0] == pytest.approx(expected_uv, rel=0.05)
    assert output.scores.n_kept[0] == 6
    assert "marked bad in channels.tsv, and were not used: Cz" in " ".join(output.notes)
    assert "60 Hz" in output.report.read_text(encoding="utf-8")


def test_an_event_without_an_onset_is_left_out_and_named(tmp_path):
    path = add_task(tmp_path / "theirs", "dim", 10)
    events = path.with_name(path.name.replace("eeg.vhdr", "events.tsv"))
    write(events, "onset\tduration\ttrial_type\n2\t0\tflash\nn/a\t0\tflash\n4\t0\tflash\n")
    output = scored(tmp_path / "theirs")
    assert output.scores.n_kept[0] == 2
    assert "no onset, and were left out: 3." in " ".join(output.notes)


def test_another_labs_gaze_in_pixels(tmp_path):
    stem = str(add_task(tmp_path / "theirs", "dim", 10)).removesuffix("_eeg.vhdr")
    screen = {"ScreenOrigin": ["center", "center"], "ScreenResolution": [800, 600]}
    write(Path(f"{stem}_events.json"), json.dumps({"StimulusPresentation": screen}))
    described = {
        "Columns": ["timestamp", "x_coordinate", "y_coordinate"],
        "PhysioType": "eyetrack",
        "SampleCoordinateSystem": "gaze-on-screen",
        "SamplingFrequency": 50,
        "StartTime": -1,
        "x_coordinate": {"Units": "pixel"},
    }
    write(Path(f"{stem}_recording-eye1_physio.json"), json.dumps(described))
    lines = [f"{9000 + 20 * n}\t{-300 if n < 290 else 500}\t0\n" for n in range(550)]  # to 4.8 s
    Path(f"{stem}_recording-eye1_physio.tsv.gz").write_bytes(gzip.compress("".join(lines).encode()))
    assert scored(tmp_path / "theirs").trials.looking.tolist() == [1, 1, 1, 0, 0, 0]


def test_real_timestamps_that_jitter_give_the_same_trials(shared_data, tmp_path):
    source = sorted((shared_data / "muse-vep").rglob("*.csv"), key=lambda p: p.stat().st_size)[-1]
    (visit := tmp_path / "study/sub-1/ses-1").mkdir(parents=True)
    write(visit / "run.csv", "".join(source.read_text(encoding="utf-8").splitlines(True)[:8000]))
    options = {"analysis": shared_data / "muse-vep/analysis.toml", "workers": 1}
    root = export_bids(tmp_path / "study", out=tmp_path / "bids", **options).root
    found = analyze(root, out=tmp_path / "b", **options)
    assert_same_results(found, analyze(visit, out=tmp_path / "a", **options))


def test_an_export_in_format_1_gives_the_scores_stored_with_it(tmp_path):
    root = Path(__file__).parents[2] / "formats/v1/bids"
    stored = tsv(root / "derivatives/toddlerp/scores.tsv")
    found = analyze(root, out=tmp_path, workers=1).scores
    assert stored.n_kept.min() > 0 and found.n_kept.tolist() == stored.n_kept.tolist()
    np.testing.assert_allclose(found.value, stored.value, atol=1e-3)


@pytest.mark.parametrize("ending", ["clock_physio.tsv.gz", "eeg.eeg", "eeg.json"])
def test_a_file_of_ours_that_was_cut_short_is_refused(enobio, tmp_path, ending):
    visit = shutil.copytree(enobio.root / "sub-BT01/ses-01", tmp_path / "sub-BT01/ses-01")
    path = next(visit.glob(f"eeg/*{ending}"))
    path.write_bytes(path.read_bytes()[:1600])
    with pytest.raises(UserError, match=r"export it again|not valid JSON"):
        analyze(visit, out=tmp_path / "out", workers=1)
