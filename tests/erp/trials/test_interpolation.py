"""Bad channels, estimated trial by trial, against MNE's own estimates."""

import mne
import numpy as np
import pandas as pd
import pytest

from tests.support.builders import write
from tests.support.studies import save_table
from toddlerp import analyze

SITES = ["Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2", "F7", "F8", "T7", "T8"]
SITES += ["P7", "P8", "Fz", "Cz", "Pz"]
ANALYSIS = """
[conditions]
face = [1]
[artifacts]
interpolate = true
[[measures]]
name = "N290"
conditions = ["face"]
channels = ["P7"]
window_ms = [190, 350]
"""


def analysed(folder, sites, spoiled):
    """``spoiled`` gives the channels that pass the threshold in each trial, from 1."""
    table = pd.DataFrame(np.random.default_rng(0).normal(0, 10, (1500, len(sites))), columns=sites)
    for trial, names in spoiled.items():
        table.loc[125 * trial + 60 : 125 * trial + 65, names] += 400
    table.insert(0, "timestamps", np.arange(1500) / 125)
    table["Marker0"] = np.isin(table.index, range(125, 1400, 125)).astype(int)
    recording, settings = save_table(folder / "a.csv", table), write(folder / "a.toml", ANALYSIS)
    analyze(recording, analysis=settings, out=folder / "out")
    trials = pd.read_csv(folder / "out/trials.csv", index_col="trial", keep_default_na=False)
    reports = (path.read_text("utf-8") for path in (folder / "out").rglob("report.html"))
    return trials, " ".join(reports)


def test_a_bad_channel_is_estimated_as_mne_does_and_counted(tmp_path):
    spoiled = {2: ["P7", "Fp1"], 4: ["Fz"], 6: ["P7", "O1", "P3", "T7"], 8: ["P7", *SITES[:4]]}
    trials, report = analysed(tmp_path, SITES, spoiled)
    assert trials.index[~trials.kept].tolist() == [6, 8]  # no neighbours; too many bad
    assert trials.interpolated[trials.n_interpolated > 0].to_dict() == {2: "P7"}
    assert "Interpolated channels" in report and "spherical splines" in report

    epochs = mne.read_epochs(next((tmp_path / "out").rglob("*-epo.fif")), verbose="error")
    evoked = epochs[1].average().set_montage("colin27_1005")
    evoked.info["bads"] = spoiled[2]
    evoked.interpolate_bads(origin=(0, 0, 0.04), verbose="error")
    theirs_uv = evoked.crop(0.19, 0.35).get_data("P7", units="uV").mean()
    assert float(trials.value[2]) == pytest.approx(theirs_uv, abs=1e-3)


def test_eight_channels_are_left_alone_and_the_report_says_what_does_better(tmp_path):
    trials, report = analysed(tmp_path, [*SITES[-6:], "C3", "C4"], {2: ["P7"]})
    assert trials.index[~trials.kept].tolist() == [2] and not trials.n_interpolated.any()
    assert "good channel of a pair alone does better" in report
