"""Bad channels, estimated trial by trial, against MNE's own estimates."""

from dataclasses import replace

import mne
import numpy as np
import pandas as pd
import pytest

from tests.support.builders import analysis, write
from tests.support.studies import save_table
from toddlerp import analyze
from toddlerp.erp.trials.channel_rows import ChannelRows
from toddlerp.erp.trials.cleaning import CleanEpoch
from toddlerp.erp.trials.interpolation import repair_of, too_few_channels
from toddlerp.erp.trials.trial import Trial
from toddlerp.erp.visit_scores import score_visit
from toddlerp.hardware_configs.sites import positions_m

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


def placed(sites):
    return ChannelRows(tuple(sites), {}, tuple(range(len(sites))), None, positions_m(sites))


def test_splines_need_sixteen_placed_channels_of_which_three_quarters_are_good():
    sixteen, bad = placed(SITES[3:]), ["Cz", "O1", "F8", "T7", "P8"]
    assert not too_few_channels(sixteen) and "With 15," in too_few_channels(placed(SITES[4:]))
    assert "only 15 channels' places" in too_few_channels(placed([*SITES[4:], "X"]))
    assert "Cz" in repair_of(sixteen, frozenset(bad[:4])).labels
    assert repair_of(sixteen, frozenset(bad)) is repair_of(sixteen, frozenset()) is None
    assert repair_of(placed(SITES[4:]), frozenset(["Cz"])) is None


@pytest.mark.parametrize("seed", range(12))
def test_a_channel_needs_three_good_ones_among_its_six_nearest_within_60_degrees(seed):
    random, places_m = np.random.default_rng(seed), positions_m(SITES)

    def degrees(a, b):
        a, b = (np.subtract(places_m[site], (0, 0, 0.04)) for site in (a, b))
        return np.degrees(np.arctan2(np.linalg.norm(np.cross(a, b)), a @ b))

    def nearest(site):
        return sorted(SITES, key=lambda other: degrees(site, other))[1:7]

    centre = SITES[random.integers(19)]
    bad = {centre, *random.choice(nearest(centre), 3).tolist()}
    helpers = {s: [n for n in nearest(s) if n not in bad and degrees(s, n) <= 60] for s in bad}
    repair = repair_of(placed(SITES), frozenset(bad))
    assert set(repair.labels if repair else ()) == {s for s in bad if len(helpers[s]) >= 3}


def test_an_estimate_is_counted_only_where_the_measure_or_its_reference_used_it():
    rows = replace(placed(SITES), named={site: row for row, site in enumerate(SITES)})
    epoch = CleanEpoch(np.ones((19, 71)), dict.fromkeys(["F3", "Cz", "P4"], "flat"), rows, 50)
    settings = analysis(
        {"channels": ["P4"]}, reference={"channels": ["Cz"]}, artifacts={"interpolate": True}
    )
    found = score_visit([Trial(1, n, "1", n, epoch) for n in (1, 2)], settings, 100)
    assert found.interpolated == {"Cz": 2, "P4": 2} and not found.notes
    assert found.conditions[0].average_uv == pytest.approx(0, abs=1e-6)
