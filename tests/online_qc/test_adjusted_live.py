"""The manual's target on the adjusted inversion effect, in the monitor and in `analyze`."""

import re
from pathlib import Path

import pandas as pd

from benchmarks.accuracy.sme_calibration import THIRD
from benchmarks.simulated_visits import followed, offline_scores, run_record
from tests.support.builders import write
from toddlerp.files.settings import load_analysis
from toddlerp.simulation.child.simulated_child import Who

MANUAL = (Path(__file__).parents[2] / "docs/adjusted.md").read_text("utf-8")


def test_it_is_withheld_then_provisional_and_then_equal_to_the_offline_score(tmp_path):
    (example,) = re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL)
    analysis = load_analysis(write(tmp_path / "a.toml", example))
    record, path, notes = run_record(analysis=analysis, fasterp=THIRD), tmp_path / "run-01.xdf", []
    for _, live in followed(path, record, Who(3, attentive=True), step_s=2):
        *_, plain, adjusted = live.scores.score_rows("", "")
        notes.append(adjusted["note"].partition(":")[0])
    assert list(dict.fromkeys(notes))[-3:] == ["not adjusted", "provisional", ""]
    (target,) = live.targets()
    assert target.sme == adjusted["sme"] < plain["sme"]
    ours, theirs = (s.score_rows("", "") for s in (live.scores, offline_scores(path, record)))
    pd.testing.assert_frame_equal(pd.DataFrame(ours), pd.DataFrame(theirs), rtol=1e-9)
