"""The adjusted mean amplitude, from another lab's files to a study's statistics."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.known_response import ADJUSTED, PLAIN, added, effect_uv
from tests.erp.adjustment.test_adjusted_score import dealt, ongoing
from tests.support.builders import write
from tests.support.studies import cleaned_epochs, save_table
from toddlerp import analyze, reliability, retest

ANALYSIS = """
[conditions]
a = [1]
b = [2]
[differences]
effect = { plus = "a", minus = "b" }
[[measures]]
name = "N290"
conditions = ["a", "b", "effect"]
channels = ["Oz"]
window_ms = [190, 350]
scores = ["mean_amplitude", "adjusted_mean_amplitude"]
"""


def write_visit(path, child, session):
    """Later children have larger effects. Child 3's second visit came in two blocks."""
    eeg = ongoing(55, 100, ("Oz", "Cz"), memory_s=0.005, seed=10 * child + session)
    onsets, codes = dealt(eeg, 48, seed=session)
    codes = np.sort(codes) if (child, session) == (3, 2) else codes
    eeg = added(eeg, onsets[codes == 1], effect_uv, {"Oz": child})
    table = pd.DataFrame(eeg.values_uv.round(2), columns=["Oz", "Cz"]).assign(Marker0=0)
    table.insert(0, "timestamps", eeg.times_s)
    table.loc[onsets, "Marker0"] = codes
    save_table(path / f"sub-{child}/ses-{session}/run.csv", table)


def test_it_reaches_the_tables_of_every_command(tmp_path):
    for child, session in np.ndindex(4, 2):
        write_visit(tmp_path / "study", child, session + 1)
    settings, out = write(tmp_path / "a.toml", ANALYSIS), tmp_path / "out"
    found = analyze(tmp_path / "study", analysis=settings, out=out, workers=1)
    keys = ["subject", "session", "condition"]
    scores = pd.read_csv(out / "scores.csv").query("score == @ADJUSTED").set_index(keys)
    assert scores.value.isna().sum() == 3 and "blocks" in scores.note[3, 2, "effect"]
    trials = pd.read_csv(out / "trials.csv").groupby(keys).adjusted_value
    for ours, theirs in ((trials.mean(), scores.value), (trials.sem(), scores.sme)):
        assert ours.to_numpy() == pytest.approx(theirs[ours.index].to_numpy(), nan_ok=True)
    assert "ridge regression" in found.report.read_text("utf-8")

    reliability(out, out=tmp_path / "r", iterations=20, workers=1)
    smes = pd.read_csv(tmp_path / "r/sme.csv").query("score == @ADJUSTED").set_index(keys)
    assert len(smes) == 21
    for column in ("value", "sme"):
        assert smes[column].to_numpy() == pytest.approx(scores[column][smes.index].to_numpy())

    twice = retest(out, out=tmp_path / "t", iterations=5, workers=1)
    rows = twice.retest.query("condition == 'effect' and n_trials == 'all'").set_index("score")
    assert (rows.n_subjects[PLAIN], rows.n_subjects[ADJUSTED]) == (4, 3)
    first, second = scores.value.xs("effect", level=2).unstack().dropna().to_numpy().T
    icc = 2 * np.cov(first, second)[0, 1] / (first.var(ddof=1) + second.var(ddof=1))
    assert rows.icc[ADJUSTED] == pytest.approx(icc)
    assert any("missing for 3" in note and "blocks" in note for note in twice.notes)
    assert not twice.inclusion.duplicated().any()


def test_ready_cut_epochs_give_a_reason(tmp_path):
    cleaned_epochs().save(tmp_path / "a-epo.fif", verbose="error")
    settings = write(tmp_path / "a.toml", ANALYSIS)
    scores = analyze(tmp_path / "a-epo.fif", analysis=settings, out=tmp_path / "out").scores
    adjusted = scores.query("score == @ADJUSTED")
    assert adjusted.value.isna().all() and adjusted.note.str.contains("ready-cut").all()
