"""What a trial is measured against, which trials are counted, and whose exclusions apply."""

import mne
import numpy as np
import pytest

from tests.support.builders import analysis, bump_uv, write
from tests.support.studies import cleaned_epochs
from toddlerp import UserError
from toddlerp.erp.visit_scores import score_visit
from toddlerp.files.settings import load_analysis
from toddlerp.offline.scoring.visit_trials import read_trials
from toddlerp.offline.scoring.visits import find_visits

TO_CZ = analysis(
    reference={"channels": ["Cz"], "fallback": ["C3", "C4"]}, filter={"band_hz": [0.1, 40]}
)


def save_raw(path, heights_uv, codes=("1",) * 12, seed=0, change=lambda values_uv: None):
    """100 Hz. Each channel has a bump of its height after every marker; with None it is zero."""
    times_s, onsets_s = np.arange(200 * len(codes) + 300) / 100, 2.0 + 2 * np.arange(len(codes))
    wave = sum(bump_uv(times_s - onset_s, 0.15, 0.06, 1) for onset_s in onsets_s)
    noise_uv = np.random.default_rng(seed).normal(0, 0.05, (len(heights_uv), len(times_s)))
    values_uv = np.array(
        [
            0 * n if h is None else h * wave + n
            for h, n in zip(heights_uv.values(), noise_uv, strict=True)
        ]
    )
    change(values_uv)
    raw = mne.io.RawArray(
        values_uv * 1e-6, mne.create_info([*heights_uv], 100, "eeg"), verbose="error"
    )
    raw.set_annotations(mne.Annotations(onsets_s, 0, codes)).save(path, verbose="error")
    return path


def scored(path, settings):
    found = read_trials(find_visits([path])[0], settings, None)
    return score_visit(found.trials, settings, found.rate_hz).score_rows("", ""), found


def height_uv(path, settings):
    """P1's mean amplitude, as the height of the bump that would give it."""
    unit = save_raw(path.with_name(f"unit-{path.name}"), {"Oz": 100})
    rows, found = scored(path, settings)
    return 100 * rows[0]["value"] / scored(unit, analysis())[0][0]["value"], " ".join(found.notes)


def test_a_cz_that_is_zero_throughout_is_the_amplifiers_reference(tmp_path):
    path = save_raw(tmp_path / "a-raw.fif", {"Oz": 10, "Cz": None, "C3": 4, "C4": 4})
    found_uv, notes = height_uv(path, TO_CZ)
    assert found_uv == pytest.approx(10, abs=0.1) and "Cz is zero from the start" in notes


@pytest.mark.parametrize(("start", "level_uv"), [(100, 0), (0, 4000)], ids=["dies", "railed"])
def test_a_cz_that_has_failed_is_not(tmp_path, start, level_uv):
    heights_uv = {"Oz": 10, "Cz": 0, "C3": 4, "C4": 4}
    path = save_raw(
        tmp_path / "a-raw.fif", heights_uv, change=lambda uv: uv[1, start:].fill(level_uv)
    )
    found_uv, notes = height_uv(path, TO_CZ)
    assert found_uv == pytest.approx(6, abs=0.1) and "zero from the start" not in notes


def test_the_average_reference_is_the_whole_heads_though_a_region_is_bad(tmp_path):
    places = mne.channels.make_standard_montage("biosemi32").get_positions()["ch_pos"]
    heights_uv = {label: -100 * y for label, (_, y, _) in places.items()}
    truth_uv = heights_uv["Oz"] - np.mean([*heights_uv.values()])
    heights_uv |= dict.fromkeys(["Fp1", "Fp2", "AF3", "AF4", "F3", "F7"], 900)
    found_uv, _ = height_uv(
        save_raw(tmp_path / "a-raw.fif", heights_uv), analysis(reference={"channels": "average"})
    )
    assert found_uv == pytest.approx(truth_uv, abs=0.3)  # the rest's mean is 1.7 µV off


@pytest.mark.parametrize("left", [{}, {"TP9": None}], ids=["absent", "zeros"])
def test_meyers_analysis_links_the_mastoids_and_keeps_only_repeated_standards(tmp_path, left):
    codes = ["bee", "bee", "bee", "update-cue", "bee", "bee", "no-update-cue", "bee", "bee"]
    heights_uv = {"Fz": 10, "Cz": 10, "TP10": 20, **left}
    rows, found = scored(
        save_raw(tmp_path / "a-raw.fif", heights_uv, codes), load_analysis("meyer")
    )
    assert [round(trial.onset_s / 2) for trial in found.trials] == [2, 3, 4, 6, 7, 9]
    assert [(row["n_presented"], row["n_kept"]) for row in rows] == [(4, 4), (2, 2), (6, 6)]
    assert rows[0]["value"] == pytest.approx(0, abs=0.05)


def test_epochs_that_were_dropped_before_count_as_presented(tmp_path):
    epochs = cleaned_epochs(n_trials=84).drop(range(4), "IGNORED", verbose="error")
    epochs.drop(range(72), "blink", verbose="error").save(tmp_path / "a-epo.fif", verbose="error")
    settings = analysis(
        {"conditions": ["flash", "both"]}, conditions={"flash": [1], "both": [1, 2]}
    )
    rows, found = scored(tmp_path / "a-epo.fif", settings)
    assert [(row["n_kept"], row["n_presented"]) for row in rows] == [(4, 40), (8, 80)]
    assert found.trials[-1].reason == "dropped before the file was saved (blink)"


@pytest.mark.parametrize("names", [("sub-01-raw", "sub-02-raw"), ("ana-raw", "ben-raw")])
def test_an_exclusion_in_a_shared_folder_must_say_whose_it_is(tmp_path, names):
    paths = [save_raw(tmp_path / f"{name}.fif", {"Oz": 10}, seed=i) for i, name in enumerate(names)]

    def excluded(text):
        write(tmp_path / "exclusions.csv", text)
        found = [read_trials(visit, analysis(), None) for visit in find_visits(paths)]
        return [[t.number for t in own.trials if t.reason] for own in found], found[0].notes

    for text in ("channel,reason\nOz,loose\n", "run,trial,reason\n1,3,cried\n"):
        with pytest.raises(UserError, match="does not say whose"):
            excluded(text)
    assert excluded(f"run,trial,reason\n{names[1]}.fif,3,cried\n")[0] == [[], [3]]
    typed = names[1].removesuffix("-raw").removeprefix("sub-0").upper()
    found, notes = excluded(f"subject,run,trial,reason\n{typed},1,3,cried\nzoe,1,4,cried\n")
    assert found == [[], [3]] and any("'zoe', who is not in its folder" in n for n in notes)
