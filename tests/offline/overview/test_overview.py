import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.support.builders import ANALYSIS_TOML, sample_table, write, write_samples
from toddlerp import UserError, analyze, overview, simulate

PARTICIPANTS = """subject;session;Site;Age (months);date;no_data
a;1;=north;30,5;2026-03-01;
b;1;south;41;2026-03-02;
c;1;SOUTH;36;2026-03-03;
d;1;south;36;03/04/2026;
e;1;south;36;1920-01-01;
f;1;south;36;;refused the cap
"""


def test_another_labs_study_and_its_results_give_the_same_overview(tmp_path):
    study, settings = tmp_path / "study", write(tmp_path / "a.toml", ANALYSIS_TOML)
    write_samples(study / "sub-a/ses-1/eeg.csv", seconds=20)
    write_samples(study / "sub-b/ses-1/eeg.csv", seconds=20, seed=1)
    # The same EEG as a's, saved with fewer digits; then one that is all noise, and a broken file.
    write(study / "sub-c/ses-1/x.csv", sample_table(20).round({"Oz": 2}).to_csv(index=False))
    noisy = sample_table(20, seed=2).eval("Oz = Oz * 60")
    write(study / "sub-d/ses-1/eeg.csv", noisy.to_csv(index=False))
    write(study / "sub-e/ses-1/eeg.edf", "not EEG")
    write(study / "Participants.csv", PARTICIPANTS)

    analysed = analyze(study, analysis=settings, out=tmp_path / "out", workers=1, epochs=False)
    found = overview(tmp_path / "out", out=tmp_path / "o1")
    direct = overview(study, analysis=settings, out=study / "o2", workers=1)

    table = pd.read_csv(tmp_path / "o1/overview.csv").set_index("subject")
    assert table.verdict[[*"abcde"]].tolist() == analysed.visits.verdict.tolist()
    assert table.verdict.tolist() == ["usable"] * 3 + ["unusable"] * 3
    assert "refused the cap" in table.reasons["f"] and table.age_months["a"] == 30.5
    assert table.date.dropna().index.tolist() == [*"abc"]  # d's is ambiguous, and e's is shifted
    assert found.groups.query("by == 'site'").n_invited.tolist() in ([1, 5], [5, 1])
    pd.testing.assert_frame_equal(found.visits, direct.visits)
    assert len(analyze(study, analysis=settings, out=tmp_path / "out", epochs=False).visits) == 5
    flow = found.flow[found.flow.reason == ""].set_index("stage").n_visits
    assert flow[["invited", "recorded", "usable"]].tolist() == [6, 5, 3]
    visits = found.findings.set_index("kind").visits
    assert (visits["duplicate"], visits["unusable"]) == ("a 1; c 1", "d 1; e 1")
    assert any("03/04/2026" in note for note in found.notes)
    written = "".join(path.read_text("utf-8") for path in (tmp_path / "o1").glob("*.csv"))
    assert f"{analysed.scores.value[0]:.2f}" not in written and ",=north" not in written


def test_the_first_releases_results_open(tmp_path):
    old = shutil.copytree(Path(__file__).parents[2] / "formats/v1/analyze", tmp_path / "old")
    assert overview(old, out=tmp_path / "out").visits.subject.tolist() == ["007"]
    with pytest.raises(UserError, match="analysed already"):
        overview(old, analysis="vep", out=tmp_path / "out")


@pytest.mark.parametrize(("checkerboards", "verdict"), [(8, "doubtful"), (16, "usable")])
def test_it_is_green_only_if_every_visit_is_usable(tmp_path, checkerboards, verdict):
    text = "[fasterp]\nblocks = 2\nface_repeats = 4\nanimals_per_orientation = 4\n"
    text += f"checkerboards = {checkerboards}"
    simulate(tmp_path / "study", protocol=write(tmp_path / "p.toml", text), attentive=True)
    found = overview(tmp_path / "study", out=tmp_path / "out")
    assert found.visits.verdict.tolist() == [verdict] and found.findings.empty
    assert found.is_sound == ("No fault was found" in found.summary) == (verdict == "usable")
