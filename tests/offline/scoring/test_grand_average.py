from dataclasses import replace

import mne
import numpy as np
import pytest

from tests.support.builders import analysis, bump_uv
from toddlerp.offline.results.output_folder import OutputFolder
from toddlerp.offline.scoring.grand_average import counted_rows, grand_averages, tallies, with_dtw
from toddlerp.offline.scoring.visit_analysis import analyze_visit
from toddlerp.offline.scoring.visits import find_visits

TIMES_S = np.arange(-25, 151) / 250
SETTINGS = analysis(
    {
        "conditions": ["face", "upright", "inverted", "inversion"],
        "window_ms": [100, 400],
        "scores": ["mean_amplitude", "dtw_direction"],
    },
    conditions={"face": [1, 2], "upright": [1], "inverted": [2]},
    differences={"inversion": {"plus": "inverted", "minus": "upright"}},
)
# Each visit's trials a condition, its response's height, and how much later the inverted one is.
VISITS = {
    "a_ses-1": (10, 10, 0.03),
    "a_ses-2": (10, 10, 0.03),
    "b": (10, 4, 0.002),
    "c": (9, 40, 0.03),
    "d": (10, 0.9, 0.03),
}


def waves_uv(name):
    _, height_uv, later_s = VISITS[name]
    return np.array([bump_uv(TIMES_S, 0.23 + each_s, 0.03, height_uv) for each_s in (0, later_s)])


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("grand")
    for name, (n, _, _) in VISITS.items():
        events = np.column_stack([np.arange(2 * n) * 300, [0] * 2 * n, [1, 2] * n])
        values = np.tile(waves_uv(name), (n, 1))[:, None] * 1e-6
        epochs = mne.EpochsArray(
            values, mne.create_info(["Oz"], 250, "eeg"), events, -0.1, verbose="error"
        )
        epochs.save(folder / f"sub-{name}_epo.fif", verbose="error")
    visits, out = find_visits([folder]), tmp_path_factory.mktemp("out")
    results = [analyze_visit(visit, SETTINGS, None, out, False) for visit in visits]
    return results, grand_averages(
        results, [OutputFolder(out).results_file(v.name) for v in visits]
    )


def test_thin_and_flat_visits_are_left_out_but_a_small_difference_is_not(study):
    upright, inversion = (study[1]["P1", name] for name in ("upright", "inversion"))
    assert upright.left_out == {
        "c": "it has under 10 trials of 'upright'",
        "d": "its average stays within ±1 µV",
    }
    n_children, mean_uv, error_uv = inversion.over_children(TIMES_S * 1000)
    expected_uv = np.array([np.diff(waves_uv(name), axis=0)[0] for name in ("a_ses-1", "b", "d")])
    assert n_children == 3 and mean_uv == pytest.approx(expected_uv.mean(axis=0), abs=1e-4)
    assert error_uv == pytest.approx(expected_uv.std(axis=0, ddof=1) / 3**0.5, abs=1e-4)
    assert inversion.reference_uv == pytest.approx(mean_uv)


def test_conditions_are_warped_onto_one_reference_in_which_each_child_counts_once(study):
    results, grand = study
    expected_uv = np.mean([waves_uv("a_ses-1"), waves_uv("b")], axis=(0, 1))
    for name in ("face", "upright", "inverted"):
        assert grand["P1", name].reference_uv == pytest.approx(expected_uv, abs=1e-4)
    rows = [row for row in with_dtw(results[0], 0, grand) if row["score"] == "dtw_direction"]
    found = {row["condition"]: row["value"] for row in rows}
    assert found["upright"] < 0 < found["inverted"] and found["inverted"] - found["upright"] > 0.1


def test_the_studys_summary_is_of_the_visits_that_the_rule_admits(study):
    rows = counted_rows([row for visit in study[0] for row in visit.scores], study[1])
    assert [row["subject"] for row in rows if row["condition"] == "upright"] == [*"aabd"]
    assert [row["subject"] for row in rows if row["condition"] == "face"] == [*"aabcd"]


def test_a_visit_with_no_reference_to_warp_onto_says_so(study):
    results, grand = study
    alone = {key: replace(own, reference_uv=None) for key, own in grand.items()}
    rows = with_dtw(results[0], 0, alone)
    assert [row["score"] for row in rows] == ["mean_amplitude", "dtw_direction"] * 4
    assert [row["condition"] for row in rows[::2]] == [row["condition"] for row in rows[1::2]]
    assert {(row["value"], row["sme"], row["note"]) for row in rows[1::2]} == {
        (None, None, "under two visits fit for a grand average")
    }
    assert with_dtw(results[0], 99, grand)[1]["note"] == "no trial kept"


def test_a_standard_error_needs_two_children(study):
    own, axis = study[1]["P1", "upright"], TIMES_S * 1000
    assert own.over_children(axis)[2] == pytest.approx(3 * waves_uv("b")[0] / 4, abs=1e-4)
    assert replace(own, subjects=["a"] * 3).over_children(axis)[::2] == (1, None)


def test_the_trials_that_a_difference_lost_are_counted_once(study):
    visit = study[0][0]
    visit = replace(visit, scores=[row | {"n_presented": 30} for row in visit.scores])
    stored = {"3/0/values": range(4), "3/1/values": range(7)}
    assert tallies(visit, ("P1", "inversion"), stored) == [("inverted", 4, 23), ("upright", 7, 7)]
