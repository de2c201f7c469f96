"""What version 1 of `analyze` stored still opens."""

import json
import shutil
from pathlib import Path

import mne
import pandas as pd
import pytest

from toddlerp import UserError, reliability

STORED = Path(__file__).parents[2] / "formats" / "v1" / "analyze"


@pytest.mark.parametrize("name", [".", "trials.csv"])
def test_the_stored_trials_give_the_stored_scores(tmp_path, name):
    found = reliability(STORED / name, out=tmp_path, iterations=2, waveform_iterations=2).sme
    scores = pd.read_csv(STORED / "scores.csv", dtype={"subject": str})
    assert found.subject[0] == scores.subject[0] == "007"
    assert list(found.iloc[0][["value", "sme"]]) == pytest.approx(
        list(scores.iloc[0][["value", "sme"]])
    )


def test_the_stored_average_names_its_visit():
    (evoked,) = mne.read_evokeds(STORED / "mne" / "sub-007_ses-1-ave.fif")
    assert json.loads(evoked.info["description"])["n_presented"] == {"flash": evoked.nave}


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("analysis.json", '{"format_version": 2}', "Use a newer toddlerp"),
        ("visits/sub-007_ses-1/results.npz", "PK", "missing or damaged"),
    ],
)
def test_a_newer_or_damaged_file_is_refused(tmp_path, name, content, message):
    (shutil.copytree(STORED, tmp_path / "copy") / name).write_text(content, encoding="utf-8")
    with pytest.raises(UserError, match=message):
        reliability(tmp_path / "copy", out=tmp_path / "out")
